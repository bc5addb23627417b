"""Decoding text files as Windows, spreadsheets and recorders save them."""

import codecs
import re
from pathlib import Path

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
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1250", "cp1252"]
_SAMPLE_BYTES = 1 << 18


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
    return "utf-8" if not broken or sound > 2 * broken else _guess_code_page(data)


def _guess_code_page(data: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", data)
    # Western text has its accents in ones and twos among ASCII letters.
    if all(len(run) < 3 for run in runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    # The numbers that make up most of a record would drown the statistics.
    words = dict.fromkeys(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]*)+", data))
    guess = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=0.5).best()
    return guess.encoding if guess else "cp1252"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode, detecting the encoding unless it is given. Bad bytes become U+FFFD."""
    return data.decode(encoding or detect_encoding(data), errors="replace").lstrip("\ufeff")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The decoded text of a file."""
    try:
        return decode(Path(path).read_bytes(), encoding)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
