from itertools import product

import numpy as np
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.ties import on_the_edge
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.protection.pilot.settings import MEMORY_S, pace
from dcrelay.hdl.protection.pilot.element import Pilot

SETTINGS = {
    "pilot.station": 5,
    "pilot.start_kv": 10,
    "pilot.front_kv": 20,
    "pilot.earth_kv": 15,
    "pilot.both_kv": 40,
    "pilot.hold_us": 300,
    "pilot.window_us": 500,
}


def config_with(rate_hz=200_000, **formats):
    config = Config(sample_rate_hz=rate_hz, elements=("pilot",), extras=())
    return config.with_formats({f"pilot.{k}": Format.parse(v) for k, v in formats.items()})


def disturbances(config, shapes, seed=0):
    """Waves in codes, with one disturbance after another, and the line quiet in between.

    A shape is the step in b1, f1 and b0 in kV, and the time in which they die away.
    """
    random = np.random.default_rng(seed)
    rate_hz, lead = config.sample_rate_hz, config.samples(1e-3)
    spacing = config.samples(2 * MEMORY_S + 3e-3 if len(shapes) > 1 else 2e-3)
    waves_kv = random.normal(100, 0.5, (3, lead + spacing * len(shapes)))
    for index, (*steps_kv, decay_s) in enumerate(shapes):
        tail = waves_kv[:, lead + index * spacing :]
        age_s = np.arange(tail.shape[1]) / rate_hz
        tail += np.outer(steps_kv, np.minimum(age_s / 15e-6, 1) * np.exp(-age_s / decay_s))
    b1, f1, b0 = np.rint(waves_kv / 960 / config.format("wave").step).astype(int)
    length = len(b1)
    return {
        "b1": b1,
        "f1": f1,
        "b0": b0,
        "remote_verdict": random.integers(0, 32, length),
        "remote_alive": random.random(length) < 0.9,
        "supervision_voltage_lost": random.random(length) < 0.02,
        "wires_lost": np.arange(length) % 97 == 0,
        "supervision_current_lost": random.random(length) < 0.02,
    }


def marginal(config, seed):
    """One short disturbance of any size, slope and remainder, so that each limit decides some."""
    random = np.random.default_rng(seed)
    lead, age = config.samples(1e-3), np.arange(config.samples(1e-3))

    def wave(size_kv):
        rise = np.clip((age - random.integers(3)) / random.choice([1, 2, 4, 8]), 0, 1)
        left = random.uniform(-0.1, 1) ** 2
        shape = rise * (left + (1 - left) * np.exp(-age / random.choice([2, 5, 50])))
        noise = random.normal(0, random.choice([0, 1]), lead + len(age))
        kv = noise + np.append(np.zeros(lead), size_kv * shape)
        return np.rint(kv / 960 / config.format("wave").step).astype(int)

    size_kv = -(2 ** random.uniform(3, 8)) * random.choice([1, -1], p=[0.9, 0.1])
    shares = (1, random.uniform(0, 3), random.uniform(-1, 1) ** 3)
    waves = {name: wave(size_kv * x) for name, x in zip(("b1", "f1", "b0"), shares, strict=True)}
    times = {f"pilot.{name}_us": random.uniform(0, 500) for name in ("rise", "hold", "window")}
    if seed % 5 == 0:
        times["pilot.hold_us"] = 20 * (seed // 5 % 4)
    values = SETTINGS | times | {"pilot.published": seed % 8 == 0, "pilot.start_kv": 2 + seed % 9}
    values |= {"pilot.firm": seed >= 300, "pilot.vouches": seed < 430}
    return Case(Pilot, config, values, waves, seed=seed)


def dips(config):
    """A fall that recovers at each age around the hold and its half."""
    wave = disturbances(config, [(-200, -190, 0, 1)])
    arrives, rest = config.samples(1e-3), wave["b1"][0]
    for hold_us, firm, age in product((40, 200), (False, True), range(2, 18)):
        b1 = np.where(np.arange(len(wave["b1"])) >= arrives + age, rest, wave["b1"])
        values = SETTINGS | {"pilot.hold_us": hold_us, "pilot.firm": firm, "pilot.rise_us": 20}
        yield Case(Pilot, config, values, wave | {"b1": b1})


# Each shape and the verdict that it must get.
VERDICTS = [
    ((-60, -50, -90, 1), 0b01101),  # a fault on P
    ((-60, -50, 90, 1), 0b10101),  # on N
    ((-200, -190, 15, 1), 0b11101),  # on both, with mismatched transducers
    ((-22, -20, 0, 1), 0b00101),  # too weak to rule out a 0-mode
    ((-200, -200, -300, 70e-6), 0b01001),  # lightning
    ((-30, -200, -50, 1), 0),  # from behind
    ((60, 50, 90, 1), 0),  # rising
    ((-10, -10, -10, 1), 0),  # a start, and no front
]


def test_equals_golden():
    default, slow = config_with(), config_with(50_000)
    fault = [VERDICTS[0][0]]
    others = [
        config_with(1_000_000),
        config_with(400_000, approximation="Q2.9 half-even symmetric", detail="Q1.11 to-zero"),
        config_with(100_000, approximation="Q4.18 half-up", detail="Q0.9 half-up wrap"),
    ]
    published = SETTINGS | {"pilot.published": True, "pilot.hold_us": 0}
    cases = [Case(Pilot, default, SETTINGS, disturbances(default, [s])) for s, _ in VERDICTS]
    cases += [
        Case(Pilot, slow, SETTINGS, disturbances(slow, [s for s, _ in VERDICTS[:3]])),
        Case(Pilot, default, published, disturbances(default, [(-60, 60, -90, 1)])),
        Case(Pilot, default, published, disturbances(default, [(60, -60, 0, 1)])),
        Case(Pilot, default, SETTINGS | {"pilot.rise_us": 0}, disturbances(default, fault)),
        *(Case(Pilot, each, SETTINGS, disturbances(each, fault)) for each in others),
    ]
    for config, i1 in ((default, 0), (default, -1), (others[0], -1)):
        inputs = disturbances(config, fault)
        at_rail = np.arange(len(inputs["b1"])) == config.samples(1.2e-3) + 1
        cases.append(Case(Pilot, config, SETTINGS, inputs | {"i1": i1, "adc_in": 32767 * at_rail}))
    for config in (default, slow, *others):
        own = pace(config)
        for level in (1, own.levels):
            wild = SETTINGS | {"pilot.band_khz": own.band_khz(level), "pilot.published": level == 1}
            cases.append(Case(Pilot, config, wild, samples=300 * own.group, seed=level))

    drawn = [marginal(slow, seed) for seed in range(450)]
    ties = [on_the_edge(x, 100, vary=["b1"], watch=["pilot_verdict"]) for x in drawn[260:380]]
    results = check_stage(cases + drawn + ties + list(dips(slow)))

    given = [int(each["pilot_verdict"].max()) for each in results]
    assert given[:8] == [verdict for _, verdict in VERDICTS]
    assert set(results[8]["pilot_verdict"]) == {0, *(verdict for _, verdict in VERDICTS[:3])}
    assert given[9:15] == [0b01101, 0b11110, 0, 0b01101, 0b01101, 0b01101]
    assert given[15:18] == [0b01101, 0, 0]
    assert len(set(given[len(cases) :])) > 12
    assert results[0]["pilot_p"].any()
    assert not results[0]["pilot_n"].any()
    assert results[1]["pilot_n"].any()
