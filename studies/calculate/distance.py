"""The distance element's trip region: the largest that keeps every external event out.

External events are taken on the built line that makes them look nearest, and the line's own faults
on the filed one.
"""

import math
from itertools import pairwise

import numpy as np

from ...golden.protection.distance.frames import FrameTiming
from ...golden.protection.distance.loops import DERIVATIVE_FRAMES
from ...golden.settings import Value
from ...grid.events import Fault
from ...grid.line import Line
from . import tolerances
from .distance_trials import MARGIN, Floats, Seen, Times, Trials
from .distance_waves import FaultWaves
from .study import EVENT_S, Calculation, LineStudy
from .worst_cases import worst_cases

__all__ = ["calculate", "published_settings"]

# Over towers the delay gives the 0-mode time to name the pole, and lightning time to show itself.
# A cable needs neither, and its waves take longer to arrive.
_DELAY_S = {"overhead": 1e-3, "cable": 0.6e-3}
# A front takes this long to pass the frames' smoothing and the central difference.
_SETTLE_FRAMES = 3
# Most echoes make a fault's wave recover for less than this. A train of the slowest strokes, with
# their reflections, recovers for longer within the delay. Noise, or a cable section, may hide that,
# so the first of these that ends every stroke's trial, with the margin to spare, is taken.
_RECOVERY_S = (200e-6, 140e-6, 80e-6)
# Noise makes every wave seem to recover at times, so once it sets the start level this is tried
# first. Without that need it is not, since a stroke that the arresters hold level can outlast it.
_NOISY_RECOVERY_S = 280e-6
# The start level as a share of the pole voltage: under half the wave of the weakest wanted fault.
_START_SHARE = {"overhead": 0.025, "cable": 0.012, "lumped": 0.015}
# Noise that passes the start level costs only a wait to re-arm, so this need not be 7.
_START_SIGMAS = 4.5
# The line must be quiet for two and a half round trips, so that no echo is still on its way.
_REARM_TRAVELS = 5
_REARM_MS = (5.0, 16.0)
_WANTED_OHM = {"overhead": 300.0, "cable": 100.0}
# A fault to earth shows twice its resistance and half of Z0 - Z1, and more through a lossy line.
_MOST_R_OVER_WANTED = 5
# Limits for L as shares of the far reactor, the best first if they cover as much.
_REACTOR_SHARES = (0.4, 0.35, 0.45, 0.3, 0.5, 0.25, 0.2, 0.15, 0.1)
_LEAST_COVERAGE = 0.05
# The largest wave that a built line gives, over the one at rated voltage.
_LARGEST_WAVE = tolerances.VOLTAGE_PU[1] * tolerances.GAIN[1]
# On a lumped line, noise may take this share of the gap between the line's end and the far bus.
_NOISE_SHARE_OF_GAP = 0.2
# The element names one pole if the 0-mode is half of the 1-mode. The rest is for the places between
# those that are tried, and for a 0-mode impedance above the filed one.
_LEAST_EARTH_SHARE = 0.55
# At such a place, and where the echo from it adds to the 1-mode before the 0-mode has come.
_UNNAMED_PLACES = (1.0, 0.99, 0.95)
# Over the dullest line's. The largest such wave comes over rock with the lowest losses.
_LEAST_LOSS = tolerances.LOSSES[0] / tolerances.LOSSES[1]


def published_settings(line: Line) -> dict[str, Value]:
    """The paper's rule and its settings (Section 3), for this line's R and L."""
    (r1, l1), (r0, l0) = (_series_ohm_and_mh(line, mode) for mode in (1, 0))
    return {
        "form": "published",
        "window_ms": 1.0,
        "delay_ms": 1.0,
        "r_margin_ohm": 10.0,
        "r_max_ohm": 600.0,
        "l_margin_mh": 0.3 * line.reactor_mh,
        "l_max_mh": l1 + 0.3 * line.reactor_mh,
        "k_r": (r0 - r1) / (2 * r1) if r1 > 0 else 0.0,
        "k_l": (l0 - l1) / (2 * l1),
    }


