"""Scheme logic: which elements may trip, and when. It is all logic, so one model serves as both."""

import numpy as np

from ..dsp.fixed import Word
from ..dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ..framework.block import Block, Context, Model, Signals, Tap
from ..framework.settings import choice, duration
from ..protection import dp, forward_wave, rocov, vdscd
from ..protection.backward_wave import element as backward_wave
from ..protection.distance import element as distance
from ..protection.elements import BACKUPS, ELEMENTS, OVER_THE_LINK, UNLOCKED, block_name
from ..protection.papers import SWITCHES, decides_alone
from ..protection.pilot import element as pilot

MODES = ("off", "alarm", "trip")
MASK = Word(len(ELEMENTS))

ARMING_S = 0.5e-3
"""The relay arms once no main element has operated, and nothing has blocked, for this long."""

_SWITCHES = {
    name: each
    for module in (rocov, dp, vdscd, forward_wave, distance, pilot, backward_wave)
    for name, each in module.BLOCK.ports.values()
    if any(name == switch.name for switch in SWITCHES.values())
}


def blockers(element: str, alone: bool = False) -> tuple[str, ...]:
    """The signals that block an element, beside those that block the whole relay.

    Only a failed instrument blocks a published rule that decides `alone`.
    """
    voltage, current = "supervision_voltage_lost", "supervision_current_lost"
    if element == "overcurrent":
        return ("wires_suspect", current)
    if alone or element in (*BACKUPS, *OVER_THE_LINK, "switch-on"):
        return ("wires_suspect", voltage, current)
    if element == "follow-up":
        return ("wires_suspect", voltage, current, "supervision_awaited")
    return ("wires_suspect", voltage, current, "supervision_awaited", "selector_reverse")


class Scheme(Model):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._modes = {
            element: context.value(block_name(element))
            for element in context.config.elements
            if context.value(block_name(element)) != "off"
        }
        self._alone = {each for each in self._modes if decides_alone(each, context.settings)}
        self._quiet = PickUpTimer(context.config.samples(ARMING_S))
        self._armed = Latch()
        self._mains_done = DropOffTimer(context.registers["pole_lock"])
        self._was_done = False

    def step(self, signals: Signals) -> Signals:
        operating = {
            (element, pole): flags
            for element in self._modes
            for pole in "pn"
            if (flags := signals[f"{block_name(element)}_{pole}"]).any()
        }
        armed = self._arm(signals, operating)
        never = np.zeros_like(armed)
        masks = {pole: np.zeros(len(armed), np.int64) for pole in "pn"}
        mains, unlocked = dict.fromkeys("pn", never), dict.fromkeys("pn", never)
        alarm = signals["supervision_alarm"] | signals["wires_lost"] | signals["sample_fault"]
        for element in OVER_THE_LINK:
            if element in self._modes:
                alarm = alarm | signals[f"{element}_alarm"]
        if "sensitive" in self._modes:
            alarm = alarm | (signals["sensitive_leak"] != 0)
        for (element, pole), flags in operating.items():
            for name in blockers(element, element in self._alone):
                flags = flags & ~signals[name]
            flags = flags & armed
            masks[pole] |= flags.astype(np.int64) << ELEMENTS.index(element)
            if self._modes[element] == "alarm":
                alarm = alarm | flags
                continue
            if element not in BACKUPS:
                mains[pole] = mains[pole] | flags
            if element in UNLOCKED or element in self._alone:
                unlocked[pole] = unlocked[pole] | flags
        first = self._first_verdict(mains["p"] | mains["n"])
        return {
            "ready": armed,
            "alarm": alarm,
            "operate_p": masks["p"],
            "operate_n": masks["n"],
            "demand_p": mains["p"] & first | unlocked["p"],
            "demand_n": mains["n"] & first | unlocked["n"],
        }

    def _arm(self, signals: Signals, operating: dict[tuple[str, str], Flags]) -> Flags:
        """An element that operated while the relay was starting or blocked must drop out first."""
        blocked = signals["block"] | signals["sample_fault"]
        unsettled = blocked
        for (element, _), flags in operating.items():
            if element not in BACKUPS and element not in self._alone:
                unsettled = unsettled | flags
        return self._armed.step(self._quiet.step(~unsettled), blocked)

    def _first_verdict(self, operated: Flags) -> Flags:
        """The first main element names the poles: later ones see the healthy pole swing."""
        done = self._mains_done.step(operated)
        was_done = np.concatenate(([self._was_done], done[:-1]))
        self._was_done = bool(done[-1])
        return ~was_done


BLOCK = Block(
    name="scheme",
    doc="What each element may do",
    reads=(
        *(f"{block_name(element)}_{pole}" for element in ELEMENTS for pole in "pn"),
        "selector_reverse",
        "supervision_voltage_lost",
        "supervision_current_lost",
        "supervision_alarm",
        "supervision_awaited",
        "wires_suspect",
        "wires_lost",
        *(f"{element}_alarm" for element in OVER_THE_LINK),
        "sensitive_leak",
    ),
    external=(
        Tap("block", "Take the relay out of service"),
        Tap("sample_fault", "This sample is doubtful, or the one before it was missed"),
    ),
    taps=(
        Tap("ready", "The relay is armed"),
        Tap("alarm", "Supervision, the link, a leak or an alarm-only element needs attention"),
        Tap("operate_p", "Elements that operate for the positive pole, a bit each", word=MASK),
        Tap("operate_n", "Elements that operate for the negative pole, a bit each", word=MASK),
        Tap("demand_p", "Trip the positive pole"),
        Tap("demand_n", "Trip the negative pole"),
    ),
    settings=(
        duration(
            "pole_lock_ms",
            "pole_lock",
            20.0,
            "After a main element trips, none may add a pole until all are still for this long",
            longest=60,
        ),
        *(
            choice(block_name(element), MODES, "off", f"What {element} does: off, alarm or trip")
            for element in ELEMENTS
        ),
    ),
    borrows=_SWITCHES,
    ideal=Scheme,
    golden=Scheme,
)
