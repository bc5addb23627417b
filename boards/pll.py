"""The system clock from each family's PLL, and the reset that follows its lock."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, ClockSignal, Const, Instance, Module, Signal
from amaranth.lib import io, wiring
from amaranth.lib.cdc import AsyncFFSynchronizer
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError

__all__ = ["ClockAndReset", "Dividers", "pll_dividers"]

# iCE40 block RAM reads as zero for the first microseconds after configuration.
HOLD_BITS = 8

# Both families rate their phase detector from here. That also covers the ECP5's 8 MHz input limit.
_LEAST_COMPARED_HZ = 10e6
_MOST_INPUT_HZ = {"ecp5": 400e6, "ice40": 133e6}


@dataclass(frozen=True)
class Dividers:
    """The divide ratios of a PLL.

    An ECP5 feeds back from `output`. If there is a `secondary`, the clock is the VCO over that.
    """

    reference: int
    feedback: int
    output: int
    secondary: int | None = None


def pll_dividers(family: str, input_hz: float, output_hz: float) -> Dividers:
    """Dividers that give exactly `output_hz` within the PLL's limits."""
    if not _LEAST_COMPARED_HZ <= input_hz <= _MOST_INPUT_HZ[family]:
        raise InputError(
            f"the {family} PLL cannot run from a {input_hz / 1e6:g} MHz oscillator; it needs "
            f"{_LEAST_COMPARED_HZ / 1e6:g} to {_MOST_INPUT_HZ[family] / 1e6:g} MHz"
        )
    references = range(1, min(16, int(input_hz // _LEAST_COMPARED_HZ)) + 1)
    options = (_ecp5_options if family == "ecp5" else _ice40_options)(input_hz, references)
    made_hz, dividers = min(options, key=lambda option: round(abs(option[0] - output_hz)))
    if not math.isclose(made_hz, output_hz, rel_tol=1e-9):
        raise InputError(
            f"the {family} PLL cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz; "
            f"the nearest --clock is {made_hz:.0f}"
        )
    return dividers


def _ecp5_options(input_hz: float, references: range) -> Iterator[tuple[float, Dividers]]:
    """Those that need one output come first. The VCO runs from 400 to 800 MHz."""
    loops = [
        (input_hz / reference * feedback, reference, feedback)
        for reference in references
        for feedback in range(1, 81)
        if input_hz / reference * feedback <= 400e6
    ]
    for fed_back_hz, reference, feedback in loops:
        yield fed_back_hz, Dividers(reference, feedback, round(600e6 / fed_back_hz))
    for fed_back_hz, reference, feedback in loops:
        for output in range(math.ceil(400e6 / fed_back_hz), int(800e6 // fed_back_hz) + 1):
            vco_hz = fed_back_hz * output
            for secondary in range(2, int(vco_hz // 10e6) + 1) if output > 1 else ():
                yield vco_hz / secondary, Dividers(reference, feedback, output, secondary)


def _ice40_options(input_hz: float, references: range) -> Iterator[tuple[float, Dividers]]:
    for reference in references:
        for feedback in range(1, 129):
            vco_hz = input_hz / reference * feedback
            for output in (4, 8, 16, 32, 64) if 533e6 <= vco_hz <= 1066e6 else ():
                if vco_hz / output >= 16e6:
                    yield vco_hz / output, Dividers(reference, feedback, output)


class ClockAndReset(wiring.Component):
    """Drives `domain` from an oscillator.

    `stopped` rises at once, with no clock, when lock is lost or `button` is pressed, and is high
    from configuration on. It and the domain's reset fall 256 clocks after both have cleared.
    `on_pll_pad` says that an iCE40's oscillator is on the pad that belongs to its PLL.
    """

    button: Signal
    stopped: Signal

    def __init__(
        self,
        domain: Any,
        oscillator: Any,
        *,
        family: str,
        input_hz: float,
        output_hz: float,
        on_pll_pad: bool = False,
    ) -> None:
        self.dividers = pll_dividers(family, input_hz, output_hz)
        self._domain, self._oscillator, self._family = domain, oscillator, family
        self._input_hz, self._on_pll_pad = input_hz, on_pll_pad
        super().__init__({"button": In(1), "stopped": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked, upset = Signal(), Signal()
        if self._on_pll_pad:
            reference = self._oscillator.io
        else:
            m.submodules.oscillator = buffer = io.Buffer(io.Direction.Input, self._oscillator)
            reference = buffer.i
        make = self._ecp5 if self._family == "ecp5" else self._ice40
        m.submodules.pll = make(reference, locked)

        m.domains.start = ClockDomain(reset_less=True, local=True)
        m.d.comb += ClockSignal("start").eq(self._domain.clk)
        m.submodules.upset = AsyncFFSynchronizer(~locked | self.button, upset, o_domain="start")
        # `upset` rises between clock edges: the domain sees it only through two more registers.
        seen, hold = Signal(init=1), Signal(HOLD_BITS + 1)
        m.d.start += seen.eq(upset)
        with m.If(seen):
            m.d.start += hold.eq(0)
        with m.Elif(~hold[-1]):
            m.d.start += hold.eq(hold + 1)
        m.d.comb += [self._domain.rst.eq(~hold[-1]), self.stopped.eq(upset | seen | ~hold[-1])]
        return m

    def _ecp5(self, reference: Any, locked: Signal) -> Instance:
        fed_back, second_output = self._domain.clk, {}
        if secondary := self.dividers.secondary:
            fed_back = Signal()
            second_output = {
                "p_CLKOS_ENABLE": "ENABLED",
                "p_CLKOS_DIV": secondary,
                "p_CLKOS_CPHASE": secondary // 2 - 1,
                "o_CLKOS": self._domain.clk,
            }
        return Instance(
            "EHXPLLL",
            # The loop-filter values that Project Trellis's ecppll gives every PLL.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self.dividers.reference,
            p_CLKFB_DIV=self.dividers.feedback,
            p_CLKOP_DIV=self.dividers.output,
            p_CLKOP_CPHASE=self.dividers.output // 2 - 1,
            p_CLKOP_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=reference,
            i_CLKFB=fed_back,
            i_RST=Const(0),
            i_STDBY=Const(0),
            i_PHASESEL0=Const(0),
            i_PHASESEL1=Const(0),
            i_PHASEDIR=Const(1),
            i_PHASESTEP=Const(1),
            i_PHASELOADREG=Const(1),
            i_PLLWAKESYNC=Const(0),
            i_ENCLKOP=Const(0),
            o_CLKOP=fed_back,
            o_LOCK=locked,
            **second_output,
        )

    def _ice40(self, reference: Any, locked: Signal) -> Instance:
        compared_mhz = self._input_hz / self.dividers.reference / 1e6
        return Instance(
            "SB_PLL40_PAD" if self._on_pll_pad else "SB_PLL40_CORE",
            ("i", "PACKAGEPIN" if self._on_pll_pad else "REFERENCECLK", reference),
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=self.dividers.reference - 1,
            p_DIVF=self.dividers.feedback - 1,
            p_DIVQ=self.dividers.output.bit_length() - 1,
            p_FILTER_RANGE=1 + sum(compared_mhz >= edge for edge in (17, 26, 44, 66, 101)),
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=self._domain.clk,
            o_LOCK=locked,
        )
