"""Wang et al.: Table 1 on the six-cable mesh, and the other topologies of Figure 11."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ...golden.config import Config
from ...golden.frontend.increments import span_ms
from ...grid.conductors import Cable
from ...grid.events import Fault, clearing
from ...grid.examples import example_line
from ...grid.line import Line, Link, Measurement, Surroundings
from ...grid.simulate import Breaker, simulate
from ...records.transducer import Transducer
from ..calculate.relay import calculate_settings
from ..replay import Replay
from .results import UNEXPLAINED, Both, Plot, Reproduction, Row, compare, run, signal

CITATION = (
    "Wang, Berggren, Linden, Pan and Nuqui, Multi-Terminal DC System line Protection Requirement "
    "and High Speed Protection Solutions"
)
CONFIG = Config(elements=("dp", "vdscd"), published=True)

_FAULT_S, _FOLLOWED_S = 1e-3, 30e-3
_STEP_S = 10e-6
_CLOSE_IN_KM = 1.0
_SKIN_OHM_PER_KM = 0.37
_DELAY_US = 205.0
_STATIONS = dict(zip("abcd", "1234", strict=True))

# For each fault, the trip times in ms at the station beside it and at its cable's other end.
_TABLE_1 = {
    "12": (0.214, 3.2),
    "21": (0.22, 3.1),
    "14": (0.212, 3.0),
    "41": (0.25, 3.0),
    "13": (0.22, 3.1),
    "31": (0.25, 3.1),
    "23": (0.212, 3.1),
    "32": (0.24, 3.3),
    "34": (0.23, 3.1),
    "43": (0.21, 3.11),
}
# Each cable's km. The paper gives only their range.
_TOPOLOGIES = {
    "ring": {"ab": 100, "bc": 600, "cd": 300, "ad": 400},
    "radial": {"ab": 600, "ac": 100, "ad": 300},
    "radial with one loop": {"ab": 300, "ac": 100, "bc": 400, "ad": 600},
}
_RIGHT = "both ends, no other"
_RINGING = (
    "every first wave is judged rightly, but the rules have nothing that blocks them afterwards: "
    "as the cables ring, or a breaker opens, a later wave passes thresholds set on the remote bus"
)

Relays = dict[str, Both[Replay]]
"""By the paper's names: "12" stands at station 1 on the cable to station 2."""


def grid() -> Line:
    """The mesh of Figure 1, with the cable of Section 4.1."""
    mesh, sensor = example_line("wang-mesh"), Transducer(delay_us=_DELAY_US)
    assert isinstance(mesh.conductors, Cable)
    return replace(
        mesh,
        conductors=replace(mesh.conductors, skin_ohm_per_km_at_1khz=_SKIN_OHM_PER_KM),
        measurement=Measurement(voltage=sensor, current=sensor),
    )


def _with_cables(mesh: Line, cables_km: dict[str, int]) -> Line:
    links = (Link(*ends, length_km=km) for ends, km in cables_km.items() if ends != "ab")
    return replace(mesh, length_km=cables_km["ab"], grid=Surroundings(tuple(links)))


class _Grid:
    """A grid with a relay at every line end, each set for its own cable."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self.ends = {
            _STATIONS[near] + _STATIONS[far]: (place, end)
            for place, route in line.routes.items()
            for end, near, far in (("a", route.start, route.end), ("b", route.end, route.start))
        }
        self._seen = {k: line.protecting(x).seen_from(end) for k, (x, end) in self.ends.items()}

    def fault(self, relay: str, kind: str = "P") -> Fault:
        """A solid fault just in front of a relay."""
        place, end = self.ends[relay]
        far_km = self._line.routes[place].line.length_km - _CLOSE_IN_KM
        return Fault(place, _CLOSE_IN_KM if end == "a" else far_km, kind, 0.01, _FAULT_S)

    def first_wave_ends_s(self, relay: str, fault: Fault) -> float:
        """No sooner than the fault's own first wave has been to the cable's far end and back."""
        return fault.time_s + 2 * self._seen[relay].travel1_s

    def relays(self, fault: Fault) -> Relays:
        """The breakers that isolate the fault open in the paper's 5 ms, after the slowest trip."""
        line = self._line
        slowest_s = 1.5 * max(route.line.travel1_s for route in line.routes.values())
        events = [fault, *clearing(fault, line, slowest_s + Breaker().operating_s)]
        others = [place for place in line.routes if place != "line"]
        duration_s = _FAULT_S + _FOLLOWED_S
        result = simulate(line, events, duration_s=duration_s, step_s=_STEP_S, probes=others)
        records, relays = {"line": result, **result.lines}, {}
        for name, (place, end) in self.ends.items():
            settings = calculate_settings(self._seen[name], CONFIG).settings
            relays[name] = run(getattr(records[place], end), self._seen[name], CONFIG, settings)
        return relays


