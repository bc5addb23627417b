"""A relay at each end of the simulated line, driving its breakers."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np

from ..cosim.engines import Engine, open_engine
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.relay import adc_inputs
from ..golden.settings import Settings
from ..grid.events import Event
from ..grid.line import Line
from ..grid.quantities import quantity
from ..grid.simulate import Breaker, Grid
from ..records.chain import ChainStream, Samples
from ..records.terminal import Terminal
from .calculate.relay import calculate_settings
from .pair import OVER_THE_LINK, Fibre, Sender
from .prepared import Prepared, follow_prepared
from .replay import measuring_chain

__all__ = ["HybridBreaker", "Outcome", "closed_loop"]

_SIGNALS = ("trip_p", "trip_n", "close_p", "close_n", "bus_trip_p", "bus_trip_n", "lockout")
_SHORTEST_STRETCH_S = 0.1e-3


@dataclass(frozen=True)
class HybridBreaker(Breaker):
    """A breaker that begins to commutate on `prepare_p` or `prepare_n`, and goes back if it drops.

    Its `operating_s` then counts from the prepare output. It interrupts only on a trip, and no
    sooner than `interrupting_s` after it.
    """

    interrupting_s: float = quantity(_SHORTEST_STRETCH_S, 1, default=_SHORTEST_STRETCH_S)


@dataclass
class Outcome:
    """One end's run: when each output rose, its largest current, and the poles left open.

    The prepare outputs, which may also drop, are in `prepared`.
    """

    events: list[tuple[float, str]] = field(default_factory=list)
    peak_ka: float = 0.0
    open_poles: str = ""
    prepared: list[Prepared] = field(default_factory=list)


class _End:
    def __init__(self, name: str, grid: Grid, chain: ChainStream, relay: Engine) -> None:
        self._name, self._grid, self._chain, self._relay = name, grid, chain, relay
        self._levels: dict[str, bool] = dict.fromkeys(_SIGNALS, False)
        self.outcome = Outcome()

    def measure(self, terminal: Terminal) -> tuple[Samples, Signals]:
        """The samples of one stretch, and the relay's own inputs."""
        outcome, samples = self.outcome, self._chain.feed(terminal)
        peak_ka = max(np.abs(terminal.ip_ka).max(), np.abs(terminal.in_ka).max())
        outcome.peak_ka = max(outcome.peak_ka, float(peak_ka))
        status = {f"open_{pole.lower()}": pole in outcome.open_poles for pole in "PN"}
        inputs = {name: np.full(len(samples.time_s), level) for name, level in status.items()}
        return samples, adc_inputs(samples.codes) | inputs

    def follow(self, samples: Samples, inputs: Signals) -> None:
        """Run the relay on that stretch, and give the grid its orders at their own instants."""
        grid, outcome, signals = self._grid, self.outcome, self._relay.step(inputs)
        rises = []
        for name in (name for name in _SIGNALS if name in signals):
            levels = np.concatenate(([self._levels[name]], signals[name]))
            rises += [(float(t), name) for t in samples.time_s[levels[1:] & ~levels[:-1]]]
            self._levels[name] = levels[-1]
        follow_prepared(outcome.prepared, samples.time_s, signals)
        orders = {"trip": self._open, "close": grid.close, "bus_trip": grid.open_bus}
        for time_s, name in sorted(rises):
            outcome.events.append((time_s, name))
            if name[:-2] in orders:
                orders[name[:-2]](self._name, name[-1].upper(), time_s)
        outcome.open_poles = "".join(pole for pole in "PN" if grid.is_open(self._name, pole))

    def _open(self, end: str, pole: str, trip_s: float) -> None:
        """Date the order back by as much of the breaker's work as is done already."""
        breaker, order_s = self._grid.breaker, trip_s
        if isinstance(breaker, HybridBreaker):
            for each in self.outcome.prepared:
                if each.pole == pole and each.from_s <= trip_s < (each.until_s or math.inf):
                    soonest_s = trip_s + breaker.interrupting_s - breaker.operating_s
                    order_s = min(trip_s, max(each.from_s, soonest_s))
        self._grid.open(end, pole, order_s)

    @property
    def longest_stretch_s(self) -> float:
        """An order given within a stretch must not be due before its end, or it would act late."""
        breaker = self._grid.breaker
        times_s = [breaker.operating_s, breaker.closing_s, 5e-3]
        if isinstance(breaker, HybridBreaker):
            standing = (each.pole.lower() for each in self.outcome.prepared if each.until_s is None)
            if not all(self._levels[f"trip_{pole}"] for pole in standing):
                times_s.append(breaker.interrupting_s)
        return max(min(times_s), _SHORTEST_STRETCH_S)


def closed_loop(
    line: Line,
    events: Event | Iterable[Event],
    *,
    duration_s: float,
    config: Config | None = None,
    settings: Settings | None = None,
    engine: str = "golden",
    breaker: Breaker | None = None,
    stuck: Iterable[tuple[str, str]] = (),
    load_ka: float | None = None,
    link: bool = True,
    remote_settings: Settings | None = None,
) -> dict[str, Outcome]:
    """Outcomes at ends "a" and "b". The relays are joined by their link, unless `link` is false.

    `settings` are A's. B has `remote_settings`: by default A's if the line is the same from both
    ends, or else its own calculated ones. The default breaker takes 5 ms either way. `stuck` lists
    the (end, poles) that ignore orders.
    """
    config, breaker = config or Config(), breaker or Breaker(operating_s=5e-3, closing_s=5e-3)
    lines = {end: line.seen_from(end) for end in "ab"}
    settings = settings or calculate_settings(line, config).settings
    if remote_settings is None:
        same = lines["b"] == line
        remote_settings = settings if same else calculate_settings(lines["b"], config).settings
    own = {"a": settings, "b": remote_settings}
    linked = link and any(element in config.elements for element in OVER_THE_LINK)
    links = {
        end: (Sender(config, own[end]), Fibre(config, line.fibre_delay_s)) for end in own if linked
    }
    grid = Grid(line, events, load_ka=load_ka, breaker=breaker, stuck=stuck)
    with ExitStack() as stack:
        ends = {
            name: _End(
                name,
                grid,
                measuring_chain(lines[name], config, own[name]).stream(
                    seed=seed, quantise=engine != "ideal"
                ),
                stack.enter_context(open_engine(engine, config, own[name])),
            )
            for seed, name in enumerate("ab")
        }
        while duration_s - grid.time_s > grid.step_s:
            stretch_s = min(end.longest_stretch_s for end in ends.values())
            simulated = grid.advance(min(stretch_s, duration_s - grid.time_s))
            measured = {name: end.measure(getattr(simulated, name)) for name, end in ends.items()}
            for near, far in ("ab", "ba"):
                samples, inputs = measured[near]
                if linked and len(samples.time_s):
                    sender, fibre = links[far]
                    inputs = inputs | fibre.step(sender.step(_whole_codes(measured[far][1])))
                ends[near].follow(samples, inputs)
    return {name: end.outcome for name, end in ends.items()}


def _whole_codes(inputs: Signals) -> Signals:
    """What is sent comes from golden in every engine, so the ideal one's codes are rounded."""
    return {k: np.rint(x).astype(np.int64) if x.dtype.kind == "f" else x for k, x in inputs.items()}
