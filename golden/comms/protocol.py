"""The register protocol on the serial port, for the host and the gateware alike.

A request is a header byte, a 16-bit word address, 32 bits of data and the CRC-32 of those seven
bytes, all least significant bit first. It travels seven bits to a byte: bit 0 is set in the first
byte only, so a receiver finds the next request after any damage, with no time-out.

A reply is plain bytes: the request's header and address, the words read, and their CRC-32.
"""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

DEFAULT_BAUD = 1_000_000
PAGE_WORDS = 64
REQUEST_BYTES = 13
TAGS = 64


class Operation(IntEnum):
    """The low two bits of the header."""

    READ = 0
    WRITE = 1  # answered with what the address reads afterwards
    READ_PAGE = 2  # from the address to the end of its page
    POST = 3  # a write with no reply, so that many can be sent back to back


@dataclass(frozen=True)
class Request:
    """One request. A write with the tag of the last good request is answered but not done again."""

    operation: Operation
    address: int
    data: int = 0
    tag: int = 0

    def __post_init__(self) -> None:
        for name, limit in (("address", 1 << 16), ("data", 1 << 32), ("tag", TAGS)):
            if not 0 <= getattr(self, name) < limit:
                raise ValueError(f"{name} {getattr(self, name)} is outside 0 to {limit - 1}")

    @property
    def reply_words(self) -> int:
        """How many words the reply carries."""
        if self.operation == Operation.READ_PAGE:
            return PAGE_WORDS - self.address % PAGE_WORDS
        return 0 if self.operation == Operation.POST else 1

    @property
    def reply_bytes(self) -> int:
        """The length of the reply."""
        return 7 + 4 * self.reply_words if self.reply_words else 0

    def encode(self) -> bytes:
        """The bytes to send."""
        message = _with_crc(self._head() + struct.pack("<I", self.data))
        bits = int.from_bytes(message + b"\xff", "little")  # ones fill the last byte
        return bytes((bits >> 7 * n & 0x7F) << 1 | (n == 0) for n in range(REQUEST_BYTES))

    def reply(self, words: list[int]) -> bytes:
        """The reply of a device that read `words`."""
        return _with_crc(self._head() + struct.pack(f"<{len(words)}I", *words))

    def find_reply(self, received: bytes) -> list[int] | None:
        """The words of an intact reply to this request, skipping noise and stale replies."""
        start = received.find(self._head())
        while 0 <= start <= len(received) - self.reply_bytes:
            frame = received[start : start + self.reply_bytes]
            if frame == _with_crc(frame[:-4]):
                return list(struct.unpack(f"<{self.reply_words}I", frame[3:-4]))
            start = received.find(self._head(), start + 1)
        return None

    def _head(self) -> bytes:
        return struct.pack("<BH", self.tag << 2 | self.operation, self.address)


def _with_crc(message: bytes) -> bytes:
    return message + struct.pack("<I", zlib.crc32(message))
