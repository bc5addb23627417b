"""The stations and lines around the protected one, which runs from station "a" to "b"."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from ..common.errors import InputError
from ..common.tables import check_keys
from .conductors import Conductors
from .quantities import Checked, part, parts, quantity
from .sections import Section, checked_conductors
from .stations import Converter

STATION_NAME = re.compile(r"[a-z0-9]{1,24}")
LINE_NAME = re.compile(r"behind-a|behind-b|opposite|line-[a-z0-9-]{1,60}")
_MOST_LINKS = 400


def _check_station(key: str, name: object) -> None:
    if not (isinstance(name, str) and STATION_NAME.fullmatch(name)):
        raise InputError(f'{key} must be small letters and digits, such as "c", not {name!r}')


@dataclass(frozen=True)
class Station(Checked):
    """A station that differs from the usual one."""

    name: str
    converter: Converter | None = part(Converter)
    rated_current_ka: float | None = quantity(0.001, 200, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_station("name", self.name)


@dataclass(frozen=True)
class Link(Checked):
    """A line from station `start` to `end`. What is left out is as on the protected line.

    `load_share` is its load from `start` to `end`, against the protected line's from A to B.
    """

    start: str
    end: str
    name: str | None = None
    length_km: float | None = quantity(1, 5000, default=None)
    conductors: Conductors | tuple[Section, ...] | None = None
    reactor_mh: float | None = quantity(0, 5000, default=None)
    remote_reactor_mh: float | None = quantity(0, 5000, default=None)
    load_share: float | None = quantity(-10, 10, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_station("start", self.start)
        _check_station("end", self.end)
        if self.start == self.end:
            raise InputError(f"a line cannot start and end at station {self.start}")
        name = self.name
        if name is not None and not (isinstance(name, str) and LINE_NAME.fullmatch(name)):
            raise InputError(
                'name must be "behind-a", "behind-b", "opposite", or "line-" and then small '
                f"letters and digits, not {name!r}"
            )
        if isinstance(self.conductors, tuple | list):
            length_km = self.length_km or sum(section.length_km for section in self.conductors)
            object.__setattr__(self, "conductors", checked_conductors(self.conductors, length_km))
            object.__setattr__(self, "length_km", length_km)
            super().__post_init__()

    def reversed(self) -> "Link":
        """The same line from its other end. It must have both its reactors given."""
        conductors = self.conductors
        return replace(
            self,
            start=self.end,
            end=self.start,
            conductors=conductors[::-1] if isinstance(conductors, tuple) else conductors,
            reactor_mh=self.remote_reactor_mh,
            remote_reactor_mh=self.reactor_mh,
            load_share=self.load_share and -self.load_share,
        )


@dataclass(frozen=True)
class Surroundings(Checked):
    """The other lines, and the stations that have their own data. With none: point to point."""

    links: tuple[Link, ...] = parts(Link, "line")
    stations: tuple[Station, ...] = parts(Station, "station")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.links) > _MOST_LINKS:
            raise InputError(f"a grid has at most {_MOST_LINKS} other lines")
        given = [station.name for station in self.stations]
        check_keys(given, self.names, "no line reaches it", "station")
        if len(set(given)) < len(given):
            raise InputError(f"station {max(given, key=given.count)} is given twice")
        if apart := [name for name in self.names if name not in self._hops["a"]]:
            raise InputError(f"no lines lead from station {apart[0]} to the protected line")
        if len(self.places) < len(self.links):
            raise InputError("two lines have the same name; give each its own")

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The stations, A and B first."""
        ends = {name for link in self.links for name in (link.start, link.end)}
        return ("a", "b", *sorted(ends - {"a", "b"}))

    @cached_property
    def places(self) -> dict[str, Link]:
        """The links by name. The first unnamed one that starts at A or B is the line behind it."""
        taken = {link.name for link in self.links}
        places = {}
        for link in self.links:
            behind = f"behind-{link.start}"
            free = link.start in ("a", "b") and behind not in taken and behind not in places
            places[link.name or (behind if free else f"line-{link.start}-{link.end}")] = link
        return places

    def neighbours(self, name: str) -> list[str]:
        """The station at the other end of each of a station's lines."""
        pairs = [("a", "b"), *((link.start, link.end) for link in self.links)]
        return [end if start == name else start for start, end in pairs if name in (start, end)]

    @cached_property
    def _hops(self) -> dict[str, dict[str, int]]:
        """How many lines lie between each station and A, and B."""
        hops = {"a": {"a": 0}, "b": {"b": 0}}
        for counts in hops.values():
            queue = list(counts)
            for name in queue:
                for other in self.neighbours(name):
                    if other not in counts:
                        counts[other] = counts[name] + 1
                        queue.append(other)
        return hops

    def exports(self, name: str) -> int:
        """+1 at A and −1 at B, alternating outwards; 0 midway between the two."""
        to_a, to_b = self._hops["a"][name], self._hops["b"][name]
        return 0 if to_a == to_b else (-1) ** to_a

    def load_share(self, link: Link) -> float:
        """As given, or else from the station that exports to the one that imports."""
        if link.load_share is not None:
            return link.load_share
        return (self.exports(link.start) - self.exports(link.end)) / 2

    def mirrored(self) -> "Surroundings":
        """With A and B exchanged, so that the protected line's load counts the other way."""
        names = {"a": "b", "b": "a", "behind-a": "behind-b", "behind-b": "behind-a"}
        links = [
            replace(
                _renamed(link, names),
                name=link.name and names.get(link.name, link.name),
                load_share=link.load_share and -link.load_share,
            )
            for link in self.links
        ]
        stations = [replace(s, name=names.get(s.name, s.name)) for s in self.stations]
        return Surroundings(tuple(links), tuple(stations))

    @staticmethod
    def named(
        links: Iterable[Link], stations: Iterable[Station], names: dict[str, str]
    ) -> "Surroundings":
        """A grid whose stations take new `names`, with its lines turned to lead from A and B."""
        turned: list[Link] = []
        for link in (_renamed(link, names) for link in links):
            inwards = link.end in ("a", "b") and link.start not in ("a", "b")
            link = link.reversed() if inwards else link
            twins = sum((other.start, other.end) == (link.start, link.end) for other in turned)
            name = f"line-{link.start}-{link.end}-{twins + 1}" if twins else None
            turned.append(replace(link, name=name))
        renamed = [replace(s, name=names.get(s.name, s.name)) for s in stations]
        return Surroundings(tuple(turned), tuple(renamed))


def _renamed(link: Link, names: dict[str, str]) -> Link:
    return replace(link, start=names.get(link.start, link.start), end=names.get(link.end, link.end))


RING = Surroundings((Link("a", "d"), Link("b", "c"), Link("c", "d", "opposite")))
