"""Four ways to run the relay, behind one interface."""

from pathlib import Path

from ..common.errors import InputError
from ..common.tables import check_keys
from ..golden.config import Config
from ..golden.relay import Relay
from ..golden.settings import Settings
from .engine import Engine

__all__ = ["ENGINES", "Engine", "open_engine"]

ENGINES = ("ideal", "golden", "rtl", "cocotb")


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
