"""The corners of the tolerances at which an external fault sends its largest wave."""

from collections.abc import Iterator
from functools import partial

from ...grid.line import Line
from . import tolerances
from .backward_wave_waves import Beyond, Cable, Neighbour, Spectrum
from .skew import matched
from .study import LineStudy

_CONVERTER_INDUCTANCE = (0.8, 1.25)
_NEIGHBOUR_ADMITTANCE = 1.6
"""The most that a neighbouring cable's surge admittance is, over this one's."""
_LARGEST_KM = (3.0, 8.0, 16.0, 30.0, 55.0, 100.0, 200.0)
_SOONEST_BLOCK_S = 0.1e-3


def largest_cables(study: LineStudy, duration_s: float) -> Iterator[Cable]:
    """The least losses, with each extreme of surge impedance behind the bus that it flatters."""
    late = 1 / tolerances.DECLARED[0]
    for low, neighbours in ((True, 2), (False, 0)):
        built = tolerances.built(
            study.line,
            inductance=tolerances.INDUCTANCE[not low],
            capacitance=tolerances.CAPACITANCE[low],
            losses=tolerances.LOSSES[0],
            length=tolerances.LENGTH[0],
            voltage_lag=late,
        )
        for inductance in _CONVERTER_INDUCTANCE:
            yield Cable(
                built,
                study.config.sample_rate_hz,
                duration_s,
                inductance=inductance,
                neighbours=neighbours,
                sensors=partial(sensors, study, built),
            )


def largest_faults() -> Iterator[Beyond]:
    """A neighbour of low impedance drives the bus furthest, the more so if the converter blocks."""
    stiff = (Neighbour(tolerances.NEIGHBOUR_KM[1], _NEIGHBOUR_ADMITTANCE),)
    yield Beyond(0.0, ())
    for km in _LARGEST_KM:
        yield from (Beyond(km, stiff, blocks_s) for blocks_s in (None, _SOONEST_BLOCK_S))


def sensors(study: LineStudy, built: Line, s: Spectrum) -> tuple[Spectrum, Spectrum]:
    """The responses that `Cable` takes, for the instruments of `built`."""
    voltage, current = matched(study, built, s)
    return voltage, current * study.settings["waves.z1_ohm"]
