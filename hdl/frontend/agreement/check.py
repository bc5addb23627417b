"""The agreement check: two poles' evidence, and the trial that weighs it."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ....golden.frontend.agreement.check import BLOCK
from ....golden.frontend.agreement.settings import LONGEST_SPAN_US, POINT, area_word, span_bits
from ...dsp import waivers
from ...dsp.compare import beyond
from ...dsp.pipeline import Pipeline
from ...framework.stage import Stage
from .pole import Pole


class Agreement(Stage):
    """Takes a step at the last sample of each span.

    Ports:
        i: In. `u_*`, `i_*` and `open_*` of each pole.
        o: Out. `agreement_awaited`, `agreement_voltage_lost`, `agreement_current_lost` and
            `agreement_undecided`.
        settings: In. `enabled`; `span`, as log2 of its samples; `baseline`, `settle`, `prove`,
            `convict`, `clear` and `hold`, in steps; the limits that each `Pole` compares with.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(mirror=1, evidence=Pole.latency, decide=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, steps, config = self.i, self.steps(m), self.config
        longest_bits = span_bits(LONGEST_SPAN_US, config)
        count, last = Signal(longest_bits), Signal()
        waivers.bounded(count, "counts the samples of a step")
        with m.If(steps["mirror"]):
            m.d.sync += last.eq(count + 1 == 1 << self.settings.span)
        with m.If(steps["evidence"]):
            m.d.sync += count.eq(Mux(last, 0, count + 1))

        poles = []
        for name, sign in (("p", 1), ("n", -1)):
            m.submodules[name] = pole = Pole(
                config.format(POINT), area_word(config).width, longest_bits, self.settings
            )
            for port, symbol, point in ((pole.u, "u", "voltage"), (pole.i, "i", "current")):
                sample = getattr(i, f"{symbol}_{name}")
                level = self.quantise(POINT, sample, self.fraction_bits(point))
                m.d.sync += port.eq(level if sign > 0 else -level)
            m.d.comb += [
                pole.valid.eq(steps["evidence"]),
                pole.opened.eq(getattr(i, f"open_{name}")),
                pole.first.eq(count == 0),
                pole.last.eq(last),
            ]
            poles.append(pole)
        m.d.sync += [pole.both_areas.eq(poles[0].area + poles[1].area) for pole in poles]

        stepping = steps["decide"] & last & self.settings.enabled
        real = self._try(m, stepping, poles)
        both_open = Signal()
        with m.If(steps["decide"]):
            m.d.sync += both_open.eq(i.open_p & i.open_n)
        m.d.comb += self.o.agreement_awaited.eq(self.settings.enabled & ~real & ~both_open)
        return m

    def _try(self, m: Module, stepping: Value, poles: list[Pole]) -> Value:
        """The sequence of `golden.frontend.agreement.trial`. Gives whether it stands at REAL."""
        o, times = self.o, self.settings

        def either(flag: str) -> Value:
            return Cat(getattr(pole, flag) for pole in poles).any()

        def order(strobe: str) -> None:
            m.d.comb += [getattr(pole, strobe).eq(1) for pole in poles]

        # Each counter holds the number that it has if this step counts too.
        timer, phase = Signal.like(times.hold, init=1), Signal.like(times.baseline, init=1)
        settled = Signal.like(times.settle)
        served, due, was_deep = Signal(2), Signal(), Signal()
        for counter in (timer, phase, settled):
            waivers.bounded(counter, "counts up to a setting, which changes only under reset")

        serving = Cat(pole.in_service for pole in poles)

        def restart(state: str) -> None:
            order("rebase")
            m.d.sync += [timer.eq(1), phase.eq(1), served.eq(0b11)]
            m.next = state

        def roll() -> None:
            m.d.sync += [phase.eq(phase + 1), served.eq(serving)]
            with m.If(phase == times.baseline):
                m.d.sync += phase.eq(1)
                order("renew")

        status, was = Cat(self.i.open_p, self.i.open_n), Signal(2)
        with m.If(stepping):
            m.d.sync += [was.eq(status), o.agreement_undecided.eq(0)]
        switched, moved, far = status != was, either("voltage_moved"), either("current_far")
        onset = moved | either("current_moved")
        stirred = switched | (serving & ~served).any()
        deep = was_deep | either("deep")
        jumped = either("jumped") & ~deep
        anchored = (settled == times.settle) & ~jumped
        unanswered = Cat(pole.voltage_moved & pole.unanswered for pole in poles).any()
        doubted, back = due & (far | (anchored & unanswered)), self._back(m, poles)
        overdue, lopsided = Signal(), self._lopsided(m, poles)
        m.d.sync += [due.eq(timer >= times.prove), overdue.eq(timer >= times.convict)]
        for pole in poles:
            m.d.comb += [pole.due.eq(due), pole.overdue.eq(overdue)]

        with m.FSM() as trial:
            with m.State("STARTING"), m.If(stepping):
                restart("QUIET")
            with m.State("QUIET"), m.If(stepping):
                with m.If(stirred):
                    restart("REAL")
                with m.Elif(onset):
                    m.d.sync += [settled.eq(0), was_deep.eq(0)]
                    m.next = "TRIAL"
                with m.Else():
                    roll()
            with m.State("TRIAL"), m.If(stepping):
                with m.If(anchored):
                    order("integrate")
                with m.Else():
                    order("release")
                    m.d.sync += settled.eq(Mux(jumped, 0, settled + 1))
                m.d.sync += [was_deep.eq(deep), timer.eq(timer + ~(due & overdue))]
                with m.If(switched | (anchored & either("agrees"))):
                    restart("REAL")
                with m.Elif(due & ~moved & ~far):
                    restart("QUIET")
                with m.Elif(doubted):
                    m.d.sync += o.agreement_undecided.eq(1)
                    with m.If(overdue & (far | lopsided)):
                        m.d.sync += [
                            timer.eq(1),
                            o.agreement_voltage_lost.eq(moved),
                            o.agreement_current_lost.eq(far),
                        ]
                        m.next = "LOST"
                    with m.Elif(overdue):
                        restart("QUIET")
            with m.State("REAL"), m.If(stepping):
                with m.If(~onset & ~stirred & (timer == times.hold)):
                    restart("QUIET")
                with m.Else():
                    m.d.sync += timer.eq(Mux(onset | stirred, 1, timer + 1))
                    roll()
            with m.State("LOST"), m.If(stepping):
                with m.If(back & (timer == times.clear)):
                    m.d.sync += [o.agreement_voltage_lost.eq(0), o.agreement_current_lost.eq(0)]
                    restart("QUIET")
                with m.Else():
                    m.d.sync += timer.eq(Mux(back, timer + 1, 1))
        return trial.ongoing("REAL")

    def _lopsided(self, m: Module, poles: list[Pole]) -> Value:
        """The voltages have not merely shifted together."""
        p, n = (Mux(pole.in_service, pole.fall, 0) for pole in poles)
        total, lopsided = Signal((p + n).shape()), Signal()
        m.d.sync += [total.eq(p + n), lopsided.eq(beyond(total, self.settings.onset_u))]
        return lopsided

    def _back(self, m: Module, poles: list[Pole]) -> Value:
        """The channels that were lost read right in this step."""
        p, n = poles
        apart, alike = Signal((p.rise - n.rise).shape()), Signal()
        m.d.sync += [apart.eq(p.rise - n.rise), alike.eq(~beyond(apart, self.settings.onset_i))]
        voltages = Cat(pole.voltage_back | ~pole.in_service for pole in poles).all()
        as_before = Cat(~pole.current_moved | pole.opened for pole in poles).all()
        moving = (alike | ~p.in_service | ~n.in_service) & (p.current_grew | n.current_grew)
        return voltages & (self.o.agreement_voltage_lost | as_before | moving)
