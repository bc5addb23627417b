"""The line file: one protected line, its stations, its measuring equipment and its grid."""

from collections.abc import Iterable
from dataclasses import MISSING, dataclass, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from ..common.tables import check_keys, read_toml
from ..records.chain import MeasuringChain
from ..records.parts import ADC_PARTS
from ..records.transducer import Transducer
from .conductors import Conductors, Overhead
from .line_tables import read_document, write_document
from .quantities import Checked, check_range, check_word, part, quantity
from .sections import FRONT_HZ, Kind, Section, checked_conductors, main_section, sections_of
from .stations import Arresters, Blocking, Control, Converter, Earthing, Limiting, Stray
from .surroundings import RING, Link, Station, Surroundings

__all__ = [
    "RING",
    "Arresters",
    "Blocking",
    "Control",
    "Converter",
    "Earthing",
    "Limiting",
    "Line",
    "Link",
    "Measurement",
    "Section",
    "Station",
    "Stray",
    "Surroundings",
    "line_to_toml",
    "load_line",
]

_FIBRE_S_PER_KM = 4.9e-6


@dataclass(frozen=True)
class Measurement(Checked):
    """What lies between the line and the relay's samples. None stands for the default."""

    noise_db: float | None = quantity(0, 200, default=None)
    voltage_full_scale_kv: float | None = quantity(0.01, 1e5, default=None)
    current_full_scale_ka: float | None = quantity(1e-3, 1e5, default=None)
    bandwidth_hz: float | None = quantity(100, 1e8, default=None)
    adc: str | None = None
    voltage: Transducer | None = part(Transducer)
    current: Transducer | None = part(Transducer)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.adc, str | None):
            raise InputError(f"adc must be a name in quotes, not {self.adc!r}")
        if self.adc is not None:
            check_keys([self.adc], ADC_PARTS, "adc", "part")


class Route(NamedTuple):
    """A line of the grid: its stations, its load against the protected line's, and its data."""

    start: str
    end: str
    load_share: float
    line: "Line"


