"""Level detectors that supervision, the backups, reclosing and breaker failure share."""

from typing import Any

from numpy.typing import NDArray

from ..framework.block import Block, Model, Signals, Tap
from ..framework.settings import level


def inward(signals: Signals, symbol: str, pole: str) -> NDArray[Any]:
    """A pole's voltage or current, with the negative pole mirrored onto the positive."""
    return signals[f"{symbol}_p"] if pole == "p" else -signals[f"{symbol}_n"]


def _compare(signals: Signals, live: float, heavy: float, flowing: float) -> Signals:
    result = {}
    for pole in "pn":
        current = inward(signals, "i", pole)
        result[f"live_{pole}"] = inward(signals, "u", pole) > live
        result[f"heavy_{pole}"] = current > heavy
        result[f"flowing_{pole}"] = abs(current) > flowing
    return result


class Ideal(Model):
    def step(self, signals: Signals) -> Signals:
        return _compare(signals, *map(self.context.value, ("live_kv", "heavy_ka", "flowing_ka")))


class Golden(Model):
    def step(self, signals: Signals) -> Signals:
        return _compare(signals, **self.context.registers)


BLOCK = Block(
    name="levels",
    doc="Voltage and current levels, and breaker status",
    reads=("u_p", "u_n", "i_p", "i_n"),
    external=(
        Tap("open_p", "The positive pole's breaker is open"),
        Tap("open_n", "The negative pole's breaker is open"),
    ),
    taps=tuple(
        Tap(f"{name}_{pole}", f"Pole {pole.upper()} {doc}")
        for name, doc in (
            ("live", "has its voltage"),
            ("heavy", "feeds a fault current into the line"),
            ("flowing", "carries current"),
        )
        for pole in "pn"
    ),
    settings=(
        level("live_kv", "live", 0.0, "A pole above this is live", point="voltage", scale="kV"),
        level(
            "heavy_ka",
            "heavy",
            0.0,
            "Current into the line above this is fault current",
            point="current",
            scale="kA",
        ),
        level(
            "flowing_ka",
            "flowing",
            0.0,
            "Current above this, either way, shows a closed breaker",
            point="current",
            scale="kA",
        ),
    ),
    ideal=Ideal,
    golden=Golden,
)
