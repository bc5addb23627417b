"""Which channel is which: the pole voltages and currents, from names, units and signs."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.tables import check_keys
from .columns import find_channel, list_channels
from .record import Channel, Record
from .units import parse_unit

__all__ = ["ROLES", "Source", "assign_roles"]

ROLES = ("up", "un", "ip", "in")
_DESCRIPTIONS = {"u": "voltage", "i": "current", "p": "positive", "n": "negative"}
_QUANTITY_WORDS = {
    "u": "u v e volt volts voltage spannung tension tensão напряжение",
    "i": "i cur curr current strom courant corriente corrente ток",
}
_POLE_WORDS = {"p": "p pos positive plus", "n": "n m neg negative minus"}
# One word that runs the parts together, such as "udcp", "vlineneg" or "ipdc".
_QUALIFIER = "(?:dc|d|line|l|pole|cable|meas){0,6}"
_COMPACT = re.compile(
    rf"(?:dc)?(?P<quantity>[uvei]){_QUALIFIER}(?P<pole>pos|plus|p|neg|minus|n|m)?{_QUALIFIER}"
)


class Source(NamedTuple):
    """A channel's place among the record's analog channels, and 1 or -1."""

    position: int
    sign: float = 1.0


class _Meaning(NamedTuple):
    quantity: str | None
    pole: str | None
    rest: tuple[str, ...]


def _words(name: str) -> list[str]:
    # An oscilloscope's input, ahead of its label, says nothing of what it measures.
    name = re.sub(r"^CH\d+ ", "", name[:200])
    name = unicodedata.normalize("NFKC", name).replace("−", "-")
    name = re.sub(r"\+", " pos ", re.sub(r"-(?![^\W_]|\s+[^\W_])", " neg ", name))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", name.lower())


def _meaning(channel: Channel) -> _Meaning:
    """What a channel's name says. Its unit, where it has one, settles the quantity."""
    quantities, poles, joined_poles, rest = [], set(), set(), []
    for word in _words(channel.name):
        quantity = [key for key, words in _QUANTITY_WORDS.items() if word in words.split()]
        pole = [key for key, words in _POLE_WORDS.items() if word in words.split()]
        if quantity or pole:
            quantities += quantity
            poles.update(pole)
        # After a word for the quantity, "in" is English: "current in line".
        elif (match := _COMPACT.fullmatch(word)) and not (word == "in" and quantities):
            quantities.append("i" if match["quantity"] == "i" else "u")
            if match["pole"]:
                joined_poles.add("p" if match["pole"][0] == "p" else "n")
        else:
            rest.append(word)
    label = " ".join(_words(channel.phase))
    labelled = {key for key, words in _POLE_WORDS.items() if label in words.split()}
    poles = poles | joined_poles or labelled

    unit = parse_unit(channel.unit)
    if unit and unit.quantity != "pu":
        quantities = [unit.quantity]
    elif re.fullmatch(r"[km]?(w|var|va|hz)", channel.unit.strip().lower()):
        quantities = []
    quantity = quantities[0] if quantities else None
    return _Meaning(quantity, poles.pop() if len(poles) == 1 else None, tuple(rest))


def assign_roles(record: Record, mapping: Mapping[str, str], notes: list[str]) -> dict[str, Source]:
    """The source of each role of one pole or both. `mapping` goes first; names find the rest."""
    if not record.analog:
        raise InputError(f"{record.source} has no analog channels, so there is nothing to replay")
    found, absent = _from_mapping(record, mapping)
    taken = {source.position for source in found.values()}
    free = {
        position: meaning
        for position, channel in enumerate(record.analog)
        if position not in taken and (meaning := _meaning(channel)).quantity
    }
    for role in ROLES:
        if role not in found and role[1] not in absent:
            position = _by_name(record, role, free, notes)
            if position is not None:
                found[role] = Source(position)
                del free[position]
    _by_sign(record, found, absent, free)

    poles = {role[1] for role in found}
    missing = [role for role in ROLES if role not in found and (role[1] in poles or not poles)]
    if missing:
        role = missing[0]
        # The reader may have left the channel out, and said why.
        left_out = "".join(f" ({note})" for note in record.warnings[:1])
        flag = ",".join(f"{each}=NAME" for each in missing)
        raise InputError(
            f"{record.source}: cannot tell which channel is the {_describe(role)} among "
            f"{list_channels(record.analog)}; say so with --map {flag}{left_out}"
        )
    if len(poles) == 1 and not absent and free:
        _doubt_lone_pole(record, poles.pop(), free, notes)
    return {role: found[role] for role in ROLES if role in found}


