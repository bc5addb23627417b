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
from .backward_wave_cases import LEVEL, Cases, Observer
from .backward_wave_zones import Designer, Zone
from .study import Calculation, LineStudy

__all__ = ["calculate"]

Floats = NDArray[np.float64]

_PLACES = (0.002, 0.01, *np.linspace(0.02, 0.9, 45))
_START_SIGMAS = 5.5
_ARRESTER_PU = 1.5
# On a short cable the echo from 90 % is barely ahead of the remote bus's, and needs time to grow.
_OVERRUN_S = 150e-6
# External waves look most like internal ones when the cable's losses are lower than stated.
_LOSSES = 0.9
_INDUCTANCES = (0.8, 1.25)


class _Allowance(NamedTuple):
    """For what the line file does not know: `error` is a share of the wave's size."""

    tolerances: bool
    error: float

    def __str__(self) -> str:
        shape = f"secure with the wave {self.error:.2%} off its model"
        if not self.tolerances:
            return f"{shape}, but it relies on exact cable losses and converter inductance"
        low, high = _INDUCTANCES
        return f"{shape}, cable losses x {_LOSSES}, and converter inductance x {low} to {high}"


# The first that covers the line is taken.
_ALLOWANCES = (
    _Allowance(True, 0.005),
    _Allowance(True, 0.002),
    _Allowance(True, 0.0006),
    _Allowance(False, 0.0006),
)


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
    """The zones that cover most of the cable, to 10 ohm, and reject every external wave."""
    line, config, window = study.line, study.config, Window(study.config)
    window_s = 2 * line.travel1_s + min(_OVERRUN_S, 0.3 * line.travel1_s)
    echo = int((window_s * config.sample_rate_hz - window.front) / ECHO_SEGMENTS)
    if reason := _refusal(line, echo):
        return Calculation(off=reason)
    echo = min(echo, int(LONGEST_ECHO_US * 1e-6 * config.sample_rate_hz))
    lengths, noise_kv = window.lengths(echo), study.wave_noise_kv(1)
    start_kv = max(1.2 * 0.05 * line.pole_voltage_kv, _START_SIGMAS * np.sqrt(8) * noise_kv)

    observer = Observer(study, lengths, start_kv)
    internal = [observer.internal(place, before) for before, place in pairwise((0, *_PLACES))]
    weakest_kv = min(each.lowest.min() for each in internal) / 2
    floor_kv = max(0.8 * weakest_kv - 3 * noise_kv, start_kv / 2)
    hold_noise = np.sqrt(3 / window.span) * noise_kv / max(weakest_kv, floor_kv)
    least_hold = min(each.hold.min() for each in internal)
    hold = float(np.clip(least_hold - 0.01 - 3 * hold_noise, 0, 0.99))
    gates = _Gates(floor_kv, hold, noise_kv, hold_noise)

    designers = _designers(study, observer, gates, internal, lengths)
    no_echoes = line.converter.limiting and "a current-limiting converter makes waves like echoes"
    echoes_from = _first_gentle(internal, start_kv)
    if not no_echoes and echoes_from > len(_PLACES) / 2:
        no_echoes = "a breaker that clears an external fault could pass for an echo"
    allowance, zones = _design(designers, None if no_echoes else echoes_from)
    collapse_kv, recovery_kv = _second_fronts_kv(zones, internal)
    if not zones:
        return Calculation(off="no fault on this cable stands out from external ones and the noise")

    line_end = observer.line_end_sum()
    values: dict[str, Value] = {
        "start_kv": start_kv,
        "floor_kv": floor_kv,
        "sum_limit": 1.05 * line_end,
        "pole_limit_kv": max(0.2 * line.pole_voltage_kv, 5 * np.sqrt(5 / 2) * study.noise_kv),
        "hold": hold,
        "collapse_kv": _clear_of(collapse_kv, start_kv),
        "recovery_kv": _clear_of(recovery_kv, start_kv),
        "echo_us": echo * config.sample_s * 1e6,
    }
    notes = {
        "start_kv": f"1.2 x 5 % of the pole voltage, or {_START_SIGMAS} sigma of the noise",
        "floor_kv": f"the weakest fault, 10 ohm from one pole to earth, gives {weakest_kv:.0f} kV",
        "sum_limit": f"1.05 x {line_end:.2f}, the sum for a solid fault at the line's end",
        "pole_limit_kv": "the paper's 0.2 per unit, or 5 sigma of the noise",
        "hold": f"faults on the line keep at least {least_hold:.3f}",
        "collapse_kv": f"faults in the echo zones reach {collapse_kv:.0f} kV",
        "recovery_kv": f"faults in the echo zones reach {recovery_kv:.0f} kV",
        "echo_us": f"only the front is weighed: {no_echoes}"
        if no_echoes
        else "the last segment ends just after the echo from the remote bus comes back",
    }
    faults = "up to 10 ohm" if floor_kv + 2 * noise_kv < weakest_kv else "that pass the floor"
    for name, zone in zones.items():
        names = weight_names(name)[: len(zone.weights)]
        values |= dict(zip(names, zone.weights, strict=True))
        reach = f"{_PLACES[zone.first]:.0%} to {_PLACES[zone.last]:.0%}"
        notes[names[0]] = f"the {name} zone covers faults {faults} from {reach}; {allowance}"
    return Calculation(values, notes)


