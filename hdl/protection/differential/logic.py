"""The differential's timers and decisions."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.framework.config import BaseConfig
from ....golden.protection.differential.logic import (
    BRIEF_S,
    COLLAPSED_S,
    DOUBT_S,
    LONELY_S,
    REMEMBERED_S,
    Blocked,
    Evidence,
)
from ....golden.protection.differential.settings import pace
from ....golden.protection.messages import Stream
from ...dsp.pipeline import Pipeline
from ...dsp.timers import PickUpTimer, drop_off, pick_up

EVIDENCE = data.StructLayout(dict.fromkeys(Evidence._fields, 2) | {"stream": range(len(Stream))})
"""Two bits are pole P and pole N, or for `stirred` this end and the far one."""


class Decision(wiring.Component):
    """Takes one step, as `golden.protection.differential.logic.Decision` does.

    Ports:
        start: In. High for one clock with each step.
        seen: In. The `EVIDENCE`, held until the result.
        operate: Out. P and N.
        blocked: Out. A `Blocked`.
        alarm: Out. The link or an instrument needs attention.

    `settings` are the stage's own.
    Latency: the steps of `pipeline`; the outputs then hold. Throughput: one step in flight.
    """

    pipeline = Pipeline(
        time=PickUpTimer.latency, wait=PickUpTimer.latency, distrust=PickUpTimer.latency, decide=1
    )
    latency = pipeline.latency
    start: Signal
    seen: Any
    operate: Signal
    blocked: Signal
    alarm: Signal

    def __init__(self, config: BaseConfig, settings: Any) -> None:
        self._pace, self._settings = pace(config), settings
        super().__init__(
            {"start": In(1), "seen": In(EVIDENCE)}
            | {"operate": Out(2), "blocked": Out(range(len(Blocked))), "alarm": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, seen, settings = self.pipeline.steps(m, self.start), self.seen, self._settings
        now, count = steps["time"], self._pace.steps
        flowing = seen.stream == Stream.FLOWING
        trusted = Mux(flowing, seen.trusted_here & seen.trusted_there, 0)
        both = seen.stirred.all()
        odd = (seen.unbalanced & trusted).any()
        one_sided = drop_off(m, now, odd & seen.stirred.xor(), count(LONELY_S))
        lonely = pick_up(m, steps["wait"], (odd | one_sided) & ~both, count(LONELY_S))
        mismatch = drop_off(m, steps["distrust"], lonely, settings.distrust)

        for pole in (0, 1):
            low, high = seen.low[pole] & trusted[pole], seen.high[pole] & trusted[pole]
            down = seen.collapsed_here[pole] & seen.collapsed_there[pole] & trusted[pole]
            brief = pick_up(m, now, low, count(BRIEF_S))
            drained = drop_off(m, steps["wait"], brief, count(REMEMBERED_S))
            drained &= pick_up(m, now, down, count(COLLAPSED_S))
            stage = pick_up(m, now, low, settings.hold) | pick_up(m, now, high, count(BRIEF_S))
            with m.If(steps["decide"]):
                operates = (stage | drained) & both & ~mismatch
                m.d.sync += self.operate[pole].eq(operates)

        doubted = flowing & ~seen.trusted_there.all()
        long_doubted = pick_up(m, now, flowing & ~seen.trusted_there.any(), count(DOUBT_S))
        with m.If(steps["decide"]):
            m.d.sync += self.alarm.eq((seen.stream > Stream.FLOWING) | mismatch | long_doubted)
            with m.If(~flowing):
                awaited = seen.stream == Stream.AWAITED
                m.d.sync += self.blocked.eq(Mux(awaited, Blocked.AWAITED, seen.stream))
            with m.Elif(mismatch):
                m.d.sync += self.blocked.eq(Blocked.MISMATCH)
            with m.Elif(~seen.trusted_here.all()):
                m.d.sync += self.blocked.eq(Blocked.HERE)
            with m.Else():
                m.d.sync += self.blocked.eq(Mux(doubted, Blocked.THERE, Blocked.NO))
        return m
