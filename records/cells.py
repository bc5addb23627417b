"""Numbers as people, spreadsheets and Fortran write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

__all__ = ["decimal_mark", "is_value", "parse_clock", "parse_number"]

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "#nv", "null", "none", "nan", "1.#qnan"}
# Spaces and apostrophes group thousands; so does whichever of point and comma is not the decimal.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[ '’{other}]\d{{3}})+|\d+)(?:[{mark}]\d+)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# Fortran writes D for E, and leaves the letter out before a three-digit exponent.
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)d(?=[-+]?\d+$)|(?<=\.\d)(\d*)(?=[-+]\d{3}$)")
_CLOCK = re.compile(r"(?:[\d./-]{6,10}[ T,]+)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(?:Z|[-+][\d:]+)?")


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().strip("'").lower()
    text = text.replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif len(text) > 1 and text.endswith("-") and text[-2].isdigit():
        text = "-" + text[:-1]
    return _FORTRAN_EXPONENT.sub(lambda match: (match[1] or "") + "e", text)


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value, NaN if it is marked as missing, or None if it is other text.

    `decimal` settles forms such as 1,234 that could be read either way.
    """
    if decimal == "." or "." not in cell:
        try:
            return float(cell if decimal == "." or cell.endswith(",") else cell.replace(",", "."))
        except ValueError:
            pass
    text = _tidy(cell)
    if text in _MISSING:
        return math.nan
    if text in ("true", "false"):
        return float(text == "true")
    for mark in (decimal, "," if decimal == "." else "."):
        if _FORMS[mark].fullmatch(text):
            return float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", "."))
    return None


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a time of day."""
    value = parse_number(cell)
    return parse_clock(cell) is not None if value is None else not math.isnan(value)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove, or None if none proves one."""
    votes = 0
    for cell in cells:
        text = _tidy(cell)
        votes += bool(_FORMS["."].fullmatch(text)) - bool(_FORMS[","].fullmatch(text))
    return None if votes == 0 else "." if votes > 0 else ","


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight, for a time of day with or without a date before it."""
    match = _CLOCK.fullmatch(cell.strip())
    if match is None:
        return None
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
