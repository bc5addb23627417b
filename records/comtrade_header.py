"""The COMTRADE configuration file.

The `comtrade` package parses it. Recorders stray from the standard in ways that the package
refuses, so the lines are first put into the 1999 form.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import comtrade

from ..common.errors import InputError
from .record import check_size

__all__ = ["Header", "parse_header"]

_ENCODINGS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
# After the unit: multiplier, offset, skew, minimum, maximum, primary, secondary and side.
_ANALOG_DEFAULTS = ("", "0", "0", "0", "0", "1", "1", "P")
_ANALOG_FIELDS = ("multiplier", "offset", "skew", "minimum", "maximum", "primary", "secondary")
_MOMENT = re.compile(
    r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})\s*,\s*(\d\d?):(\d\d?):([0-6]?\d(?:\.\d*)?)(?!\d)"
)


@dataclass(frozen=True)
class Header:
    """`rates` pairs each rate with its last sample number; `tick_s` is one time stamp count."""

    station: str
    revision: int
    analog: list[comtrade.AnalogChannel]
    status_names: list[str]
    rates: list[tuple[float, int]]
    encoding: str
    tick_s: float
    start: datetime | None
    trigger: datetime | None
    notes: tuple[str, ...] = ()
    multiplier: float = 1.0

    @property
    def samples(self) -> int:
        return max(last for _, last in self.rates)


class _Lines:
    """Hands out the lines as fields, and remembers the place for messages."""

    def __init__(self, text: str, source: str) -> None:
        self._lines = re.split(
            r"\r{0,2}\n|\r", text.replace("\x1a", "").replace("\x00", "").rstrip()
        )
        self._source = source
        self._number = 0
        self.notes: list[str] = []

    @property
    def left(self) -> int:
        return len(self._lines) - self._number

    def peek(self) -> str:
        return next((line for line in self._lines[self._number :] if line.strip()), "")

    def take(self, what: str) -> list[str]:
        while self.left:
            self._number += 1
            if line := self._lines[self._number - 1].strip():
                return [field.strip() for field in line.split(",")]
        raise InputError(f"{self._source} is truncated: it ends before {what}")

    def number(self, field: str, what: str) -> float:
        if not math.isfinite(value := _float(field)):
            raise self.error(what)
        return value

    def count(self, field: str, what: str) -> int:
        value = self.number(field, what)
        if value < 0 or value % 1:
            raise self.error(what)
        return int(value)

    def note(self, text: str) -> None:
        self.notes.append(f"{self._source}, line {self._number}: {text}")

    def error(self, what: str) -> InputError:
        line = self._lines[self._number - 1].strip()[:80]
        return InputError(f"{self._source}, line {self._number}: expected {what}, found {line!r}")


def _float(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan


def parse_header(text: str, source: str) -> Header:
    """Parse the text of a `.cfg` file of any revision."""
    lines = _Lines(text, source)
    identity = lines.take("the station's name")
    dated = len(identity) > 2 and re.fullmatch(r"\d{4}", identity[-1])
    revision = int(identity[-1]) if dated else 1991

    what = "COMTRADE's channel counts, such as 6,4A,2D"
    fields = lines.take(what)
    counts = {field[-1].upper(): lines.count(field[:-1], what) for field in fields[1:] if field}
    if not counts or set(counts) - {"A", "D"}:
        raise lines.error(what)
    analog, status = counts.get("A", 0), counts.get("D", 0)
    if analog + status > lines.left:
        raise InputError(
            f"{source} is truncated: it claims {analog + status:,} channels in {lines.left} lines"
        )
    tidy = [f"{identity[0]},,1999", f"{analog + status},{analog}A,{status}D"]
    tidy += [_analog_line(lines, number + 1) for number in range(analog)]
    tidy += [_status_line(lines, number + 1) for number in range(status)]
    tidy += ["0", *_rate_lines(lines)]

    # The dates are parsed here: no decision rests on them, so an odd one must not stop a record.
    moments = [",".join(lines.take("the dates")) for _ in range(2)]
    encoding = lines.take("the data file's type")[0].upper()
    if encoding not in _ENCODINGS:
        raise lines.error(f"one of {', '.join(_ENCODINGS)}")
    multiplier = 1.0
    if lines.peek():
        field = lines.take("")[0] or "1"
        if not math.isfinite(multiplier := _float(field) or 1.0):
            lines.note(f"the time multiplier {field[:20]!r} is no number, and is taken as 1")
            multiplier = 1.0
    tidy += ["", "", encoding, repr(multiplier)]

    parsed = comtrade.Cfg(ignore_warnings=True)
    parsed.read("\n".join(tidy))
    in_nanoseconds = any(re.search(r"\.\d{7}", moment) for moment in moments)
    header = Header(
        station=parsed.station_name,
        revision=revision,
        analog=parsed.analog_channels,
        status_names=[channel.name for channel in parsed.status_channels],
        rates=[(rate_hz, last) for rate_hz, last in parsed.sample_rates],
        encoding=parsed.ft,
        tick_s=parsed.timemult * (1e-9 if in_nanoseconds else 1e-6),
        start=_parse_moment(moments[0], revision),
        trigger=_parse_moment(moments[1], revision),
        notes=tuple(lines.notes),
        multiplier=multiplier,
    )
    check_size(header.samples, analog + math.ceil(status / 8), source)
    return header


def _analog_line(lines: _Lines, number: int) -> str:
    what = f"analog channel {number}"
    fields = lines.take(what)
    # A comma inside the name pushes the closing P or S along.
    if (extra := len(fields) - 13) > 0 and fields[-1].upper() in ("P", "S"):
        if not any(field[:1].isalpha() for field in fields[4 + extra : 5 + extra]):
            raise lines.error(f"{what} in 13 fields, with decimal points")
        fields[1 : 2 + extra] = [" ".join(fields[1 : 2 + extra])]
    if len(fields) < 7:
        raise lines.error(what)
    given = fields[5:13] + [""] * (13 - len(fields))
    *numbers, side = (
        field or default for field, default in zip(given, _ANALOG_DEFAULTS, strict=True)
    )
    # One odd field costs its own channel at most, since that may be a spare one.
    for index, (name, field) in enumerate(zip(_ANALOG_FIELDS, numbers, strict=True)):
        if not math.isfinite(_float(field)):
            lost = index < 2 or (index > 4 and side.upper() == "S")
            result = "its values are missing" if lost else "that is ignored"
            if numbers[0] != "nan" or not index:
                lines.note(f"{fields[1]!r} has the {name} {field[:20]!r}, so {result}")
            numbers[index] = _ANALOG_DEFAULTS[index]
            numbers[0] = "nan" if lost else numbers[0]
    return ",".join([str(number), *fields[1:5], *numbers, side.upper()])


def _status_line(lines: _Lines, number: int) -> str:
    what = f"status channel {number}"
    fields = lines.take(what)
    if len(fields) < 2:
        raise lines.error(what)
    return f"{number},{fields[1]},,,0"


def _rate_lines(lines: _Lines) -> list[str]:
    """The count of rates and each rate. Before them is the mains frequency, which may be blank."""
    what = "the number of sample rates"
    field = lines.take(what)[0]
    if not re.search(r",\s*\S", lines.peek()):
        field = lines.take(what)[0]
    count = lines.count(field, what)
    tidy = []
    for _ in range(max(count, 1)):
        what = "a sample rate and its last sample number"
        rate, last, *_ = *lines.take(what), ""
        rate_hz = lines.number(rate or "0", what)
        if rate_hz < 0:
            raise lines.error(what)
        tidy.append(f"{rate_hz!r},{lines.count(last, what)}")
    return [str(len(tidy)), *tidy]


def _parse_moment(text: str, revision: int) -> datetime | None:
    match = _MOMENT.match(text)
    if match is None:
        return None
    day, month, year, hour, minute = map(int, match.groups()[:5])
    if float(match[6]) >= 61:
        return None
    if len(match[1]) == 4:
        day, year = year, day
    elif month > 12 or (revision == 1991 and day <= 12):
        day, month = month, day
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return datetime(year, month, day, hour, minute) + timedelta(seconds=float(match[6]))
    except (ValueError, OverflowError):
        return None
