"""The event report: one page that says what the relay did with a record, and why."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...golden.config import Config
from ...golden.framework.block import Signals
from ...golden.protection.elements import block_name
from ...grid.line import Line
from ..calculate.relay import calculate_settings
from ..replay import Replay, first_wave
from ..settings_file import settings_to_toml
from .event_plots import plane_figure, time_figure
from .event_plugins import plugin_panels
from .event_quantities import element_panels, measured_panels, wavelet_panel
from .event_reasons import POLES, reasons, wave_seen
from .page import Html, Part, Section, facts, folded, page, preformatted, table, verdict

__all__ = ["event_report"]

_STATES = {
    "ready": "armed",
    "selector_window": "wave from the line",
    "selector_reverse": "wave from behind",
    "selector_p": "selected P",
    "selector_n": "selected N",
    "clipped": "ADC clips",
}
_OUTPUTS = {
    "prepare_p": "prepare P",
    "prepare_n": "prepare N",
    "close_p": "close P",
    "close_n": "close N",
    "bus_trip_p": "breaker failure P",
    "bus_trip_n": "breaker failure N",
    "alarm": "alarm",
}


def event_report(result: Replay, line: Line, *, title: str = "Event") -> str:
    """The HTML of the report, which needs no network. Replay with `keep_signals=True` first."""
    if result.time_s is None or result.signals is None:
        raise InputError("an event report needs a replay made with keep_signals=True")
    time_s, signals, settings, config = (
        result.time_s,
        result.signals,
        result.settings,
        result.config,
    )
    on = [name for name in config.elements if _mode(result, name) != "off"]
    panels = [*measured_panels(signals, settings)]
    panels += [panel for name in on for panel in element_panels(name, signals, settings, config)]
    panels += plugin_panels(on, signals, settings, config)
    panels += wavelet_panel(signals)
    trip_ms = None if result.trip_s is None else result.trip_s * 1e3
    states, centre = dict(_states(signals, on, config)), first_wave(signals) or 0
    advice = "Drag across any plot to zoom them all, and double-click to go back."
    if len(time_s) < result.samples:
        advice += f" They show {len(time_s)} of the record's {result.samples} samples."

    sections = [
        Section("Verdict", [*_verdict(result, time_s, signals), _elements(result, line)]),
        Section("Signals", [advice, time_figure(time_s * 1e3, panels, states, centre, trip_ms)]),
    ]
    if "distance" in on:
        note = "What each loop of the distance element saw. Singular windows are left out."
        plane = plane_figure(time_s * 1e3, signals, settings, config)
        sections.append(Section("R-L plane", [note, plane]))
    sections.append(Section("Settings", _settings(result, line)))
    subtitle = (
        f"{line.length_km:g} km {line.kind} line, ±{line.pole_voltage_kv:g} kV; "
        f"relay at {config.sample_rate_hz / 1e3:g} kS/s"
    )
    return page(title, sections, subtitle)


def _mode(result: Replay, element: str) -> str:
    return result.settings[f"scheme.{block_name(element)}"]


def _verdict(result: Replay, time_s: NDArray[np.float64], signals: Signals) -> Iterator[Part]:
    figures: dict[str, object] = {}
    if result.trip_s is None:
        yield verdict("No trip", "good" if result.alarm_s is None else "warning")
    else:
        when = f"{result.trip_s * 1e3:.3f} ms"
        yield verdict(f"Tripped {POLES[result.trip]} at {when}, by {result.element}", "bad")
        if (wave := wave_seen(signals)) is not None and time_s[wave] <= result.trip_s:
            figures["After the wave was seen"] = f"{(result.trip_s - time_s[wave]) * 1e6:.0f} µs"
    yield " ".join(reasons(result, time_s, signals))
    if result.location_km is not None:
        figures["Fault located at"] = f"{result.location_km:.1f} km"
    figures["Largest current"] = f"{max(abs(signals[k]).max() for k in ('i_p', 'i_n')):.2f} kA"
    if result.matched_samples is not None:
        figures["Gateware equal to golden"] = (
            f"{result.matched_samples} of {result.samples} samples"
        )
    yield facts(figures)
    for warning in result.warnings:
        yield f"Warning: {warning}."


def _elements(result: Replay, line: Line) -> Html:
    off = calculate_settings(line, result.config).off
    rows = []
    for name, each in result.elements.items():
        mode = _mode(result, name)
        when = "" if each.trip_s is None else f"{each.trip_s * 1e3:.3f}"
        why = off.get(name, "") if mode == "off" else ""
        rows.append((name, mode, POLES.get(each.trip, "no"), when, why))
    return table(("element", "set to", "operated", "at, ms", ""), rows)


def _states(
    signals: Signals, elements: list[str], config: Config
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """The trips, each element, and whatever else was ever set."""

    def if_set(names: dict[str, str]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        return ((text, signals[k]) for k, text in names.items() if np.any(signals.get(k, False)))

    yield from if_set(_STATES)
    for name in elements:
        bit = 1 << config.bit(name)
        poles = {f"{name} {p}": signals[f"operate_{p.lower()}"] & bit != 0 for p in "PN"}
        operated = [(label, flags) for label, flags in poles.items() if flags.any()]
        yield from operated or [(name, poles[f"{name} P"])]
    yield from (("TRIP P", signals["trip_p"]), ("TRIP N", signals["trip_n"]))
    yield from if_set(_OUTPUTS)


def _settings(result: Replay, line: Line) -> list[Part]:
    calculated = calculate_settings(line, result.config)
    changed = [
        (name, value, calculated.settings[name])
        for name, value in result.settings.items()
        if value != calculated.settings[name]
    ]
    # A margin holds only for the whole set that was calculated.
    text = settings_to_toml(result.settings, result.config, None if changed else calculated.notes)
    whole = folded("The settings used, as a settings file", preformatted(text))
    if not changed:
        return ["Every setting is as calculated from the line file.", whole]
    differences = table(("setting", "used", "calculated"), changed)
    return ["These differ from the ones calculated from the line file.", differences, whole]
