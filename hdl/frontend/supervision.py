"""Supervision of the four measuring channels."""

from amaranth.hdl import Module, Mux, Signal, Value

from ...golden.frontend.calibration import ADC_CHANNELS
from ...golden.frontend.supervision import BLOCK, STILL_BITS, STILL_SAMPLES, SUDDEN_S
from ..dsp import waivers
from ..dsp.compare import beyond, inside
from ..dsp.pipeline import Pipeline, Steps
from ..dsp.timers import PickUpTimer, drop_off, pick_up
from ..framework.stage import Stage


class Supervision(Stage):
    """Exact comparisons and timers.

    Ports:
        i: In. The four `adc_*` codes, `clipped`, and `u_*`, `i_*` and `live_*` of each pole.
        o: Out. `supervision_voltage_lost` and `supervision_current_lost`, which block elements;
            `supervision_alarm`.
        settings: In. `dead`, `answer` and `prove`, for a dropout; `stuck` and `noisy`, for a still
            code.

    Latency: the steps of `pipeline`. Throughput: one sample in flight.
    """

    block = BLOCK
    pipeline = Pipeline(measure=1, compare=1, prove=PickUpTimer.latency, decide=1)
    latency = pipeline.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        (suspect_p, lost_p), (suspect_n, lost_n) = (self._dropout(m, steps, pole) for pole in "pn")
        u_p, u_n, i_p, i_n = (self._is_still(m, steps["measure"], name) for name in ADC_CHANNELS)
        just_one = (u_p ^ u_n ^ i_p ^ i_n) & ~(u_p & u_n) & ~(i_p & i_n)
        odd = Mux(self.settings.noisy, u_p | u_n | i_p | i_n, just_one)
        stuck = pick_up(m, steps["compare"], odd, self.settings.stuck)
        current = (i_p & (~i.clipped | i.live_p)) | (i_n & (~i.clipped | i.live_n))
        with m.If(steps["decide"]):
            m.d.sync += [
                o.supervision_voltage_lost.eq(suspect_p | suspect_n | (stuck & (u_p | u_n))),
                o.supervision_current_lost.eq(stuck & current),
                o.supervision_alarm.eq(lost_p | lost_n | stuck),
            ]
        return m

    def _dropout(self, m: Module, steps: Steps, pole: str) -> tuple[Value, Value]:
        """Whether the voltage fell to nothing with no answer from the current, and for long."""
        voltage, current, live = (getattr(self.i, f"{name}_{pole}") for name in ("u", "i", "live"))
        limits = self.settings
        before, change = Signal.like(current), Signal((current - current).shape())
        dead, dropped, moved, answered = (Signal() for _ in range(4))
        recently_live = drop_off(m, steps["measure"], live, self.config.samples(SUDDEN_S))
        with m.If(steps["measure"]):
            near_zero = inside(voltage, limits.dead)
            m.d.sync += [dead.eq(near_zero & ~live), change.eq(current - before)]
            with m.If(live):
                m.d.sync += before.eq(current)
        with m.If(steps["compare"]):
            m.d.sync += [
                dropped.eq(dead & (dropped | recently_live)),
                moved.eq(beyond(change, limits.answer)),
            ]
        late = pick_up(m, steps["prove"], dropped, limits.prove)
        answers = answered | (moved & ~late)
        with m.If(steps["decide"]):
            m.d.sync += answered.eq(dropped & answers)
        return dropped & ~answers, dropped & ~answers & late

    def _is_still(self, m: Module, step: Value, name: str) -> Signal:
        watched, earlier = Signal(STILL_BITS), Signal(STILL_BITS)
        waivers.wraps(watched, "only the low bits of a code are watched, for any change")
        m.d.comb += watched.eq(getattr(self.i, name))
        with m.If(step):
            m.d.sync += earlier.eq(watched)
        return pick_up(m, step, watched == earlier, STILL_SAMPLES)
