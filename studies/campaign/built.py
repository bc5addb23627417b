"""What really stands behind a line file: the line, its running state and its instruments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...grid.line import Line
from ...records.failures import CHANNELS, InstrumentFailure
from ...records.terminal import Terminal
from ...records.transducer import Sensors, Transducer


@dataclass(frozen=True)
class Instruments:
    """One end's transducers, and the gain and offset (kV or kA) of UP, UN, IP and IN."""

    voltage: Transducer | None = None
    current: Transducer | None = None
    gains: tuple[float, ...] = (1.0,) * 4
    offsets: tuple[float, ...] = (0.0,) * 4

    def read(self, primary: Terminal, step_s: float) -> Terminal:
        """What they make of the primary quantities."""
        sensed = Sensors(self.voltage, self.current, step_s).feed(primary)
        errors = zip(CHANNELS.values(), self.gains, self.offsets, strict=True)
        return replace(sensed, **{name: getattr(sensed, name) * g + o for name, g, o in errors})


@dataclass(frozen=True)
class Built:
    """`line` declares no transducers, since each end has its own among `instruments`.

    `drawn` names every value that was drawn.
    """

    line: Line
    instruments: tuple[Instruments, Instruments] = (Instruments(), Instruments())
    voltage_pu: float = 1.0
    dead_pole: str | None = None
    drawn: tuple[tuple[str, float | str], ...] = ()

    def terminals(
        self, events: Sequence[Any], duration_s: float, step_s: float, load_ka: float | None
    ) -> tuple[Terminal, Terminal]:
        """What reaches the ADCs at A and B."""
        from ...grid.simulate import simulate  # numba is slow to import

        line, failures = self.line, [e for e in events if isinstance(e, InstrumentFailure)]
        run = simulate(
            line,
            [event for event in events if event not in failures],
            duration_s=duration_s,
            step_s=step_s,
            load_ka=load_ka,
            voltage_pu=self.voltage_pu,
            dead_pole=self.dead_pole,
        )
        ends = {
            end: instruments.read(primary, step_s)
            for end, instruments, primary in zip(
                "ab", self.instruments, (run.a, run.b), strict=True
            )
        }
        for each in failures:
            ends[each.end] = each.apply(ends[each.end], line.pole_voltage_kv, line.rated_current_ka)
        return ends["a"], ends["b"]