@dataclass(frozen=True, kw_only=True)
class Line(Checked):
    """A bipolar line from station A to B, with a reactor in each pole at each end.

    `conductors` is of one form, or a tuple of sections from A to B. No `grid` means the ring.
    """

    length_km: float = quantity(1, 5000)
    pole_voltage_kv: float = quantity(0.1, 2000)
    rated_current_ka: float = quantity(0.001, 50)
    reactor_mh: float = quantity(0, 5000)
    remote_reactor_mh: float | None = quantity(0, 5000, default=None)
    fibre_delay_ms: float | None = quantity(0, 100, default=None)
    conductors: Conductors | tuple[Section, ...]
    stray: Stray | None = part(Stray)
    arresters: Arresters | None = part(Arresters)
    converter: Converter = part(Converter, default=MISSING)
    measurement: Measurement = part(Measurement, default=Measurement())
    earthing: Earthing = part(Earthing, default=Earthing())
    grid: Surroundings | None = part(Surroundings)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "conductors", checked_conductors(self.conductors, self.length_km))
        if self.voltage_full_scale_kv <= self.pole_voltage_kv:
            raise InputError("voltage_full_scale_kv must exceed pole_voltage_kv")
        if self.current_full_scale_ka <= self.rated_current_ka:
            raise InputError("current_full_scale_ka must exceed rated_current_ka")
        check_word("the earthing's station", self.earthing.station, (self.grid or RING).names)
        if self.has_return and not all(tower.metallic_return for tower in self._towers):
            raise InputError(
                "with a return conductor, every overhead table of the line needs a metallic_return"
            )

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        """From A to B. A plain line has one."""
        return sections_of(self.conductors, self.length_km)

    def with_sections(self, sections: Iterable[Section]) -> "Line":
        """This line made of other sections, and as long as they are."""
        sections = tuple(sections)
        return replace(self, conductors=sections, length_km=sum(s.length_km for s in sections))

    @property
    def is_mixed(self) -> bool:
        """Whether it has both cable and overhead sections."""
        return len({section.kind for section in self.sections}) > 1

    @cached_property
    def kind(self) -> Kind:
        """Overhead, cable or lumped; of a mixed line, whichever makes up more of its length."""
        return main_section(self.sections).kind

    @property
    def reactors_mh(self) -> tuple[float, float]:
        """At A and at B."""
        remote_mh = self.remote_reactor_mh
        return self.reactor_mh, self.reactor_mh if remote_mh is None else remote_mh

    @property
    def has_return(self) -> bool:
        """Whether a third conductor joins the stations' neutrals."""
        return self.earthing.kind == "return" or any(t.metallic_return for t in self._towers)

    @property
    def _towers(self) -> list[Overhead]:
        return [s.conductors for s in self.sections if isinstance(s.conductors, Overhead)]

    @cached_property
    def joints_km(self) -> tuple[float, ...]:
        """Where each section starts, and then the line's length."""
        return (0.0, *accumulate(s.length_km for s in self.sections[:-1]), self.length_km)

    def section_at(self, km: float) -> Section:
        """The section `km` from A; at a joint, the one beyond it."""
        return self.sections[sum(km >= joint_km for joint_km in self.joints_km[1:-1])]

    def _spans_km(self, kind: Kind) -> tuple[tuple[float, float], ...]:
        joints = self.joints_km
        return tuple(
            (joints[k], joints[k + 1]) for k, s in enumerate(self.sections) if s.kind == kind
        )

    @property
    def cable_spans_km(self) -> tuple[tuple[float, float], ...]:
        """Where each cable section starts and ends."""
        return self._spans_km("cable")

    def in_cable(self, km: float) -> bool:
        """Whether `km` from A lies in a cable section, its ends included."""
        return any(start <= km <= end for start, end in self.cable_spans_km)

    def nearest_overhead_km(self, km: float) -> float | None:
        """The nearest place to `km` that lightning can strike, if there is any."""
        places = [min(max(km, start), end) for start, end in self._spans_km("overhead")]
        return min(places, key=lambda place: abs(place - km), default=None)

    def travel_s(self, km: float, mode: int = 1, frequency_hz: float = FRONT_HZ) -> float:
        """The time that a front takes from A to `km`."""
        return float(np.interp(km, self.joints_km, self._joints_s(mode, frequency_hz)))

    def km_at(self, travel_s: float, mode: int = 1) -> float:
        """How far from A a front has come after `travel_s`, within the line."""
        return float(np.interp(travel_s, self._joints_s(mode, FRONT_HZ), self.joints_km))

    def _joints_s(self, mode: int, frequency_hz: float) -> list[float]:
        return [0.0, *accumulate(s.travel_s(mode, frequency_hz) for s in self.sections)]

    def per_km(
        self, mode: int, s: ArrayLike
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Series ohm/km and shunt S/km of mode 1 or 0, at non-zero complex frequencies `s`.

        Over several sections this is the mean, which holds only well below their resonances.
        """
        each = [section.per_km(mode, s) for section in self.sections]
        if len(each) == 1:
            return each[0]
        series, shunt = np.average(each, axis=0, weights=np.diff(self.joints_km))
        return series, shunt

    def wave(self, mode: int, frequency_hz: float = FRONT_HZ) -> tuple[float, float]:
        """A mode's surge impedance at A in ohms and its mean speed in km/ms, at one frequency."""
        ohm, km_per_ms = self.sections[0].wave(mode, frequency_hz)
        if len(self.sections) > 1:
            km_per_ms = self.length_km / self._joints_s(mode, frequency_hz)[-1] * 1e-3
        return ohm, km_per_ms

    @cached_property
    def z1_ohm(self) -> float:
        """The 1-mode surge impedance that a wave front sees at end A."""
        return self.wave(1)[0]

    @cached_property
    def z0_ohm(self) -> float:
        """The 0-mode surge impedance that a wave front sees at end A."""
        return self.wave(0)[0]

    @cached_property
    def speed1_km_per_ms(self) -> float:
        """The mean speed of a 1-mode front."""
        return self.wave(1)[1]

    @cached_property
    def speed0_km_per_ms(self) -> float:
        """The mean speed of a 0-mode front."""
        return self.wave(0)[1]

    @property
    def travel1_s(self) -> float:
        """The time that a 1-mode front takes from end to end."""
        return self.length_km / self.speed1_km_per_ms * 1e-3

    @property
    def travel0_s(self) -> float:
        """The time that a 0-mode front takes from end to end."""
        return self.length_km / self.speed0_km_per_ms * 1e-3

    @property
    def fibre_delay_s(self) -> float:
        """The pilot link's delay: by default that of a fibre as long as the line."""
        if self.fibre_delay_ms is None:
            return self.length_km * _FIBRE_S_PER_KM
        return self.fibre_delay_ms * 1e-3

    @property
    def voltage_full_scale_kv(self) -> float:
        """The voltage at the top of the ADC's range."""
        return self.measurement.voltage_full_scale_kv or 3 * self.pole_voltage_kv

    @property
    def current_full_scale_ka(self) -> float:
        """The current at the top of the ADC's range."""
        # With no reactor only the surge impedance limits the first waves of current.
        surge_ka = 6 * self.pole_voltage_kv / self.z1_ohm if self.reactor_mh == 0 else 0.0
        return self.measurement.current_full_scale_ka or max(10 * self.rated_current_ka, surge_ka)

    def chain(
        self, sample_rate_hz: float, bits: int = 16, noise_db: float | None = None
    ) -> MeasuringChain:
        """This line's measuring chain. It adds noise only if `noise_db` is given here."""
        noise = 0.0 if noise_db is None else 10 ** (-check_range("noise_db", noise_db, 0, 200) / 20)
        return MeasuringChain(
            sample_rate_hz=sample_rate_hz,
            voltage_full_scale_kv=self.voltage_full_scale_kv,
            current_full_scale_ka=self.current_full_scale_ka,
            bandwidth_hz=self.measurement.bandwidth_hz,
            adc=self.measurement.adc,
            bits=bits,
            noise_kv=noise * self.pole_voltage_kv,
            noise_ka=noise * self.rated_current_ka,
            voltage=self.measurement.voltage,
            current=self.measurement.current,
        )

    @cached_property
    def routes(self) -> dict[str, Route]:
        """Every line of the grid by its place, this one first, with the defaults filled in."""
        grid = self.grid or RING
        routes = {"line": Route("a", "b", 1.0, self)}
        for place, link in grid.places.items():
            share = grid.load_share(link)
            routes[place] = Route(link.start, link.end, share, self._neighbour(link))
        return routes

    def _neighbour(self, link: Link) -> "Line":
        conductors = link.conductors or main_section(self.sections).conductors
        sections = sections_of(conductors, link.length_km or self.length_km)
        back = next((tower.metallic_return for tower in self._towers), None)
        at_mh = dict(zip("ab", self.reactors_mh, strict=True))
        usual_mh = [at_mh.get(name, sum(at_mh.values()) / 2) for name in (link.start, link.end)]
        near_mh, far_mh = usual_mh if link.reactor_mh is None else [link.reactor_mh] * 2
        return replace(
            self,
            length_km=link.length_km or sum(section.length_km for section in sections),
            conductors=tuple(s.with_return(back) if self.has_return else s for s in sections),
            reactor_mh=near_mh,
            remote_reactor_mh=far_mh if link.remote_reactor_mh is None else link.remote_reactor_mh,
            fibre_delay_ms=None,
            earthing=replace(self.earthing, station="a"),
            grid=None,
        )

    @cached_property
    def stations(self) -> dict[str, Station]:
        """Every station by name. Unless it is given, its rating is that of all its lines."""
        grid = self.grid or RING
        given = {station.name: station for station in grid.stations}
        stations = {}
        for name in grid.names:
            station = given.get(name, Station(name))
            rated_ka = (
                station.rated_current_ka or len(grid.neighbours(name)) * self.rated_current_ka
            )
            stations[name] = Station(name, station.converter or self.converter, rated_ka)
        return stations

    def seen_from(self, end: str) -> "Line":
        """The same line and grid, named so that `end` is A."""
        check_word("end", end, "ab")
        if end == "a":
            return self
        names = {"a": "b", "b": "a"} | ({} if self.grid else {"c": "d", "d": "c"})
        near_mh, far_mh = self.reactors_mh
        return replace(
            self,
            conductors=self.sections[::-1],
            reactor_mh=far_mh,
            remote_reactor_mh=None if self.remote_reactor_mh is None else near_mh,
            earthing=self.earthing.renamed(names),
            grid=self.grid and self.grid.mirrored(),
        )

    def protecting(self, place: str) -> "Line":
        """The same grid with the line at `place` as the protected one.

        Its stations become A and B, and the former A and B take the names that this frees.
        """
        check_word("place", place, self.routes)
        if place == "line":
            return self
        start, end, _, line = self.routes[place]
        displaced = [name for name in "ab" if name not in (start, end)]
        freed = [name for name in (start, end) if name not in ("a", "b")]
        names = {start: "a", end: "b"} | dict(zip(displaced, freed, strict=True))
        links = [
            Link(start, end, None, other.length_km, other.conductors, *other.reactors_mh)
            for name, (start, end, _, other) in self.routes.items()
            if name != place
        ]
        grid = Surroundings.named(links, self.stations.values(), names)
        return replace(line, earthing=self.earthing.renamed(names), grid=grid)


def load_line(path: str | Path) -> Line:
    """Read and check a line file."""
    document = read_toml(path)
    try:
        return read_document(document, Line)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def line_to_toml(line: Line) -> str:
    """The text of a line file that reads back as `line`."""
    return write_document(line)
