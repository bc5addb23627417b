"""Units as files spell them, and headings that carry one."""

import re
import unicodedata
from typing import NamedTuple

__all__ = ["Unit", "is_time_name", "is_unit", "parse_unit", "seconds_per", "split_heading"]


class Unit(NamedTuple):
    """`quantity` is "u" or "i", and `size` is in kV or kA; or it is "pu", and `size` a fraction."""

    quantity: str
    size: float


def _spellings(table: dict[str, object]) -> dict:
    return {word: value for words, value in table.items() for word in words.split()}


_UNITS: dict[str, Unit] = _spellings(
    {
        "kv kvdc kilovolt kilovolts кв": Unit("u", 1.0),
        "v vdc volt volts в": Unit("u", 1e-3),
        "mv millivolt millivolts мв": Unit("u", 1e-6),
        "ka kadc kiloamp kiloamps kiloampere kiloamperes ка": Unit("i", 1.0),
        "a adc amp amps ampere amperes а": Unit("i", 1e-3),
        "ma milliamp milliamps ма": Unit("i", 1e-6),
        "pu perunit ое": Unit("pu", 1.0),
        "% percent": Unit("pu", 0.01),
    }
)
_SECONDS: dict[str, float] = _spellings(
    {
        "s sec secs second seconds с сек": 1.0,
        "ms msec msecs millis millisecond milliseconds мс": 1e-3,
        "us μs usec μsec usecs micros microsecond microseconds мкс": 1e-6,
        "ns nsec nanosecond nanoseconds нс": 1e-9,
    }
)
_TIME_NAME = re.compile(
    r"t|tt|tout|tvec|domain|x axis|x value|zeit|temps|tiempo|tempo|tid|tijd|czas|время|时间|時間"
    r"|(.* |sim|rel)?time(s|stamps?| .*)?"
)
_BRACKETED = re.compile(r"(.*?)[\s_,]*[\[({<]\s*(?:in\s+)?([^\[\](){}<>]*?)\s*[\])}>]", re.I)
_SUFFIXED = re.compile(
    r"(.+?)(?: (?-i:in) | - |[\s_/,:.]+|-)(p\.u\.?|per[ _-]unit|k[ _][va]|[^\s_/,:.-]+)", re.I
)
_JOINED = re.compile(r"(.+?)([kK][VA])|([Tt]ime)(Ms|Us|Ns|Sec|Seconds|S)|(CH\d)([VA])")
_SPICE = re.compile(r"[VvIi][a-z]?\(.*\)")
# The patterns above backtrack, and no heading with a meaning is this long.
_LONGEST = 160


def _squash(text: str) -> str:
    return re.sub(r"[\s.\[\](){}_-]", "", unicodedata.normalize("NFKC", text))


def parse_unit(text: str) -> Unit | None:
    """The voltage, current or per-unit measure that `text` names, in any letter case."""
    text = _squash(text)
    return Unit("u", 1e3) if text == "MV" else _UNITS.get(text.lower())


def seconds_per(text: str) -> float | None:
    """The length of the unit of time that `text` names."""
    return _SECONDS.get(_squash(text).lower())


def is_unit(text: str) -> bool:
    """Whether `text` names a unit that is understood here."""
    return bool(parse_unit(text) or seconds_per(text))


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds the time."""
    words = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", name[:_LONGEST])).strip().lower()
    return bool(_TIME_NAME.fullmatch(words)) or (len(words) > 1 and words in _SECONDS)


def split_heading(heading: str) -> tuple[str, str]:
    """Part "UP [kV]", "up_kv" or "Time in ms" into a name and a unit, which may be empty."""
    heading = " ".join(unicodedata.normalize("NFKC", heading).split())
    if len(heading) > _LONGEST:
        return heading, ""
    if (match := _BRACKETED.fullmatch(heading)) and match[1]:
        # Brackets also hold poles and indices, as in "U(+)", "I(n)" and "y(2)".
        qualifier = re.fullmatch(r"[-+−pn]|\d+|(pos|neg|pole).*", match[2], re.I)
        # In SPICE's "V(out)" they hold a node.
        if not qualifier and (is_unit(match[2]) or not _SPICE.fullmatch(heading)):
            return match[1], match[2]
    if match := _SUFFIXED.fullmatch(heading):
        name, unit = match[1], match[2]
        if is_time_name(name) and seconds_per(unit):
            return name, unit
        # In "Vdc_A" the letter is a station or a phase, and in "Ip_Vdc" a label.
        first = name[0].lower()
        foreign = (unit.lower() == "a" and first in "uve") or unit.lower() in ("vdc", "adc")
        if parse_unit(unit) and not foreign:
            return name, unit
    if match := _JOINED.fullmatch(heading):
        return match[1] or match[3] or match[5], match[2] or match[4] or match[6]
    return heading, heading if len(heading) > 1 and seconds_per(heading) else ""
