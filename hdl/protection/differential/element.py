"""The differential element: gathers samples into steps, and orders each step's work."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ....golden.protection.differential.element import (
    BLOCK,
    CLIPPED_S,
    MOST_RESTRAINT,
    SENDING_STEPS,
)
from ....golden.protection.differential.logic import STIRRED_S
from ....golden.protection.differential.settings import HISTORY, SHARE_FORMAT, WINDOW, pace
from ....golden.protection.differential.shares import LANES, RISE_STEPS
from ....golden.protection.messages import LAG_BITS, RESTRAINT_SHIFT, STATUS_FIELDS, Stream
from ...dsp import waivers
from ...dsp.compare import is_negative
from ...dsp.multiplier import multiply
from ...dsp.pipeline import Pipeline, Steps
from ...dsp.timers import PickUpTimer, drop_off, pick_up
from ...framework.stage import Stage
from .balance import Balance
from .logic import Decision
from .means import Means
from .shares import Shares

STATUS = data.StructLayout(STATUS_FIELDS)


class _Trust(NamedTuple):
    """Steps since the start, and since each pole's share was last spoilt; both stop at 255."""

    seen: Signal
    clean: list[Signal]
    allowed: Signal

    def poles(self, steps: Value, shares: Any) -> Value:
        """P and N: the last so many steps were clean, and the share is above its lower limit."""
        return Cat(
            self.allowed & (clean >= steps) & (share != SHARE_FORMAT.low)
            for clean, share in zip(self.clean, shares, strict=True)
        )


