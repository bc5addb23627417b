"""Benches for gateware blocks."""

from .runner import run_cocotb

__all__ = ["run_cocotb"]