def _series_ohm_and_mh(line: Line, mode: int) -> tuple[float, float]:
    """The whole line at 100 Hz, about the pace at which a fault current grows."""
    omega = 2 * math.pi * 100
    impedance = complex(line.per_km(mode, 1j * omega)[0]) * line.length_km
    return impedance.real, impedance.imag / omega * 1e3


def calculate(study: LineStudy) -> Calculation:
    line, timing = study.line, FrameTiming.of(study.config)
    if min(line.reactors_mh) == 0:
        return Calculation(
            off="with no reactor, a fault on the far bus shows the same R and L as one on the line"
        )
    noise_kv = study.wave_noise_kv(1) / math.sqrt(timing.samples)
    least_kv = _START_SHARE[line.sections[0].kind] * line.pole_voltage_kv
    start_kv = max(least_kv, _START_SIGMAS * noise_kv)
    rearm_ms = float(np.clip(_REARM_TRAVELS * 1e3 * line.travel1_s, *_REARM_MS))
    common = Calculation(
        {"start_kv": start_kv, "rearm_ms": rearm_ms},
        {
            "start_kv": f"{start_kv / line.pole_voltage_kv:.1%} of the pole voltage; "
            f"the wave's noise is {noise_kv:.3g} kV rms",
            "rearm_ms": f"a wave's round trip takes {2e3 * line.travel1_s:.3g} ms",
        },
    )
    form = _incremental(study) if line.kind == "lumped" else _remote_end(study, start_kv, noise_kv)
    return Calculation({**common.values, **form.values}, {**common.notes, **form.notes}, form.off)


def _unnamed_km(study: LineStudy, delay_s: float) -> list[float]:
    """Where a fault on one pole may pass for one on both, on the dullest line.

    Rocky earth delays its 0-mode, and each joint turns back more of that than of the 1-mode.
    """
    dull = worst_cases(study).dull
    joints_km = dull.line.joints_km
    middles_km = [(a + b) / 2 for a, b in pairwise(joints_km) if dull.line.is_mixed]

    def is_named(km: float) -> bool:
        signals = dull.signals(dull.terminal(Fault("line", km, "P", 0.01, EVENT_S), delay_s))
        b1, b0 = ((signals[name][0] - signals[name]).sum() for name in ("b1", "b0"))
        return b0 >= _LEAST_EARTH_SHARE * b1

    return [km for km in (*joints_km[1:], *middles_km) if not is_named(km)]


def _incremental(study: LineStudy) -> Calculation:
    line, timing = study.line, FrameTiming.of(study.config)
    values = published_settings(line)
    line_ohm, line_mh = _series_ohm_and_mh(line, 1)
    # A pole loop divides a reactor by its earth-return factor, which holds only for the line.
    shown = tolerances.REACTOR[0] / (1 + max(0.0, float(values["k_l"])))
    near_mh, far_mh = (shown * each for each in line.reactors_mh)
    # Noise on di/dt makes L look smaller. A fault to earth on the far bus has the least di/dt.
    path_mh = _series_ohm_and_mh(line, 0)[1] + sum(line.reactors_mh) + line.converter.inductance_mh
    rise_ka = line.pole_voltage_kv / path_mh * DERIVATIVE_FRAMES * 1e3 * timing.frame_s
    noise_share = study.noise_ka * math.sqrt(2 / timing.samples) / rise_ka
    if noise_share > _NOISE_SHARE_OF_GAP * far_mh / (line_mh + far_mh):
        return Calculation(
            off=f"noise is {noise_share:.0%} of the di/dt of a fault on the far bus, "
            "which would then seem to be on the line"
        )
    values |= {"form": "incremental", "window_ms": 1.1, "delay_ms": 0.7, "settle_ms": 0.3}
    values |= {"r_margin_ohm": 50.0, "r_max_ohm": 900.0}
    # The voltage still holds the load's drop along the line, and an inflow makes L look smaller.
    drop_share = tolerances.LOSSES[1] * line_ohm * line.rated_current_ka
    drop_share /= tolerances.VOLTAGE_PU[0] * line.pole_voltage_kv
    shortest_mh = line_mh * tolerances.INDUCTANCE[0] * tolerances.LENGTH[0]
    gain = tolerances.GAIN[0] / tolerances.GAIN[1]
    far_bus_mh = (shortest_mh + far_mh) * (1 - drop_share) * gain
    values |= {"l_margin_mh": near_mh / 2, "l_max_mh": far_bus_mh - far_mh / 2}
    return Calculation(
        values,
        {
            "form": "a lumped line has no waves, so the paper's equations hold at the terminal",
            "r_max_ohm": "300 ohm, tripled by the current from the far end",
            "l_max_mh": f"the line has {line_mh:.4g} mH, and the far bus shows {far_bus_mh:.4g} "
            "or more; the limit is half a reactor short of that",
            "l_margin_mh": f"a fault on the near bus shows {-near_mh:.3g} mH or less",
        },
    )


