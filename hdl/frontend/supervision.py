"""Supervision of the four measuring channels."""

from amaranth.hdl import Module, Mux, Signal, Value

from ...golden.frontend.calibration import ADC_CHANNELS
from ...golden.frontend.supervision import BLOCK, STILL_BITS, STILL_SAMPLES, SUDDEN_S
from ..dsp import waivers
from ..dsp.timers import drop_off, pick_up
from ..framework.stage import Stage


class Supervision(Stage):
    """Exact comparisons and timers."""

    block = BLOCK
    latency = 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, steps = self.i, self.o, self.steps(m)
        (suspect_p, lost_p), (suspect_n, lost_n) = (self._dropout(m, steps, pole) for pole in "pn")
        u_p, u_n, i_p, i_n = (self._is_still(m, steps[0], name) for name in ADC_CHANNELS)
        just_one = (u_p ^ u_n ^ i_p ^ i_n) & ~(u_p & u_n) & ~(i_p & i_n)
        odd = Mux(self.settings.noisy, u_p | u_n | i_p | i_n, just_one)
        stuck = pick_up(m, steps[1], odd, self.settings.stuck)
        current = (i_p & (~i.clipped | i.live_p)) | (i_n & (~i.clipped | i.live_n))
        with m.If(steps[3]):
            m.d.sync += [
                o.supervision_voltage_lost.eq(suspect_p | suspect_n | (stuck & (u_p | u_n))),
                o.supervision_current_lost.eq(stuck & current),
                o.supervision_alarm.eq(lost_p | lost_n | stuck),
            ]
        return m

    def _dropout(self, m: Module, steps: list[Value], pole: str) -> tuple[Value, Value]:
        voltage, current, live = (getattr(self.i, f"{name}_{pole}") for name in ("u", "i", "live"))
        limits = self.settings
        before, change = Signal.like(current), Signal((current - current).shape())
        dead, dropped, moved, answered = (Signal() for _ in range(4))
        recently_live = drop_off(m, steps[0], live, self.config.samples(SUDDEN_S))
        with m.If(steps[0]):
            near_zero = (voltage < limits.dead) & (voltage + limits.dead > 0)
            m.d.sync += [dead.eq(near_zero & ~live), change.eq(current - before)]
            with m.If(live):
                m.d.sync += before.eq(current)
        with m.If(steps[1]):
            m.d.sync += [
                dropped.eq(dead & (dropped | recently_live)),
                moved.eq((change > limits.answer) | (change + limits.answer)[-1]),
            ]
        late = pick_up(m, steps[2], dropped, limits.prove)
        answers = answered | (moved & ~late)
        with m.If(steps[3]):
            m.d.sync += answered.eq(dropped & answers)
        return dropped & ~answers, dropped & ~answers & late

    def _is_still(self, m: Module, step: Value, name: str) -> Signal:
        watched, earlier = Signal(STILL_BITS), Signal(STILL_BITS)
        waivers.wraps(watched, "only the low bits of a code are watched, for any change")
        m.d.comb += watched.eq(getattr(self.i, name))
        with m.If(step):
            m.d.sync += earlier.eq(watched)
        return pick_up(m, step, watched == earlier, STILL_SAMPLES)
