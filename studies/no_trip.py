"""Why a replay gave no trip: which elements were off, blocked, or only set to alarm."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.protection.elements import ELEMENTS, block_name
from ..golden.protection.papers import decides_alone
from ..golden.settings import Settings
from ..golden.terminal.scheme import blockers
from ..grid.line import Line
from .calculate.relay import calculate_settings
from .pair import OVER_THE_LINK

_AWAITING = "supervision_awaited"
"""This block stands on every quiet line, so it is a cause only while it holds an element back."""


class Hindrances:
    """Follows what stands between the elements and a trip.

    It knows no element by name: the scheme says what blocks each, and a signal's own description
    says why.
    """

    def __init__(self, config: Config, settings: Settings) -> None:
        self._config = config
        self._modes = {each: settings[f"scheme.{block_name(each)}"] for each in config.elements}
        self._on = [each for each, mode in self._modes.items() if mode != "off"]
        self._docs = {tap.name: tap.doc for block in config.blocks for tap in block.taps}
        self._blocked: dict[str, list[str]] = defaultdict(list)
        for element in (each for each in self._on if each in ELEMENTS):  # nothing blocks a plug-in
            for name in blockers(element, decides_alone(element, settings)):
                self._blocked[name].append(element)
        # An element's own alarm, such as a dead link, says that it could not do its job.
        self._alarms = {
            name: e for e in self._on if (name := f"{block_name(e)}_alarm") in self._docs
        }
        self._first_s: dict[str, float] = {}
        self._samples: Counter[str] = Counter()

    def see(self, time_s: NDArray[np.float64], signals: Signals) -> None:
        """Take the next chunk of the relay's signals."""
        watched = {name: signals[name] for name in ("ready", "clipped")}
        watched |= {
            name: signals[name] for name in (*self._blocked, *self._alarms) if name in signals
        }
        for element in self._on:
            name = block_name(element)
            watched[element] = signals[f"{name}_p"] | signals[f"{name}_n"]
            if f"{name}_rule_p" in signals and f"{name}_rule_n" in signals:
                watched[f"{element} rule"] = signals[f"{name}_rule_p"] | signals[f"{name}_rule_n"]
        if _AWAITING in watched:
            operating = np.any([watched[element] for element in self._blocked[_AWAITING]], axis=0)
            watched[_AWAITING] = watched[_AWAITING] & operating
        for name, flags in watched.items():
            self._samples[name] += int(np.count_nonzero(flags))
            if name not in self._first_s and self._samples[name]:
                self._first_s[name] = float(time_s[np.argmax(flags != 0)])

    def reasons(self, line: Line, poles: str, has_remote: bool) -> tuple[str, ...]:
        """One line for each cause. `poles` are those that the record holds."""
        found = [*self._off(line), *self._held_back()]
        if not has_remote and (linked := [each for each in self._on if each in OVER_THE_LINK]):
            found.append(f"{', '.join(linked)} had no record of the far end; give --remote")
        if poles != "PN":
            found.append(f"only pole {poles} is in the record, so the other was taken as healthy")
        if silent := [each for each in self._on if not self._seen(each, f"{each} rule")]:
            found.append(f"no criterion was met in {', '.join(silent)}")
        return tuple(found)

    def _seen(self, *names: str) -> bool:
        return any(name in self._first_s for name in names)

    def _when(self, name: str) -> str:
        return f"{self._first_s[name] * 1e3:.3f} ms"

    def _why(self, name: str) -> str:
        doc = self._docs.get(name, name)
        return doc[0].lower() + doc[1:]

    def _off(self, line: Line) -> Iterator[str]:
        if absent := [each for each in ELEMENTS if each not in self._modes]:
            yield f"{', '.join(absent)}: not built in (--elements, --config)"
        off = [each for each in self._modes if each not in self._on]
        calculated: Mapping[str, str] = {}
        with suppress(InputError):  # Given settings may serve a line that has no calculation.
            calculated = calculate_settings(line, self._config).off if off else {}
        by_reason = defaultdict(list)
        for element in off:
            by_reason[calculated.get(element, "the settings say so (--settings)")].append(element)
        for reason, elements in by_reason.items():
            yield f"{', '.join(elements)} {'is' if len(elements) == 1 else 'are'} off: {reason}"

    def _held_back(self) -> Iterator[str]:
        if not self._seen("ready"):
            yield "the relay never armed: the record is too short, or is not still at its start"
        for name, elements in self._blocked.items():
            if self._seen(name):
                lasted_ms = 1e3 * self._samples[name] / self._config.sample_rate_hz
                yield (
                    f"{', '.join(elements)}: blocked at {self._when(name)}, for {lasted_ms:.3g} ms "
                    f"in all: {self._why(name)}"
                )
        for name, element in self._alarms.items():
            if self._seen(name):
                yield f"{element} raised its alarm at {self._when(name)}: {self._why(name)}"
        if self._seen("clipped"):
            yield f"the ADC clipped at {self._when('clipped')}, and no wave is judged while it does"
        for element in filter(self._seen, self._on):
            alarms = self._modes[element] == "alarm"
            cause = "is set only to alarm" if alarms else "was blocked, or the relay not yet armed"
            yield f"{element} operated at {self._when(element)}, but {cause}"
        if unconfirmed := [e for e in self._on if self._seen(f"{e} rule") and not self._seen(e)]:
            yield (
                f"{', '.join(unconfirmed)} picked up, but the selector named no pole: the wave "
                "did not come from the line, or was too short or too weak for a fault"
            )
