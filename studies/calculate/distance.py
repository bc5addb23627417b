"""The distance element's trip region: the largest that keeps every external fault out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.dsp.sliding_sums import FACTORS
from ...golden.dsp.solver import solve_ideal
from ...golden.protection.distance.frames import FrameTiming
from ...golden.settings import Value
from ...grid.line import Line
from .distance_waves import LEAD_FRAMES, PHASES, FaultWaves
from .study import Calculation, LineStudy

__all__ = ["calculate", "published_settings"]

MARGIN = 1.25
"""An external fault must pass the region's edge, in L or in R + Z1, by this factor."""

# The delay outlasts a lightning stroke. A cable has none, and its waves take longer to arrive.
_DELAY_S = {"overhead": 1e-3, "cable": 0.6e-3}
_SETTLE_FRAMES = 3
# The start level as a share of the pole voltage. Overhead, twice this must be more than what is
# left of a lightning stroke after the delay.
_START_SHARE = {"overhead": 0.025, "cable": 0.012, "lumped": 0.015}
# Noise that passes the start level costs only a wait to re-arm, so this need not be 7.
_START_SIGMAS = 4.5
_WANTED_OHM = {"overhead": 300.0, "cable": 100.0}
# Limits for L as shares of the reactor, the best first if they cover as much.
_REACTOR_SHARES = (0.4, 0.35, 0.45, 0.3, 0.5, 0.25, 0.2)
_LEAST_COVERAGE = 0.05

Floats = NDArray[np.float64]


class _Seen(NamedTuple):
    """For each fault, the largest R and L during the delay; infinite if the trial ends early."""

    r_ohm: Floats
    l_mh: Floats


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
    if line.reactor_mh == 0:
        return Calculation(
            off="with no reactor, a fault on the far bus shows the same R and L as one on the line"
        )
    noise_kv = study.wave_noise_kv(1) / math.sqrt(timing.samples)
    start_kv = max(_START_SHARE[line.kind] * line.pole_voltage_kv, _START_SIGMAS * noise_kv)
    rearm_ms = min(16.0, max(5.0, 5e3 * line.travel1_s))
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


def _incremental(study: LineStudy) -> Calculation:
    line, timing = study.line, FrameTiming.of(study.config)
    values = published_settings(line)
    (line_ohm, line_mh), reactor_mh = _series_ohm_and_mh(line, 1), line.reactor_mh
    # A pole loop divides the reactor by its earth-return factor, which holds only for the line.
    least_mh = reactor_mh / (1 + max(0.0, float(values["k_l"])))
    # Noise on di/dt makes L look smaller. A fault to earth on the far bus has the least di/dt.
    path_mh = _series_ohm_and_mh(line, 0)[1] + 2 * reactor_mh + line.converter.inductance_mh
    rise_ka = line.pole_voltage_kv / path_mh * 2e3 * timing.frame_s
    noise_share = study.noise_ka * math.sqrt(2 / timing.samples) / rise_ka
    if noise_share > 0.2 * least_mh / (line_mh + least_mh):
        return Calculation(
            off=f"noise is {noise_share:.0%} of the di/dt of a fault on the far bus, "
            "which would then seem to be on the line"
        )
    values |= {"form": "incremental", "window_ms": 1.1, "delay_ms": 0.7, "settle_ms": 0.3}
    values |= {"r_margin_ohm": 50.0, "r_max_ohm": 900.0}
    # The voltage still holds the load's drop along the line, and an inflow makes L look smaller.
    drop_share = MARGIN * line_ohm * line.rated_current_ka / line.pole_voltage_kv
    far_bus_mh = (line_mh + least_mh) * (1 - drop_share)
    values |= {"l_margin_mh": least_mh / 2, "l_max_mh": far_bus_mh - least_mh / 2}
    return Calculation(
        values,
        {
            "form": "a lumped line has no waves, so the paper's equations hold at the terminal",
            "r_max_ohm": "300 ohm, tripled by the current from the far end",
            "l_max_mh": f"the line has {line_mh:.4g} mH, and the far bus shows {far_bus_mh:.4g}",
            "l_margin_mh": f"a fault on the near bus shows {-least_mh:.3g} mH",
        },
    )


