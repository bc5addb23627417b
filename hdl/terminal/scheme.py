"""Scheme logic: which elements may trip, and when."""

from amaranth.hdl import Cat, Const, Module, Signal, Value

from ...golden.protection.elements import BACKUPS, ELEMENTS, OVER_THE_LINK, UNLOCKED, block_name
from ...golden.protection.papers import SWITCHES
from ...golden.terminal.scheme import ARMING_S, BLOCK, MODES, blockers
from ..dsp.pipeline import Pipeline
from ..dsp.timers import PickUpTimer, drop_off, pick_up
from ..framework.stage import Stage

_BACKUP_MASK, _UNLOCKED_MASK = (
    Const(sum(1 << ELEMENTS.index(each) for each in group), len(ELEMENTS))
    for group in (BACKUPS, UNLOCKED)
)


class Scheme(Stage):
    """Elements travel as masks, one bit each. A mode register that names no mode means off.

    Ports:
        i: In. Each element's two poles and the signals that block it, `block`, `sample_fault`,
            `supervision_alarm`, `pilot_alarm`, `differential_alarm` and `sensitive_leak`.
        o: Out. `operate_*`, a mask for each pole; `demand_*`, a call to trip it; `ready`; `alarm`.
        settings: In. A mode for each element, `pole_lock` in samples, and each element's own
            switch to its published rule.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(arm=PickUpTimer.latency, operate=1, demand=1)
    latency = pipeline.latency

    def _in_mode(self, mode: str) -> Value:
        return Cat(
            getattr(self.settings, block_name(element)) == MODES.index(mode)
            if element in self.config.elements
            else Const(0, 1)
            for element in ELEMENTS
        )

    def _decides_alone(self, element: str) -> Value:
        if element not in SWITCHES or element not in self.config.elements:
            return Const(0, 1)
        switch = SWITCHES[element]
        choices = BLOCK.borrows[switch.name].choices or (False, True)
        return getattr(self.settings, switch.port) == choices.index(switch.value)

    def _blocked(self, alone: bool) -> Value:
        blocking = (
            Cat(getattr(self.i, name) for name in blockers(each, alone)) for each in ELEMENTS
        )
        return Cat(each.any() for each in blocking)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        trips, alarms = self._in_mode("trip"), self._in_mode("alarm")
        enabled = trips | alarms
        raised_p, raised_n = (
            enabled & Cat(getattr(i, f"{block_name(each)}_{pole}") for each in ELEMENTS)
            for pole in "pn"
        )
        alone = Cat(self._decides_alone(each) for each in ELEMENTS)
        held = self._blocked(alone=True) | self._blocked(alone=False) & ~alone

        blocked = i.block | i.sample_fault
        unsettled = blocked | ((raised_p | raised_n) & ~(_BACKUP_MASK | alone)).any()
        quiet = pick_up(m, steps["arm"], ~unsettled, self.config.samples(ARMING_S))
        armed = Signal()
        m.d.comb += armed.eq(quiet | (o.ready & ~blocked))
        with m.If(steps["operate"]):
            allowed = ~held & armed.replicate(len(ELEMENTS))
            m.d.sync += [
                o.ready.eq(armed),
                o.operate_p.eq(raised_p & allowed),
                o.operate_n.eq(raised_n & allowed),
            ]

        operating = o.operate_p | o.operate_n
        main_trips = (operating & trips & ~_BACKUP_MASK).any()
        # The timer starts in the step that reads it, so it tells of the samples before this one.
        mains_done = drop_off(m, steps["demand"], main_trips, self.settings.pole_lock)
        may_trip = trips & (_UNLOCKED_MASK | alone | (~mains_done).replicate(len(ELEMENTS)))
        link_dead = Cat(
            getattr(i, f"{each}_alarm") & enabled[ELEMENTS.index(each)] for each in OVER_THE_LINK
        ).any()
        leaking = i.sensitive_leak.any() & enabled[ELEMENTS.index("sensitive")]
        doubtful = i.supervision_alarm | i.wires_lost | i.sample_fault | link_dead | leaking
        with m.If(steps["demand"]):
            m.d.sync += [
                o.demand_p.eq((o.operate_p & may_trip).any()),
                o.demand_n.eq((o.operate_n & may_trip).any()),
                o.alarm.eq(doubtful | (operating & alarms).any()),
            ]
        return m
