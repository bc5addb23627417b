"""The cables and grids that a line file may stand for, as the backward-wave element meets them.

The largest wave comes from a few corners. For shapes too many things vary, so they are drawn, with
each range's ends favoured.
"""

import math
from collections.abc import Iterator
from functools import partial
from random import Random

from ...grid.line import Line
from . import tolerances
from .backward_wave_waves import Beyond, Cable, Neighbour, Spectrum
from .skew import matched
from .study import LineStudy

_CABLES = 12
_FAULTS_A_CABLE = 24
_CONVERTER_INDUCTANCE = (0.8, 1.25)
_CABLE_ADMITTANCE = (0.6, 1.6)
"""A neighbouring cable's surge admittance, over this one's."""
_OVERHEAD_ADMITTANCE = 0.1
_NEAREST_KM = 0.3
_LARGEST_KM = (3.0, 8.0, 16.0, 30.0, 55.0, 100.0, 200.0)
_SOONEST_BLOCK_S = 0.1e-3


def _within(random: Random, span: tuple[float, float]) -> float:
    low, high = span
    return random.choice((low, high, low * (high / low) ** random.random()))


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
    stiff = (Neighbour(tolerances.NEIGHBOUR_KM[1], _CABLE_ADMITTANCE[1]),)
    yield Beyond(0.0, ())
    for km in _LARGEST_KM:
        yield from (Beyond(km, stiff, blocks_s) for blocks_s in (None, _SOONEST_BLOCK_S))


def built_cables(study: LineStudy, duration_s: float, random: Random) -> Iterator[Cable]:
    """Half have the least losses, which make a far fault's front as steep as a near one's."""
    lags = tuple(1 / each for each in reversed(tolerances.DECLARED))
    for number in range(_CABLES):
        built = tolerances.built(
            study.line,
            inductance=_within(random, tolerances.INDUCTANCE),
            capacitance=_within(random, tolerances.CAPACITANCE),
            losses=_within(random, tolerances.LOSSES) if number % 2 else tolerances.LOSSES[0],
            length=tolerances.LENGTH[0],
            voltage_lag=lags[number // 2 % 2],
            current_lag=_within(random, (lags[0], lags[1])),
        )
        yield Cable(
            built,
            study.config.sample_rate_hz,
            duration_s,
            inductance=_within(random, _CONVERTER_INDUCTANCE),
            neighbours=number % 3,
            sensors=partial(sensors, study, built),
        )


def sensors(study: LineStudy, built: Line, s: Spectrum) -> tuple[Spectrum, Spectrum]:
    """The responses that `Cable` takes, for the instruments of `built`."""
    voltage, current = matched(study, built, s)
    return voltage, current * study.settings["waves.z1_ohm"]


def faults_beyond(random: Random) -> Iterator[Beyond]:
    """On the remote bus and along its other lines, beside a converter that never blocks."""
    for number in range(_FAULTS_A_CABLE):
        on_the_bus = number % 4 == 0
        count = random.choice((0, 1, 2) if on_the_bus else (1, 2))
        neighbours = tuple(_neighbour(random) for _ in range(count))
        km = 0.0
        if not on_the_bus:
            km = math.exp(random.uniform(math.log(_NEAREST_KM), math.log(neighbours[0].km)))
        yield Beyond(km, neighbours)


def _neighbour(random: Random) -> Neighbour:
    km = _within(random, tolerances.NEIGHBOUR_KM)
    if random.random() < 0.2:
        return Neighbour(km, _OVERHEAD_ADMITTANCE, overhead=True)
    return Neighbour(km, _within(random, _CABLE_ADMITTANCE))
