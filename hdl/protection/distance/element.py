"""Least-squares distance: frames, then equations, fit and decision in the background."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from ....golden.framework.assembly import Assembly
from ....golden.protection.distance.element import BLOCK, LOOPS
from ....golden.protection.distance.formats import fit_formats, no_estimate
from ....golden.protection.distance.frames import CHANNELS, FrameTiming
from ....golden.protection.distance.logic import ONSET_FRAMES, longest_trial
from ....golden.protection.distance.settings import check_formats
from ...dsp import waivers
from ...dsp.compare import below_minus
from ...dsp.delay import FixedDelay
from ...dsp.least_squares import SerialFit
from ...dsp.multiplier import in_turn
from ...dsp.pipeline import Pipeline, Steps
from ...framework.stage import Stage
from .fit import OverlappedFit
from .logic import DECISION_CLOCKS, Trial, decide, follow_trial
from .loops import Loops

_AFTER_FIT = Pipeline(compare=1, decide=DECISION_CLOCKS)


class Distance(Stage):
    """Each sample only joins a frame. The rest is done in the background, and shows later.

    With decimation, a serial fit follows the equations within the time of the next frame. At every
    sample, a pipelined fit works on one sample's equations while the next sample's are formed.

    Ports:
        i: In. `u_p`, `u_n`, `i_p`, `i_n`, `b1`, `b0`, `clipped`, `selector_drifting`,
            `selector_arrested`.
        o: Out. R, L and `inside` of each loop, `distance_started`, `distance_p`, `distance_n`.
        settings: In. The block's registers.

    Latency: the steps of `pipeline`. Throughput: a sample every `min_clocks_per_sample`.
    """

    block = BLOCK
    # The channels take turns at one adder, while the estimates take turns to leave their RAM.
    pipeline = Pipeline(choose=1, gather=len(CHANNELS))
    latency = pipeline.latency

    def __init__(self, config: Assembly) -> None:
        check_formats(config)
        super().__init__(config)
        self._timing = FrameTiming.of(config)
        self._loops = Loops(config, self.settings)
        longest = (1 << len(self.settings.window)) - 1
        form = OverlappedFit if self._timing.every_sample else SerialFit
        self._fit = form(fit_formats(config), longest, len(LOOPS))

    @property
    def clocks_per_frame(self) -> int:
        """The clocks that the background work needs from one fit to the next."""
        deciding = self._fit.latency + _AFTER_FIT.latency
        if self._timing.every_sample:
            return max(self.latency + self._loops.busy_clocks, deciding)
        return self.latency - 1 + self._loops.latency + deciding

    @property
    def min_clocks_per_sample(self) -> int:
        return max(self.latency + 1, -(-self.clocks_per_frame // self._timing.stride))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.loops = loops = self._loops
        m.submodules.fit = fit = self._fit
        steps, settings, timing = self.steps(m), self.settings, self._timing

        phase, slot = Signal(range(timing.stride)), Signal(range(self.latency))
        waivers.bounded(slot, "counts the six channels of a sample, then restarts")
        waivers.wraps(phase, "counts the samples of a frame, a power of two")
        with m.If(steps.done):
            m.d.sync += phase.eq(phase + 1)
        m.d.sync += slot.eq(Mux(Cat(steps.turns("choose", len(CHANNELS))).any(), slot + 1, 0))
        frame_ends = phase.all()
        self._gather(m, steps, slot, phase)

        clipped, drifting, arrested = (
            _since_last_fit(m, steps["choose"], frame_ends, flag)
            for flag in (self.i.clipped, self.i.selector_drifting, self.i.selector_arrested)
        )
        limits = timing.first_armed, longest_trial(timing)
        trial = follow_trial(
            m, loops, clipped & loops.filled, settings, *limits, calm=~drifting, arrested=arrested
        )
        incremental, remote_end = settings.form
        first_frame = trial.age < timing.pitch
        onset = trial.age < ONSET_FRAMES * timing.pitch
        m.d.comb += [
            loops.remote_end.eq(remote_end),
            loops.omit.eq(Mux(remote_end, first_frame, ~incremental)),
            loops.blank.eq(settings.form.any() & ~trial.active | incremental & onset),
            fit.window.eq(settings.window),
            fit.store.eq(loops.equation),
            fit.channel.eq(loops.loop),
            fit.column.eq(loops.column),
            fit.value.eq(loops.value),
            fit.start.eq(steps["choose"] if timing.every_sample else loops.done),
        ]
        if timing.every_sample:
            trial = _held(m, fit.start, trial)
        inside = self._compare(m)
        poles = decide(m, _AFTER_FIT.steps(m, fit.done)["decide"], inside, trial, settings)

        with m.If(steps["choose"] & frame_ends):
            m.d.sync += [
                Cat(getattr(self.o, f"distance_inside_{loop}") for loop in LOOPS).eq(inside),
                self.o.distance_started.eq(trial.active),
                Cat(self.o.distance_p, self.o.distance_n).eq(poles),
            ]
        self._show_estimates(m, steps, slot, frame_ends)
        return m

    def _gather(self, m: Module, steps: Steps, slot: Signal, phase: Signal) -> None:
        """Add each channel in turn to its frame, and hand the whole frames to the loops."""
        loops, timing, bits = self._loops, self._timing, self.fraction_bits
        # A frame holds half of each wave, as the waves have the wider range.
        fraction_bits = {"u": bits("voltage"), "i": bits("current"), "b": bits("wave") + 1}
        common = max(fraction_bits.values())
        aligned = [getattr(self.i, n).shift_left(common - fraction_bits[n[0]]) for n in CHANNELS]
        sample = in_turn(m, steps.turns("choose", len(CHANNELS)), aligned)
        turns = steps.turns("gather", len(CHANNELS))
        adding, channel = Cat(turns).any(), Signal(range(len(CHANNELS)))
        m.d.sync += channel.eq(slot)

        def earlier(name: str, value: Signal, samples: int, wanted: Value | None = None) -> Value:
            """This channel's `value` so many samples ago, or zero."""
            m.submodules[name] = delay = FixedDelay(value.shape(), samples * len(CHANNELS))
            m.d.comb += [delay.store.eq(adding), delay.new.eq(value)]
            return Mux(delay.filled if wanted is None else wanted, delay.old, 0)

        total = Signal(signed(len(sample) + timing.shift))
        waivers.bounded(total, "holds the samples of one frame, and no others")
        if timing.samples == 1:
            m.d.comb += total.eq(sample)
        elif timing.every_sample:
            leaving = earlier("samples", sample, timing.samples)
            m.d.comb += total.eq(earlier("totals", total, 1) + (sample - leaving))
        else:
            m.d.comb += total.eq(earlier("totals", total, 1, wanted=phase.any()) + sample)
        m.d.comb += [
            loops.channel.eq(channel),
            loops.frame.eq(self.quantise("distance.frame", total, common + timing.shift)),
            loops.store.eq(adding & phase.all()),
            loops.start.eq(turns[-1] & phase.all()),
        ]

    def _compare(self, m: Module) -> Signal:
        """Whether each loop is inside the trip region, one clock after the fit is done."""
        fit, settings = self._fit, self.settings
        margin = Mux(fit.unknown, settings.l_margin, settings.r_margin)
        largest = Mux(fit.unknown, settings.l_max, settings.r_max)
        within = ~below_minus(fit.estimate, margin) & (fit.estimate <= largest)
        r_within, inside = Signal(), Signal(len(LOOPS))
        with m.If(fit.valid):
            m.d.sync += r_within.eq(within)
            with m.If(fit.unknown):
                m.d.sync += inside.eq(Cat(inside[1:], fit.solved & r_within & within))
        return inside

    def _show_estimates(self, m: Module, steps: Steps, slot: Signal, frame_ends: Value) -> None:
        """The estimates wait in RAM, and move to the outputs one a clock."""
        fit, has_results = self._fit, Signal()
        with m.If(fit.done):
            m.d.sync += has_results.eq(1)
        m.submodules.estimates = ram = memory.Memory(shape=fit.estimate.shape(), depth=8, init=[])
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(Cat(fit.unknown, fit.estimate_channel)),
            write.data.eq(fit.estimate),
            write.en.eq(fit.valid),
            read.addr.eq(slot),
            read.en.eq(~fit.valid),
        ]
        names = [f"distance_{symbol}_{loop}" for loop in LOOPS for symbol in "rl"]
        for step, name in zip(steps.turns("gather", len(names)), names, strict=True):
            shown = Signal(fit.estimate.shape(), init=no_estimate(self.config), name=name)
            m.d.comb += getattr(self.o, name).eq(shown)
            with m.If(step & frame_ends & has_results):
                m.d.sync += shown.eq(read.data)


def _since_last_fit(m: Module, sample_comes: Value, frame_ends: Value, flag: Value) -> Signal:
    """Whether a sample had `flag` between the last fit and the one before."""
    so_far, seen = Signal(), Signal()
    with m.If(sample_comes & frame_ends):
        m.d.sync += [so_far.eq(0), seen.eq(so_far | flag)]
    with m.Elif(sample_comes & flag):
        m.d.sync += so_far.eq(1)
    return seen


def _held(m: Module, strobe: Value, trial: Trial) -> Trial:
    """The trial as it stood at `strobe`, so that it stays with its equations."""
    held = Trial(*(Signal(each.shape()) for each in trial))
    with m.If(strobe):
        m.d.sync += Cat(held).eq(Cat(trial))
    return held
