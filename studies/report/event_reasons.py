"""Why the relay did what it did, in sentences drawn from its own signals."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...golden.framework.block import Signals
from ...golden.protection.differential.logic import REASONS, Blocked
from ...golden.protection.elements import block_name
from ..replay import Replay, first_wave

__all__ = ["POLES", "reasons", "wave_seen"]

POLES = {"P": "pole P", "N": "pole N", "PN": "both poles"}

_CRITERIA = {
    "rocov": "the voltage fell faster than any fault beyond the far reactor could make it",
    "dp": "the product of the voltage and current increments passed its threshold",
    "vdscd": "the current rose into the line while the voltage fell",
    "steepness": "the wave's front was too steep, for its size, to have passed the far reactor",
    "forward-wave": "the integral of the outgoing wave passed its threshold",
    "distance": "the fitted resistance and inductance stayed inside the trip region",
    "pilot": "both ends saw the first front come from within the line",
    "differential": "more current entered the line at its ends than its capacitance took",
    "backward-wave": "the incoming wave had the shape and size of a fault inside the zone",
    "follow-up": "the pole's incoming wave fell with a steep front, and stayed down",
    "switch-on": "the line took more current on being energised than its capacitance needs",
    "undervoltage": "the pole fed a fault and its voltage stayed low for the whole delay",
    "overcurrent": "fault current flowed into the line for the whole delay",
    "sensitive": "a small current leaked from the line to earth for the whole delay",
}
_DIRECTION_S = 100e-6


def _first(signals: Signals, *names: str) -> int | None:
    found = (int(np.flatnonzero(signals[n])[0]) for n in names if n in signals and signals[n].any())
    return min(found, default=None)


def _from_behind(time_s: NDArray[np.float64], signals: Signals, wave: int) -> bool:
    """A wave that has come through this end's reactor is too slow for the selector to see."""
    if "f1" not in signals:
        return False
    near = abs(time_s - time_s[wave]) < _DIRECTION_S
    return bool(np.ptp(signals["f1"][near]) > 2 * np.ptp(signals["b1"][near]))


def wave_seen(signals: Signals) -> int | None:
    """The sample from which the report counts: the selector's, or else any block's, first wave."""
    selected = _first(signals, "selector_window", "selector_reverse")
    return first_wave(signals) if selected is None else selected


def reasons(result: Replay, time_s: NDArray[np.float64], signals: Signals) -> Iterator[str]:
    """What the first wave was, who acted on it, and what stood in the way."""

    def at(row: int) -> str:
        return f"At {time_s[row] * 1e3:.3f} ms"

    wave, reverse = wave_seen(signals), _first(signals, "selector_reverse")
    forward, named = _first(signals, "selector_window"), _first(signals, "selector_p", "selector_n")
    if not signals["ready"].any():
        yield "The relay never armed: the record is too short, or was not still at its start."
    elif reverse is not None and (forward is None or reverse <= forward):
        yield f"{at(reverse)} a wave came from behind the relay, which blocks the main elements."
    elif wave is not None and _from_behind(time_s, signals, first_wave(signals) or wave):
        yield f"{at(wave)} a wave came from behind the relay."
    elif forward is not None:
        yield f"{at(forward)} a falling wave came in from the line."
        if named is not None:
            poles = "".join(p for p in "PN" if signals[f"selector_{p.lower()}"][named])
            yield f"{at(named)} it had outlasted lightning, and the selector named {POLES[poles]}."
        elif (waiting := _first(signals, "steepness_waiting")) is not None:
            yield f"{at(waiting)} it had faded as a stroke's may, so steepness waited for an echo."
        elif result.trip_s is None:
            yield "It was too short or too weak for the selector to name a pole."
    elif wave is not None:
        yield f"{at(wave)} the relay saw a wave."
    elif result.trip_s is None:
        yield "No falling wave passed the start thresholds."

    if result.trip_s is not None and result.element is not None:
        criterion = _CRITERIA.get(result.element, "its criterion was met")
        yield f"At {result.trip_s * 1e3:.3f} ms {result.element} tripped: {criterion}."
    elif result.trip_s is None and wave is not None:
        yield "No element that is set to trip met its criterion."
    for name, each in result.elements.items():
        if each.trip_s is not None and result.settings[f"scheme.{block_name(name)}"] == "alarm":
            yield f"{name} operated for {POLES[each.trip]}, but is set only to alarm."
    for name, cause in (
        ("supervision_alarm", "supervision found a channel lost or stuck, and blocked its users"),
        ("pilot_alarm", "the pilot link was dead"),
        ("sensitive_leak", "this end had seen current leak to earth for the sensitive delay"),
    ):
        if (row := _first(signals, name)) is not None:
            yield f"{at(row)} {cause}."
    if (row := _first(signals, "differential_alarm")) is not None:
        cause = REASONS[Blocked(int(signals["differential_blocked"][row]))]
        yield f"{at(row)} the differential was blocked: {cause}."
