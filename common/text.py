"""Decoding text files as Windows, spreadsheets and recorders save them."""

import codecs
import itertools
from pathlib import Path

from .code_pages import guess_code_page
from .errors import InputError

__all__ = ["decode", "detect_encoding", "read_text"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Which bytes of each four are zero when mostly ASCII text is saved in a wide encoding.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_SAMPLE_BYTES = 1 << 18
_MOST_BYTES = 1 << 24


def detect_encoding(data: bytes) -> str:
    """The encoding of a file that starts with `data`.

    A byte-order mark, UTF-16, UTF-32 and UTF-8 are recognised for certain. A legacy code page is a
    guess, which can only affect text outside ASCII.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    data = data[:_SAMPLE_BYTES]
    zeros = tuple(2 * data[lane::4].count(0) > len(data[lane::4]) for lane in range(4))
    if zeros in _ZERO_PATTERNS:
        return _ZERO_PATTERNS[zeros]
    text = data.decode(errors="replace")
    if len(data) == _SAMPLE_BYTES:
        text = text[:-1]  # The sample may end inside a character.
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - broken
    return "utf-8" if not broken or sound > 2 * broken else guess_code_page(data)


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode, detecting the encoding unless it is given. Bad bytes become U+FFFD."""
    return data.decode(encoding or detect_encoding(data), errors="replace").lstrip("\ufeff")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The decoded text of a header or a file of settings, which is never large."""
    try:
        with Path(path).open("rb") as file:
            # In pieces, since one read would allocate all that it might get.
            pieces = iter(lambda: file.read(_SAMPLE_BYTES), b"")
            data = b"".join(itertools.islice(pieces, _MOST_BYTES // _SAMPLE_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is over {_MOST_BYTES >> 20} MB, so it is not the file meant here")
    return decode(data, encoding)
