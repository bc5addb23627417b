"""How far a built line may differ from its file before calculated settings stop being secure.

A pair is the lowest and the highest value. A calculation takes its worst cases from a `built`
line, usually `sharpest` or `dullest`, and its reach from the filed one.
"""

import math
from dataclasses import replace

from ...grid.conductors import Cable, Conductors, Lumped, Overhead
from ...grid.line import Line, Section, Stray
from ...records.transducer import Transducer

# Built over filed.
INDUCTANCE = (0.85, 1.15)
CAPACITANCE = (0.85, 1.15)
HEIGHT = (0.85, 1.15)
LOSSES = (0.5, 2.0)
LENGTH = (0.98, 1.02)
REACTOR = (0.9, 1.1)
GAIN = (0.99, 1.01)

DECLARED = (0.8, 1.2)
"""A transducer's declared bandwidth and delay, over the true ones."""
OFFSET_PU = 0.005
"""Each channel's offset, as a share of the rated voltage or current."""
EARTH_OHM_M = (10.0, 10_000.0)
"""Whatever is filed: nobody knows the earth under a whole line."""
VOLTAGE_PU = (0.8, 1.05)
NEIGHBOUR_KM = (15.0, 400.0)
NEIGHBOUR_REACTOR = (0.5, 1.5)
"""The next line's reactor, over this line's at the same bus."""
STRAY = Stray(reactor_nf=3.0, reactor_parallel_ohm=50e3, entrance_nf=1.0)
"""Where none is filed: the most across a reactor, with the least to earth to soften its spike."""
STROKE_PU = 2.5
"""The largest wave, in pole voltages, of a stroke that does not flash over."""
STROKE_TAIL_US = 300.0
"""The longest time that a stroke takes to fall to half."""
ARRESTER_PU = 1.8
"""Where none are filed, the line's ends may still have arresters that conduct from here on."""
STROKE_GAP_US = 500.0
"""The shortest time from one stroke to the next."""
BREAKER_PU = 1.5
"""The voltage, in pole voltages, with which the far breaker drives any load to zero."""


def built(
    line: Line,
    *,
    inductance: float = 1.0,
    capacitance: float = 1.0,
    height: float = 1.0,
    losses: float = 1.0,
    length: float = 1.0,
    reactor: float = 1.0,
    earth_ohm_m: float | None = None,
    voltage_lag: float = 1.0,
    current_lag: float = 1.0,
) -> Line:
    """`line` with its data multiplied by these factors.

    Inductance and capacitance apply to cables, height and earth to towers. A lag scales a
    transducer's delay, and its bandwidth the other way.
    """

    def changed(filed: Conductors) -> Conductors:
        if isinstance(filed, Overhead):
            return replace(
                filed,
                height_m=filed.height_m * height,
                conductor_ohm_per_km=filed.conductor_ohm_per_km * losses,
                earth_ohm_m=earth_ohm_m or filed.earth_ohm_m,
            )
        factors = {"resistance": losses, "skin": losses}
        if isinstance(filed, Cable | Lumped):
            factors |= {"inductance": inductance, "capacitance": capacitance}
        else:
            factors["z"] = math.sqrt(inductance / capacitance)
        values = vars(filed).items()
        return replace(
            filed, **{key: x * factors.get(key.split("_")[0].rstrip("01"), 1) for key, x in values}
        )

    near_mh, far_mh = line.reactors_mh
    voltage, current = line.measurement.voltage, line.measurement.current
    sections = (Section(s.length_km * length, changed(s.conductors)) for s in line.sections)
    return replace(
        line.with_sections(sections),
        reactor_mh=near_mh * reactor,
        remote_reactor_mh=far_mh * reactor,
        measurement=replace(
            line.measurement,
            voltage=voltage and _lagged(voltage, voltage_lag),
            current=current and _lagged(current, current_lag),
        ),
    )


def _lagged(declared: Transducer, lag: float) -> Transducer:
    return Transducer(
        declared.bandwidth_hz and declared.bandwidth_hz / lag, declared.delay_us * lag
    )


def sharpest(line: Line) -> Line:
    """The line that lets through the steepest wave from beyond its far end.

    It still runs at rated voltage: multiply its waves by `VOLTAGE_PU[1] * GAIN[1]`.
    """
    quick = 1 / DECLARED[1]
    result = built(
        line,
        inductance=INDUCTANCE[1],
        capacitance=CAPACITANCE[0],
        losses=LOSSES[0],
        length=LENGTH[0],
        reactor=REACTOR[0],
        earth_ohm_m=EARTH_OHM_M[0],
        voltage_lag=quick,
        current_lag=quick,
    )
    return replace(result, stray=line.stray or STRAY)


def dullest(line: Line) -> Line:
    """The line on which a front rises longest, and the 0-mode comes latest."""
    slow = 1 / DECLARED[0]
    return built(
        line,
        inductance=INDUCTANCE[0],
        capacitance=CAPACITANCE[1],
        height=HEIGHT[0],
        losses=LOSSES[1],
        length=LENGTH[1],
        reactor=REACTOR[1],
        earth_ohm_m=EARTH_OHM_M[1],
        voltage_lag=slow,
        current_lag=slow,
    )


def statement() -> list[str]:
    """The errors that calculated settings withstand, a phrase each, for the settings file."""

    def within(span: tuple[float, float]) -> str:
        return f"+-{100 * (span[1] - 1):.0f} %"

    return [
        f"a cable's L and C {within(INDUCTANCE)}; the towers' height {within(HEIGHT)}",
        f"losses x {LOSSES[0]:g} to {LOSSES[1]:g}; length {within(LENGTH)}; "
        f"reactors {within(REACTOR)}",
        f"earth of {EARTH_OHM_M[0]:g} to {EARTH_OHM_M[1]:g} ohm m, whatever is filed",
        f"transducers' bandwidth and delay declared to {within(DECLARED)}; gain {within(GAIN)}; "
        f"offset {100 * OFFSET_PU:g} % of rated",
        f"{100 * VOLTAGE_PU[0]:.0f} to {100 * VOLTAGE_PU[1]:.0f} % of the rated voltage",
        f"{STRAY.reactor_nf:g} nF across a reactor, and a next line with "
        f"{NEIGHBOUR_REACTOR[0]:g} x this one's reactor, unless they are filed",
        f"strokes of {STROKE_PU:g} x the pole voltage that take {STROKE_TAIL_US:g} us to fall to "
        f"half, {STROKE_GAP_US:g} us apart",
        f"arresters at {ARRESTER_PU:g} x the pole voltage, unless they are filed",
        f"a far breaker that interrupts any load with {BREAKER_PU:g} x the pole voltage",
    ]
