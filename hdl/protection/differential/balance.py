"""Both ends' shares to differential currents and their restraint."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.protection.differential.balance import (
    CREEP_BITS,
    DECAY_SHIFT,
    ERROR_SHIFT,
    LOAD_CREEP,
    OWN_SHIFT,
    SKEW_SHIFT,
    THROUGH_SHIFT,
)
from ....golden.protection.messages import SHARE_BITS
from ...dsp import waivers
from ...dsp.adder import absolute
from ...dsp.compare import below_minus, is_negative
from ...dsp.pipeline import Pipeline, Steps
from .turns import taking_turns

_SUM = signed(SHARE_BITS + 2)


class Balance(wiring.Component):
    """Takes one message, as `golden.protection.differential.balance.Balance` does.

    The poles go through one datapath, P and then N.

    Ports:
        start: In. High for one clock with each message. The other inputs hold until the result.
        near, far: In. Each end's shares of P and N.
        charging: In. Both ends' own restraint.
        trusted: In. P and N: both ends trust the pole's share.
        stirred: In. Either end is.
        currents, restraints: Out. The differential currents of P and N, and their restraints.
        low, high: Out. P and N: the current passes its restraint by `pickup`, and by `high`.
        unbalanced: Out. P and N: as `low`, for the current's magnitude.

    `settings` are the stage's own.
    Latency: `pipeline` for each pole; the outputs then hold. Throughput: one message in flight.
    """

    pipeline = Pipeline(
        choose=1,
        add=1,
        prime=1,
        bound=1,
        subtract=1,
        rectify=1,
        weigh=1,
        charge=1,
        keep=1,
        exceed=1,
        compare=1,
        turn=1,
    )
    latency = 2 * pipeline.latency
    start: Signal
    near: Any
    far: Any
    charging: Signal
    trusted: Signal
    stirred: Signal
    currents: Any
    restraints: Any
    low: Signal
    high: Signal
    unbalanced: Signal

    def __init__(self, settings: Any) -> None:
        self._settings = settings
        shares = In(data.ArrayLayout(signed(SHARE_BITS), 2))
        super().__init__(
            {"start": In(1), "near": shares, "far": shares, "charging": In(SHARE_BITS)}
            | {"trusted": In(2), "stirred": In(1)}
            | {"low": Out(2), "high": Out(2), "unbalanced": Out(2)}
            | {
                "currents": Out(data.ArrayLayout(_SUM, 2)),
                "restraints": Out(data.ArrayLayout(SHARE_BITS + 1, 2)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        on_n, again = Signal(), Signal()
        steps = self.pipeline.steps(m, self.start | again)
        m.d.comb += again.eq(steps.done & on_n)
        with m.If(steps["turn"]):
            m.d.sync += on_n.eq(~on_n)
        current, size, own, unsure = self._measure(m, steps, on_n)
        common = Signal(len(own), reset_less=True)
        m.d.sync += common.eq(self.charging + Mux(unsure, self._settings.load[ERROR_SHIFT:], 0))

        fresh, decayed, restraint = (Signal(len(own), name=n) for n in ("fresh", "decayed", "held"))
        waivers.bounded(fresh, "its parts, each at its largest, come to 0.92 of the range")
        waivers.bounded(decayed, "loses no more than it has")
        restraints = taking_turns(m, steps["turn"], restraint, 2)
        with m.If(steps["charge"]):
            m.d.sync += fresh.eq(own + common)
            m.d.sync += decayed.eq(restraints[0] + (-restraints[0]).shift_right(DECAY_SHIFT))
        with m.If(steps["keep"]):
            m.d.sync += restraint.eq(Mux(fresh > decayed, fresh, decayed))

        excess = Signal(signed(_SUM.width + 1))
        with m.If(steps["exceed"]):
            m.d.sync += excess.eq(size - restraint)
        # A limit is never negative, so only a current that leaves the line can pass one.
        unbalanced, leaves = excess > self._settings.pickup, ~is_negative(current)
        found = unbalanced, unbalanced & leaves, (excess > self._settings.high) & leaves
        for port, flag in zip((self.unbalanced, self.low, self.high), found, strict=True):
            m.d.comb += port.eq(Cat(taking_turns(m, steps["compare"], flag, 2)))
        m.d.comb += self.currents.eq(Cat(taking_turns(m, steps["turn"], current, 2)))
        m.d.comb += self.restraints.eq(Cat(restraints))
        return m

    def _measure(self, m: Module, steps: Steps, on_n: Signal) -> tuple[Signal, ...]:
        """A pole's current, its magnitude, its own restraint, and whether its error is unknown."""
        most_load, trusted = self._settings.load, self.trusted.bit_select(on_n, 1)
        near, far = Signal(signed(SHARE_BITS)), Signal(signed(SHARE_BITS))
        total, through, before = (Signal(signed(SHARE_BITS + 1)) for _ in range(3))
        raw_error, raw_load = Signal(signed(len(total) + CREEP_BITS)), Signal(_SUM)
        error, load = Signal(signed(SHARE_BITS - ERROR_SHIFT + CREEP_BITS)), Signal.like(through)
        waivers.bounded(error, "is brought within its limit")
        waivers.bounded(load, "is brought within its limit")
        current, change, skew = Signal(_SUM), Signal(_SUM), Signal(_SUM)
        size, change_size, skew_size = (Signal(_SUM.width) for _ in range(3))
        learnt, settled, unsure, creeps = (Signal() for _ in range(4))
        restraint = Signal(SHARE_BITS + 1)
        waivers.bounded(restraint, "its parts, each at its largest, come to 0.6 of the range")

        def creep(value: Signal, rises: Value, by: int) -> Value:
            return value + Mux(creeps, Mux(rises, by, -by), 0)

        kept_error, kept_load, kept_through, was_learnt, was_settled = (
            taking_turns(m, steps["turn"], each, 2)[0]
            for each in (
                creep(error, current > 0, 1),
                creep(load, change > 0, LOAD_CREEP),
                through,
                learnt,
                settled,
            )
        )
        with m.If(steps["choose"]):
            m.d.sync += near.eq(Mux(on_n, self.near[1], self.near[0]))
            m.d.sync += far.eq(Mux(on_n, self.far[1], self.far[0]))
        with m.If(steps["add"]):
            m.d.sync += [total.eq(near + far), through.eq(near - far)]
        first_error = Mux(self.stirred, 0, total.shift_left(CREEP_BITS))
        with m.If(steps["prime"]):
            m.d.sync += [
                raw_error.eq(Mux(was_settled, kept_error, first_error)),
                settled.eq(was_settled | (trusted & ~self.stirred)),
                unsure.eq(self.stirred & ~was_settled),
                raw_load.eq(Mux(was_learnt, kept_load, through)),
                before.eq(Mux(was_learnt, kept_through, through)),
                learnt.eq(was_learnt | trusted),
            ]
        # This also bounds what the last message's creep left.
        with m.If(steps["bound"]):
            m.d.sync += [
                error.eq(_within(raw_error, most_load[ERROR_SHIFT:].shift_left(CREEP_BITS))),
                load.eq(_within(raw_load, most_load.shift_left(1))),
            ]
        with m.If(steps["subtract"]):
            m.d.sync += current.eq(total - error.shift_right(CREEP_BITS))
            m.d.sync += [change.eq(through - load), skew.eq(through - before)]
        with m.If(steps["rectify"]):
            m.d.sync += [size.eq(absolute(current)), change_size.eq(absolute(change))]
            m.d.sync += skew_size.eq(absolute(skew))
        with m.If(steps["weigh"]):
            parts = change_size[THROUGH_SHIFT:] + skew_size[SKEW_SHIFT:] + size[OWN_SHIFT:]
            m.d.sync += [restraint.eq(parts), creeps.eq(trusted & (size <= self._settings.pickup))]
        return current, size, restraint, unsure


def _within(value: Value, most: Value) -> Value:
    return Mux(value > most, most, Mux(below_minus(value, most), -most, value))
