"""Reading a board's disturbance record and event log."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from ..common.errors import CheckError
from ..golden.settings import Settings
from ..golden.terminal.recorder import Capture, Event
from ..golden.terminal.recorder_layout import (
    ARM,
    CODE_BITS,
    EVENT_COUNT,
    EVENT_COUNT_BITS,
    MEMORY_BASE,
    ON_CHANGE,
    PHASE,
    TRIGGER,
    Phase,
    RecorderLayout,
)
from ..records.record import Channel, Record
from .host_port import Registers

__all__ = ["RecorderClient", "Timebase", "capture_to_record", "events_to_record"]

_ARMING = 4
_CHANNELS = (("UP", "kV"), ("UN", "kV"), ("IP", "kA"), ("IN", "kA"))
_UNMEASURED = ("no_samples", "testing")


class Timebase:
    """Dates for sample numbers. The board only counts, so its `samples` so far are taken as now."""

    def __init__(self, sample_rate_hz: int, samples: int, now: datetime | None = None) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.uptime_s = samples / sample_rate_hz
        self._power_up = (now or datetime.now(UTC)) - timedelta(seconds=self.uptime_s)

    def date(self, sample: int) -> datetime:
        """When a sample was taken."""
        return self._power_up + timedelta(seconds=sample / self.sample_rate_hz)


class RecorderClient:
    """The recorder behind `port`. Reading changes nothing on the board."""

    def __init__(self, port: Registers, layout: RecorderLayout) -> None:
        self._port = port
        self.layout = layout

    def phase(self) -> Phase:
        """ARMED, CAPTURING or HELD."""
        value = self._port.read(PHASE.address)
        return Phase.ARMED if value & _ARMING or value == Phase.STARTING else Phase(value)

    def post_samples(self) -> int:
        """Samples kept after the trigger."""
        return self._port.read(ARM.address)

    def on_change(self) -> bool:
        """Whether any change of state triggers, and not only a trip."""
        return bool(self._port.read(ON_CHANGE.address))

    def arm(self, post_samples: int | None = None, *, on_change: bool = False) -> None:
        """Drop any record, and wait for the next trigger."""
        post_samples = self.layout.checked_post_samples(post_samples)
        self._port.write(ON_CHANGE.address, int(on_change))
        self._port.write(ARM.address, post_samples)

    def trigger(self) -> None:
        """Take a record now, unless one is held or under way."""
        self._port.write(TRIGGER.address, 1)

    def wait(self, timeout_s: float) -> None:
        """Wait until a record is held."""
        deadline = time.monotonic() + timeout_s
        while self.phase() != Phase.HELD:
            if time.monotonic() > deadline:
                raise CheckError(f"the recorder did not finish its record in {timeout_s:g} s")

    def samples(self) -> int:
        """Sample periods since power-up."""
        while True:
            value = self._port.read(PHASE.address)
            if value == _ARMING + Phase.STARTING:
                return 0
            # The count runs on between its two words: agreeing high words show no carry came.
            first, second = (self._stamp(Phase(value % _ARMING)) for _ in range(2))
            if first >> 32 == second >> 32 and self._port.read(PHASE.address) == value:
                return first

    def capture(self) -> Capture | None:
        """The record that is held, if any."""
        if self.phase() != Phase.HELD:
            return None
        armed, triggered, end = (self._stamp(phase) for phase in list(Phase)[:3])
        first = max(armed, end - self.layout.samples)
        rows = (np.arange(first, end) + 1) % self.layout.samples

        def plane(offset: int) -> np.ndarray:
            words = self._port.read_words(MEMORY_BASE + offset, int(rows.max(initial=0)) + 1)
            return np.array(words, "<u4")[rows]

        pairs = np.column_stack([plane(offset) for offset in self.layout.code_planes])
        states = np.zeros(len(rows), np.uint64)
        for index, offset in enumerate(self.layout.state_planes):
            states |= plane(offset).astype(np.uint64) << np.uint64(32 * index)
        if self.phase() != Phase.HELD or self._stamp(Phase.CAPTURING) != end:
            raise CheckError("the board restarted or was armed while its record was being read")
        return Capture(first, triggered - 1, pairs.view("<i2").astype(np.int64), states)

    def events(self) -> list[Event]:
        """The event log, oldest first. Entries overwritten during the read are left out."""
        size, modulus = self.layout.events, 1 << EVENT_COUNT_BITS
        full, count = divmod(self._port.read(EVENT_COUNT.address), modulus)
        latest = self.samples()
        held = size if full else min(count, size)
        words = self._port.read_words(MEMORY_BASE + self.layout.log, 4 * held)
        newer = (self._port.read(EVENT_COUNT.address) - count) % modulus
        events = []
        for number in range(count - min(held, size - newer), count):
            states, stamp = _entry(words[4 * (number % size) :])
            if stamp <= latest:
                events.append(Event(stamp - 1, states))
        return events

    def log_is_full(self) -> bool:
        """Whether new events now replace the oldest."""
        return bool(self._port.read(EVENT_COUNT.address) >> EVENT_COUNT_BITS)

    def _stamp(self, phase: Phase) -> int:
        address = MEMORY_BASE + self.layout.stamps + 4 * phase + 2
        return self._port.read(address) | self._port.read(address + 1) << 32


def _entry(words: Sequence[int]) -> tuple[int, int]:
    return words[0] | words[1] << 32, words[2] | words[3] << 32


def _status_channels(states: np.ndarray, layout: RecorderLayout) -> tuple[Channel, ...]:
    return tuple(
        Channel(name, "", (states >> np.uint64(bit) & np.uint64(1)).astype(np.uint8))
        for bit, name in enumerate(layout.states)
    )


def capture_to_record(
    capture: Capture, layout: RecorderLayout, settings: Settings, timebase: Timebase
) -> Record:
    """The ADC's readings in kV and kA, before offset and gain, with a channel for each state."""
    status = _status_channels(capture.states, layout)
    unmeasured = np.zeros(len(capture.states), bool)
    for channel in status:
        if channel.name in _UNMEASURED:
            unmeasured |= channel.values != 0
    per_unit = np.where(unmeasured[:, None], np.nan, capture.codes / (1 << CODE_BITS - 1))
    return Record(
        np.arange(len(capture.states)) / timebase.sample_rate_hz,
        tuple(
            Channel(name, unit, column * settings.base(unit))
            for (name, unit), column in zip(_CHANNELS, per_unit.T, strict=True)
        ),
        status,
        station="dcrelay",
        start=timebase.date(capture.first_sample).replace(tzinfo=None),
        trigger_s=(capture.trigger_sample - capture.first_sample) / timebase.sample_rate_hz,
    )


def events_to_record(events: Sequence[Event], layout: RecorderLayout, timebase: Timebase) -> Record:
    """The log as a record with a row for each event, timed from the board's power-up."""
    return Record(
        np.array([event.sample for event in events]) / timebase.sample_rate_hz,
        (),
        _status_channels(np.array([event.states for event in events], np.uint64), layout),
        station="dcrelay",
        start=timebase.date(events[0].sample).replace(tzinfo=None) if events else None,
        source="the event log",
    )
