"""How a design looks to a simulator back end: named inputs and outputs, each with a strobe."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth import ClockDomain, Module, Signal, Value
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from ..hdl.framework.rtlil import to_rtlil

__all__ = ["Pins", "Requests", "Responses"]

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Requests:
    """Rows of stimulus. Each holds its inputs for `clocks` clocks, with `valid` in the first."""

    inputs: dict[str, Integers]
    clocks: Integers
    valid: bool = True
    reset: bool = False


@dataclass(frozen=True)
class Responses:
    """What each row of stimulus gave."""

    outputs: dict[str, Integers]
    """The outputs in the first clock with the output strobe high."""
    latency: Integers
    """Clocks from the input strobe to that clock."""
    pulses: Integers
    """Clocks with the output strobe high, counted up to 3."""
    unsteady: Integers
    """1 where an output changed between the output strobe and the end of the row."""


@dataclass(frozen=True, eq=False)
class Pins:
    """A design, and the values that a bench drives and watches."""

    design: Any
    inputs: Mapping[str, Value]
    outputs: Mapping[str, Value]
    i_valid: Value
    o_valid: Value
    fleeting: tuple[str, ...] = ()
    """Inputs that the design must ignore after `o_valid`. The cocotb harness then spoils them."""

    def requests(
        self,
        inputs: Mapping[str, ArrayLike],
        clocks: ArrayLike,
        *,
        valid: bool = True,
        reset: bool = False,
    ) -> Requests:
        """Rows of stimulus. Inputs left out are 0; a value that its port cannot hold is refused."""
        given = [np.atleast_1d(inputs.get(name, 0)).astype(np.int64) for name in self.inputs]
        lengths, *columns = np.broadcast_arrays(np.atleast_1d(clocks).astype(np.int64), *given)
        for (name, port), column in zip(self.inputs.items(), columns, strict=True):
            low = -(1 << len(port) - 1) if port.shape().signed else 0
            if column.size and not low <= column.min() <= column.max() < low + (1 << len(port)):
                raise InputError(f"a value of {name} does not fit its port, {port.shape()!r}")
        if lengths.size and not 0 < lengths.min() <= lengths.max() < 1 << 24:
            raise InputError("a sample must last from 1 to 2**24 - 1 clocks")
        return Requests(dict(zip(self.inputs, columns, strict=True)), lengths, valid, reset)

    def to_rtlil(self, name: str) -> str:
        """The design in a module with ports clk, rst, ivalid, ovalid, in0... and out0...."""
        m = Module()
        domain: Any = ClockDomain("sync")
        m.domains.sync = domain
        m.submodules.dut = self.design
        ports = [domain.clk, domain.rst]
        driven = {f"in{n}": value for n, value in enumerate(self.inputs.values())}
        for label, value in {"ivalid": self.i_valid, **driven}.items():
            ports.append(Signal(len(value), name=label))
            m.d.comb += value.eq(ports[-1])
        watched = {f"out{n}": value for n, value in enumerate(self.outputs.values())}
        for label, value in {"ovalid": self.o_valid, **watched}.items():
            ports.append(Signal(len(value), name=label))
            m.d.comb += ports[-1].eq(value)
        return to_rtlil(m, name, ports=ports)

    def signed_outputs(self, raw: Mapping[str, Integers]) -> dict[str, Integers]:
        """Read the outputs' bit patterns as their ports' shapes say."""
        values = {}
        for name, port in self.outputs.items():
            spare = 64 - len(port) if port.shape().signed else 0
            values[name] = raw[name] << spare >> spare
        return values
