"""Questions about elaborated logic. Amaranth has no public way to ask them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

_ICE40_RAM_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))


def _within(fragment: Any) -> Iterator[Any]:
    yield fragment
    for child, *_ in fragment.subfragments:
        yield from _within(child)


def _dependencies(statements: Any, tested: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    for each in statements:
        if hasattr(each, "cases"):
            for _, body, _ in each.cases:
                yield from _dependencies(body, [*tested, *each.test._rhs_signals()])
        else:
            read = [*tested, *each._rhs_signals()]
            yield from ((signal, read) for signal in each._lhs_signals())


def cone(fragment: Any, outputs: Iterable[Any]) -> set[int]:
    """The `id` of every signal that can affect one of `outputs`, themselves included."""
    sources: dict[int, set[int]] = defaultdict(set)
    reached = {id(signal) for signal in outputs}
    for part in _within(fragment):
        for statements in part.statements.values():
            for signal, read in _dependencies(statements, []):
                sources[id(signal)].update(map(id, read))
        readers, writers = getattr(part, "_read_ports", ()), getattr(part, "_write_ports", ())
        for reader in readers:
            values = [reader._addr, reader._en]
            values += [value for port in writers for value in (port._addr, port._data, port._en)]
            for signal in reader._data._lhs_signals():
                sources[id(signal)].update(id(x) for value in values for x in value._rhs_signals())
        # What an instance does is unknown, so all that it reads counts.
        for value, direction in getattr(part, "ports", {}).values():
            reached.update(map(id, value._rhs_signals()) if direction == "i" else ())
    waiting = list(reached)
    while waiting:
        found = sources[waiting.pop()] - reached
        reached |= found
        waiting += found
    return reached


def ice40_rams(fragment: Any) -> int:
    """The block RAMs that its memories take on an iCE40, at most."""
    return sum(
        min(
            math.ceil(part._data.depth / depth) * math.ceil(len(port._data) / width)
            for depth, width in _ICE40_RAM_SHAPES
        )
        for part in _within(fragment)
        for port in getattr(part, "_read_ports", ())
    )
