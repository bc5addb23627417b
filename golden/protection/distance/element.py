"""Time-domain distance protection by least squares, after Pan et al."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fixed import Format
from ...dsp.least_squares import GoldenFit, IdealFit
from ...dsp.solver import Floors, Solution
from ...dsp.timers import Flags
from ...framework.block import Block, Context, Model, Signals, Tap
from ..elements import operate_taps
from .formats import fit_formats, no_estimate
from .formats import solver_formats as solver_formats
from .frames import CHANNELS, Framer, FrameTiming, Publisher, SlidingFramer
from .logic import ONSET_FRAMES, Decision, Start, StrokeWatch, Trial, longest_trial
from .loops import GoldenLoops, IdealLoops
from .settings import SETTINGS, check_formats, inductance_unit_mh, resistance_unit_ohm

LOOPS = {"p": "positive pole", "n": "negative pole", "1": "mode 1"}
_FLAGS = ("clipped", "selector_drifting", "selector_arrested")

# Per unit, with decimation. Below this a window holds nothing but the rounding of a steady load.
_LEAST_DETERMINANT = 2.0**-33


class _Distance(Model):
    """The order of work, which both models share. All arithmetic is in the subclasses."""

    _loops: IdealLoops | GoldenLoops
    _fit: IdealFit | GoldenFit
    _start_level: float
    _r_limits: tuple[float, float]
    _l_limits: tuple[float, float]

    def __init__(self, context: Context, no_r: float, no_l: float) -> None:
        """`no_r` and `no_l` are what a singular window shows."""
        super().__init__(context)
        registers, timing = context.registers, FrameTiming.of(context.config)
        check_formats(context.config)
        self._timing, self._form = timing, context.value("form")
        self._no_estimates = no_r, no_l
        framer = SlidingFramer if timing.every_sample else Framer
        self._framers = {name: framer(timing.samples) for name in CHANNELS}
        self._flags = {name: Framer(timing.stride) for name in _FLAGS}
        self._start = Start(
            timing.first_armed, registers["rearm"], registers["settle"], longest_trial(timing)
        )
        self._strokes = StrokeWatch(registers["recovery"] if self._form == "remote-end" else 0)
        self._decision = Decision(registers["delay"], registers["settle"])
        self._rows_left = 0
        """Fits until the window is empty."""
        idle = {"ohm": np.array([no_r]), "mH": np.array([no_l]), "": np.array([False])}
        self._publisher = Publisher(
            timing.stride, {tap.name: idle[tap.unit] for tap in BLOCK.taps}, timing.lag
        )

    def step(self, signals: Signals) -> Signals:
        totals = {name: framer.step(signals[name]) for name, framer in self._framers.items()}
        flags = [framer.step(signals[name]) for name, framer in self._flags.items()]
        results = self._fits(totals, *flags) if len(flags[0]) else {}
        return self._publisher.step(results, len(signals["clipped"]))

    def _fits(self, totals: Signals, clipped: Flags, drifting: Flags, arrested: Flags) -> Signals:
        loops, level = self._loops, self._start_level
        loops.take(totals)
        filled = loops.history.filled
        wave = loops.wave() * filled
        fallen = wave < -level
        # An arrester holds a stroke's wave level, where it would otherwise be seen to recover.
        ends = clipped & filled | self._strokes.step(fallen, lambda: loops.recovers() | arrested)
        trial = self._start.step(fallen, wave < -2 * level, wave > level, ends, drifting)

        results = {"distance_started": trial.active}
        inside, pole_fell = np.zeros((2, len(LOOPS), len(wave)), bool)
        used = filled if self._form == "published" else trial.active
        # Most of the time the window is empty, and that takes no work.
        if part := self._busy_part(used):
            loops.history.part = part
            busy = Trial(trial.armed[part], trial.active[part], trial.age[part])
            *estimates, solved = self._estimate(busy, used[part])
            limits = (self._r_limits, self._l_limits)
            inside[:, part] = solved
            for symbol, found, (low, high), idle in zip(
                "rl", estimates, limits, self._no_estimates, strict=True
            ):
                inside[:, part] &= (found >= low) & (found <= high)
                shown = np.full(inside.shape, idle)
                shown[:, part] = np.where(solved, found, idle)
                results |= _by_loop(symbol, shown)
            results |= _by_loop("inside", inside)
            if self._form != "published":
                pole_fell[:2, part] = self._start.totals(loops.pole_waves(), busy) < 0

        if self._form == "published":
            poles = self._decision.published(inside)
        else:
            poles = self._decision.supervised(inside, trial, pole_fell[:2])
        results["distance_p"], results["distance_n"] = poles
        return results

    def _busy_part(self, used: Flags) -> slice | None:
        """The fits of this chunk from the first to the last in which the window changes."""
        where, was_busy, stop = np.flatnonzero(used), self._rows_left > 0, self._rows_left
        if len(where):
            stop = int(where[-1]) + 1 + self.context.registers["window"]
        self._rows_left = max(0, stop - len(used))
        return slice(0 if was_busy else int(where[0]), min(stop, len(used))) if stop else None

    def _estimate(self, trial: Trial, used: Flags) -> Solution:
        """Fit the equations that this form uses."""
        pitch = self._timing.pitch
        if self._form == "remote-end":
            return self._fit.step(self._loops.remote_end(trial.age < pitch) * used)
        if self._form == "incremental":
            used = used & (trial.age >= ONSET_FRAMES * pitch)
        return self._fit.step(self._loops.terminal(self._form == "incremental") * used)


def _by_loop(quantity: str, rows: NDArray[Any]) -> Signals:
    return {f"distance_{quantity}_{loop}": row for loop, row in zip(LOOPS, rows, strict=True)}


class Ideal(_Distance):
    def __init__(self, context: Context) -> None:
        config, value = context.config, context.value
        r_unit = resistance_unit_ohm(context.settings, config)
        l_unit = inductance_unit_mh(context.settings, config)
        top = no_estimate(config) * config.format("distance.estimate").step
        super().__init__(context, top * r_unit, top * l_unit)
        self._loops = IdealLoops(context, self._timing)
        self._start_level = value("start_kv")
        self._r_limits = -value("r_margin_ohm"), value("r_max_ohm")
        self._l_limits = -value("l_margin_mh"), value("l_max_mh")
        current_unit, slope_unit = (context.settings.base("kV") / each for each in (r_unit, l_unit))
        least = _LEAST_DETERMINANT * 4**self._timing.density_bits
        self._fit = IdealFit(
            context.registers["window"],
            Floors(bb=fit_formats(config).ideal_floors.bb * slope_unit**2),
            least * (current_unit * slope_unit) ** 2,
        )


class Golden(_Distance):
    def __init__(self, context: Context) -> None:
        registers, config = context.registers, context.config
        super().__init__(context, no_estimate(config), no_estimate(config))
        self._loops = GoldenLoops(context, self._timing)
        probe = self._probe if context.probe else None
        self._fit = GoldenFit(fit_formats(config), registers["window"], probe)
        self._start_level = registers["start"]
        self._r_limits = -registers["r_margin"], registers["r_max"]
        self._l_limits = -registers["l_margin"], registers["l_max"]

    def _probe(self, point: str, codes: NDArray[Any]) -> None:
        if self.context.probe and codes.size:
            self.context.probe(f"distance.{point}", codes)


def _estimate_taps(loop: str, title: str) -> tuple[Tap, Tap]:
    quantities = (
        ("r", "Resistance", "ohm", resistance_unit_ohm, "r_max_ohm"),
        ("l", "Inductance", "mH", inductance_unit_mh, "l_max_mh"),
    )
    r, inductance = (
        Tap(
            f"distance_{symbol}_{loop}",
            f"{name} seen by the {title} loop; the top of its range if the window is singular",
            "distance.estimate",
            unit,
            scale=scale,
            threshold=f"distance.{limit}",
            readable=True,
        )
        for symbol, name, unit, scale, limit in quantities
    )
    return r, inductance


BLOCK = Block(
    name="distance",
    doc="Least-squares distance",
    reads=(*CHANNELS, *_FLAGS),
    taps=(
        *(tap for loop, title in LOOPS.items() for tap in _estimate_taps(loop, title)),
        *(
            Tap(f"distance_inside_{loop}", f"The {title} loop is inside the trip region")
            for loop, title in LOOPS.items()
        ),
        Tap("distance_started", "It is measuring: the incoming wave has fallen and stays down"),
        *operate_taps("distance"),
    ),
    points={
        # One bit finer than the ADC: rounding noise on di/dt makes L look smaller.
        "distance.frame": Format(1, 16),
        "distance.coefficient": Format(6, 10),
        "distance.loop": Format(1, 15),
        "distance.sums": Format(7, 24),
        "distance.determinant": Format(14, 33),
        "distance.estimate": Format(9, 7),
    },
    settings=SETTINGS,
    ideal=Ideal,
    golden=Golden,
)