class Differential(Stage):
    """Works on one step in the background, and publishes it when the next step begins.

    Ports:
        i: In. The modes, the ADC codes and currents that tell of clipping, supervision's flags,
            and the link's `remote_` message, which is read with the last sample of a step.
        o: Out. What the link sends, the differential currents, their threshold, why the element is
            blocked, its alarm, and `differential_p` and `differential_n`.
        settings: In. See docs/protection/differential.md.

    Latency: the steps of `pipeline`. Throughput: `work` must fit in one step's samples.
    """

    block = BLOCK
    pipeline = Pipeline(clip=PickUpTimer.latency, gather=1, publish=1)
    latency = pipeline.latency
    work = Pipeline(
        count=1,
        average=Means.pipeline.starts["round"],
        store=max(Shares.store_clocks, Means.latency - Means.pipeline.starts["round"]),
        measure=Shares.latency,
        recall=Shares.latency,
        align=1,
        balance=Balance.latency,
        limit=1,
        decide=Decision.latency,
    )

    @property
    def min_clocks_per_sample(self) -> int:
        return max(self.latency + 1, -(-(self.work.latency + 1) // pace(self.config).group))

    @property
    def _window(self) -> Value:
        """The steps in the running mean."""
        return Mux(self.settings.long_mean, 2 * WINDOW, WINDOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        o, settings, steps = self.o, self.settings, self.steps(m)
        m.submodules.means = means = Means(self.config)
        m.submodules.shares = shares = Shares(self.config, settings)
        m.submodules.decision = decision = Decision(self.config, settings)
        begins = self._gather(m, steps, means)
        work_steps = self.work.steps(m, begins)
        trust = self._watch(m, steps, work_steps, means.raised)
        m.d.comb += [
            means.start.eq(work_steps["average"]),
            means.stir.eq(settings.stir),
            means.collapse.eq(settings.collapse),
            means.overvoltage.eq(settings.overvoltage),
            means.long_mean.eq(settings.long_mean),
            shares.store.eq(work_steps["store"]),
            shares.smooth.eq(means.smooth),
            shares.start.eq(work_steps["measure"] | work_steps["recall"]),
            decision.start.eq(work_steps["decide"]),
            o.differential_station.eq(settings.station),
        ]
        reach = Signal(range(HISTORY))
        m.d.sync += reach.eq(settings.centre.shift_left(1) + self._window)
        own, status = self._send(m, work_steps, means, shares, trust, reach)
        currents, thresholds = self._judge(m, work_steps, shares, trust, reach, decision.seen)
        m.d.comb += [
            decision.seen.stirred[0].eq(status.stirred),
            decision.seen.collapsed_here.eq(status.collapsed),
        ]
        with m.If(begins):
            m.d.sync += [
                o.differential_share_p.eq(own[0]),
                o.differential_share_n.eq(own[1]),
                o.differential_status.eq(status),
                o.differential_current_p.eq(currents[0]),
                o.differential_current_n.eq(currents[1]),
                o.differential_threshold_p.eq(thresholds[0]),
                o.differential_threshold_n.eq(thresholds[1]),
                o.differential_blocked.eq(decision.blocked),
                o.differential_alarm.eq(decision.alarm),
                Cat(o.differential_p, o.differential_n).eq(decision.operate),
            ]
        return m

    def _gather(self, m: Module, steps: Steps, means: Means) -> Value:
        """Give `means` each group's mean. Returns the strobe that begins a step."""
        own = pace(self.config)
        count = Signal(range(own.group + 1))
        waivers.bounded(count, "counts the samples of a step")
        begins = steps["publish"] & (count == own.group)
        with m.If(steps["gather"]):
            m.d.sync += count.eq(count + 1)
        with m.If(begins):
            m.d.sync += count.eq(0)
        for lane, port in zip(LANES, means.means, strict=True):
            value = getattr(self.i, lane)
            total = Signal(signed(len(value) + own.shift), name=f"{lane}_total")
            waivers.running_sum(total, own.group, "the samples of a step")
            bits = self.fraction_bits("voltage" if lane[0] == "u" else "current") + own.shift
            with m.If(steps["gather"]):
                m.d.sync += total.eq(total + value)
            with m.If(begins):
                m.d.sync += [port.eq(self.quantise("differential.mean", total, bits)), total.eq(0)]
        return begins

    def _watch(self, m: Module, steps: Steps, work_steps: Steps, raised: Signal) -> _Trust:
        """Follow clipping, overvoltage and supervision."""
        i, adc = self.i, self.config.format("adc").word
        up, un, ip, in_ = (
            code.matches(adc.low, adc.high) for code in (i.adc_up, i.adc_un, i.adc_ip, i.adc_in)
        )
        up, un = (pick_up(m, steps["clip"], x, self.config.samples(CLIPPED_S)) for x in (up, un))
        lost = i.supervision_voltage_lost | i.supervision_current_lost
        failed = lost & i.supervision_alarm
        spoils = (up | ip & is_negative(i.i_p), un | in_ & ~is_negative(i.i_n))

        seen, *clean = (Signal(range(HISTORY), name=n) for n in ("seen", "clean_p", "clean_n"))
        trust = _Trust(seen, clean, Signal(name="allowed"))
        spoilt, doubted = Signal(2), Signal()
        with m.If(steps["gather"]):
            m.d.sync += [spoilt.eq(spoilt | Cat(x | failed for x in spoils))]
            m.d.sync += doubted.eq(doubted | lost)
        with m.If(work_steps["count"]):
            m.d.sync += [spoilt.eq(0), doubted.eq(0)]
            m.d.sync += trust.allowed.eq(~doubted & self.settings.pickup.any())
            for count, restarts in zip((*trust.clean, trust.seen), (*spoilt, 0), strict=True):
                waivers.bounded(count, "stops at its largest value")
                m.d.sync += count.eq(Mux(restarts, 0, count + ~count.all()))
        for count, is_raised in zip(clean, raised, strict=True):
            with m.If(work_steps["measure"] & is_raised):
                m.d.sync += count.eq(0)
        return trust

    def _send(
        self, m: Module, steps: Steps, means: Means, shares: Shares, trust: _Trust, reach: Signal
    ) -> tuple[Any, Any]:
        """The newest shares and their status. They are ready as the recall begins."""
        own, status = Signal.like(shares.shares), Signal(STATUS)
        measured, filled = steps["recall"], trust.seen >= reach
        stirring = means.stirring | (shares.rise > self.settings.stir_current)
        stirring &= trust.seen >= RISE_STEPS + self._window
        restraint = shares.restraint[RESTRAINT_SHIFT:]
        stirred = drop_off(m, measured, stirring, pace(self.config).steps(STIRRED_S))
        waivers.bounded(status, "the restraint is held to its field")
        with m.If(measured & filled):
            m.d.sync += [
                own.eq(shares.shares),
                status.trusted.eq(trust.poles(reach, shares.shares)),
                status.restraint.eq(Mux(restraint > MOST_RESTRAINT, MOST_RESTRAINT, restraint)),
            ]
        in_service = Signal.like(means.collapsed)
        with m.If(steps["align"]):
            m.d.sync += status.stirred.eq(stirred)
            m.d.sync += status.collapsed.eq(Mux(stirred & filled, means.collapsed & in_service, 0))
            with m.If(~stirred):
                m.d.sync += in_service.eq(~means.collapsed)
        return own, status

    def _judge(
        self, m: Module, steps: Steps, shares: Shares, trust: _Trust, reach: Signal, seen: Any
    ) -> tuple[Any, list[Signal]]:
        """Balance a new message, and fill in the evidence. Returns the currents and thresholds."""
        i, settings = self.i, self.settings
        m.submodules.balance = balance = Balance(settings)
        far, lag, serial = Signal(STATUS), Signal.like(i.remote_lag), Signal.like(i.remote_serial)
        news = Signal()
        with m.If(steps["count"]):
            m.d.sync += [
                balance.far.eq(Cat(i.remote_share_p, i.remote_share_n)),
                far.eq(i.remote_status),
                lag.eq(i.remote_lag),
                serial.eq(i.remote_serial),
                news.eq((i.remote_serial != serial) & (i.remote_stream == Stream.FLOWING)),
                seen.stream.eq(
                    Mux(i.remote_stream > Stream.BROKEN, Stream.BROKEN, i.remote_stream)
                ),
            ]
            m.d.sync += shares.age.eq(0)
        age = self._age(m, lag)
        waivers.wraps(shares.age, "an age beyond the history is not used")
        needed, known = Signal(len(age) + 1), Signal()
        with m.If(steps["recall"]):
            m.d.sync += [shares.age.eq(age), needed.eq(reach + age)]
        m.d.sync += known.eq(trust.seen >= needed)

        with m.If(steps["align"] & news):
            here = trust.poles(needed, shares.shares)
            own_restraint = Mux(known, shares.restraint, 0)
            m.d.sync += [
                balance.near.eq(Mux(known, shares.shares.as_value(), 0)),
                balance.charging.eq(own_restraint + far.restraint.shift_left(RESTRAINT_SHIFT)),
                balance.trusted.eq(here & far.trusted),
                seen.trusted_here.eq(here),
            ]
        m.d.comb += [
            balance.start.eq(steps["balance"] & news),
            balance.stirred.eq(seen.stirred.any()),
            seen.low.eq(balance.low),
            seen.high.eq(balance.high),
            seen.unbalanced.eq(balance.unbalanced),
            seen.trusted_there.eq(far.trusted),
            seen.collapsed_there.eq(far.collapsed),
            seen.stirred[1].eq(far.stirred),
        ]
        thresholds = [Signal.like(self.o.differential_threshold_p) for _ in "pn"]
        for threshold, restraint in zip(thresholds, balance.restraints, strict=True):
            with m.If(steps["limit"]):
                m.d.sync += threshold.eq(restraint + settings.pickup)
        return balance.currents, thresholds

    def _age(self, m: Module, lag: Signal) -> Value:
        """The message's age in steps. A reciprocal that is rounded up divides every lag exactly."""
        own = pace(self.config)
        bits = LAG_BITS + own.shift
        return multiply(m, lag, Const(-(-(2**bits) // own.group)))[bits:] + SENDING_STEPS
