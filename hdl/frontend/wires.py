"""A lost data wire of the ADC, in few LUTs."""

from amaranth.hdl import Cat, Module, Signal, Value

from ...golden.frontend.wires import BLOCK, NEAR_BITS, SURE_SAMPLES, WATCH_SAMPLES, hold_samples
from ..dsp import waivers
from ..dsp.pipeline import Pipeline
from ..dsp.timers import DropOffTimer, PickUpTimer, drop_off, pick_up
from ..framework.stage import Stage


def _alike(bits: Value) -> Value:
    return bits.all() | ~bits.any()


class Wires(Stage):
    """Only tests that bits are alike, and timers: no adder or comparator touches a code.

    Ports:
        i: In. The four `adc_*` codes.
        o: Out. `wires_suspect`, at once, and `wires_lost`.
        settings: In. `noisy`.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(look=1, prove=PickUpTimer.latency, hold=DropOffTimer.latency)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps, codes = self.steps(m), [getattr(self.i, name) for name in BLOCK.reads]
        near = Cat(_alike(code[-NEAR_BITS:]) for code in codes)
        flat = near & Cat(_alike(code[: 1 - NEAR_BITS]) for code in codes)
        far, was_far, sudden, moved = (Signal(len(codes)) for _ in range(4))
        count, watched = Signal(range(WATCH_SAMPLES)), Signal()
        waivers.wraps(count, "counts the samples of a block, a power of two")
        with m.If(steps["look"]):
            m.d.sync += [
                far.eq(~near),
                was_far.eq(far),
                sudden.eq(flat & (sudden | far | was_far)),
                moved.eq(moved | ~flat),
                Cat(count, watched).eq(count + 1),
            ]
        with m.If(steps["hold"] & watched):
            m.d.sync += moved.eq(0)

        sure = pick_up(m, steps["prove"], sudden.any(), SURE_SAMPLES)
        never_moved = watched & ~moved.all() & self.settings.noisy
        lost = drop_off(m, steps["hold"], sure | never_moved, hold_samples(self.config))
        m.d.comb += [self.o.wires_suspect.eq(sudden.any() | lost), self.o.wires_lost.eq(lost)]
        return m
