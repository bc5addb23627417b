"""Four ways to run the relay, behind one interface."""

from pathlib import Path
from types import TracebackType
from typing import Self

from ..common.errors import InputError
from ..common.tables import check_keys
from ..golden.block import Signals
from ..golden.config import Config
from ..golden.relay import Relay
from ..golden.settings import Settings

__all__ = ["ENGINES", "Engine", "open_engine"]

ENGINES = ("ideal", "golden", "rtl", "cocotb")


class Engine:
    """A running relay. It keeps its state between calls, and nothing of past samples besides."""

    matched_samples = 0
    """Samples on which every signal of the gateware equalled golden's. 0 for the two models."""

    def __init__(self, relay: Relay) -> None:
        self._relay = relay

    def step(self, inputs: Signals) -> Signals:
        """Take a chunk of input signals, and give every signal of the relay for it."""
        return self._relay.step(inputs)

    def apply(self, settings: Settings) -> None:
        """Change the settings as a whole, before the next sample."""
        self._relay.apply(settings)

    def close(self) -> None:
        """End the simulation, and save the waveform if one was asked for."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()


def open_engine(
    name: str, config: Config, settings: Settings, *, waveform: str | Path | None = None
) -> Engine:
    """Start one of `ENGINES`, building its gateware if the cache lacks it. Use it in a `with`.

    "ideal" gives engineering units and the others give codes. "rtl" and "cocotb" compare every
    signal with golden, and raise `MismatchError` at the first difference. "cocotb" can record
    the run as a VCD `waveform`.
    """
    check_keys([name], ENGINES, "--engine", "engine")
    if waveform is not None and name != "cocotb":
        raise InputError(f"the {name} engine records no waveform; use --engine cocotb")
    relay = Relay(config, settings, ideal=name == "ideal")
    if name in ("ideal", "golden"):
        return Engine(relay)
    from .gateware import CocotbEngine, RtlEngine  # Amaranth takes a while to import

    return RtlEngine(relay) if name == "rtl" else CocotbEngine(relay, waveform)
