"""Between the tables of a line file and the dataclasses that hold them.

A field made by `part` is a table, one made by `parts` is an array of tables, and `conductors` is a
table named after its form or an array of sections. Any other field is a plain key.
"""

import json
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields
from typing import Any

from ..common.errors import InputError
from ..common.tables import check_keys, check_version
from .conductors import Cable, Lumped, Overhead, Surge
from .sections import Section

_VERSION = 1
_FORMS = {"overhead": Overhead, "cable": Cable, "surge": Surge, "lumped": Lumped}
# These fields of a line stand beside [line] in the file, not within it.
_BESIDE = ("converter", "measurement", "earthing", "grid")


def read_document(document: dict[str, Any], cls: type) -> Any:
    """The line, of class `cls`, that a parsed file describes."""
    check_version(document.get("version", _VERSION), _VERSION, "top level")
    check_keys(document, ["version", "line", *_BESIDE], "top level")
    if "line" not in document:
        raise InputError("a [line] table is needed")
    beside = {
        item.name: _read(document.get(item.name), item.name, item.metadata["table"])
        for item in fields(cls)
        if item.name in _BESIDE and (item.name in document or item.default is MISSING)
    }
    return _read(document.get("line"), "line", cls, beside)


def write_document(line: Any) -> str:
    """The text of the file that describes `line`."""
    return "\n".join([f"version = {_VERSION}", *_write(line, "line")]) + "\n"


def _keys(item: Field[Any], cls: type) -> list[str]:
    if item.name == "conductors":
        return [*_FORMS, *([] if cls is Section else ["section"])]
    return [item.metadata.get("key", item.name)]


def _read(table: Any, name: str, cls: type, beside: dict[str, Any] | None = None) -> Any:
    if not isinstance(table, dict):
        raise InputError(f"a [{name}] table is needed")
    own = [item for item in fields(cls) if beside is None or item.name not in _BESIDE]
    check_keys(table, [key for item in own for key in _keys(item, cls)], f"[{name}]")
    values = dict(beside or {})
    for item in own:
        given = [key for key in _keys(item, cls) if key in table]
        if item.name == "conductors" and len(given) != 1 and (given or item.default is MISSING):
            forms = (f"[{name}.{key}]" for key in _keys(item, cls))
            raise InputError(f"give exactly one of {', '.join(forms)}")
        for key in given:
            values[item.name] = _value(table[key], f"{name}.{key}", key, item)
    if "section" in table:
        values.setdefault("length_km", sum(each.length_km for each in values["conductors"]))

    missing = [f.name for f in own if f.default is MISSING and f.name not in values]
    if missing:
        raise InputError(f"[{name}] needs {', '.join(missing)}")
    try:
        return cls(**values)
    except InputError as error:
        raise InputError(f"[{name}]: {error}") from None


def _value(given: Any, name: str, key: str, item: Field[Any]) -> Any:
    if cls := _FORMS.get(key) or item.metadata.get("table"):
        return _read(given, name, cls)
    if not (cls := Section if key == "section" else item.metadata.get("tables")):
        return given
    if not isinstance(given, list) or (key == "section" and not given):
        raise InputError(f"write each {key} as a [[{name}]] table, in double brackets")
    values = []
    for number, table in enumerate(given, 1):
        try:
            values.append(_read(table, name, cls))
        except InputError as error:
            raise InputError(f"in table {number} of [[{name}]], {error}") from None
    return tuple(values)


def _write(part: Any, name: str, in_array: bool = False) -> Iterator[str]:
    yield from ["", f"[[{name}]]" if in_array else f"[{name}]"]
    tables: list[str] = []
    for item in fields(part):
        value = getattr(part, item.name)
        if value is None:
            continue
        if isinstance(value, tuple):
            for each in value:
                tables += _write(each, f"{name}.{item.metadata.get('key', 'section')}", True)
        elif item.name == "conductors":
            form = next(key for key, cls in _FORMS.items() if isinstance(value, cls))
            tables += _write(value, f"{name}.{form}")
        elif "table" not in item.metadata:
            yield f"{item.name} = {json.dumps(value, ensure_ascii=False)}"
        elif value != item.default:
            beside = name == "line" and item.name in _BESIDE
            tables += _write(value, item.name if beside else f"{name}.{item.name}")
    yield from tables
