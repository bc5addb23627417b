import numpy as np
import pytest
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.ties import either_side
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.protection.messages import FRAME_DELAY_S
from dcrelay.golden.terminal.location_timing import watch_samples
from dcrelay.hdl.terminal.location import Location

SETTINGS = {"location.length_km": 200, "location.speed_km_per_ms": 300}
CABLES = ((0, 10, 0.5), (60, 90, 0.6), (170, 180, 0.4))
MIXED = {
    f"location.cable{number}_{key}": value
    for number, cable in enumerate(CABLES, 1)
    for key, value in zip(("from_km", "to_km", "speed_ratio"), cable, strict=True)
}


def config_with(rate_hz=200_000, **formats):
    config = Config(sample_rate_hz=rate_hz, elements=("pilot",), extras=("location",))
    return config.with_formats({f"location.{k}": Format.parse(v) for k, v in formats.items()})


def wave(config, fronts, duration_s=3e-3):
    """b1 in codes, from (time, step in kV) pairs."""
    time_s = np.arange(config.samples(duration_s)) * config.sample_s
    kv = 160 + sum(step * np.tanh((time_s - at_s) / config.sample_s) / 2 for at_s, step in fronts)
    return np.rint(kv / 960 / config.format("wave").step).astype(int)


def test_equals_golden():
    default, slow = config_with(), config_with(50_000)
    others = [
        config_with(1_000_000),
        config_with(approximation="Q2.10 half-even", detail="Q1.11 to-zero", km="Q9.3 half-up"),
        config_with(approximation="Q4.18 half-up", detail="Q0.9 wrap", km="Q12.12 to-zero"),
    ]
    near = [(1.5012e-3, -100), (1.5012e-3 + 2 * 43.2 / 300e3, 40)]
    far = [(1.5e-3, -100), (1.5e-3 + 2 * 30 / 300e3, -60)]
    late = [(1.4e-3, -100), (2.9e-3, 40)]
    cases = [Case(Location, default, SETTINGS, {"b1": wave(default, f)}) for f in (near, far, late)]
    cases += [Case(Location, each, SETTINGS, {"b1": wave(each, near)}) for each in others]

    # Three faults. The second comes while the relay is still tripped, and is not located.
    again = [(at_s + k * 28e-3, step) for k, f in enumerate((near, far)) for at_s, step in f]
    again += [(at_s + 45e-3, step) for at_s, step in far]
    b1 = wave(slow, again, 48e-3)
    tripped = (np.arange(len(b1)) > slow.samples(2e-3)) & (np.arange(len(b1)) < slow.samples(25e-3))
    trips = {"demand_n": np.arange(len(b1)) == slow.samples(2e-3), "open_n": tripped}
    cases.append(Case(Location, slow, SETTINGS, {"b1": b1} | trips))

    random = np.random.default_rng(0)
    for config in (default, slow, *others):
        for scale in ("2^1", "2^3", "2^5"):
            wild = SETTINGS | {"location.scale": scale, "location.link_delay_ms": 0}
            wild |= MIXED if scale != "2^3" else {}
            cases.append(Case(Location, config, wild, samples=200))
            ages = np.repeat(random.integers(0, 600, 30) * (random.random(30) < 0.3), 10)
            noise = np.cumsum(random.integers(-300, 300, len(ages)))
            cases.append(Case(Location, config, wild, {"b1": noise, "remote_age": ages}))

    results = check_stage(cases)

    found_km = [
        result["location_km"][-1] * case.config.format("location.km").step
        for case, result in zip(cases, results, strict=True)
    ]
    assert found_km[:6] == pytest.approx([43.2, 170, 0, 43.2, 43.2, 43.2], abs=0.25)
    assert [result["location_ends"][-1] for result in results[:3]] == [1, 1, 0]
    assert results[6]["location_km"][slow.samples(44e-3)] / 64 == pytest.approx(43.2, abs=1)
    assert found_km[6] == pytest.approx(170, abs=1)
    assert results[6]["location_age"].max() // 4 == watch_samples(slow)
    assert any(result["location_ends"].max() == 2 for result in results[7:])


def test_a_result_just_beyond_an_end_is_put_there_and_one_further_out_is_dropped():
    config = config_with()
    b1 = wave(config, [(1.5e-3, -100)])
    values = SETTINGS | {"location.link_delay_ms": 0, "location.single_ended": False}
    cases = []
    for km in (-20, -6, 60, 206, 220):
        # The transform shows a front 20 us late, and its age is a frame old when it arrives.
        there = config.samples(1.52e-3 + FRAME_DELAY_S + (200 - 2 * km) / 300e3)
        ages = 4 * np.maximum(np.arange(len(b1)) - there, 0)
        cases.append(Case(Location, config, values, {"b1": b1, "remote_age": ages}))
    results = check_stage(cases)
    assert [each["location_ends"][-1] for each in results] == [0, 2, 2, 2, 0]
    found_km = [each["location_km"][-1] / 64 for each in results[1:4]]
    assert found_km == [0, pytest.approx(60, abs=1.5), 200]


def test_a_place_is_found_across_cables_and_only_a_timely_overhead_one_may_reclose():
    config = config_with()
    b1 = wave(config, [(1.5e-3, -100)], 15e-3)
    samples = np.arange(len(b1))
    values = SETTINGS | MIXED | {"location.link_delay_ms": 0, "location.single_ended": False}

    def case(km, trip_s=1.51e-3, reset_s=1.0):
        stretched = km + sum(np.clip(km - a, 0, b - a) * (1 / ratio - 1) for a, b, ratio in CABLES)
        there = config.samples(1.52e-3 + FRAME_DELAY_S + (245 - 2 * stretched) / 300e3)
        inputs = {"b1": b1, "remote_age": 4 * np.maximum(samples - there, 0)}
        inputs |= {"demand_p": samples == config.samples(trip_s)}
        return Case(
            Location, config, values, inputs | {"reset": samples == config.samples(reset_s)}
        )

    places = {5: False, 30: True, 57: False, 75: False, 93: False, 130: True, 175: False}
    places |= {190: True, 198: False}
    doubtful = [case(30, trip_s=0.5e-3), case(30, trip_s=14.5e-3), case(30, reset_s=5e-3)]
    # The margin that just reaches a place, from each end of the line and of a cable.
    ties = [x for km in (50, 100, 192) for x in either_side(case(km), "location.margin_km", 12)]
    assert len(ties) == 6
    results = check_stage([*ties, *map(case, places), *doubtful])[len(ties) :]
    found_km = [each["location_km"][-1] / 64 for each in results]
    assert found_km == pytest.approx([*places, 30, 30, 30], abs=1.5)
    assert [each["location_overhead"][-1] for each in results] == [*places.values(), 0, 0, 0]
