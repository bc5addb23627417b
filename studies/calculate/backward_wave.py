"""Settings of the backward-wave element, from the waves that this cable can bring."""

import math

import numpy as np

from ...golden.protection.backward_wave.window import ECHO_SEGMENTS, LONGEST_ECHO_US, Window
from ...golden.settings import Value
from ...grid.line import Line
from . import tolerances
from .backward_wave_cases import Observer
from .study import NOISE_SIGMAS, Calculation, LineStudy

__all__ = ["calculate"]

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
"""A wave need not hold its height: it must go on to grow."""


def calculate(study: LineStudy) -> Calculation:
    """The ceiling above every external wave. No zone is secure on a built line, so none is set."""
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
    if not reaches[0.0] or start_kv / 2 > _HIGHEST_FLOOR_PU * pole_kv:
        return Calculation(off="no fault on this cable stands out from external ones and the noise")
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
