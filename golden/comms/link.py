"""The pilot link's frame: its fields, checksum and timing.

A frame is the fields of `FIELDS` in order, each most significant bit first, then a CRC-16 of them.
Both versions have the same fields, length and pace. In version 1 the last field is always the age.
In version 2 it holds each `Slot` in turn, and four frames make one message of the differential.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from amaranth.lib.crc.catalog import CRC16_IBM_3740

from ..protection.messages import BIT_RATE_HZ, CRC_BITS, FIELDS, FRAME_BITS

VERSION = 1
STREAM_VERSION = 2
OFFER = 0b11000
"""Sent in place of an empty verdict in version 1, by a relay that could use version 2.

It names both poles and no polarity, which no pilot gives and none trips on.
"""
CRC = CRC16_IBM_3740(data_width=1)
GAP_BITS = 2

ROUND_TRIP_FRAMES = 128
SILENT_FRAMES = 7
SETTLE_FRAMES = 256


class Slot(IntEnum):
    """What the last field of a version 2 frame holds, by the low bits of its stamp."""

    SHARE_P = 0
    SHARE_N = 1
    STATUS = 2
    AGE = 3


MESSAGE_FRAMES = len(Slot)
LATE_FRAMES = 3
"""The stream is broken once this many frames have started with none received."""


class Frame(NamedTuple):
    """`stamp` counts the sender's frames, and `echo` is the last stamp that it received."""

    station: int
    verdict: int
    stamp: int
    echo: int
    age: int = 0
    version: int = VERSION
    leak: int = 0

    def bits(self) -> list[int]:
        """The frame as it is sent, checksum included."""
        payload = [bit for name in FIELDS for bit in _bits(getattr(self, name), FIELDS[name])]
        return payload + _bits(CRC.compute(payload), CRC_BITS)


def frame_samples(sample_rate_hz: float) -> int:
    """Samples from one frame to the next: each starts with the first sample after the gap."""
    return math.floor((FRAME_BITS + GAP_BITS) * sample_rate_hz / BIT_RATE_HZ + 1e-9) + 1


def longest_fibre_s(sample_rate_hz: float) -> float:
    """The longest delay each way at which every frame still counts as fresh."""
    # A stamp and its echo each take a frame to send, and the echo waits for one to start.
    return (ROUND_TRIP_FRAMES - 4) * frame_samples(sample_rate_hz) / sample_rate_hz / 2


def _bits(value: int, width: int) -> list[int]:
    if not 0 <= value < 1 << width:
        raise ValueError(f"{value} does not fit a field of {width} bits")
    return [value >> place & 1 for place in reversed(range(width))]
