"""The system clock from each family's PLL, and the reset that follows its lock."""

import math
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


@dataclass(frozen=True)
class Dividers:
    """The divide ratios of a PLL."""

    reference: int
    feedback: int
    output: int


def pll_dividers(family: str, input_hz: float, output_hz: float) -> Dividers:
    """Dividers that give exactly `output_hz` within the PLL's limits."""
    options: list[tuple[float, Dividers]] = []
    for reference in range(1, 17):
        compared_hz = input_hz / reference
        for feedback in range(1, 81 if family == "ecp5" else 129):
            made_hz = compared_hz * feedback
            if family == "ecp5" and compared_hz >= 3.125e6 and 10e6 <= made_hz <= 400e6:
                # Feedback is taken after the output divider, which centres the 400-800 MHz VCO.
                options.append((made_hz, Dividers(reference, feedback, round(600e6 / made_hz))))
            elif family == "ice40" and compared_hz >= 10e6 and 533e6 <= made_hz <= 1066e6:
                dividers = [Dividers(reference, feedback, 2**shift) for shift in range(2, 7)]
                options += [(made_hz / d.output, d) for d in dividers if made_hz / d.output >= 16e6]
    if not options:
        raise InputError(f"the {family} PLL cannot run from a {input_hz / 1e6:g} MHz oscillator")
    made_hz, dividers = min(options, key=lambda option: round(abs(option[0] - output_hz)))
    if not math.isclose(made_hz, output_hz, rel_tol=1e-9):
        raise InputError(
            f"the {family} PLL cannot make {output_hz / 1e6:g} MHz from {input_hz / 1e6:g} MHz; "
            f"the nearest --clock is {made_hz:.0f}"
        )
    return dividers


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
            i_CLKFB=self._domain.clk,
            i_RST=Const(0),
            i_STDBY=Const(0),
            i_PHASESEL0=Const(0),
            i_PHASESEL1=Const(0),
            i_PHASEDIR=Const(1),
            i_PHASESTEP=Const(1),
            i_PHASELOADREG=Const(1),
            i_PLLWAKESYNC=Const(0),
            i_ENCLKOP=Const(0),
            o_CLKOP=self._domain.clk,
            o_LOCK=locked,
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
