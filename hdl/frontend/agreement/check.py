"""The agreement check: two poles' evidence, and the trial that weighs it."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ....golden.frontend.agreement.check import BLOCK
from ....golden.frontend.agreement.settings import LONGEST_SPAN_US, POINT, area_word, span_bits
from ...dsp import waivers
from ...dsp.fixed import shape_of
from ...dsp.pipeline import Pipeline, Steps
from ...dsp.strobes import delayed
from ...framework.stage import Stage
from .evidence import PIPELINE, Evidence
from .means import sum_up


class Agreement(Stage):
    """Takes a step at the last sample of each span. The poles share one datapath, a clock apart.

    Ports:
        i: In. `u_*`, `i_*` and `open_*` of each pole.
        o: Out. `agreement_awaited`, `agreement_voltage_lost`, `agreement_current_lost` and
            `agreement_undecided`.
        settings: In. `enabled`; `span`, as log2 of its samples; `baseline`, `settle`, `prove`,
            `convict`, `clear` and `hold`, in steps; the limits that `Evidence` compares with.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(
        choose=1, quantise=1, add=1, evidence=PIPELINE.latency, gather=1, decide=1, count=1
    )
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, steps, config = self.i, self.steps(m), self.config
        longest_bits = span_bits(LONGEST_SPAN_US, config)
        count, last = Signal(longest_bits), Signal()
        waivers.wraps(count, "its low `span` bits count the samples of a step")
        with m.If(steps["choose"]):
            ended = Cat(count[bit] | (self.settings.span <= bit) for bit in range(longest_bits))
            m.d.sync += [count.eq(count + 1), last.eq(ended.all())]
        first = steps["choose"] & last

        evidence = Evidence(
            m,
            steps["evidence"] & last,
            (
                sum_up(m, steps, self._level(m, steps, i.u_p, i.u_n, "voltage"), first, len(count)),
                sum_up(m, steps, self._level(m, steps, i.i_p, i.i_n, "current"), first, len(count)),
            ),
            Cat(i.open_p, i.open_n),
            level=config.format(POINT),
            area_bits=area_word(config).width,
            limits=self.settings,
        )
        stepping, both_open = Signal(), Signal()
        m.d.sync += stepping.eq(steps["gather"] & last & self.settings.enabled)
        real = self._try(m, stepping, evidence)
        with m.If(steps["decide"]):
            m.d.sync += both_open.eq(i.open_p & i.open_n)
        m.d.comb += self.o.agreement_awaited.eq(self.settings.enabled & ~real & ~both_open)
        return m

    def _level(self, m: Module, steps: Steps, p: Value, n: Value, point: str) -> Signal:
        """Each pole's sample in turn, in the check's own format."""
        sample = delayed(m, Mux(steps["choose"], p, n), 1)
        level = Signal(shape_of(self.config.format(POINT)), reset_less=True)
        m.d.sync += level.eq(self.quantise(POINT, sample, self.fraction_bits(point)))
        return level

    def _try(self, m: Module, stepping: Value, evidence: Evidence) -> Value:
        """The sequence of `golden.frontend.agreement.trial`. Gives whether it stands at REAL."""
        o, times, flags, orders = self.o, self.settings, evidence.flags, evidence.orders
        due, overdue, rough = evidence.due, evidence.overdue, evidence.rough

        def gathered(flag: Value) -> Value:
            return delayed(m, flag, 1)

        # Each counter holds the number that it has if this step counts too.
        timer, phase = _Counter(m, times.hold, 1), _Counter(m, times.baseline, 1)
        settled = _Counter(m, times.settle, 0)
        m.d.sync += [due.eq(timer.value >= times.prove), overdue.eq(timer.value >= times.convict)]
        held, cleared = (gathered(timer.value == each) for each in (times.hold, times.clear))
        aged = gathered(phase.value == times.baseline)
        served, dipped, was_deep = Signal(2), Signal(), Signal()

        def restart(state: str) -> None:
            m.d.sync += [orders.rebase.eq(1), timer.rewind.eq(1), phase.rewind.eq(1)]
            m.d.sync += served.eq(0b11)
            m.next = state

        def roll() -> None:
            m.d.sync += [phase.advance.eq(1), phase.rewind.eq(aged), orders.renew.eq(aged)]
            m.d.sync += served.eq(flags.in_service)

        status, was = Cat(self.i.open_p, self.i.open_n), Signal(2)
        with m.If(stepping):
            m.d.sync += [was.eq(status), o.agreement_undecided.eq(0)]
            m.d.sync += [order.eq(0) for order in orders]
        switched = gathered(status != was)
        moved, far = gathered(flags.voltage_moved.any()), gathered(flags.current_far.any())
        onset = gathered((flags.voltage_moved | flags.current_moved).any())
        stirred = switched | gathered((flags.in_service & ~served).any())
        deep = was_deep | (dipped & flags.deep.any())
        jumped = gathered(flags.jumped.any() & ~deep)
        anchored = gathered(settled.value == times.settle) & ~jumped
        doubted = due & (far | (anchored & gathered(flags.unanswered.any())))
        agrees, back = gathered(flags.agrees.any()), gathered(self._back(evidence, status))

        with m.FSM() as trial:
            with m.State("STARTING"), m.If(stepping):
                restart("QUIET")
            with m.State("QUIET"), m.If(stepping):
                with m.If(stirred):
                    restart("REAL")
                with m.Elif(onset):
                    m.d.sync += [settled.rewind.eq(1), Cat(dipped, was_deep, rough).eq(0)]
                    m.next = "TRIAL"
                with m.Else():
                    roll()
            with m.State("TRIAL"), m.If(stepping):
                with m.If(~anchored):
                    m.d.sync += orders.release.eq(1)
                    m.d.sync += [settled.advance.eq(1), settled.rewind.eq(jumped)]
                    m.d.sync += rough.eq(rough | jumped)
                m.d.sync += dipped.eq(flags.deep.any())
                m.d.sync += [was_deep.eq(deep), timer.advance.eq(~(due & overdue))]
                with m.If(switched | (anchored & agrees)):
                    restart("REAL")
                with m.Elif(due & (anchored | overdue) & ~moved & ~far):
                    restart("QUIET")
                with m.Elif(doubted):
                    m.d.sync += o.agreement_undecided.eq(1)
                    with m.If(overdue & (far | evidence.lopsided)):
                        m.d.sync += [
                            timer.rewind.eq(1),
                            o.agreement_voltage_lost.eq(moved),
                            o.agreement_current_lost.eq(far),
                        ]
                        m.next = "LOST"
                    with m.Elif(overdue):
                        restart("QUIET")
            with m.State("REAL"), m.If(stepping):
                with m.If(~onset & ~stirred & held):
                    restart("QUIET")
                with m.Else():
                    m.d.sync += [timer.advance.eq(1), timer.rewind.eq(onset | stirred)]
                    roll()
            with m.State("LOST"), m.If(stepping):
                with m.If(back & cleared):
                    m.d.sync += [o.agreement_voltage_lost.eq(0), o.agreement_current_lost.eq(0)]
                    restart("QUIET")
                with m.Else():
                    m.d.sync += [timer.advance.eq(1), timer.rewind.eq(~back)]
        return trial.ongoing("REAL")

    def _back(self, evidence: Evidence, opened: Value) -> Value:
        """The channels that were lost read right in this step."""
        flags = evidence.flags
        voltages = (flags.voltage_back | ~flags.in_service).all()
        as_before = (~flags.current_moved | opened).all()
        moving = (evidence.alike | ~flags.in_service.all()) & flags.current_grew.any()
        return voltages & (self.o.agreement_voltage_lost | as_before | moving)


class _Counter:
    """Counts steps up to a setting. `advance` and `rewind` are strobes, and `rewind` prevails."""

    def __init__(self, m: Module, setting: Value, start: int) -> None:
        self.value = Signal.like(setting, init=start)
        self.advance, self.rewind = Signal(), Signal()
        waivers.bounded(self.value, "counts up to a setting, which changes only under reset")
        m.d.sync += [self.advance.eq(0), self.rewind.eq(0)]
        with m.If(self.rewind):
            m.d.sync += self.value.eq(start)
        with m.Elif(self.advance):
            m.d.sync += self.value.eq(self.value + 1)
