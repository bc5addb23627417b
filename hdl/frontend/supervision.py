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
        i: In. The four `adc_*` codes, `clipped`, `wires_lost` and the taps of the agreement check;
            `u_*`, `i_*`, `live_*`, `heavy_*`, `flowing_*` and `open_*` of each pole.
        o: Out. `supervision_voltage_lost` and `supervision_current_lost`, which block elements, and
            `supervision_doubt`, which is either; `supervision_awaited`; `supervision_alarm`.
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
        idle_p = ~i.flowing_p & (i.open_p | ~i.live_p)
        idle_n = ~i.flowing_n & (i.open_n | ~i.live_n)
        in_use = ~(i_p & idle_p) & ~(i_n & idle_n)
        odd = Mux(self.settings.noisy, u_p | u_n | i_p | i_n, just_one & in_use)
        stuck = pick_up(m, steps["compare"], odd, self.settings.stuck)
        current = (i_p & (~i.clipped | i.live_p)) | (i_n & (~i.clipped | i.live_n))
        unfed = (i.flowing_p & ~i.heavy_p & ~i.live_p) | (i.flowing_n & ~i.heavy_n & ~i.live_n)
        sagged = pick_up(m, steps["compare"], unfed & i.agreement_awaited, self.settings.stuck)
        found_u = i.wires_lost | i.agreement_voltage_lost | lost_p | lost_n
        found_i = i.wires_lost | i.agreement_current_lost
        voltage_lost = found_u | i.agreement_undecided | (stuck & (u_p | u_n))
        current_lost = found_i | (stuck & current)
        with m.If(steps["decide"]):
            m.d.sync += [
                o.supervision_voltage_lost.eq(voltage_lost),
                o.supervision_current_lost.eq(current_lost),
                o.supervision_alarm.eq(found_u | found_i | stuck | sagged),
                o.supervision_doubt.eq(voltage_lost | current_lost),
                o.supervision_awaited.eq(i.agreement_awaited | suspect_p | suspect_n),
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
            near_zero = inside(voltage, limits.dead) & ~getattr(self.i, f"open_{pole}")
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
