"""The backward-wave element's figures on random cables in docs/protection/backward-wave.md."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from dcrelay.golden.config import Config
from dcrelay.grid.conductors import Cable
from dcrelay.grid.events import BreakerOpening, Event, Fault, PowerRamp, Ripple
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Converter, Line, Measurement
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

KINDS = ("P", "N", "PN", "PNG")
EVENT_S = 2e-3


def draw_line(random: np.random.Generator) -> Line:
    """100 to 400 km, 18 to 35 ohm, and a converter of 1.5 to 50 mH."""
    cable = Cable(
        *(random.uniform(*r) for r in ((0.007, 0.02), (0.1, 0.2), (0.16, 0.3), (0.02, 0.08)))
    )
    inductance_mh = float(np.exp(random.uniform(np.log(1.5), np.log(50))))
    return replace(
        example_line("cable-320-no-reactor"),
        length_km=random.uniform(100, 400),
        pole_voltage_kv=float(random.choice((200, 320, 525))),
        conductors=cable,
        converter=Converter(random.uniform(0.1, 0.6), inductance_mh, random.uniform(200, 900)),
    )


def draw_events(line: Line, random: np.random.Generator, count: int) -> Iterator[list[Event]]:
    """Faults on the line, and as many events that must not trip, with the hard ones favoured."""

    def fault(place: str, km: float, largest_ohm: float) -> Fault:
        ohm = random.choice(
            (0.01, largest_ohm, largest_ohm * random.uniform() ** 2), p=(0.25, 0.15, 0.6)
        )
        time_s = EVENT_S + random.uniform(0, 20e-6)
        return Fault(place, float(km), str(random.choice(KINDS)), max(float(ohm), 0.01), time_s)

    length_km = line.length_km
    for _ in range(count):
        share = random.choice((0.01, 0.9, random.uniform(0.01, 0.9)), p=(0.1, 0.15, 0.75))
        yield [fault("line", share * length_km, 10)]
    for _ in range(count // 6):
        yield [fault("bus-b", 0, 60)]
        yield [fault("behind-b", random.uniform(0.4, 8), 5)]
        yield [fault("behind-b", random.uniform(0.005, 1) * length_km, 30)]
        yield [fault("behind-a", random.uniform(0.005, 1) * length_km, 30)]
        yield [fault("bus-a", 0, 30)]
        for far_km, largest_ohm in ((40, 10), (length_km, 60)):
            cleared = fault("behind-b", random.uniform(0.4, far_km), largest_ohm)
            # The breaker's wave then comes while the element is still weighing the fault's.
            opens_s = cleared.arrivals_s(line)[1] + random.uniform(0.2, 2.2) * line.travel1_s
            yield [cleared, BreakerOpening("behind-b", "PN", opens_s)]
    yield [PowerRamp(-line.rated_current_ka, EVENT_S, 10e-3)]
    yield [Ripple("bus-b", 3, random.uniform(100, 2000), EVENT_S)]
    yield [BreakerOpening("behind-b", "PN", EVENT_S)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=40)
    parser.add_argument("--faults", type=int, default=30, help="on each line")
    parser.add_argument("--rate", type=int, default=200_000)
    parser.add_argument("--noise-db", type=float)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    config = Config(args.rate, elements=("backward-wave",), extras=())
    random, tally, times_ms = np.random.default_rng(args.seed), Counter(), []
    for _ in range(args.lines):
        line = replace(draw_line(random), measurement=Measurement(noise_db=args.noise_db))
        settings = calculate_settings(line, config).settings
        for events in draw_events(line, random, args.faults):
            wanted, arrival_s = events[0].trip, events[0].arrivals_s(line)[0]
            duration_s = arrival_s + (6e-3 if wanted != "none" else 20e-3)
            load_ka = random.uniform(-1, 1) * line.rated_current_ka
            terminal = simulate(line, events, duration_s=duration_s, load_ka=load_ka).a
            result = replay(
                terminal,
                line,
                config=config,
                settings=settings,
                noise_db=args.noise_db,
                seed=int(random.integers(1 << 30)),
                phase=random.uniform(),
            )
            tally["external" if wanted == "none" else "internal"] += 1
            if result.trip != wanted:
                failure = {"none": "false"}.get(wanted, "wrong pole")
                failure = "missed" if result.trip == "none" else failure
                tally[failure] += 1
                if failure != "missed" or args.noise_db is None:
                    print(f"{failure}: {events} on {line}")
            elif result.trip_s is not None:
                times_ms.append(1e3 * (result.trip_s - arrival_s))
    for name in ("internal", "missed", "wrong pole", "external", "false"):
        print(f"{name:12}{tally[name]}")
    print("ms from arrival: least, median, most", np.percentile(times_ms, (0, 50, 100)).round(2))


if __name__ == "__main__":
    main()
