"""The limits within which a pole's current must answer its voltage."""

import math

from ...golden.frontend.agreement.evidence import TAIL_SHIFT
from ...golden.frontend.agreement.settings import (
    INDUCTANCE_WORD,
    LONGEST_SETTLE_US,
    LONGEST_SPAN_US,
    POINT,
    SURGE_FRACTION_BITS,
    SURGE_WORD,
    area_word,
    span_bits,
)
from . import tolerances
from .study import Calculation, LineStudy

_ONSET_SIGMAS = 6.0
"""Noise starts a trial, which does no harm, a few times an hour."""
_EVIDENCE_SIGMAS = 5.0
"""Noise bears a failed channel out in fewer than one trial in 10,000."""

_ONSET_PU = 0.03
"""Above a converter's ripple, and below half of what the weakest fault in reach gives."""
_STILL_PU = 0.002
_FLOOR_PU = 0.006
"""These two allow for the noise, about 60 dB, of instruments whose file declares none."""
_BACK_PU = 0.08
"""The system's voltage may move this far while a channel is lost."""
_ONSET_LOAD_PU = 0.06
"""Reversing the rated load in 40 ms moves it less than this within the baseline's age."""

_JUMP_PU = 3.0
"""A reflected fault wave puts at most this many pole voltages across the reactor."""
_HASTE_FACTOR = 2.0
"""The bus may stand further from the baseline than the line does, as it rings or recovers."""
_AC_SIDE_MH = 100.0
"""A blocked converter feeds a fault through its transformer as well."""
_SLACK = 3.0
"""A monopole's 0-mode draws no current, so a pole's may be this much less than its voltage asks."""
_PROOF_FLOORS = 5.0
"""A real current has grown clear of its floor, and of any share of the load, by this many."""
_SURGE_FACTOR = 2.0
"""For errors of the surge impedance, and its rise at low frequency."""
_SETTLE_DELAYS = 2.5
"""A step is within a tenth of its end after this many of a filter's group delays."""

_TYPICAL_PU = 0.25
"""The span is chosen to bear out soonest a fall of this size."""
_SHORTEST_SPAN_US = 5.0
_UNHURRIED_SPAN_US = 20.0
"""With no reactor, no one-ended element decides within 200 us."""


def calculate(study: LineStudy) -> Calculation:
    """Wide limits, since a real fault must pass them behind any converter and any neighbours."""
    line, config, base = study.line, study.config, study.settings.base
    pole_kv, rated_ka = line.pole_voltage_kv, line.rated_current_ka
    behind_mh = tolerances.REACTOR[1] * line.reactor_mh + line.converter.inductance_mh
    span = _span(study, behind_mh)
    step_us, code = span * config.sample_s * 1e6, config.format(POINT).step
    noise_kv, noise_ka = (
        max(noise * math.sqrt(2 / span), code * base(unit) / 2)
        for noise, unit in ((study.noise_kv, "kV"), (study.noise_ka, "kA"))
    )
    impedances_ohm = [each.wave(mode)[0] for each in line.sections for mode in (0, 1)]
    least_ohm = min(impedances_ohm) / _SURGE_FACTOR

    # A current may start a trial only if, were it real, its voltage would be seen to move.
    least_still_kv = max(_STILL_PU * pole_kv, _EVIDENCE_SIGMAS * noise_kv)
    onset_ka = max(_ONSET_LOAD_PU * rated_ka, _ONSET_SIGMAS * noise_ka, least_still_kv / least_ohm)
    onset_kv = max(_ONSET_PU * pole_kv, _ONSET_SIGMAS * noise_kv)
    still_kv = max(least_still_kv, min(onset_kv / 2, onset_ka * least_ohm))
    floor_ka = max(_FLOOR_PU * rated_ka, _EVIDENCE_SIGMAS * noise_ka)
    jump_ka = 0.0
    if line.reactor_mh:
        slope_ka_per_us = _JUMP_PU * pole_kv / (tolerances.REACTOR[0] * line.reactor_mh) / 1e3
        jump_ka = slope_ka_per_us * step_us + _EVIDENCE_SIGMAS * noise_ka

    levels = {
        "rated_kv": pole_kv,
        "onset_kv": onset_kv,
        "still_kv": still_kv,
        "back_kv": max(_BACK_PU * pole_kv, onset_kv),
        "onset_ka": onset_ka,
        "floor_ka": floor_ka,
        "jump_ka": jump_ka,
    }
    top = config.format(POINT).high * code
    levels = {k: min(x, top * base("kV" if k.endswith("kv") else "kA")) for k, x in levels.items()}
    ohm_ms = base("ohm") * step_us / 1e3
    largest_kv_ms = area_word(config).high / 4 * code * base("kV") * step_us / 1e3
    others = {
        "enabled": True,
        "span_us": step_us,
        "settle_us": min(_settle_steps(study, span) * step_us, LONGEST_SETTLE_US),
        "prove_ms": max(0.5, 4 * step_us / 1e3),
        "proof_kv_ms": min(_PROOF_FLOORS * floor_ka * (behind_mh + _AC_SIDE_MH), largest_kv_ms),
        "inductance_mh": min(
            _SLACK * (behind_mh + _AC_SIDE_MH), (INDUCTANCE_WORD.high - 1) * ohm_ms
        ),
        "least_inductance_mh": min(
            _least_inductance_mh(study, step_us * 1e-6), (INDUCTANCE_WORD.high - 1) * ohm_ms
        ),
        "surge_ohm": min(
            _SURGE_FACTOR * max(impedances_ohm),
            (SURGE_WORD.high >> SURGE_FRACTION_BITS) * base("ohm"),
        ),
    }
    answer_us = floor_ka * behind_mh / pole_kv * 1e3
    notes = {
        "span_us": f"leaves {noise_kv:.3g} kV and {noise_ka * 1e3:.3g} A rms of noise",
        "onset_kv": f"{onset_kv / pole_kv:.1%} of the pole voltage; one-ended elements need this",
        "onset_ka": f"a current that is wrong by {2 * onset_ka:.3g} kA is found lost",
        "floor_ka": f"a solid fault at the terminal gives it in {answer_us:.0f} us",
        "inductance_mh": f"{_SLACK:g} x the reactor, the converter and its AC side",
        "least_inductance_mh": f"the reactor over {_HASTE_FACTOR:g}, with its stray capacitance",
    }
    return Calculation(levels | others, notes)


