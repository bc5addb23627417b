"""Reading and writing a board's registers over a serial port that may lose or damage bytes."""

import errno
import math
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, Self

import serial

from ..common.errors import CheckError, InputError
from ..golden.comms.protocol import DEFAULT_BAUD, TAGS, Operation, Request

__all__ = ["NoReplyError", "RegisterPort", "Registers"]

_BITS_PER_BYTE = 10

if sys.platform == "win32":
    _PORT_ERRORS = (OSError,)
else:
    import termios

    # pyserial lets this one through when the cable is pulled, and it is no OSError.
    _PORT_ERRORS = (OSError, termios.error)


class NoReplyError(CheckError):
    """The board gave no intact reply, or its port went away."""


class Registers(Protocol):
    """A way to a relay's registers, by word address."""

    def read(self, address: int) -> int: ...

    def read_words(self, address: int, count: int) -> list[int]: ...

    def write(self, address: int, value: int) -> int: ...

    def post(self, writes: Iterable[tuple[int, int]]) -> None: ...


class RegisterPort:
    """The host's end of `golden.comms.protocol`.

    A request is repeated, with its tag, until an intact reply comes; the board does a write once
    however often it is repeated. `retries` counts the repeats.
    """

    def __init__(
        self, port: str, baud: int = DEFAULT_BAUD, *, timeout_s: float = 0.2, attempts: int = 10
    ) -> None:
        if not 0 < baud <= 100_000_000:
            raise InputError(f"--baud must be from 1 to 100000000, not {baud}")
        if not (math.isfinite(timeout_s) and 0 < timeout_s <= 3600):
            raise InputError(f"--timeout must be above 0 and at most 3600 s, not {timeout_s:g}")
        try:
            self._serial = serial.Serial(
                port, baud, timeout=min(timeout_s, 0.02), write_timeout=10, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open {port}: {_reason(error)}; check --port") from error
        self.name = port
        self.retries = 0
        self._timeout_s = timeout_s
        self._attempts = attempts
        self._tag = 0
        self._tag_is_known = False
        self._posted_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port."""
        self._serial.close()

    def read(self, address: int) -> int:
        """One word."""
        return self._exchange(Operation.READ, address)[0]

    def read_words(self, address: int, count: int) -> list[int]:
        """Consecutive words, a page to each request."""
        words: list[int] = []
        while len(words) < count:
            words += self._exchange(Operation.READ_PAGE, address + len(words))
        return words[:count]

    def write(self, address: int, value: int) -> int:
        """Write a word, exactly once, and return what the address then reads."""
        self._learn_tag()
        return self._exchange(Operation.WRITE, address, value)[0]

    def post(self, writes: Iterable[tuple[int, int]]) -> None:
        """Send (address, value) pairs unanswered. Any may be lost: the caller must check."""
        self._learn_tag()
        frames = b"".join(self._request(Operation.POST, *write).encode() for write in writes)
        self._tag_is_known = False
        self._posted_bytes += len(frames)
        with self._port_errors():
            self._serial.write(frames)

    def _learn_tag(self) -> None:
        # The board would take a new write for a repeat if it held the same tag from before.
        if not self._tag_is_known:
            self.read(0)

    def _request(self, operation: Operation, address: int, data: int) -> Request:
        self._tag = (self._tag + 1) % TAGS
        return Request(operation, address, data, self._tag)

    def _exchange(self, operation: Operation, address: int, data: int = 0) -> list[int]:
        request = self._request(operation, address, data)
        self._tag_is_known = False
        received = bytearray()
        with self._port_errors():
            self._serial.reset_input_buffer()
            for attempt in range(self._attempts):
                self.retries += attempt > 0
                if (words := self._attempt(request, received)) is not None:
                    self._tag_is_known = True
                    return words
        symptom = "only damaged replies" if received else "no reply"
        raise NoReplyError(
            f"{symptom} from {self.name} in {self._attempts} attempts; check that the board is "
            "programmed, and --port and --baud"
        )

    def _attempt(self, request: Request, received: bytearray) -> list[int] | None:
        frame = request.encode()
        self._serial.write(frame)
        in_flight = self._posted_bytes + len(frame) + request.reply_bytes
        self._posted_bytes = 0
        byte_s = _BITS_PER_BYTE / self._serial.baudrate
        deadline = latest = time.monotonic() + self._timeout_s + in_flight * byte_s
        while time.monotonic() < deadline:
            if more := self._serial.read(max(1, self._serial.in_waiting)):
                received += more
                if (words := request.find_reply(bytes(received))) is not None:
                    return words
                # A reply has no pauses: once it stops, it is damaged and waiting will not help.
                deadline = min(latest, time.monotonic() + self._timeout_s / 4 + byte_s)
        return None

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS as error:
            raise NoReplyError(f"lost {self.name}: {_reason(error)}") from error


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if "Could not configure port" in str(error):
        return "it is not a serial port"
    return os.strerror(number) if isinstance(number, int) else str(error)
