"""What each sample's fronts are, whatever the selector's state."""

from amaranth.hdl import Const, Module, Signal

from ....golden.protection.selector.rules import FRONT_S, ROUGH_SHIFT, WARM_UP_S
from ...dsp.adder import absolute
from ...dsp.compare import is_negative
from ...dsp.pipeline import Steps
from ...dsp.timers import drop_off, pick_up
from ...framework.stage import Stage


class Gate:
    """Adds its logic to `m`. Its flags are good in the step "advance".

    `disturbed`, and of that `reverse`; `opens`, a falling front after the warm-up; `rebounds`, a
    rising one; `breaks`, a strong front that stands out from all before; `still`, after the hold.
    """

    def __init__(self, m: Module, stage: Stage, steps: Steps) -> None:
        i, settings, samples = stage.i, stage.settings, stage.config.samples
        incoming, outgoing = Signal(len(i.front_b1)), Signal(len(i.front_f1))
        # The rough, start and strong levels take turns at two comparators.
        level = Signal.like(settings.start)
        above, outgoing_above = incoming > level, outgoing > level.shift_left(1)
        rough_now, started, spent = Signal(), Signal(), Signal()
        self.reverse, self.breaks = Signal(), Signal()

        with m.If(steps["measure"]):
            m.d.sync += [
                incoming.eq(absolute(i.front_b1)),
                outgoing.eq(absolute(i.front_f1)),
                level.eq(settings.strong.shift_right(ROUGH_SHIFT)),
            ]
        rough = drop_off(m, steps["try_rough"], above | outgoing_above, settings.hold)
        with m.If(steps["try_rough"]):
            m.d.sync += [rough_now.eq(above | outgoing_above), level.eq(settings.start)]
        rough_is_old = pick_up(m, steps["try_start"], rough, samples(FRONT_S))
        with m.If(steps["try_start"]):
            m.d.sync += [
                started.eq(above),
                self.reverse.eq(outgoing_above & (outgoing > incoming.shift_left(1))),
                level.eq(settings.strong),
            ]
        falling = is_negative(i.front_b1) & ~self.reverse & ~i.clipped
        strong = above & falling & ~rough_is_old
        with m.If(steps["try_strong"]):
            m.d.sync += [
                self.breaks.eq(strong & ~spent),
                spent.eq(strong | (rough_now & ~falling) | (spent & rough)),
            ]

        warm = pick_up(m, steps["measure"], Const(1), samples(WARM_UP_S))
        self.disturbed = started | self.reverse | i.clipped
        self.opens = self.disturbed & falling & warm
        self.rebounds = started & ~is_negative(i.front_b1)
        self.still = ~drop_off(m, steps["try_strong"], self.disturbed, settings.hold)
