"""Time-domain distance protection by least squares, after Pan et al."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fixed import Format
from ...dsp.sliding_sums import IdealSlidingSums, SlidingSums
from ...dsp.solver import Solution, SolverFormats, solve, solve_ideal
from ...dsp.timers import Flags
from ...framework.block import Block, Context, Model, Signals, Tap
from ...framework.config import BaseConfig
from ..elements import operate_taps
from .frames import CHANNELS, Framer, FrameTiming, Publisher
from .logic import ONSET_FRAMES, Decision, Start, Trial
from .loops import GoldenLoops, IdealLoops
from .settings import SETTINGS, check_formats, inductance_unit_mh, resistance_unit_ohm

LOOPS = {"p": "positive pole", "n": "negative pole", "1": "mode 1"}

# Per unit. Below this a window holds nothing but the rounding of a steady load.
_LEAST_DETERMINANT = 2.0**-33


def solver_formats(config: BaseConfig) -> SolverFormats:
    """The quantisation points of the solve."""
    return SolverFormats(*(config.format(f"distance.{name}") for name in SolverFormats._fields))


def no_estimate(config: BaseConfig) -> int:
    """The code that R and L show while the window is singular."""
    return int(solve(np.zeros((5, 1), np.int64), solver_formats(config)).x[0])


class _Distance(Model):
    """The order of work, which both models share. All arithmetic is in the subclasses."""

    _loops: IdealLoops | GoldenLoops
    _start_level: float
    _r_limits: tuple[float, float]
    _l_limits: tuple[float, float]

    def __init__(self, context: Context, no_r: float, no_l: float) -> None:
        """`no_r` and `no_l` are what a singular window shows."""
        super().__init__(context)
        registers, timing = context.registers, FrameTiming.of(context.config)
        check_formats(context.config)
        self._timing, self._form = timing, context.value("form")
        self._framers = {name: Framer(timing.samples) for name in BLOCK.reads}
        self._start = Start(timing.first_armed, registers["rearm"], registers["settle"])
        self._decision = Decision(registers["delay"], registers["settle"])
        self._empty_for = registers["window"]
        idle = {"ohm": np.array([no_r]), "mH": np.array([no_l]), "": np.array([False])}
        self._publisher = Publisher(timing.samples, {t.name: idle[t.unit] for t in BLOCK.taps})

    def _fit(self, equations: NDArray[Any]) -> Solution:
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        totals = {name: framer.step(signals[name]) for name, framer in self._framers.items()}
        clipped = totals.pop("clipped")
        results = self._frames(totals, clipped) if len(clipped) else {}
        return self._publisher.step(results, len(signals["clipped"]))

    def _frames(self, totals: Signals, clipped: Flags) -> Signals:
        loops, level = self._loops, self._start_level
        loops.take(totals)
        filled = loops.history.filled
        wave = loops.wave() * filled
        trial = self._start.step(wave < -level, wave < -2 * level, wave > level, clipped & filled)

        results = {"distance_started": trial.active}
        inside = np.zeros((len(LOOPS), len(wave)), bool)
        if estimate := self._estimate(trial):
            r, inductance, solved = estimate
            (r_low, r_high), (l_low, l_high) = self._r_limits, self._l_limits
            inside = solved & (r >= r_low) & (r <= r_high)
            inside &= (inductance >= l_low) & (inductance <= l_high)
            for name, rows in (("r", r), ("l", inductance), ("inside", inside)):
                results |= {f"distance_{name}_{k}": row for k, row in zip(LOOPS, rows, strict=True)}

        if self._form == "published":
            poles = self._decision.published(inside)
        else:
            pole_fell = inside[:2]
            if trial.active.any():
                pole_fell = self._start.totals(loops.pole_waves(), trial) < 0
            poles = self._decision.supervised(inside, trial, pole_fell)
        results["distance_p"], results["distance_n"] = poles
        return results

    def _estimate(self, trial: Trial) -> Solution | None:
        """Fit the frames that this form uses. None, at no cost, while the window stays empty."""
        used = self._loops.history.filled if self._form == "published" else trial.active
        if self._form == "incremental":
            used = used & (trial.age >= ONSET_FRAMES)
        window, where = self.context.registers["window"], np.flatnonzero(used)
        if len(where) == 0 and self._empty_for >= window:
            return None
        self._empty_for = len(used) - 1 - where[-1] if len(where) else self._empty_for + len(used)
        if self._form == "remote-end":
            return self._fit(self._loops.remote_end(trial.age == 0) * used)
        return self._fit(self._loops.terminal(self._form == "incremental") * used)


class Ideal(_Distance):
    def __init__(self, context: Context) -> None:
        config, value = context.config, context.value
        r_unit = resistance_unit_ohm(context.settings, config)
        l_unit = inductance_unit_mh(context.settings, config)
        top = no_estimate(config) * config.format("distance.estimate").step
        self._no_r, self._no_l = top * r_unit, top * l_unit
        super().__init__(context, self._no_r, self._no_l)
        self._loops = IdealLoops(context, self._timing)
        self._sums = IdealSlidingSums(context.registers["window"])
        self._start_level = value("start_kv")
        self._r_limits = -value("r_margin_ohm"), value("r_max_ohm")
        self._l_limits = -value("l_margin_mh"), value("l_max_mh")
        determinant_unit = (context.settings.base("kV") ** 2 / (r_unit * l_unit)) ** 2
        self._least_determinant = _LEAST_DETERMINANT * determinant_unit

    def _fit(self, equations: NDArray[Any]) -> Solution:
        r_ohm, l_mh, solved = solve_ideal(self._sums.step(equations), self._least_determinant)
        return Solution(
            np.where(solved, r_ohm, self._no_r), np.where(solved, l_mh, self._no_l), solved
        )


class Golden(_Distance):
    def __init__(self, context: Context) -> None:
        registers, formats = context.registers, context.config.format
        self._formats = solver_formats(context.config)
        self._no_estimate = no_estimate(context.config)
        super().__init__(context, self._no_estimate, self._no_estimate)
        self._loops = GoldenLoops(context, self._timing)
        self._sums = SlidingSums(registers["window"], formats("distance.loop").width)
        self._start_level = registers["start"]
        self._r_limits = -registers["r_margin"], registers["r_max"]
        self._l_limits = -registers["l_margin"], registers["l_max"]

    def _fit(self, equations: NDArray[Any]) -> Solution:
        context, exact = self.context, self._sums.step(equations)
        # An empty window is singular, and after a trial most are empty.
        holds_data = (exact[0] != 0) | (exact[2] != 0)
        product_bits = 2 * context.fraction_bits("distance.loop")
        estimates = np.full((2, *holds_data.shape), self._no_estimate)
        solved = np.zeros_like(holds_data)
        if holds_data.any():
            sums = context.quantise("distance.sums", exact[:, holds_data], product_bits)
            found = solve(sums.astype(np.int64), self._formats, context.probe and self._probe)
            estimates[:, holds_data], solved[holds_data] = found[:2], found.solved
        return Solution(estimates[0], estimates[1], solved)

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
    reads=(*CHANNELS, "clipped"),
    taps=(
        *(tap for loop, title in LOOPS.items() for tap in _estimate_taps(loop, title)),
        *(
            Tap(f"distance_inside_{loop}", f"The {title} loop is inside the trip region")
            for loop, title in LOOPS.items()
        ),
        Tap("distance_started", "A trial is on: the incoming wave has fallen and stays down"),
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
