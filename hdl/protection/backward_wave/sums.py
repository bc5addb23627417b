"""The weighted sums of the wave over the window, on one multiplier and one adder."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed

from ....golden.protection.backward_wave.element import weight_names
from ....golden.protection.backward_wave.window import ECHO_SEGMENTS, FRONT_SEGMENTS, ZONES, Window
from ...dsp import waivers
from ...dsp.compare import is_negative
from ...dsp.multiplier import in_turn, multiply
from ...dsp.pipeline import Steps
from ...framework.stage import Stage
from .plan import LIMIT, SCORE, SUMS, WAVE, WEIGHT
from .window import Place


def weigh(
    m: Module, stage: Stage, steps: Steps, place: Place, wave: Signal, amplitude: Signal
) -> tuple[Signal, Signal, Value]:
    """Whether the wave lasts; whether a zone ends here with it inside; equation 20's limit."""
    window = Window(stage.config)
    settings, bits, segment = stage.settings, stage.fraction_bits, place.segment
    minus_half = Const(-(1 << (bits(WEIGHT) - 1)))
    columns = [[0] * (FRONT_SEGMENTS - 2) + [settings.hold, minus_half]]
    columns += [[getattr(settings, name) for name in weight_names(zone)] for zone in ZONES]
    weights = [_selected(segment, column, stage.config.format(WEIGHT).width) for column in columns]
    weight = in_turn(m, steps.turns("choose", SUMS + 1), [*weights, settings.sum_limit])
    weighed = in_turn(m, [steps["choose"], steps.after("choose", SUMS)], [wave, amplitude])
    product = multiply(m, weighed, weight)

    # The four sums go round past one adder. A zone's starts at -1: a clear sign bit then
    # means "above zero".
    longest = window.front + ECHO_SEGMENTS * ((1 << len(settings.echo)) - 1)
    shape = signed(len(product) + longest.bit_length())
    ring = [Signal(shape, reset_less=True, name=f"sum{n}") for n in range(SUMS)]
    waivers.running_sum(Cat(ring), longest, "the longest window; outside it the weights are 0")
    with m.If(steps["choose"] & place.first):
        m.d.sync += [each.eq(-1 if n else 0) for n, each in enumerate(ring)]
    with m.Elif(Cat(steps.turns("add", SUMS)).any()):
        following = [*ring[1:], ring[0] + product]
        m.d.sync += [each.eq(new) for each, new in zip(ring, following, strict=True)]

    lasts, within, latest = Signal(), Signal(), ring[-1]
    # Each sum is the `latest` in the clock after its turn at the adder.
    lasting, front, near, far = (steps.after("add", turn + 1) for turn in range(SUMS))
    with m.If(lasting):
        m.d.sync += [lasts.eq(is_negative(latest)), within.eq(0)]
    judged = front & place.front_ends | (near | far & ~within) & place.window_ends
    with m.If(judged):
        score = stage.quantise(SCORE, latest, bits(WAVE) + bits(WEIGHT))
        m.d.sync += [within.eq(~is_negative(latest)), stage.o.backward_wave_score.eq(score)]
    return lasts, within, product >> bits(LIMIT)


def _selected(one_hot: Signal, values: Sequence[Value | int], width: int) -> Value:
    """The signed value whose bit of `one_hot` is set, or zero."""
    chosen: Value = Const(0, width)
    for index, value in enumerate(values):
        extended = (Value.cast(value) | Const(0, signed(width)))[:width]
        chosen |= extended & one_hot[index].replicate(width)
    return chosen.as_signed()
