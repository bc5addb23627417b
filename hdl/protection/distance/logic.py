"""The distance element's start, delay and pole logic; see `golden.protection.distance.logic`."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ....golden.protection.distance.logic import LONGEST_TRIAL
from ....golden.protection.distance.settings import FORMS
from ...dsp import waivers
from ...dsp.compare import below_minus, is_negative
from ...dsp.pipeline import Pipeline
from ...dsp.timers import pick_up
from .loops import Loops

_START = Pipeline(compare=1, count=1, hold=1)
_DECISION = Pipeline(time=1, name_poles=1)
DECISION_CLOCKS = _DECISION.latency


class Trial(NamedTuple):
    """The state of the present fit. `fell_p` and `fell_n` name the poles with a fault."""

    armed: Value
    active: Value
    age: Value
    early: Value
    fell_p: Value
    fell_n: Value


def follow_trial(
    m: Module,
    loops: Loops,
    clipped: Value,
    settings: Any,
    first_armed: int,
    longest: int = LONGEST_TRIAL,
    calm: Value | int = 1,
    arrested: Value | int = 0,
) -> Trial:
    """The start element. It follows the wave, and is ready ahead of the first equation.

    A trial begins only while the line is `calm`. An `arrested` wave counts as recovering.
    """
    steps = _START.steps(m, loops.wave)
    fallen, deep, risen, armed, active = (Signal() for _ in range(5))
    with m.If(steps["compare"]):
        m.d.sync += [
            fallen.eq(below_minus(loops.value, settings.start)),
            deep.eq(below_minus(loops.value, settings.start.shift_left(1))),
            risen.eq(loops.value > settings.start),
        ]

    wait = Signal(max(len(settings.rearm), first_armed.bit_length()), init=first_armed)
    age = Signal(range(longest + 1))
    waivers.wraps(age, "a trial ends at its longest age; it is not read between trials")
    # The two totals change places with each pole wave, and so share one adder.
    total_p, total_n = (Signal(signed(len(loops.value) + len(age))) for _ in range(2))
    waivers.running_sum(total_n, longest + 1, "the fits of a trial; it is not read between trials")
    with m.If(loops.pole_wave):
        m.d.sync += total_p.eq(total_n)
        m.d.sync += total_n.eq(total_p + loops.value)

    with m.If(steps["count"]):
        m.d.sync += [armed.eq(wait == 0), age.eq(age + 1)]
        with m.If(fallen | risen | clipped):
            m.d.sync += wait.eq(settings.rearm)
        with m.Elif(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.If(fallen & (wait == 0) & calm):
            m.d.sync += [active.eq(1), age.eq(0), total_p.eq(0), total_n.eq(0)]

    early, stroke = Signal(), _is_stroke(m, steps["count"], loops, fallen, arrested, settings)
    with m.If(steps["hold"]):
        settling = age < settings.settle
        holds = fallen & ~clipped & ~stroke & (deep | settling) & (age != longest)
        m.d.sync += [active.eq(active & holds), early.eq(settling | (age == settings.settle))]
    return Trial(armed, active, age, early, is_negative(total_p), is_negative(total_n))


def _is_stroke(
    m: Module, valid: Value, loops: Loops, fallen: Value, arrested: Value | int, settings: Any
) -> Value:
    """`golden.protection.distance.logic.StrokeWatch`, a clock after `valid`."""
    count, recovers = Signal.like(settings.recovery), loops.recovers | arrested
    waivers.wraps(count, "the trial has ended by then, and the count is cleared before the next")
    with m.If(valid & ~fallen):
        m.d.sync += count.eq(0)
    with m.Elif(valid & (recovers | count.any())):
        m.d.sync += count.eq(count + Mux(recovers, 1, -1))
    return loops.remote_end & count.any() & (count == settings.recovery)


def _table_2(positive: Value, negative: Value, mode_1: Value) -> Value:
    both = mode_1 & (positive == negative)
    return Cat(both | positive & ~negative, both | negative & ~positive)


def decide(m: Module, valid: Value, inside: Value, trial: Trial, settings: Any) -> Signal:
    """The poles that operate, P then N, `DECISION_CLOCKS` after the three loops are `valid`."""
    steps, published = _DECISION.steps(m, valid), settings.form == FORMS.index("published")
    stayed = []
    for number in range(len(inside)):
        counted = Signal(name=f"counted_{number}")
        counts = inside[number] & (published | trial.active & (trial.early | counted))
        with m.If(steps["time"]):
            m.d.sync += counted.eq(counts)
        stayed.append(pick_up(m, steps["time"], counts, settings.delay))

    fell_p, fell_n = trial.fell_p, trial.fell_n
    matching = (fell_p & ~fell_n, fell_n & ~fell_p, fell_p & fell_n)
    columns = Mux(published, Mux(Cat(stayed).any(), inside, 0), Cat(stayed) & Cat(matching))
    verdict = _table_2(columns[0], columns[1], columns[2])
    poles = Signal(2)
    with m.If(steps["name_poles"]):
        with m.If(published | (poles == 0)):
            m.d.sync += poles.eq(verdict)
        with m.Elif(trial.armed):
            m.d.sync += poles.eq(0)
    return poles
