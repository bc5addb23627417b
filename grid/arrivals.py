"""When the first wave from a place in the grid reaches the ends of the protected line."""

import heapq
from functools import lru_cache

from .line import Line

# The foot of a front is made of higher frequencies than its body, and travels faster.
_FOOT_HZ = 100e3


def arrivals_s(line: Line, place: str, km: float, time_s: float) -> tuple[float, float]:
    """When a 1-mode wave from `km` along `place` first reaches A and B.

    On the protected line it is the wave along that line, even if a way round the grid is shorter.
    """
    if route := line.routes.get(place):
        near_s = _crossing_s(route.line, km)
        ways = {route.start: near_s, route.end: _crossing_s(route.line) - near_s}
    else:
        ways = {place.removeprefix("bus-"): 0.0}
    if place == "line":
        return time_s + ways["a"], time_s + ways["b"]
    a_s, b_s = (min(s + _from_s(line, end)[via] for via, s in ways.items()) for end in "ab")
    return time_s + a_s, time_s + b_s


def _crossing_s(line: Line, km: float | None = None) -> float:
    km = line.length_km if km is None else km
    return 0.0 if line.kind == "lumped" else line.travel_s(km, 1, _FOOT_HZ)


@lru_cache(maxsize=64)
def _from_s(line: Line, station: str) -> dict[str, float]:
    """The quickest way from `station` to each of the others, by Dijkstra's method."""
    hops = [(route.start, route.end, _crossing_s(route.line)) for route in line.routes.values()]
    hops += [(end, start, s) for start, end, s in hops]
    known: dict[str, float] = {}
    queue = [(0.0, station)]
    while queue:
        so_far_s, name = heapq.heappop(queue)
        if name not in known:
            known[name] = so_far_s
            for end, s in ((end, s) for start, end, s in hops if start == name):
                heapq.heappush(queue, (so_far_s + s, end))
    return known
