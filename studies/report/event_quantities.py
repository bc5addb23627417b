"""What each element compares with what, in the form in which the event report plots it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.config import Config
from ...golden.framework.block import Signals
from ...golden.frontend.increments import span_ms
from ...golden.settings import Settings

__all__ = ["Panel", "element_panels", "measured_panels", "wavelet_panel"]

Curves = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Panel:
    """Curves on one axis, and the limits, steady or moving, that they are judged against."""

    title: str
    unit: str
    curves: Curves
    limits: Mapping[str, float | NDArray[Any]] = field(default_factory=dict)


def _poles(signals: Signals, name: str) -> Curves:
    return {pole: signals[f"{name}_{pole.lower()}"] for pole in "PN"}


def measured_panels(signals: Signals, settings: Settings) -> Iterator[Panel]:
    """The voltages and currents, and the waves by which the selector judges them."""
    yield Panel("Pole voltages", "kV", _poles(signals, "u"))
    yield Panel("Pole currents, into the line", "kA", _poles(signals, "i"))
    if "selector_fall" in signals:
        waves = {
            "fall of the 1-mode": signals["selector_fall"],
            "0-mode": signals["selector_earth"],
        }
        start = {"start": settings["selector.start_kv"]}
        yield Panel("selector: the incoming wave since its front", "kV", waves, start)


def wavelet_panel(signals: Signals) -> Iterator[Panel]:
    """The pilot's scales, if it is built in."""
    scales = {f"2^{name[-1]}": x for name, x in signals.items() if name.startswith("wavelet_")}
    if scales:
        yield Panel("Wavelet scales of the incoming 1-mode wave", "kV", scales)


def element_panels(
    element: str, signals: Signals, settings: Settings, config: Config
) -> Iterator[Panel]:
    """The quantities of one element."""
    if element in _PANELS:
        yield from _PANELS[element](signals, settings, config)


def _rates(signals: Signals, name: str, settings: Settings, config: Config) -> Curves:
    span = span_ms(settings, config)
    return {"P": signals[f"{name}_p"] / span, "N": -signals[f"{name}_n"] / span}


def _rocov(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    limit = {"operates below": -settings["rocov.fall_kv_per_ms"]}
    yield Panel("rocov: dV/dt, N mirrored", "kV/ms", _rates(signals, "du", settings, config), limit)


def _dp(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    limit = {"operates below": -settings["dp.delta_mw"]}
    yield Panel("dp: ΔU · ΔI", "MW", _poles(signals, "dp_power"), limit)


def _vdscd(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    for title, name, unit, side, key in (
        ("dV/dt", "du", "kV/ms", "below", "dv_operate_kv_per_ms"),
        ("dI/dt", "di", "kA/ms", "above", "di_operate_ka_per_ms"),
    ):
        limit = {f"picks up {side}": settings[f"vdscd.{key}"]}
        rates = _rates(signals, name, settings, config)
        yield Panel(f"vdscd: {title}, N mirrored", unit, rates, limit)


def _steepness(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    offsets_kv = (settings[f"steepness.{poles}_pole_offset_kv"] for poles in ("one", "two"))
    offset_kv = np.where(signals["selector_named_p"] != signals["selector_named_n"], *offsets_kv)
    limit = {"operates above": offset_kv + settings["steepness.slope"] * signals["steepness_size"]}
    yield Panel("steepness: the largest front", "kV", {"front": signals["steepness_rise"]}, limit)


def _forward_wave(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    limits = {
        "to earth": settings["forward_wave.earth_kv_ms"],
        "between poles": settings["forward_wave.pole_to_pole_kv_ms"],
    }
    integrals = _poles(signals, "forward_wave_integral")
    yield Panel("forward-wave: integral of the outgoing wave", "kV ms", integrals, limits)


def _pilot(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    details = {name: signals[f"pilot_{name}"] for name in ("incoming", "outgoing", "earth")}
    limit = {"a falling front is below": -settings["pilot.front_kv"]}
    yield Panel("pilot: wavelet details in the set band", "kV", details, limit)


def _differential(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    limits = {f"{p} above": x for p, x in _poles(signals, "differential_threshold").items()}
    currents = _poles(signals, "differential_current")
    yield Panel("differential: current that leaves the line, N mirrored", "kA", currents, limits)


def _backward_wave(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    curves = {name: signals[f"backward_wave_{name}"] for name in ("amplitude", "score")}
    limits = {"least amplitude": settings["backward_wave.floor_kv"], "least score": 0.0}
    yield Panel("backward-wave: fitted amplitude and zone score", "kV", curves, limits)


def _follow_up(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    limits = {"times above": settings["follow_up.fall_kv"]}
    yield Panel(
        "follow-up: fall of the incoming wave", "kV", _poles(signals, "follow_up_fall"), limits
    )


def _switch_on(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    curves = {"P": signals["i_p"], "N": -signals["i_n"]}
    limit = {"times above, once energised": settings["switch_on.lasting_ka"]}
    yield Panel("switch-on: pole current, N mirrored", "kA", curves, limit)


def _undervoltage(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    curves = {"P": signals["u_p"], "N": -signals["u_n"]}
    limit = {"times below": settings["levels.live_kv"]}
    yield Panel("undervoltage: pole voltage, N mirrored", "kV", curves, limit)


def _overcurrent(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    curves = {"P": signals["i_p"], "N": -signals["i_n"]}
    limit = {"times above": settings["levels.heavy_ka"]}
    yield Panel("overcurrent: pole current, N mirrored", "kA", curves, limit)


def _sensitive(signals: Signals, settings: Settings, config: Config) -> Iterator[Panel]:
    least_ka = settings["sensitive.current_ka"]
    limits = {"P times above": least_ka, "N times below": -least_ka}
    yield Panel("sensitive: mean 0-mode current", "kA", {"mean": signals["sensitive_i0"]}, limits)


# The distance element has the R-L plane instead.
_PANELS: dict[str, Callable[[Signals, Settings, Config], Iterator[Panel]]] = {
    "rocov": _rocov,
    "dp": _dp,
    "vdscd": _vdscd,
    "steepness": _steepness,
    "forward-wave": _forward_wave,
    "pilot": _pilot,
    "differential": _differential,
    "backward-wave": _backward_wave,
    "follow-up": _follow_up,
    "switch-on": _switch_on,
    "undervoltage": _undervoltage,
    "overcurrent": _overcurrent,
    "sensitive": _sensitive,
}
