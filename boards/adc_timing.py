"""Data-sheet timing of the supported converters, and the read schedule that meets it."""

import math
from dataclasses import dataclass

from ..common.errors import InputError
from ..common.tables import check_keys

__all__ = ["ADC_TIMINGS", "ROUND_TRIP_NS", "AdcTiming", "Schedule", "adc_timing", "plan_schedule"]

ROUND_TRIP_NS = 20.0
"""Allowed for the FPGA's output and input buffers and the wires, there and back."""

WORD_BITS = 16


@dataclass(frozen=True)
class AdcTiming:
    """Worst-case limits of one part without oversampling, for a logic supply above 2.7 V.

    `inputs` are the analog inputs (1 is V1) that carry UP, UN, IP and IN, and `lines` is the
    number of DOUT lines on which they arrive.
    """

    name: str
    software_mode: bool
    inputs: tuple[int, int, int, int]
    lines: int
    power_up_s: float
    reset_ns: float
    set_up_ns: float
    period_ns: float
    convst_pulse_ns: float
    busy_rise_ns: float
    conversion_min_ns: float
    conversion_max_ns: float
    read_to_busy_ns: float
    sclk_max_hz: float
    cs_high_ns: float
    cs_set_up_ns: float
    cs_access_ns: float
    access_ns: float
    hold_ns: float
    frstdata_fall_ns: float
    sdi_set_up_ns: float = 0.0

    @property
    def max_rate_hz(self) -> int:
        return round(1e9 / self.period_ns)

    @property
    def bits_per_line(self) -> int:
        return WORD_BITS * len(self.inputs) // self.lines


ADC_TIMINGS = {
    # All eight channels do not fit in 5 us at this supply, so the read stops after two a line.
    "ad7606": AdcTiming(
        name="ad7606",
        software_mode=False,
        inputs=(1, 2, 5, 6),
        lines=2,
        power_up_s=0.01,
        reset_ns=50,
        set_up_ns=25,
        period_ns=5000,
        convst_pulse_ns=25,
        busy_rise_ns=45,
        conversion_min_ns=3450,
        conversion_max_ns=4200,
        read_to_busy_ns=25,
        sclk_max_hz=12.5e6,
        cs_high_ns=22,
        cs_set_up_ns=0,
        cs_access_ns=35,
        access_ns=32,
        hold_ns=7,
        frstdata_fall_ns=27,
    ),
    # Later revisions of the data sheet are reported to ask for 2 s ahead of the first reset.
    "ad7606c-16": AdcTiming(
        name="ad7606c-16",
        software_mode=True,
        inputs=(1, 2, 3, 4),
        lines=4,
        power_up_s=2.05,
        reset_ns=3200,
        set_up_ns=274_000,
        period_ns=1000,
        convst_pulse_ns=10,
        busy_rise_ns=22,
        conversion_min_ns=500,
        conversion_max_ns=650,
        read_to_busy_ns=25,
        sclk_max_hz=60e6,
        cs_high_ns=10,
        cs_set_up_ns=2,
        cs_access_ns=18,
        access_ns=17,
        hold_ns=7,
        frstdata_fall_ns=18,
        sdi_set_up_ns=9,
    ),
}


def adc_timing(name: str) -> AdcTiming:
    """The timing of the part with this name."""
    check_keys([name], ADC_TIMINGS, "--adc", "converter")
    return ADC_TIMINGS[name]


@dataclass(frozen=True)
class Schedule:
    """When things happen at the pins, in clocks after CONVST rises. Times may pass `period`.

    FRSTDATA is due to fall after `word_end`.
    """

    period: int
    sclk_half: int
    busy_high: int
    cs_fall: int
    word_end: int
    cs_rise: int


def plan_schedule(part: AdcTiming, clock_hz: float, sample_rate_hz: float) -> Schedule:
    """Fit one conversion and one read into each sample period, or say why they do not fit.

    The read waits for the slowest conversion rather than for BUSY, so samples leave at a
    constant interval. It may run into the next conversion, but must end before the fastest.
    """
    if sample_rate_hz > part.max_rate_hz:
        raise InputError(
            f"the {part.name} converts at most {part.max_rate_hz} samples/s, not "
            f"{sample_rate_hz:.0f}; lower --rate or choose another --adc"
        )
    period = round(clock_hz / sample_rate_hz)
    if not math.isclose(period * sample_rate_hz, clock_hz, rel_tol=1e-9):
        raise InputError(
            f"a {clock_hz / 1e6:g} MHz clock is not a whole multiple of {sample_rate_hz:.0f} "
            "samples/s; change --rate or --clock"
        )
    clock_ns = 1e9 / clock_hz
    # Each bit is taken on the clock edge that launches the next, a whole SCLK period later.
    slowest_ns = max(part.access_ns, part.cs_access_ns, part.frstdata_fall_ns) + ROUND_TRIP_NS
    half = math.ceil(max(1e9 / part.sclk_max_hz, slowest_ns) / 2 / clock_ns - 1e-9)
    cs_fall = math.ceil((part.busy_rise_ns + part.conversion_max_ns + ROUND_TRIP_NS) / clock_ns)
    cs_rise = cs_fall + (2 * part.bits_per_line + 1) * half
    next_busy_ns = period * clock_ns + part.conversion_min_ns
    if cs_rise * clock_ns > next_busy_ns - part.read_to_busy_ns or cs_rise - cs_fall + 4 > period:
        raise InputError(
            f"a {clock_hz / 1e6:g} MHz clock cannot read the {part.name} at "
            f"{sample_rate_hz:.0f} samples/s; change --clock or lower --rate"
        )
    return Schedule(
        period=period,
        sclk_half=half,
        busy_high=math.ceil(part.conversion_min_ns / 2 / clock_ns),
        cs_fall=cs_fall,
        word_end=cs_fall + (2 * WORD_BITS - 1) * half,
        cs_rise=cs_rise,
    )
