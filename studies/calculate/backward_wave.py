"""Settings of the backward-wave element, from the waves that this cable can bring."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.protection.backward_wave.element import weight_names
from ...golden.protection.backward_wave.window import ECHO_SEGMENTS, LONGEST_ECHO_US, ZONES, Window
from ...golden.settings import Value
from ...grid.line import Line
from . import tolerances
from .backward_wave_cases import LEVEL, Cases, Observer
from .backward_wave_zones import Designer, Zone
from .study import NOISE_SIGMAS, Calculation, LineStudy

__all__ = ["calculate"]

Floats = NDArray[np.float64]

_PLACES = (0.002, 0.01, *np.linspace(0.02, 0.7, 35))
_START_SIGMAS = 5.5
_ARRESTER_PU = 1.5
_START_PU = 1.2 * 0.05
"""The paper's 5 % swing of the pole voltage, with its reliability factor."""
_EARLIEST_ECHO = tolerances.LENGTH[0] * math.sqrt(
    tolerances.INDUCTANCE[0] * tolerances.CAPACITANCE[0]
)
"""The window ends before the remote bus's echo, which comes this soon on the fastest cable."""
_LATE_START_S = 60e-6
"""A wave that passes the floor in time has started the element by then."""
_CEILING_MARGIN = 1.05
"""Above the largest modelled wave, for the grids that the model leaves out."""
_FLOOR_PU = 0.08
"""Well below the 1-mode wave of any fault that can reach the ceiling, on the dullest cable."""
_HIGHEST_FLOOR_PU = 0.35
"""A solid fault of one pole gives no more, once the cable has smoothed it."""
_LEAST_HOLD = 0.5
"""With only the ceiling to trip, a wave need not hold its height: it must go on to grow."""
_MODEL_ERROR = 0.04
"""A share of the wave's size, for the grids that lie between those that the zones are set on."""
_ZONE_STARTS = 4
"""A zone that can begin at none of this many places is given up."""


class _Gates(NamedTuple):
    """What a wave must pass before any zone counts."""

    floor_kv: float
    hold: float
    noise_kv: float
    hold_noise: float

    def internal(self, cases: Cases) -> Floats:
        """The 1-mode waves that surely pass: of one pole's fault, or else of both poles'."""
        needed = (self.floor_kv + 2 * self.noise_kv) / np.maximum(cases.lowest, 1e-9)
        return (cases.means * np.where(needed < 0.5, 0.5, 1)[:, None])[needed < 1]

    def external(self, cases: Cases) -> Floats:
        """The 1-mode waves that might pass, as small as they come: noise matters most to those."""
        # The floor is lowered for a voltage above its rating.
        means, lowest = cases.passing(self.floor_kv / 1.1, self.hold - 0.005 - 4 * self.hold_noise)
        return means * np.clip(self.floor_kv / lowest, 0.5, 1)[:, None]


def calculate(study: LineStudy) -> Calculation:
    """The ceiling above every external wave and, if the converter never blocks, the zones."""
    line, config, window = study.line, study.config, Window(study.config)
    window_s = 2 * line.travel1_s * _EARLIEST_ECHO - _LATE_START_S
    echo = int((window_s * config.sample_rate_hz - window.front) / ECHO_SEGMENTS)
    if reason := _refusal(line, echo):
        return Calculation(off=reason)
    echo = min(echo, int(LONGEST_ECHO_US * 1e-6 * config.sample_rate_hz))
    lengths, noise_kv, pole_kv = window.lengths(echo), study.wave_noise_kv(1), line.pole_voltage_kv
    start_kv = max(_START_PU * pole_kv, _START_SIGMAS * np.sqrt(8) * noise_kv)
    observer = Observer(study, lengths, start_kv)

    external_kv = observer.largest_external_kv() * tolerances.VOLTAGE_PU[1] * tolerances.GAIN[1]
    ceiling_kv = _CEILING_MARGIN * external_kv + NOISE_SIGMAS * math.sqrt(2) * noise_kv
    reaches = {ohm: observer.reach(ohm, ceiling_kv) for ohm in (0.0, 2.0, 10.0)}
    line_end = observer.line_end_sum()
    values: dict[str, Value] = {
        "start_kv": start_kv,
        "floor_kv": max(_FLOOR_PU * pole_kv, start_kv / 2),
        "sum_limit": 1.05 * line_end,
        "pole_limit_kv": max(0.2 * pole_kv, 5 * np.sqrt(5 / 2) * study.noise_kv),
        "hold": _LEAST_HOLD,
        "echo_us": echo * config.sample_s * 1e6,
        "ceiling_kv": ceiling_kv,
    }
    notes = {
        "start_kv": f"1.2 x 5 % of the pole voltage, or {_START_SIGMAS} sigma of the noise",
        "sum_limit": f"1.05 x {line_end:.2f}, the sum for a solid fault at the line's end",
        "pole_limit_kv": "the paper's 0.2 per unit, or 5 sigma of the noise",
        "echo_us": "the last segment ends before any echo from the remote bus can come back",
        "ceiling_kv": f"external faults give up to {external_kv:.0f} kV; it reaches "
        + ", ".join(f"{share:.0%} at {ohm:g} ohm" for ohm, share in reaches.items()),
    }
    converter, zoned = line.converter, Calculation()
    # A converter that blocks, or limits its current, lets an external wave grow as an echo would.
    if converter.control and not (converter.blocking or converter.limiting):
        zoned = _zones(study, observer, lengths, start_kv)
    if not (zoned.values or reaches[0.0]) or start_kv / 2 > _HIGHEST_FLOOR_PU * pole_kv:
        return Calculation(off="no fault on this cable stands out from external ones and the noise")
    return Calculation({**values, **zoned.values}, {**notes, **zoned.notes})