def _remote_end(study: LineStudy, start_kv: float, noise_kv: float) -> Calculation:
    line, timing = study.line, FrameTiming.of(study.config)
    has_towers = any(section.kind == "overhead" for section in line.sections)
    # The front must stay in the window, and the wave's change must not lapse, until the decision.
    delay = timing.frames(_DELAY_S["overhead" if has_towers else "cable"])
    delay = min(delay, timing.span - _SETTLE_FRAMES - 4)

    def trials_with(recovery: int) -> Trials:
        times = Times(delay * timing.pitch, _SETTLE_FRAMES * timing.pitch, recovery)
        return Trials(line, timing, times, start_kv, noise_kv)

    worst = _worst_line(line)
    worst_waves = FaultWaves(study, worst)
    recovery, seen = 0, []
    if has_towers:
        strokes = _stroke_waves(worst_waves, worst)
        if line.is_mixed:
            # A lossy cable draws a stroke's tail out.
            dull = tolerances.dullest(line)
            strokes = np.concatenate((strokes, _stroke_waves(FaultWaves(study, dull), dull)))
        tried_s = (_NOISY_RECOVERY_S,) * (start_kv <= _START_SIGMAS * noise_kv) + _RECOVERY_S
        for recovery in (max(2, timing.fits(each)) for each in tried_s):
            seen = [trials_with(round(MARGIN * recovery)).run(strokes, 2, harsh=True)]
            if np.isinf(seen[0].r_ohm).all():
                break
    trials, beyond = trials_with(recovery), _LARGEST_WAVE * worst_waves.external()
    if has_towers and (unnamed_km := _unnamed_km(study, delay * timing.frame_s)):
        # Such a fault must stay outside the loop of both poles.
        rocky = FaultWaves(study, tolerances.built(tolerances.dullest(line), losses=_LEAST_LOSS))
        one_pole = [rocky.internal(x * km, 0.0, True) for km in unnamed_km for x in _UNNAMED_PLACES]
        seen.append(trials.run(_LARGEST_WAVE * np.concatenate(one_pole), 1, harsh=True))
    # A fault to earth has half the 1-mode wave, which the pole loops double.
    external = Seen.joined(seen + [trials.run(beyond / k, k, harsh=True) for k in (1, 2)])

    wanted_ohm = _WANTED_OHM[line.kind]
    waves = FaultWaves(study)
    internal = Seen.joined(
        [
            trials.run(_internal_waves(waves, line, wanted_ohm, share == 2), share)
            for share in (1, 2)
        ]
    )

    def region(reactor_share: float) -> tuple[float, float, float, float]:
        l_max_mh = reactor_share * line.reactors_mh[1]
        nearest_ohm = external.r_ohm[external.l_mh < MARGIN * l_max_mh].min(initial=math.inf)
        secure_ohm = (nearest_ohm + line.z1_ohm) / MARGIN - line.z1_ohm
        r_max_ohm = min(_MOST_R_OVER_WANTED * wanted_ohm, secure_ohm)
        covered = (internal.r_ohm < r_max_ohm) & (internal.l_mh < l_max_mh) & (r_max_ohm > 0)
        return round(float(covered.mean()), 2), r_max_ohm, l_max_mh, nearest_ohm

    coverage, r_max_ohm, l_max_mh, nearest_ohm = max(
        map(region, _REACTOR_SHARES), key=lambda found: found[0]
    )
    if coverage < _LEAST_COVERAGE:
        return Calculation(
            off=f"with a {line.reactors_mh[1]:g} mH reactor at the far end and {noise_kv:.3g} kV "
            "of noise on the wave, no R-L region holds the line's faults and keeps out "
            f"those beyond it{' and lightning' if has_towers else ''}"
        )
    least_mh = external.l_mh[
        external.r_ohm < MARGIN * (r_max_ohm + line.z1_ohm) - line.z1_ohm - 1e-6
    ]
    frame_ms = timing.frame_s * 1e3
    values = {
        "form": "remote-end",
        "window_ms": (delay + 2 * _SETTLE_FRAMES) * frame_ms,
        "delay_ms": delay * frame_ms,
        "settle_ms": _SETTLE_FRAMES * frame_ms,
        "recovery_ms": recovery * timing.fit_s * 1e3,
        "r_margin_ohm": line.z1_ohm,
        "r_max_ohm": r_max_ohm,
        "l_margin_mh": max(l_max_mh, 2 * frame_ms * (r_max_ohm + line.z1_ohm)),
        "l_max_mh": l_max_mh,
        "pole_voltage_kv": line.pole_voltage_kv,
        "z1_ohm": line.z1_ohm,
    }
    notes = {
        "form": f"covers about {coverage:.0%} of the line's faults up to {wanted_ohm:g} ohm",
        "r_max_ohm": _nearest(nearest_ohm, "ohm", "L"),
        "l_max_mh": _nearest(least_mh.min(initial=math.inf), "mH", "R"),
        "r_margin_ohm": "the echoes of a near fault can take R down to minus Z1",
        "l_margin_mh": "a start two frames late takes L this far below zero",
        "recovery_ms": "the longest that rides through a stroke"
        if has_towers
        else "no lightning strikes a cable",
    }
    return Calculation(values, notes)