def _refusal(line: Line, echo_samples: int) -> str | None:
    if line.reactor_mh > 0:
        return "it is for cables without reactors; here the reactor marks the end of the line"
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


def _designers(
    study: LineStudy, observer: Observer, gates: _Gates, internal: list[Cases], lengths: list[int]
) -> dict[_Allowance, Designer]:
    inside = [gates.internal(each) for each in internal]
    exact = [gates.external(observer.external()), gates.external(observer.strokes())]
    varied = [gates.external(observer.external(_LOSSES, each)) for each in _INDUCTANCES]
    outside = {False: np.vstack(exact), True: np.vstack(exact + varied)}
    samples, baseline = np.array(lengths, float), 2 ** Window(study.config).baseline_bits
    noise_kv2 = gates.noise_kv**2 * (np.diag(1 / samples) + 1 / baseline)
    step = study.config.format("backward_wave.weight").step
    return {
        each: Designer(
            inside, outside[each.tolerances], LEVEL, noise_kv2, each.error, samples, step
        )
        for each in _ALLOWANCES
        # A file that declares noise describes real instruments, so its other data are not exact.
        if each.tolerances or study.line.measurement.noise_db is None
    }


def _design(
    designers: dict[_Allowance, Designer], echoes_from: int | None
) -> tuple[_Allowance, dict[str, Zone]]:
    """The largest allowance that covers the line; failing that, the most cover with tolerances."""
    best: tuple[_Allowance, dict[str, Zone]] = _ALLOWANCES[0], {}
    for allowance, designer in designers.items():
        zones = _cover(designer, echoes_from)
        if _covered(zones) == len(_PLACES) - 1:
            return allowance, zones
        if allowance.tolerances and _covered(zones) > _covered(best[1]):
            best = allowance, zones
    return best


def _cover(designer: Designer, echoes_from: int | None) -> dict[str, Zone]:
    """Each zone begins where the one before ends, or as soon after as it can.

    Echoes are weighed for faults from the place `echoes_from` on; with None, for none.
    """
    echoes = echoes_from is not None
    zones: dict[str, Zone] = {}
    first = 0
    for name, segments in ZONES.items():
        later = range(max(first, echoes_from or 0), len(_PLACES) - 1)
        for start in (0,) if name == "front" else later:
            if zone := designer.longest(start, segments if echoes else ZONES["front"]):
                zones[name], first = zone, zone.last
                break
    return zones


def _covered(zones: dict[str, Zone]) -> int:
    return sum(zone.last - zone.first for zone in zones.values())