def _remote_end(study: LineStudy, start_kv: float, noise_kv: float) -> Calculation:
    line, timing = study.line, FrameTiming.of(study.config)
    # The front must stay in the window, and the wave's change must not lapse, until the decision.
    delay = min(timing.frames(_DELAY_S[line.kind]), timing.span - _SETTLE_FRAMES - 4)
    waves, trials = FaultWaves(study), _Trials(line, timing, delay, start_kv, noise_kv)

    beyond = waves.external()
    external = _joined([trials.run(beyond / share, share, harsh=True) for share in (1, 2)])
    wanted_ohm = _WANTED_OHM[line.kind]
    internal = _joined(
        [
            trials.run(np.concatenate(_internal_waves(waves, line, wanted_ohm, share == 2)), share)
            for share in (1, 2)
        ]
    )

    def region(reactor_share: float) -> tuple[float, float, float, float]:
        l_max_mh = reactor_share * line.reactor_mh
        nearest_ohm = external.r_ohm[external.l_mh < MARGIN * l_max_mh].min(initial=math.inf)
        r_max_ohm = min(5 * wanted_ohm, (nearest_ohm + line.z1_ohm) / MARGIN - line.z1_ohm)
        covered = (internal.r_ohm < r_max_ohm) & (internal.l_mh < l_max_mh) & (r_max_ohm > 0)
        return round(float(covered.mean()), 2), r_max_ohm, l_max_mh, nearest_ohm

    coverage, r_max_ohm, l_max_mh, nearest_ohm = max(
        map(region, _REACTOR_SHARES), key=lambda found: found[0]
    )
    if coverage < _LEAST_COVERAGE:
        return Calculation(
            off=f"with a {line.reactor_mh:g} mH reactor and {noise_kv:.3g} kV of noise on the "
            "wave, no R-L region holds the line's faults and keeps out those beyond it"
        )
    least_mh = external.l_mh[
        external.r_ohm < MARGIN * (r_max_ohm + line.z1_ohm) - line.z1_ohm - 1e-6
    ]
    frame_ms = timing.frame_s * 1e3
    values = {
        "form": "remote-end",
        "window_ms": (delay + _SETTLE_FRAMES + 3) * frame_ms,
        "delay_ms": delay * frame_ms,
        "settle_ms": _SETTLE_FRAMES * frame_ms,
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
    }
    return Calculation(values, notes)


def _nearest(value: float, unit: str, other: str) -> str:
    if math.isinf(value):
        return f"{other} alone keeps every external fault out"
    return f"external faults that {other} does not keep out show {value:.4g} {unit} or more"


def _internal_waves(waves: FaultWaves, line: Line, most_ohm: float, to_earth: bool) -> list[Floats]:
    return [
        waves.internal(share * line.length_km, ohm, to_earth)
        for share in (0.03, 0.15, 0.4, 0.7, 0.99)
        for ohm in most_ohm * np.array([0.0, 0.1, 0.3, 0.6, 1.0])
    ]


def _joined(parts: list[_Seen]) -> _Seen:
    return _Seen(*(np.concatenate(each) for each in zip(*parts, strict=True)))


class _Trials:
    """The remote-end fit, for many waves at once, at every sampling phase and with seeded noise."""

    def __init__(
        self, line: Line, timing: FrameTiming, delay: int, start_kv: float, noise_kv: float
    ) -> None:
        self._line, self._timing, self._delay = line, timing, delay
        self._start_kv, self._noise_kv = start_kv, noise_kv
        self._random = np.random.default_rng(0)

    def run(self, waves: Floats, share: int, harsh: bool = False) -> _Seen:
        """`share` is 2 for a fault to earth. `harsh` leans every doubt towards a trip."""
        span, start_kv = self._timing.span, self._start_kv
        length = LEAD_FRAMES + 3 * span
        frames = waves[:, : length * PHASES].reshape(-1, length, PHASES).swapaxes(1, 2)
        change = frames.reshape(-1, length).copy()
        change[:, span:] -= change[:, :-span].copy()
        noise_kv = self._noise_kv * (1.5 if harsh else 1.0)
        change += math.sqrt(2) * noise_kv * self._random.standard_normal(change.shape)
        wave = (change[:, 1:] + change[:, :-1]) / 2

        # A weaker wave starts later, which makes L look smaller.
        late = self._random.uniform(1, MARGIN if harsh else 1, (len(wave), 1))
        fallen = wave[:, LEAD_FRAMES - 2 : LEAD_FRAMES + span] < -start_kv * late
        first = LEAD_FRAMES - 2 + fallen.argmax(axis=1)
        ages = np.arange(-1, self._delay + 3)
        trial = np.take_along_axis(wave, first[:, None] + ages, axis=1)

        hold_kv = 2 * start_kv / MARGIN - 3 * noise_kv if harsh else 2 * start_kv
        holds = fallen.any(axis=1) & (trial[:, 1 + _SETTLE_FRAMES : -1] < -hold_kv).all(axis=1)
        seen = np.full((2, len(wave)), np.inf)
        seen[:, holds] = self._fit(share * trial[holds])
        return _Seen(*seen)

    def _fit(self, b_kv: Floats) -> Floats:
        """The largest R and L of each trial, whose wave has one more frame at either end."""
        z_ohm, wave = self._line.z1_ohm, b_kv[:, 1:-1]
        source_kv = self._line.pole_voltage_kv * np.where(np.arange(wave.shape[1]) == 0, 0.5, 1.0)
        slope = (b_kv[:, 2:] - b_kv[:, :-2]) / (2e3 * self._timing.frame_s)
        columns = (-wave / z_ohm, -slope / z_ohm, source_kv + wave)
        sums = np.cumsum([columns[left] * columns[right] for left, right in FACTORS], axis=-1)
        return np.max(solve_ideal(sums[..., _SETTLE_FRAMES:])[:2], axis=-1)
