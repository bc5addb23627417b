"""Directional travelling waves of both modes, with current positive into the line."""

from ..dsp.fixed import Format
from ..framework.block import Block, Model, Signals, Tap
from ..framework.settings import level


class Ideal(Model):
    def step(self, signals: Signals) -> Signals:
        result = {}
        for mode in "10":
            u_kv, i_ka = signals[f"u{mode}"], signals[f"i{mode}"]
            z_ohm = self.context.value(f"z{mode}_ohm")
            result[f"b{mode}"] = (u_kv - z_ohm * i_ka) / 2
            result[f"f{mode}"] = (u_kv + z_ohm * i_ka) / 2
        return result


class Golden(Model):
    def step(self, signals: Signals) -> Signals:
        context, result = self.context, {}
        bits, wave = context.fraction_bits, context.config.format("wave")
        for mode in "10":
            # Each half goes to the wave's step first, so that the adders stay narrow.
            half_u = wave.round(signals[f"u{mode}"], bits("voltage") + 1)
            product = signals[f"i{mode}"] * context.registers[f"z{mode}"]
            half_zi = wave.round(product, bits("current") + bits("impedance") + 1)
            result[f"b{mode}"] = context.quantise("wave", half_u - half_zi, wave.fraction_bits)
            result[f"f{mode}"] = context.quantise("wave", half_u + half_zi, wave.fraction_bits)
        return result


BLOCK = Block(
    name="waves",
    doc="Incoming and outgoing waves",
    reads=("u1", "u0", "i1", "i0"),
    taps=(
        Tap("b1", "Incoming (backward) 1-mode wave, (u1 - Z1 i1)/2", "wave", "kV"),
        Tap("f1", "Outgoing (forward) 1-mode wave, (u1 + Z1 i1)/2", "wave", "kV"),
        Tap("b0", "Incoming 0-mode wave", "wave", "kV"),
        Tap("f0", "Outgoing 0-mode wave", "wave", "kV"),
    ),
    points={"impedance": Format(6, 10), "wave": Format(3, 15)},
    settings=(
        level("z1_ohm", "z1", 250.0, "1-mode surge impedance", point="impedance", scale="ohm"),
        level("z0_ohm", "z0", 450.0, "0-mode surge impedance", point="impedance", scale="ohm"),
    ),
    ideal=Ideal,
    golden=Golden,
)
