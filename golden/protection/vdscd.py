"""Voltage derivative supervised current derivative: rules R1 to R6 of Wang et al."""

import numpy as np

from ..dsp.timers import Flags, Latch
from ..framework.block import Block, Context, Model, Signals
from ..framework.settings import Setting, level
from ..frontend.increments import per_ms, span_ms
from .supervised import SELECTOR_SIGNALS, SUPERVISED, supervised_taps

_SIGNS = {"p": 1, "n": -1}


class _Vdscd(Model):
    """R1 with R2, and R3, each set a flag; R5 and R6 reset them. Both flags and R4 operate."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._current = {pole: Latch() for pole in "pn"}
        self._voltage = {pole: Latch() for pole in "pn"}
        self._first_wave = Latch()

    def rules(self, signals: Signals, pole: str) -> tuple[Flags, ...]:
        """R1 to R6, with the negative pole mirrored onto the positive."""
        raise NotImplementedError

    def between_poles(self, signals: Signals) -> Flags:
        """R3 for the voltage between the poles, which a 0-mode from the return leaves alone."""
        raise NotImplementedError

    def step(self, signals: Signals) -> Signals:
        rule, front = {}, np.zeros_like(signals["selector_window"])
        for pole in "pn":
            r1, r2, r3, r4, r5, r6 = self.rules(signals, pole)
            flags = self._current[pole].step(r1 & r2, r5) & self._voltage[pole].step(r3, r6)
            rule[pole], front = flags & r4, front | flags
        result = {f"vdscd_rule_{pole}": rule[pole] for pole in "pn"}
        if not self.context.registers["supervised"]:
            return result | {f"vdscd_{pole}": rule[pole] for pole in "pn"}
        # R4 may come long after the window, so what was seen in it is kept while the selector is.
        idle = ~(signals["selector_window"] | signals["selector_locked"])
        picks_up = front & self.between_poles(signals) & signals["selector_first"]
        seen = self._first_wave.step(picks_up, idle)
        feeds = {pole: _SIGNS[pole] * signals[f"i_{pole}"] > 0 for pole in "pn"}
        ready = (feeds["p"] & signals["selector_p"]) | (feeds["n"] & signals["selector_n"])
        return result | {f"vdscd_{p}": seen & ready & signals[f"selector_{p}"] for p in "pn"}


class Ideal(_Vdscd):
    def rules(self, signals: Signals, pole: str) -> tuple[Flags, ...]:
        value, sign = self.context.value, _SIGNS[pole]
        dt_ms = span_ms(self.context.settings, self.context.config)
        di_dt, dv_dt = sign * signals[f"di_{pole}"] / dt_ms, sign * signals[f"du_{pole}"] / dt_ms
        return (
            di_dt > 0,
            di_dt > value("di_operate_ka_per_ms"),
            dv_dt < value("dv_operate_kv_per_ms"),
            sign * signals[f"i_{pole}"] > 0,
            di_dt <= value("di_reset_ka_per_ms"),
            dv_dt >= value("dv_reset_kv_per_ms"),
        )

    def between_poles(self, signals: Signals) -> Flags:
        dt_ms = span_ms(self.context.settings, self.context.config)
        dv_dt = (signals["du_p"] - signals["du_n"]) / dt_ms
        return dv_dt < self.context.value("dv_operate_kv_per_ms")


class Golden(_Vdscd):
    def rules(self, signals: Signals, pole: str) -> tuple[Flags, ...]:
        limits, sign = self.context.registers, _SIGNS[pole]
        di, du = sign * signals[f"di_{pole}"], sign * signals[f"du_{pole}"]
        return (
            di > 0,
            di > limits["di_operate"],
            du < limits["dv_operate"],
            sign * signals[f"i_{pole}"] > 0,
            di <= limits["di_reset"],
            du >= limits["dv_reset"],
        )

    def between_poles(self, signals: Signals) -> Flags:
        return signals["du_p"] - signals["du_n"] < self.context.registers["dv_operate"]


def _rate(register: str, doc: str, signed: bool = True) -> Setting:
    unit, point = ("kA", "current") if register.startswith("di") else ("kV", "voltage")
    key, point = f"{register}_{unit.lower()}_per_ms", f"increments.{point}"
    return level(key, register, 0.0, doc, point=point, scale=per_ms(unit), signed=signed)


BLOCK = Block(
    name="vdscd",
    doc="Voltage derivative supervised current derivative",
    reads=("du_p", "di_p", "du_n", "di_n", "i_p", "i_n", "selector_locked", *SELECTOR_SIGNALS),
    taps=supervised_taps("vdscd"),
    settings=(
        _rate("di_operate", "R2: the current rises faster than this", signed=False),
        _rate("dv_operate", "R3: the voltage's rate is below this, which is negative"),
        _rate("di_reset", "R5: the current flag resets at or below this rate"),
        _rate("dv_reset", "R6: the voltage flag resets at or above this rate"),
        SUPERVISED,
    ),
    ideal=Ideal,
    golden=Golden,
)
