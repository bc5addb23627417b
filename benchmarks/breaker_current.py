"""The largest current that a 5 ms breaker must interrupt, in closed loop, against the reactor."""

from dataclasses import replace

from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.studies.closed_loop import closed_loop


def main() -> None:
    reactors_mh = (50, 100, 150, 200)
    print("| line | " + " | ".join(f"{each} mH" for each in reactors_mh) + " |")
    print("|---" * (1 + len(reactors_mh)) + "|")
    for name in ("overhead-320", "overhead-500", "cable-320"):
        peaks_ka = []
        for reactor_mh in reactors_mh:
            line = replace(example_line(name), reactor_mh=reactor_mh)
            runs = (
                closed_loop(
                    line,
                    Fault("line", share * line.length_km, kind),
                    duration_s=0.015,
                    load_ka=line.rated_current_ka,
                )
                for share in (0.01, 0.25, 0.5, 0.99)
                for kind in ("P", "PN")
            )
            peaks_ka.append(max(end.peak_ka for ends in runs for end in ends.values()))
        print(f"| {name} | " + " | ".join(f"{each:.1f} kA" for each in peaks_ka) + " |")


if __name__ == "__main__":
    main()
