"""Least-squares distance: frames, then equations, sums, solve and decision in the background."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from ....golden.framework.assembly import Assembly
from ....golden.protection.distance.element import BLOCK, LOOPS, no_estimate, solver_formats
from ....golden.protection.distance.frames import CHANNELS, FrameTiming
from ....golden.protection.distance.logic import ONSET_FRAMES
from ....golden.protection.distance.settings import check_formats
from ...dsp import waivers
from ...dsp.multiplier import in_turn
from ...dsp.sliding_sums import SlidingSums
from ...dsp.solver import Solver
from ...framework.stage import Stage, strobes
from .logic import DECISION_CLOCKS, decide, follow_trial
from .loops import Loops


class Distance(Stage):
    """Each sample only joins a frame. The work on a frame is spread over the next one, whose last
    sample shows the results. It takes three multipliers at the shipped formats.
    """

    block = BLOCK
    latency = len(CHANNELS) + 1

    def __init__(self, config: Assembly) -> None:
        check_formats(config)
        super().__init__(config)
        self._timing = FrameTiming.of(config)
        self._loops = Loops(config, self.settings)
        longest = (1 << len(self.settings.window)) - 1
        self._sums = SlidingSums(len(self._loops.value), longest, len(LOOPS))
        self._solver = Solver(solver_formats(config), len(LOOPS))

    @property
    def clocks_per_frame(self) -> int:
        """From the last sample of a frame until its results are ready."""
        parts = (self._loops, self._sums, self._solver)
        return self.latency + sum(part.latency for part in parts) + DECISION_CLOCKS

    @property
    def min_clocks_per_sample(self) -> int:
        return max(self.latency + 1, -(-self.clocks_per_frame // self._timing.samples))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.loops = loops = self._loops
        m.submodules.sums = sums = self._sums
        m.submodules.solver = solver = self._solver
        steps, settings = self.steps(m), self.settings

        phase, slot = Signal(self._timing.shift), Signal(range(self.latency))
        waivers.bounded(slot, "counts the six channels of a sample, then restarts")
        waivers.wraps(phase, "counts the samples of a frame, a power of two")
        with m.If(steps[-1]):
            m.d.sync += phase.eq(phase + 1)
        m.d.sync += slot.eq(Mux(Cat(steps[: len(CHANNELS)]).any(), slot + 1, 0))
        clipped = self._gather(m, steps, slot, phase)

        trial = follow_trial(m, loops, clipped & loops.filled, settings, self._timing.first_armed)
        incremental, remote_end = settings.form
        onset = trial.age < ONSET_FRAMES
        product_bits = 2 * self.fraction_bits("distance.loop")
        m.d.comb += [
            loops.remote_end.eq(remote_end),
            loops.omit.eq(Mux(remote_end, trial.age == 0, ~incremental)),
            loops.blank.eq(settings.form.any() & ~trial.active | incremental & onset),
            sums.window.eq(settings.window),
            sums.store.eq(loops.equation),
            sums.channel.eq(loops.loop),
            sums.column.eq(loops.column),
            sums.value.eq(loops.value),
            sums.start.eq(loops.done),
            solver.store.eq(sums.valid),
            solver.channel.eq(sums.sum_channel),
            solver.index.eq(sums.sum_index),
            solver.sum.eq(self.quantise("distance.sums", sums.sum, product_bits)),
            solver.start.eq(sums.done),
        ]
        inside = self._compare(m)
        poles = decide(m, strobes(m, solver.done, 1)[1], inside, trial, settings)

        has_results = Signal()
        with m.If(solver.done):
            m.d.sync += has_results.eq(1)
        with m.If(steps[0] & phase.all()):
            m.d.sync += [
                Cat(getattr(self.o, f"distance_inside_{loop}") for loop in LOOPS).eq(inside),
                self.o.distance_started.eq(trial.active),
                Cat(self.o.distance_p, self.o.distance_n).eq(poles),
            ]
        self._show_estimates(m, steps, slot, phase.all(), has_results)
        return m

    def _gather(self, m: Module, steps: list[Value], slot: Signal, phase: Signal) -> Signal:
        """Add each channel in turn to its frame. Gives whether the last whole frame clipped."""
        loops, bits = self._loops, self.fraction_bits
        # A frame holds half of each wave, as the waves have the wider range.
        fraction_bits = {"u": bits("voltage"), "i": bits("current"), "b": bits("wave") + 1}
        common = max(fraction_bits.values())
        aligned = [getattr(self.i, n).shift_left(common - fraction_bits[n[0]]) for n in CHANNELS]
        sample = in_turn(m, steps, aligned)
        adding, channel = Cat(steps[1 : len(CHANNELS) + 1]).any(), Signal(range(len(CHANNELS)))
        m.d.sync += channel.eq(slot)

        total = Signal(signed(len(sample) + len(phase)))
        waivers.running_sum(total, self._timing.samples, "the samples of a frame")
        m.d.comb += total.eq(sample)
        if len(phase):
            # The six totals go once round a ring of registers with each sample.
            ring = [Signal.like(total, name=f"total_{name}") for name in CHANNELS]
            m.d.comb += total.eq(sample + ring[0])
            with m.If(adding):
                m.d.sync += Cat(ring).eq(Cat(*ring[1:], Mux(phase.all(), 0, total)))
        m.d.comb += [
            loops.channel.eq(channel),
            loops.frame.eq(self.quantise("distance.frame", total, common + len(phase))),
            loops.store.eq(adding & phase.all()),
            loops.start.eq(steps[len(CHANNELS)] & phase.all()),
        ]

        so_far, clipped = Signal(), Signal()
        with m.If(steps[0] & phase.all()):
            m.d.sync += [so_far.eq(0), clipped.eq(so_far | self.i.clipped)]
        with m.Elif(steps[0] & self.i.clipped):
            m.d.sync += so_far.eq(1)
        return clipped

    def _compare(self, m: Module) -> Signal:
        """Whether each loop is inside the trip region, one clock after the solver is done."""
        solver, settings = self._solver, self.settings
        margin = Mux(solver.unknown, settings.l_margin, settings.r_margin)
        largest = Mux(solver.unknown, settings.l_max, settings.r_max)
        within = ~(solver.estimate + margin)[-1] & (solver.estimate <= largest)
        r_within, inside = Signal(), Signal(len(LOOPS))
        with m.If(solver.valid):
            m.d.sync += r_within.eq(within)
            with m.If(solver.unknown):
                m.d.sync += inside.eq(Cat(inside[1:], solver.solved & r_within & within))
        return inside

    def _show_estimates(
        self, m: Module, steps: list[Value], slot: Signal, frame_ends: Value, has_results: Value
    ) -> None:
        """The estimates wait in RAM, and move to the outputs one a clock."""
        solver = self._solver
        m.submodules.estimates = ram = memory.Memory(
            shape=solver.estimate.shape(), depth=8, init=[]
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.addr.eq(Cat(solver.unknown, solver.estimate_channel)),
            write.data.eq(solver.estimate),
            write.en.eq(solver.valid),
            read.addr.eq(slot),
            read.en.eq(~solver.valid),
        ]
        names = [f"distance_{symbol}_{loop}" for loop in LOOPS for symbol in "rl"]
        for step, name in zip(steps[1:], names, strict=False):
            shown = Signal(solver.estimate.shape(), init=no_estimate(self.config), name=name)
            m.d.comb += getattr(self.o, name).eq(shown)
            with m.If(step & frame_ends & has_results):
                m.d.sync += shown.eq(read.data)