def _least_inductance_mh(study: LineStudy, step_s: float) -> float:
    """What the reactor seems to be within one step, as a front charges its stray capacitance."""
    line = study.line
    if not line.reactor_mh:
        return 0.0
    transducer = line.measurement.current
    smoothing_s = transducer.lag_s - transducer.delay_us * 1e-6 if transducer else 0.0
    front_s = step_s + study.chain.delay_s + smoothing_s
    farad = (line.stray or tolerances.STRAY).reactor_nf * 1e-9
    return 1e3 / (_HASTE_FACTOR / (line.reactor_mh * 1e-3) + farad / front_s**2)


def _span(study: LineStudy, behind_mh: float) -> int:
    """A longer mean lowers the floor, but a verdict takes some steps however large the fault."""
    line, config = study.line, study.config
    shortest_us = _SHORTEST_SPAN_US if line.reactor_mh else _UNHURRIED_SPAN_US
    bits = range(span_bits(shortest_us, config), span_bits(LONGEST_SPAN_US / 2, config) + 1)

    def verdict_s(span: int) -> float:
        floor_ka = _EVIDENCE_SIGMAS * study.noise_ka * math.sqrt(2 / span)
        floor_ka = max(floor_ka, _FLOOR_PU * line.rated_current_ka)
        growth_s = floor_ka * behind_mh * 1e-3 / (_TYPICAL_PU * line.pole_voltage_kv)
        return (_settle_steps(study, span) + 1) * span * config.sample_s + growth_s

    return min((1 << each for each in bits), key=verdict_s)


def _settle_steps(study: LineStudy, span: int) -> int:
    """Until a jump of all four codes has passed the ADC's filter and the channels' matching."""
    settings, sample_s = study.settings, study.config.sample_s
    delayed = settings["calibration.match"] == "current" or not study.line.reactor_mh
    match_s = delayed * settings["calibration.match_us"] * 1e-6
    if (study.chain.delay_s + match_s) * 2**TAIL_SHIFT <= span * sample_s:
        return 1  # what is left of it in so long a mean is less than the check allows for
    settle_s = _SETTLE_DELAYS * study.chain.delay_s + match_s
    # The jump may come in the last sample of the step that starts the trial.
    return math.ceil((settle_s / sample_s + span - 1) / span)
