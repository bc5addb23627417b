"""The recorder's registers, the states it keeps, and where everything lies in its memory."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...common.errors import InputError
from ..dsp.fixed import Word
from ..framework.assembly import Assembly
from ..framework.block import Signals
from ..framework.register import Register
from ..protection.elements import ELEMENTS, block_name

CLOCK_BITS = 48
CODE_BITS = 16
EVENT_COUNT_BITS = 12
MEMORY_BASE = 0x8000
MEMORY_END = 0xE000

DEPTH = Register("recorder_samples", 0x408, Word(13), "r", "Samples that a record can hold")
PHASE = Register(
    "recorder_phase",
    0x409,
    Word(3),
    "r",
    "0 starting, 1 armed, 2 capturing, 3 holding a record; 4 is added until arming takes effect",
)
ARM = Register(
    "recorder_arm",
    0x40A,
    Word(12),
    "rw",
    "Samples to keep after the trigger, from 1 to the depth less 1. Writing drops the record",
)
TRIGGER = Register("recorder_trigger", 0x40B, Word(1), "w", "Any write triggers an armed recorder")
ON_CHANGE = Register(
    "recorder_on_change", 0x40C, Word(1), "rw", "1 triggers on any change of state, 0 on a trip"
)
EVENT_COUNT = Register(
    "event_count",
    0x40D,
    Word(EVENT_COUNT_BITS + 1),
    "r",
    "Events logged, modulo 4096. Bit 12 is set once the log is full",
)

_DEPTHS = tuple(1 << bits for bits in range(4, 13))
_OUTPUT_BLOCKS = ("tripping", "breaker_failure")
_CONDITIONS = (
    "ready",
    "alarm",
    "clipped",
    "selector_reverse",
    "supervision_voltage_lost",
    "supervision_current_lost",
    "pilot_alarm",
)


class Phase(IntEnum):
    """What the recorder is doing."""

    STARTING = 0
    ARMED = 1
    CAPTURING = 2
    HELD = 3


@dataclass(frozen=True)
class State:
    """One recorded flag: bit `bit` of the relay's output `signal`. An `output` drives a breaker."""

    name: str
    signal: str
    bit: int = 0
    output: bool = False


def relay_states(config: Assembly) -> tuple[State, ...]:
    """The relay's outputs, its conditions, and each element as the scheme lets it operate."""
    given = {tap.name for tap in config.taps}
    return (
        *(
            State(tap.name, tap.name, output=True)
            for block in config.blocks
            for tap in block.taps
            if block.name in _OUTPUT_BLOCKS and tap.is_flag
        ),
        *(State(name, name) for name in _CONDITIONS if name in given),
        *(
            State(f"{block_name(element)}_{pole}", f"operate_{pole}", ELEMENTS.index(element))
            for element in config.elements
            if element in ELEMENTS
            for pole in "pn"
        ),
    )


def plugin_states(config: Assembly) -> tuple[State, ...]:
    """Each plug-in's two poles. They are recorded last, so that they move no other state."""
    plugins = (element for element in config.elements if element not in ELEMENTS)
    return tuple(
        State(f"{block_name(element)}_{pole}", f"operate_{pole}", config.bit(element))
        for element in plugins
        for pole in "pn"
    )


def pack_states(signals: Signals, config: Assembly) -> np.ndarray:
    """The `relay_states` of each sample as one word, the first in bit 0."""
    packed = np.zeros(len(signals["trip_p"]), np.uint64)
    for position, state in enumerate(relay_states(config)):
        flags = signals[state.signal].astype(np.int64) >> state.bit & 1
        packed |= flags.astype(np.uint64) << np.uint64(position)
    return packed


@dataclass(frozen=True)
class RecorderLayout:
    """Word offsets from `MEMORY_BASE`.

    The record lies in planes of one word a sample: two of codes, then the states. Sample k is in
    row (k + 1) modulo `samples`. An entry of the log has four words: two of states, then two of
    the number of samples finished. The four stamps have that form too, one for each `Phase`, and
    hold the count at which that phase was last seen.
    """

    samples: int
    states: tuple[str, ...]
    trigger_mask: int

    def __post_init__(self) -> None:
        if self.samples not in _DEPTHS:
            raise InputError(
                f"recorder_samples is {self.samples}; "
                f"use a power of two from {_DEPTHS[0]} to {_DEPTHS[-1]}"
            )
        if not 1 <= len(self.states) <= 64:
            raise InputError(
                f"the recorder keeps from 1 to 64 states, not {len(self.states)}; "
                "choose fewer with --elements"
            )

    @classmethod
    def of(cls, config: Assembly) -> "RecorderLayout":
        """The recorder of a built relay. Two of its states come from outside the core."""
        names = (*(state.name for state in relay_states(config)), "no_samples", "testing")
        names += tuple(state.name for state in plugin_states(config))
        trips = sum(1 << names.index(name) for name in ("trip_p", "trip_n"))
        return cls(config.recorder_samples, names, trips)

    @property
    def _plane_words(self) -> int:
        return max(self.samples, 256)

    @property
    def code_planes(self) -> tuple[int, int]:
        """UP in the low half of a word with UN; then IP with IN."""
        return (0, self._plane_words)

    @property
    def state_planes(self) -> tuple[int, ...]:
        """The low 32 states, then any others."""
        return tuple((2 + n) * self._plane_words for n in range((len(self.states) + 31) // 32))

    @property
    def events(self) -> int:
        """Entries in the event log."""
        return min(256, self._plane_words // 8)

    @property
    def log(self) -> int:
        return self.state_planes[-1] + self._plane_words

    @property
    def stamps(self) -> int:
        return self.log + 4 * self.events

    @property
    def words(self) -> int:
        return self.stamps + 4 * len(Phase)

    def checked_post_samples(self, post_samples: int | None) -> int:
        """Samples after the trigger. By default a quarter of the record comes before it."""
        if post_samples is None:
            return self.samples * 3 // 4 - 1
        if not 1 <= post_samples < self.samples:
            raise InputError(
                f"the recorder keeps 1 to {self.samples - 1} samples after a trigger, "
                f"not {post_samples}"
            )
        return post_samples

    def names(self, states: int) -> tuple[str, ...]:
        """The states that are set in a packed word."""
        return tuple(name for bit, name in enumerate(self.states) if states >> bit & 1)
