"""When a disturbance starts, and where each sample lies in the window that follows."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ....golden.protection.backward_wave.window import ECHO_SEGMENTS, FRONT_SEGMENTS, Window
from ...dsp import waivers
from ...dsp.compare import below_minus, beyond
from ...dsp.delay import Delay
from ...dsp.fixed import shape_of
from ...dsp.pipeline import Steps
from ...framework.stage import Stage
from .plan import CHANGE

_SEGMENTS = FRONT_SEGMENTS + ECHO_SEGMENTS


class Changes(NamedTuple):
    """What the changes over the span say of this sample."""

    start: Signal
    forward: Signal
    db1: Signal


class Place(NamedTuple):
    """Where this sample lies in the window. All are zero outside it, as are `segment`'s bits."""

    first: Signal
    segment: Signal
    instant: Signal
    searching: Signal
    fitted: Signal
    front_ends: Signal
    window_ends: Signal


def find_changes(m: Module, stage: Stage, steps: Steps) -> Changes:
    """Ready for the step `place`."""
    window = Window(stage.config)
    bits, shape = stage.fraction_bits, shape_of(stage.config.format(CHANGE))
    u1, b1 = Signal(shape, reset_less=True), Signal(shape, reset_less=True)
    m.submodules.delay = delay = Delay(2 * shape.width, window.span)
    du1, db1 = (Signal(signed(shape.width + 1), reset_less=True) for _ in range(2))
    z_di1 = Signal(signed(shape.width + 3), reset_less=True)
    m.d.comb += [delay.span.eq(window.span), delay.new.eq(Cat(u1, b1))]
    m.d.comb += delay.store.eq(steps["subtract"])
    m.d.sync += [
        u1.eq(stage.quantise(CHANGE, stage.i.u1, bits("voltage"))),
        b1.eq(stage.quantise(CHANGE, stage.i.b1, bits("wave"))),
        z_di1.eq(du1 - (db1 << 1)),
    ]
    with m.If(steps["subtract"]):
        old_u1, old_b1 = (delay.old.word_select(n, shape.width).as_signed() for n in range(2))
        m.d.sync += du1.eq(Mux(delay.filled, u1 - old_u1, 0))
        m.d.sync += db1.eq(Mux(delay.filled, b1 - old_b1, 0))

    limit = stage.settings.start
    changes = Changes(Signal(reset_less=True), Signal(reset_less=True), db1)
    wave_starts = stage.settings.supervised & beyond(db1, limit >> 1)
    m.d.sync += [
        changes.start.eq(beyond(du1, limit) | wave_starts),
        changes.forward.eq(below_minus(du1, limit >> 1) & (z_di1 > limit >> 1)),
    ]
    return changes


def place_sample(m: Module, stage: Stage, steps: Steps, begins: Value) -> Place:
    """`first`, `segment` and `searching` are ready for the step `choose`, the rest a clock on."""
    window = Window(stage.config)
    flags = {name: Signal(name=name) for name in Place._fields}
    place = Place(**flags | {"segment": Signal(_SEGMENTS)})
    waivers.wraps(place.segment, "a shift register: the oldest bit leaves")
    oldest = max(window.front, window.fitted + 1)
    age = Signal(range(oldest + 1), init=oldest)
    echo_age = Signal.like(stage.settings.echo)
    waivers.wraps(echo_age, "restarts with each segment; it is not read between windows")
    segment_ends = Signal()
    with m.If(steps["place"]):
        m.d.sync += [place.first.eq(begins), echo_age.eq(Mux(segment_ends, 1, echo_age + 1))]
        with m.If(begins):
            m.d.sync += [age.eq(0), place.segment.eq(1)]
        with m.Else():
            with m.If(age != oldest):
                m.d.sync += age.eq(age + 1)
            with m.If(segment_ends):
                m.d.sync += place.segment.eq(place.segment << 1)
        with m.If(age == window.instants[-1]):
            m.d.sync += place.searching.eq(1)
        with m.If(age == window.fitted - 1):
            m.d.sync += place.searching.eq(0)

    echo_ends = place.segment[FRONT_SEGMENTS:].any() & (echo_age == stage.settings.echo)
    m.d.sync += [
        segment_ends.eq(age.matches(*(edge - 1 for edge in window.front_edges[1:])) | echo_ends),
        place.instant.eq(age.matches(*window.instants)),
        place.fitted.eq(age == window.fitted),
    ]
    m.d.comb += [
        place.front_ends.eq(segment_ends & place.segment[FRONT_SEGMENTS - 1]),
        place.window_ends.eq(segment_ends & place.segment[-1]),
    ]
    return place
