"""What a block's setting calculation is given, and what it gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...golden.config import Config
from ...golden.framework.block import Context, Signals
from ...golden.relay import adc_inputs
from ...golden.settings import Settings, Value
from ...grid.events import Event, Lightning
from ...grid.line import Line
from ...records.terminal import Terminal

__all__ = ["EVENT_S", "NOISE_SIGMAS", "Calculation", "LineStudy"]

EVENT_S = 1e-3
"""A time for simulated events that leaves the front end settled."""

NOISE_SIGMAS = 7.0
"""Gaussian noise passes this many standard deviations once in 10**12 samples."""


@dataclass(frozen=True)
class Calculation:
    """One block's `values` and their `notes` (the margin, in words), both by key.

    `off` is the plain reason why an element cannot be made selective on this line.
    """

    values: Mapping[str, Value] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)
    off: str | None = None


class LineStudy:
    """A line, its measuring chain, and the settings calculated so far, in signal order."""

    def __init__(self, line: Line, config: Config) -> None:
        self.line, self.config = line, config
        self.voltage_pu = 1.0
        self.chain = line.chain(config.sample_rate_hz, config.adc_bits)
        noisy = line.chain(config.sample_rate_hz, config.adc_bits, line.measurement.noise_db)
        self.noise_kv, self.noise_ka = noisy.total_noise_kv, noisy.total_noise_ka
        """The rms noise of one sample of one channel: declared, the ADC's own and quantisation."""
        # Blocks ahead of `waves` already look at the waves, and what they find is kept.
        self.settings = Settings({"waves.z1_ohm": line.z1_ohm, "waves.z0_ohm": line.z0_ohm})
        self._terminals: dict[tuple[Event, float, float | None], Terminal] = {}

    def wave_noise_kv(self, mode: int) -> float:
        """The rms noise of one sample of a directional wave."""
        z_ohm = self.line.z1_ohm if mode else self.line.z0_ohm
        return math.hypot(self.noise_kv, z_ohm * self.noise_ka) / math.sqrt(8)

    def terminal(self, event: Event, after_s: float, load_ka: float | None = None) -> Terminal:
        """End A, simulated until `after_s` past the first wave's arrival there.

        A stroke that is aimed at a cable section falls on the nearest tower, and its wave
        arrives no sooner for that.
        """
        from ...grid.simulate import simulate  # numba is slow to import

        if isinstance(event, Lightning) and event.place == "line":
            tower_km = self.line.nearest_overhead_km(event.km)
            if tower_km not in (None, event.km):
                moved = replace(event, km=tower_km)
                sooner_s = event.arrivals_s(self.line)[0] - moved.arrivals_s(self.line)[0]
                event = replace(moved, time_s=event.time_s + max(sooner_s, 0.0))
        key = (event, after_s, load_ka)
        if key not in self._terminals:
            duration_s = event.arrivals_s(self.line)[0] + after_s
            result = simulate(
                self.line, event, duration_s=duration_s, load_ka=load_ka, voltage_pu=self.voltage_pu
            )
            self._terminals[key] = result.a
        return self._terminals[key]

    def signals(
        self,
        terminal: Terminal,
        blocks: tuple[str, ...] = (),
        changes: Mapping[str, Value] | None = None,
        phase: float = 0.0,
    ) -> Signals:
        """Ideal signals, without noise or clipping, with `time_s`: the front end, then `blocks`."""
        wide = 64  # a full scale this much larger keeps the chain from clipping
        chain = replace(
            self.chain,
            voltage_full_scale_kv=wide * self.chain.voltage_full_scale_kv,
            current_full_scale_ka=wide * self.chain.current_full_scale_ka,
            part_noise=False,
        )
        samples = chain.measure(terminal, phase=phase, quantise=False)
        signals = self.extend(adc_inputs(wide * samples.codes), ("calibration", "modes", "waves"))
        signals |= {"time_s": samples.time_s, "clipped": samples.clipped}
        return self.extend(signals, blocks, changes)

    def extend(
        self, signals: Signals, blocks: tuple[str, ...], changes: Mapping[str, Value] | None = None
    ) -> Signals:
        """`signals`, and what the ideal models of `blocks` make of them."""
        settings = self.settings.updated(changes) if changes else self.settings
        signals = dict(signals)
        for block in (self.config.catalogue.blocks[name] for name in blocks):
            signals |= block.ideal(Context(block, self.config, settings)).step(signals)
        return signals
