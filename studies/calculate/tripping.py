"""What reclosing may rely on, and which element warns the breaker."""

from ...golden.settings import Value
from .study import Calculation, LineStudy
from .switch_on import inrush_ka


def calculate(study: LineStudy) -> Calculation:
    line, settings = study.line, study.settings
    values: dict[str, Value] = {}
    notes = {}
    # A cable's fault is permanent, and closing onto it does further damage.
    if len(line.sections) > 1 and line.cable_spans_km:
        values["overhead_only"] = True
        notes["overhead_only"] = "the line has a cable section; this needs location and the link"
    if settings["scheme.switch_on"] == "trip" and line.cable_spans_km:
        values["heavy_trips"] = False
        notes["heavy_trips"] = f"the cable takes up to {inrush_ka(line):.3g} kA; switch-on watches"
    sources = (each for each in ("steepness", "rocov") if settings[f"scheme.{each}"] == "trip")
    return Calculation(values | {"prepare": next(sources, "off")}, notes)
