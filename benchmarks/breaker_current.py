"""The largest current that a breaker must interrupt, in closed loop, and what preparing saves."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Line
from dcrelay.grid.simulate import Breaker
from dcrelay.studies.closed_loop import HybridBreaker, closed_loop

LINES = ("overhead-320", "overhead-500", "cable-320")
FAST = Config(elements=("rocov", "steepness"), extras=())
HYBRID_S = 2e-3


def peaks_ka(line: Line, breaker: Breaker) -> Iterator[float]:
    """At each end, for solid faults along the line at rated load."""
    for share in (0.01, 0.25, 0.5, 0.99):
        for kind in ("P", "PN"):
            fault = Fault("line", share * line.length_km, kind, time_s=1.5e-3)
            duration_s = max(fault.arrivals_s(line)) + breaker.operating_s + 2.5e-3
            options = {"config": FAST, "breaker": breaker, "load_ka": line.rated_current_ka}
            ends = closed_loop(line, fault, duration_s=duration_s, **options)
            yield from (end.peak_ka for end in ends.values())


def against_the_reactor() -> None:
    reactors_mh, breaker = (50, 100, 150, 200), Breaker(operating_s=5e-3, closing_s=5e-3)
    print("| line | " + " | ".join(f"{each} mH" for each in reactors_mh) + " |")
    print("|---" * (1 + len(reactors_mh)) + "|")
    for name in LINES:
        lines = (replace(example_line(name), reactor_mh=each) for each in reactors_mh)
        cells = (f"{max(peaks_ka(line, breaker)):.1f} kA" for line in lines)
        print(f"| {name} | " + " | ".join(cells) + " |")


def with_and_without_preparing() -> None:
    print("| line | largest, on the trip | largest, prepared | saved: median | most |")
    print("|---|--:|--:|--:|--:|")
    for name in LINES:
        plain, prepared = (
            list(peaks_ka(example_line(name), kind(operating_s=HYBRID_S, closing_s=HYBRID_S)))
            for kind in (Breaker, HybridBreaker)
        )
        saved = [late - early for late, early in zip(plain, prepared, strict=True)]
        cells = (f"{ka:.2f} kA" for ka in (max(plain), max(prepared), median(saved), max(saved)))
        print(f"| {name} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    against_the_reactor()
    print()
    with_and_without_preparing()