def _doubt_lone_pole(
    record: Record, pole: str, free: dict[int, _Meaning], notes: list[str]
) -> None:
    """Channels are left over. To overlook the other pole among them would miss its faults."""
    other = "n" if pole == "p" else "p"
    flag = f"--map u{other}=NAME,i{other}=NAME"
    opposite = [
        position
        for position, meaning in free.items()
        if meaning.quantity == "u" and _pole_by_sign(record.analog[position].values) == other
    ]
    if opposite:
        raise InputError(
            f"{record.source}: {list_channels(record.analog, opposite)} may be the "
            f"{_describe('u' + other)}; say so with {flag}, or give --map u{other}=none"
        )
    notes.append(
        f"{record.source}: only the {_DESCRIPTIONS[pole]} pole is read; if the other is among "
        f"{list_channels(record.analog, list(free))}, add {flag}"
    )


def _describe(role: str) -> str:
    return f"{_DESCRIPTIONS[role[1]]} pole's {_DESCRIPTIONS[role[0]]}"


def _from_mapping(record: Record, mapping: Mapping[str, str]) -> tuple[dict[str, Source], set[str]]:
    """The roles that the user gave, and the poles that the user said are absent."""
    mapping = {re.sub("^v", "u", role.lower()): name for role, name in mapping.items()}
    check_keys(mapping, ROLES, "--map", "quantity")
    names = {channel.name for channel in record.analog}
    found: dict[str, Source] = {}
    absent = set()
    for role, name in mapping.items():
        if name.lower() == "none" and name not in names:
            absent.add(role[1])
            continue
        negated = name.startswith("-") and name not in names
        position = find_channel(record.analog, name[1:] if negated else name, record.source)
        if Source(position, -1.0 if negated else 1.0) in found.values():
            raise InputError(f"--map gives {name!r} for two quantities; give each its own channel")
        found[role] = Source(position, -1.0 if negated else 1.0)
    return found, absent


def _by_name(record: Record, role: str, free: dict[int, _Meaning], notes: list[str]) -> int | None:
    matches = [place for place, each in free.items() if (each.quantity, each.pole) == tuple(role)]
    if len(matches) < 2:
        return matches[0] if matches else None
    # Beside "UP_bus", plain "UP" is the line's. Beside another plain name it could be either.
    plain = [position for position in matches if not free[position].rest]
    if len(plain) == 1 and re.sub("^v", "u", record.analog[plain[0]].name.lower()) == role:
        others = list_channels(record.analog, [each for each in matches if each != plain[0]])
        notes.append(
            f"{record.source}: {record.analog[plain[0]].name!r} is taken as the {_describe(role)}, "
            f"not {others} (--map {role}=NAME)"
        )
        for position in set(matches) - set(plain):
            del free[position]
        return plain[0]
    raise InputError(
        f"{record.source}: the {_describe(role)} is ambiguous "
        f"({list_channels(record.analog, matches)}); choose with --map {role}=NAME"
    )


def _by_sign(
    record: Record, found: dict[str, Source], absent: set[str], free: dict[int, _Meaning]
) -> None:
    """Place channels whose names give no pole: a voltage by its sign, a current by its voltage."""

    def unplaced(quantity: str) -> list[int]:
        return [place for place, each in free.items() if each[:2] == (quantity, None)]

    def place(role: str, position: int) -> None:
        found[role] = Source(position)
        del free[position]

    if not any(role[0] == "u" for role in found):
        voltages = unplaced("u")
        poles = [_pole_by_sign(record.analog[position].values) for position in voltages]
        if len(set(poles)) == len(poles):
            for pole, position in zip(poles, voltages, strict=True):
                if pole not in absent:
                    place("u" + pole, position)
    waiting = [pole for pole in "pn" if "u" + pole in found and "i" + pole not in found]
    currents = unplaced("i")
    if len(waiting) == len(currents) == len(found) == 1:
        place("i" + waiting[0], currents[0])
    elif len(waiting) == len(currents) == 2:
        for pole in waiting:
            rest = _meaning(record.analog[found["u" + pole].position]).rest
            partners = [position for position in unplaced("i") if free[position].rest == rest]
            if rest and len(partners) == 1:
                place("i" + pole, partners[0])


def _pole_by_sign(values: np.ndarray) -> str:
    """By the first sizeable value, since a simulation may start from zero."""
    sizes = np.abs(np.where(np.isfinite(values), values, 0))
    return "n" if values[np.argmax(sizes >= 0.3 * sizes.max())] < 0 else "p"