def _worst_line(line: Line) -> Line:
    """The larger and steeper a wave, the nearer it looks. So this line has small reactors and
    losses, and a high surge impedance, which turns a reactor's current into more voltage.
    """
    return tolerances.built(tolerances.sharpest(line), height=tolerances.HEIGHT[1])


def _stroke_waves(waves: FaultWaves, line: Line) -> Floats:
    """Slow strokes of every size along the towers, closer together where echoes come soon."""
    longest_s = 1e-6 * tolerances.STROKE_TAIL_US
    at_joints = (0.002, 0.05, 0.95, 0.998) if line.is_mixed else ()
    spans_km = zip(line.sections, pairwise(line.joints_km), strict=True)
    strokes = [
        waves.strokes(start_km + share * (end_km - start_km), tail_s)
        for section, (start_km, end_km) in spans_km
        if section.kind == "overhead"
        for share in (0.02, 0.2, 0.5, 0.7, 0.85, 0.98, *at_joints)
        for tail_s in (longest_s / 3, longest_s)
    ]
    # A stroke hits one pole, so half its wave is in the 1-mode.
    sizes = tolerances.STROKE_PU / 2 * tolerances.GAIN[1] / 2.0 ** np.arange(4)
    return np.concatenate([size * each for size in sizes for each in strokes])


def _nearest(value: float, unit: str, other: str) -> str:
    if math.isinf(value):
        return f"{other} alone keeps every external event out"
    return f"external events that {other} does not keep out show {value:.4g} {unit} or more"


def _internal_waves(waves: FaultWaves, line: Line, most_ohm: float, to_earth: bool) -> Floats:
    ohms = most_ohm * np.array([0.0, 0.1, 0.3, 0.6, 1.0])
    places_km = line.length_km * np.array([0.03, 0.15, 0.4, 0.7, 0.99])
    return np.concatenate([waves.internal(km, ohms, to_earth) for km in places_km])