def reproduce(topologies: Iterable[str] = tuple(_TOPOLOGIES)) -> Reproduction:
    """Table 1, and these of Figure 11's other topologies."""
    line = grid()
    mesh = _Grid(line)
    runs = {name: mesh.relays(mesh.fault(name)) for name in _TABLE_1}
    rows = [row for name, relays in runs.items() for row in _table_1(name, relays)]
    for topology in topologies:
        rows += _figure_11(topology, _Grid(_with_cables(line, _TOPOLOGIES[topology])))
    external = mesh.relays(Fault("bus-b", 0, "P", 0.01, _FAULT_S))
    return Reproduction(
        "wang",
        CITATION,
        CONFIG.sample_rate_hz,
        rows,
        fitted=[
            f"A delay of {_DELAY_US:g} us in the measurement, to the near ends' times.",
            f"A skin loss of {_SKIN_OHM_PER_KM} ohm/km at 1 kHz, to the far ends' times.",
        ],
        assumed=[
            "50 kS/s, and thresholds of 1.2 times a remote bus fault: the paper gives neither.",
            "320 kV, 100 mH reactors, and half-bridge converters, each earthed solidly.",
            f"The faults are solid, from pole P to earth, {_CLOSE_IN_KM:g} km from their station. "
            "Each is followed for 30 ms, through the opening of its breakers.",
            "Figure 11's cables are 100 to 600 km long; the cases name each length.",
        ],
        findings=[_each_rule(runs)],
        plots=_plots(runs["12"]["12"].ideal, runs["21"]["12"].ideal, external["12"].ideal),
    )


def _table_1(fault: str, relays: Relays) -> Iterator[Row]:
    """A station's entry is the time of its relay on the faulted cable, if no other operates."""
    for station in _STATIONS.values():
        here = {name: each for name, each in relays.items() if name[0] == station}

        def entry(model: str, here: Relays = here) -> float | str:
            results = {name: getattr(each, model) for name, each in here.items()}
            tripped = {name: each for name, each in results.items() if each.trip_s is not None}
            if any(set(name) != set(fault) or x.trip != "P" for name, x in tripped.items()):
                return ", ".join(f"R{name} {each.trip}" for name, each in tripped.items())
            return next(((each.trip_s - _FAULT_S) * 1e3 for each in tripped.values()), "X")

        found, case = Both(entry("ideal"), entry("golden")), f"f{fault} at station {station}"
        if station in fault:
            yield compare("Table 1", case, _TABLE_1[fault][fault.index(station)], found, "ms")
        else:
            yield compare("Table 1", case, "X", found)


def _figure_11(topology: str, grid: _Grid) -> Iterator[Row]:
    """The paper says only that both rules were dependable and secure."""
    lengths_km = {
        frozenset(_STATIONS[each] for each in ends): km
        for ends, km in _TOPOLOGIES[topology].items()
    }
    for index, name in enumerate(grid.ends):
        fault = grid.fault(name, "PN" if index % 2 else "P")
        case = f"{topology}: f{name}, {fault.kind}, on {lengths_km[frozenset(name)]} km"
        yield _tripping(case, grid, fault, {name: fault.kind, name[::-1]: fault.kind})
    for station, number in _STATIONS.items():
        fault = Fault(f"bus-{station}", 0, "P", 0.01, _FAULT_S)
        yield _tripping(f"{topology}: P on bus {number}", grid, fault, {})


def _tripping(case: str, grid: _Grid, fault: Fault, wanted: dict[str, str]) -> Row:
    relays = grid.relays(fault)

    def described(model: str) -> str:
        trips = {name: getattr(each, model).trip for name, each in relays.items()}
        trips = {name: poles for name, poles in trips.items() if poles != "none"}
        if wanted and trips == wanted:
            return _RIGHT
        return ", ".join(f"R{name} {poles}" for name, poles in trips.items()) or "none"

    def right_at_first(name: str, result: Replay) -> bool:
        if name in wanted:
            return result.trip == wanted[name]
        return result.trip_s is None or result.trip_s > grid.first_wave_ends_s(name, fault)

    found, printed = Both(described("ideal"), described("golden")), _RIGHT if wanted else "none"
    later = all(
        right_at_first(k, x) for k, each in relays.items() for x in (each.ideal, each.golden)
    )
    why = _RINGING if later else UNEXPLAINED
    return compare("Figure 11", case, printed, found, why=why)


def _each_rule(runs: dict[str, Relays]) -> str:
    ends = [relays[x].ideal for name, relays in runs.items() for x in (name, name[::-1])]
    dp, vdscd = (sum(each.elements[rule].trip == "P" for each in ends) for rule in CONFIG.elements)
    return (
        "Table 1 has one time for both rules, and ours is the earlier. Of its "
        f"{len(ends)} trips, dP gives {dp} and VDSCD {vdscd}."
    )


def _plots(near: Replay, far: Replay, external: Replay) -> list[Plot]:
    shown = slice(0, CONFIG.samples(_FAULT_S + 6e-3))
    time_ms = (signal(near, "time_s")[shown] - _FAULT_S) * 1e3
    remote = {"f21, at the far end": far, "remote bus": external}
    every, dt_ms = {"f12, close in": near, **remote}, span_ms(near.settings, CONFIG)

    def plot(
        title: str, unit: str, name: str, results: dict, per: float = 1.0, **more: Any
    ) -> Plot:
        curves = {case: (time_ms, signal(x, name)[shown] / per) for case, x in results.items()}
        return Plot(f"{title} at R12", "ms after the fault", unit, curves, **more)

    delta, rise = -near.settings["dp.delta_mw"], near.settings["vdscd.di_operate_ka_per_ms"]
    return [
        plot("Voltage (Figures 6 and 12)", "kV", "u_p", every),
        plot("Current (Figures 6 and 12)", "kA", "i_p", every),
        plot("dP (Figure 9)", "MW", "dp_power_p", remote, limits={"-delta": delta}),
        plot("dI/dt (Figure 10)", "kA/ms", "di_p", every, dt_ms, limits={"R2": rise}),
    ]
