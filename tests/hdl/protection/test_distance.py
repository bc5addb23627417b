"""The distance element's gateware against golden, under cocotb."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth.hdl import Fragment
from dcrelay.cosim.bench import Case, check_stage
from dcrelay.cosim.stimulus import random_codes
from dcrelay.golden.catalogue import TAPS
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.protection.distance.frames import CHANNELS, FrameTiming
from dcrelay.golden.relay import adc_inputs
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.hdl.protection.distance.element import Distance
from dcrelay.studies.calculate.distance import published_settings
from dcrelay.studies.calculate.relay import calculate_settings

LUMPED, OVERHEAD = example_line("lumped-320"), example_line("overhead-320")


def config_at(rate_hz, frames="sliding", **formats):
    config = Config(rate_hz, elements=("distance",), extras=(), distance_frames=frames)
    return config.with_formats({f"distance.{k}": Format.parse(v) for k, v in formats.items()})


SHIPPED = config_at(200_000)
NARROW = config_at(
    100_000,
    "decimated",
    frame="Q1.12 half-even symmetric",
    coefficient="Q3.8",
    loop="Q1.12 half-up",
    sums="Q4.20 to-zero",
    determinant="Q6.28 half-up",
    estimate="Q7.4 half-even symmetric",
)
WIDE = config_at(
    1_000_000, frame="Q2.20", loop="Q2.30", sums="Q9.36", determinant="Q16.47", estimate="Q14.12"
)


def fault_case(line, config, faults, published=False):
    """The faults one after another, with a short quiet time between them."""
    # With long tails the selector would remember each fault for longer than that.
    changes = {"distance.rearm_ms": 0.4, "selector.long_tails": False}
    settings = calculate_settings(line, config).settings.updated(changes)
    if published:
        values = published_settings(line)
        settings = settings.updated({f"distance.{key}": each for key, each in values.items()})
    chain = line.chain(config.sample_rate_hz)
    ends = (simulate(line, Fault(*fault, 2e-3), duration_s=4.5e-3).a for fault in faults)
    codes = np.concatenate([chain.measure(end).codes for end in ends])
    return Case(Distance, config, settings, adc_inputs(codes))


def test_faults_in_every_form_at_several_rates_and_widths():
    p, n, both = ("line", 70, "P", 100), ("line", 120, "N", 0.01), ("line", 20, "PN", 0.01)
    beyond = ("bus-b", 0, "PN", 0.01)
    cases = [
        (fault_case(OVERHEAD, SHIPPED, [p, n, beyond, both]), {1, 2, 3}),
        (fault_case(LUMPED, SHIPPED, [n, beyond, both]), {2, 3}),
        (fault_case(LUMPED, SHIPPED, [p], published=True), {1}),
        (fault_case(LUMPED, SHIPPED, [both], published=True), {3}),
        (fault_case(OVERHEAD, NARROW, [n, both]), {2, 3}),
        (fault_case(OVERHEAD, WIDE, [p]), {1}),
    ]
    cases += [(case, None) for case in corner_cases(SHIPPED, NARROW)]
    check(cases)


@pytest.mark.slow
def test_single_samples_and_odd_formats_at_every_sample():
    odd = replace(NARROW, distance_frames="sliding")
    single, slow = config_at(100_000, "single"), replace(NARROW, sample_rate_hz=50_000)
    both = ("line", 20, "PN", 0.01)
    cases = [(fault_case(LUMPED, single, [both], published=True), {3})]
    check(cases + [(case, None) for case in corner_cases(odd, single, slow)])


def check(cases):
    """Each case comes with the sets of poles that must operate, or None for any."""
    results = check_stage(case for case, _ in cases)
    for signals, (_, expected) in zip(results, cases, strict=True):
        poles = set((signals["distance_p"] + 2 * signals["distance_n"]).tolist()) - {0}
        assert poles == expected or (expected is None and poles)
        assert len(np.unique(signals["distance_l_1"])) > 10


def corner_cases(*configs):
    """Random and extreme codes, with the incoming wave in bursts so that trials keep starting."""
    forms = ("published", "incremental", "remote-end")
    for seed, (config, form) in enumerate((c, f) for c in configs for f in forms):
        timing, rng = FrameTiming.of(config), np.random.default_rng(seed)
        length = 1100 * timing.samples
        words = {name: TAPS[name].size(config) for name in CHANNELS}
        inputs = random_codes(words, length, seed)
        frame = np.arange(length) // timing.samples
        burst = frame % 100 - 90 + rng.integers(0, 30, 11)[frame // 100] >= 0
        level = (2 ** rng.uniform(8, 17, 11)).astype(int)[frame // 100]
        bursts = burst * -rng.integers(level // 2, level)
        # The last part falls for ever, so that a trial runs to its limit.
        inputs["b1"] = np.where(frame < 700, bursts, np.minimum(0, 780 - frame) * 150)
        # Now and then one pole has no wave at all.
        inputs["b1"] &= np.where(frame // 200 % 2, -64, -1)
        earth = inputs["b1"] // 2 * (-1) ** (frame // 100)
        inputs["b0"] = np.where(frame // 200 % 2, earth, inputs["b0"])
        inputs["clipped"] = (rng.random(length) < 0.003 / timing.samples) & (frame < 700)
        inputs["selector_arrested"] = (np.arange(length) % 97 < 23) & (frame < 700)
        inputs["selector_drifting"] = (rng.random(length) < 0.2 / timing.stride) & (frame < 700)
        values = {
            "form": form,
            "window_ms": (1.25, 0.1, 0.3)[seed % 3],
            "delay_ms": 0.02 * (seed % 4),
            "settle_ms": 0.16,
            "rearm_ms": 0.02,
            "recovery_ms": 0.06 * (seed // 3 + 1),
            "start_kv": 6.0,
            "pole_voltage_kv": 900.0,
            "z1_ohm": 40.0,
            "k_r": -3.9,
            "k_l": 1.7,
            **dict.fromkeys(("r_margin_ohm", "r_max_ohm", "l_margin_mh", "l_max_mh"), 300.0),
        }
        yield Case(Distance, config, {f"distance.{k}": v for k, v in values.items()}, inputs)


@pytest.mark.parametrize(
    ("rate_hz", "frames", "stride", "clocks"),
    [
        (1_000_000, "sliding", 16, 50),
        (200_000, "sliding", 1, 89),
        (100_000, "single", 1, 89),
        (200_000, "decimated", 4, 100),
        (100_000, "decimated", 2, 180),
    ],
)
def test_it_fits_the_clocks_of_each_board(rate_hz, frames, stride, clocks):
    stage = Distance(config_at(rate_hz, frames))
    assert FrameTiming.of(stage.config).stride == stride
    Fragment.get(stage, None)
    assert stage.latency == 7
    assert stage.min_clocks_per_sample <= clocks
