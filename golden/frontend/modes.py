"""The modal transform.

The papers scale it by 1/sqrt(2). Halving needs no multiplier, and makes u1 the pole voltage.
"""

from ..framework.block import Block, Model, Signals, Tap


class Ideal(Model):
    def step(self, signals: Signals) -> Signals:
        u_p, u_n, i_p, i_n = (signals[name] for name in BLOCK.reads)
        return {
            "u1": (u_p - u_n) / 2,
            "u0": (u_p + u_n) / 2,
            "i1": (i_p - i_n) / 2,
            "i0": (i_p + i_n) / 2,
        }


class Golden(Model):
    def step(self, signals: Signals) -> Signals:
        result = {}
        for symbol, point in (("u", "voltage"), ("i", "current")):
            positive, negative = signals[f"{symbol}_p"], signals[f"{symbol}_n"]
            halved = self.context.fraction_bits(point) + 1
            result[f"{symbol}1"] = self.context.quantise(point, positive - negative, halved)
            result[f"{symbol}0"] = self.context.quantise(point, positive + negative, halved)
        return result


BLOCK = Block(
    name="modes",
    doc="Pole quantities to the 1-mode and the 0-mode",
    reads=("u_p", "u_n", "i_p", "i_n"),
    taps=(
        Tap("u1", "1-mode voltage, (u_p - u_n)/2", "voltage", "kV"),
        Tap("u0", "0-mode voltage, (u_p + u_n)/2", "voltage", "kV"),
        Tap("i1", "1-mode current", "current", "kA"),
        Tap("i0", "0-mode current", "current", "kA"),
    ),
    ideal=Ideal,
    golden=Golden,
)