def _zones(
    study: LineStudy, observer: Observer, lengths: list[int], start_kv: float
) -> Calculation:
    """The zones that cover most of the cable, to 10 ohm, and reject every external wave."""
    noise_kv = study.wave_noise_kv(1)
    internal = [observer.internal(place, before) for before, place in pairwise((0, *_PLACES))]
    weakest_kv = min(each.lowest.min() for each in internal) / 2
    floor_kv = max(0.8 * weakest_kv - 3 * noise_kv, start_kv / 2)
    hold_noise = np.sqrt(3 / Window(study.config).span) * noise_kv / max(weakest_kv, floor_kv)
    least_hold = min(each.hold.min() for each in internal)
    hold = float(np.clip(least_hold - 0.01 - 3 * hold_noise, 0, 0.99))
    gates = _Gates(floor_kv, hold, noise_kv, hold_noise)

    designer = _designer(study, observer, gates, internal, lengths)
    zones = _cover(designer, _first_gentle(internal, start_kv))
    if not zones:
        return Calculation()
    collapse_kv, recovery_kv = _second_fronts_kv(zones, internal)
    values: dict[str, Value] = {
        "floor_kv": floor_kv,
        "hold": hold,
        "collapse_kv": _clear_of(collapse_kv, start_kv),
        "recovery_kv": _clear_of(recovery_kv, start_kv),
    }
    notes = {
        "floor_kv": f"the weakest fault, 10 ohm from one pole to earth, gives {weakest_kv:.0f} kV",
        "hold": f"faults on the line keep at least {least_hold:.3f}",
        "collapse_kv": f"faults in the echo zones reach {collapse_kv:.0f} kV",
        "recovery_kv": f"faults in the echo zones reach {recovery_kv:.0f} kV",
    }
    faults = "up to 10 ohm" if floor_kv + 2 * noise_kv < weakest_kv else "that pass the floor"
    for name, zone in zones.items():
        names = weight_names(name)[: len(zone.weights)]
        values |= dict(zip(names, zone.weights, strict=True))
        reach = f"{_PLACES[zone.first]:.0%} to {_PLACES[zone.last]:.0%}"
        notes[names[0]] = f"the {name} zone covers faults {faults} from {reach}"
    return Calculation(values, notes)


def _refusal(line: Line, echo_samples: int) -> str | None:
    if line.reactor_mh > 0:
        return "it is for cables without reactors; here the reactor marks the end of the line"
    if line.is_mixed:
        return "the joints between this line's sections make echoes, as a fault would"
    if line.kind != "cable":
        return "it is for cables: this line does not smooth a wave enough to tell how far it came"
    if echo_samples < 2:
        return "at this sample rate the cable's round trip is shorter than the element's window"
    # A clipped current hides a wave's direction as well as its shape, so no zone can allow for it.
    needed_ka = 2 * line.pole_voltage_kv / line.z1_ohm + line.rated_current_ka
    needed_kv = _ARRESTER_PU * line.pole_voltage_kv
    if line.current_full_scale_ka < needed_ka or line.voltage_full_scale_kv < needed_kv:
        return (
            "external faults would clip the ADCs and look like internal ones; "
            f"it needs full scales of {math.ceil(needed_kv)} kV and {math.ceil(needed_ka)} kA"
        )
    return None


def _second_fronts_kv(zones: dict[str, Zone], internal: list[Cases]) -> tuple[float, float]:
    """The steepest later fall and rise, for one pole, of the faults in the echo zones."""
    echoed = [i for name, z in zones.items() if name != "front" for i in range(z.first, z.last + 1)]
    return (
        max([0.0, *(internal[index].collapse / 2 for index in echoed)]),
        max([0.0, *(internal[index].recovery / 2 for index in echoed)]),
    )


def _first_gentle(internal: list[Cases], start_kv: float) -> int:
    """The place from which on no fault's echo is as steep as a breaker's front."""
    # Interrupting a fault's current sends back about the fault's own wave.
    clearing_kv = min(each.means[:, LEVEL].min() for each in internal) / 2
    steep = [_clear_of(each.recovery / 2, start_kv) > clearing_kv for each in internal]
    return int(np.flatnonzero(steep).max(initial=-1)) + 1


def _clear_of(change_kv: float, start_kv: float) -> float:
    """A limit above a change of the wave, and above the noise that `start_kv` stands for."""
    return 1.2 * change_kv + 0.4 * start_kv


def _designer(
    study: LineStudy, observer: Observer, gates: _Gates, internal: list[Cases], lengths: list[int]
) -> Designer:
    inside = [gates.internal(each) for each in internal]
    outside = np.vstack([gates.external(observer.built()), gates.external(observer.strokes())])
    samples, baseline = np.array(lengths, float), 2 ** Window(study.config).baseline_bits
    noise_kv2 = gates.noise_kv**2 * (np.diag(1 / samples) + 1 / baseline)
    step = study.config.format("backward_wave.weight").step
    return Designer(inside, outside, LEVEL, noise_kv2, _MODEL_ERROR, samples, step)


def _cover(designer: Designer, echoes_from: int) -> dict[str, Zone]:
    """Each zone begins where the one before ends, or as soon after as it can.

    Echoes are weighed for faults from the place `echoes_from` on.
    """
    zones: dict[str, Zone] = {}
    first = 0
    for name, segments in ZONES.items():
        later = range(max(first, echoes_from), len(_PLACES) - 1)[:_ZONE_STARTS]
        for start in (0,) if name == "front" else later:
            if zone := designer.longest(start, segments):
                zones[name], first = zone, zone.last
                break
    return zones
