"""Both ends' shares to differential currents and their restraint."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value, signed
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
from ...dsp.compare import below_minus
from ...dsp.pipeline import Pipeline, Steps

_SUM = signed(SHARE_BITS + 2)


class Balance(wiring.Component):
    """Takes one message, as `golden.protection.differential.balance.Balance` does.

    Ports:
        start: In. High for one clock with each message. The other inputs hold until the result.
        near, far: In. Each end's shares of P and N.
        charging: In. Both ends' own restraint.
        trusted: In. P and N: both ends trust the pole's share.
        pickup, load: In. Settings.
        currents: Out. The differential currents of P and N.
        sizes: Out. Their magnitudes.
        restraints: Out. For P and N.

    Latency: the steps of `pipeline`; the outputs then hold. Throughput: one message in flight.
    """

    pipeline = Pipeline(add=1, prime=1, bound=1, subtract=1, rectify=1, weigh=1, charge=1, keep=1)
    latency = pipeline.latency
    start: Signal
    near: Any
    far: Any
    charging: Signal
    trusted: Signal
    pickup: Signal
    load: Signal
    currents: Any
    sizes: Any
    restraints: Any

    def __init__(self) -> None:
        shares, limit = In(data.ArrayLayout(signed(SHARE_BITS), 2)), In(SHARE_BITS - 1)
        super().__init__(
            {"start": In(1), "near": shares, "far": shares, "charging": In(SHARE_BITS)}
            | {"trusted": In(2), "pickup": limit, "load": limit}
            | {
                "currents": Out(data.ArrayLayout(_SUM, 2)),
                "sizes": Out(data.ArrayLayout(_SUM.width, 2)),
                "restraints": Out(data.ArrayLayout(SHARE_BITS + 1, 2)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.pipeline.steps(m, self.start)
        for pole, restraint in enumerate(self.restraints):
            own = self._pole(m, steps, pole)
            fresh, decayed = Signal(len(restraint)), Signal(len(restraint))
            waivers.bounded(fresh, "its parts, each at its largest, come to 0.91 of the range")
            waivers.bounded(decayed, "loses no more than it has")
            with m.If(steps["charge"]):
                m.d.sync += fresh.eq(own + self.charging)
                m.d.sync += decayed.eq(restraint + (-restraint).shift_right(DECAY_SHIFT))
            with m.If(steps["keep"]):
                m.d.sync += restraint.eq(Mux(fresh > decayed, fresh, decayed))
        return m

    def _pole(self, m: Module, steps: Steps, pole: int) -> Signal:
        """One pole's current. Returns the restraint that its own currents call for."""
        near, far, trusted = self.near[pole], self.far[pole], self.trusted[pole]
        current, size = self.currents[pole], self.sizes[pole]
        total, through, before = (Signal(signed(SHARE_BITS + 1)) for _ in range(3))
        error, load = Signal(signed(len(total) + CREEP_BITS)), Signal(_SUM)
        waivers.bounded(error, "is brought within its limit before each use")
        waivers.bounded(load, "is brought within its limit before each use")
        change, skew = Signal(_SUM), Signal(_SUM)
        waivers.bounded(change, "the load is within twice a share's range")
        waivers.bounded(current, "the error is within 1/32 of a share's range")
        change_size, skew_size = Signal(_SUM.width), Signal(_SUM.width)
        learnt, restraint = Signal(), Signal(SHARE_BITS + 1)
        waivers.bounded(restraint, "its parts, each at its largest, come to 0.6 of the range")

        with m.If(steps["add"]):
            m.d.sync += [total.eq(near + far), through.eq(near - far)]
        with m.If(steps["prime"] & ~learnt):
            m.d.sync += [error.eq(total.shift_left(CREEP_BITS)), load.eq(through)]
            m.d.sync += [before.eq(through), learnt.eq(trusted)]
        # This also bounds what the last message's creep left.
        with m.If(steps["bound"]):
            m.d.sync += [
                error.eq(_within(error, self.load[ERROR_SHIFT:].shift_left(CREEP_BITS))),
                load.eq(_within(load, self.load.shift_left(1))),
            ]
        with m.If(steps["subtract"]):
            m.d.sync += [current.eq(total - error.shift_right(CREEP_BITS)), before.eq(through)]
            m.d.sync += [change.eq(through - load), skew.eq(through - before)]
        with m.If(steps["rectify"]):
            m.d.sync += [size.eq(absolute(current)), change_size.eq(absolute(change))]
            m.d.sync += skew_size.eq(absolute(skew))
        with m.If(steps["weigh"]):
            parts = change_size[THROUGH_SHIFT:] + skew_size[SKEW_SHIFT:] + size[OWN_SHIFT:]
            m.d.sync += restraint.eq(parts)
            with m.If(trusted & (size <= self.pickup)):
                m.d.sync += error.eq(error + Mux(current > 0, 1, -1))
                m.d.sync += load.eq(load + Mux(change > 0, LOAD_CREEP, -LOAD_CREEP))
        return restraint


def _within(value: Value, most: Value) -> Value:
    return Mux(value > most, most, Mux(below_minus(value, most), -most, value))
