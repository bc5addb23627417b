"""The distance element's models: the published rule on a lumped line, and the shared logic."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.protection.distance.logic import table_2
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Measurement
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.distance import published_settings
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CONFIG = Config(100_000, elements=("distance",), extras=())
SINGLE, DECIMATED = (replace(CONFIG, distance_frames=each) for each in ("single", "decimated"))
LUMPED, OVERHEAD = example_line("lumped-320"), example_line("overhead-320")
FAULT_S = 3e-3
MH_PER_KM = LUMPED.conductors.inductance1_mh_per_km

PAPER_EVENTS = [
    Fault("line", 50, "P", 0.01, FAULT_S),
    Fault("line", 100, "N", 0.01, FAULT_S),
    Fault("line", 150, "PN", 0.01, FAULT_S),
    Fault("line", 80, "PNG", 0.01, FAULT_S),
    Fault("line", 100, "N", 300, FAULT_S),
    Fault("bus-a", 0, "P", 0.01, FAULT_S),
    Fault("bus-b", 0, "PN", 0.01, FAULT_S),
]


def calculated(line, config=CONFIG):
    return calculate_settings(line, config).settings


def published(line, config=CONFIG):
    values = {f"distance.{key}": value for key, value in published_settings(line).items()}
    return calculated(line, config).updated(values)


def run(line, settings, fault, load_ka=1.0, engine="golden", config=CONFIG, after_s=5e-3):
    terminal = simulate(line, fault, duration_s=FAULT_S + after_s, load_ka=load_ka).a
    return replay(
        terminal, line, config=config, settings=settings, engine=engine, keep_signals=True
    )


def fault_codes(line, kind="P"):
    fault = Fault("line", 60, kind, 20, FAULT_S)
    return line.chain(100_000).measure(simulate(line, fault, duration_s=7e-3).a).codes


def operates(settings, codes, ideal=False):
    signals = Relay(CONFIG, settings, ideal=ideal).step(adc_inputs(codes))
    return bool((signals["distance_p"] | signals["distance_n"]).any())


@pytest.mark.parametrize(
    ("config", "mean", "stride", "lag"),
    [(SINGLE, 1, 1, 2), (CONFIG, 2, 1, 2), (DECIMATED, 2, 2, 2)],
)
def test_ideal_equals_lstsq_in_all_three_loops(config, mean, stride, lag):
    """With single samples this is the paper's equation 8, at its 100 kHz and n = 100."""
    settings = published(LUMPED, config)
    signals = run(LUMPED, settings, PAPER_EVENTS[0], engine="ideal", config=config).signals
    u_p, u_n, i_p, i_n = (
        np.convolve(signals[name], np.ones(mean) / mean) for name in ("u_p", "u_n", "i_p", "i_n")
    )
    k_r, k_l, i_0 = settings["distance.k_r"], settings["distance.k_l"], i_p + i_n
    table_1 = {
        "p": (u_p, i_p + k_r * i_0, i_p + k_l * i_0),
        "n": (u_n, i_n + k_r * i_0, i_n + k_l * i_0),
        "1": (u_p - u_n, i_p - i_n, i_p - i_n),
    }
    newest_samples = (341, 341 + stride, 371, 399)
    for (loop, (u, i, flux)), newest in itertools.product(table_1.items(), newest_samples):
        rows = newest - mean - np.arange(0, 100, stride)
        matrix = np.column_stack((i[rows], (flux[rows + mean] - flux[rows - mean]) / (0.02 * mean)))
        shown = [signals[f"distance_{symbol}_{loop}"][newest + lag] for symbol in "rl"]
        assert shown == pytest.approx(np.linalg.lstsq(matrix, u[rows], rcond=None)[0], rel=1e-8)


@pytest.mark.parametrize("km", [2, 50, 120, 198])
@pytest.mark.parametrize(("kind", "loop"), [("P", "p"), ("N", "n"), ("PN", "1")])
def test_golden_finds_l_within_one_percent_of_the_line(km, kind, loop):
    """From the time that the window holds only the fault until the trip."""
    fault = Fault("line", km, kind, 0.01, FAULT_S)
    for settings, load_ka, span_ms in (
        (published(LUMPED), 1.0, (1.2, 2.1)),
        (published(LUMPED), -2.0, (1.2, 2.1)),
        (calculated(LUMPED), 0.0, (0.7, 1.1)),
    ):
        result = run(LUMPED, settings, fault, load_ka)
        since_ms = 1e3 * (result.time_s - FAULT_S)
        seen_mh = result.signals[f"distance_l_{loop}"][
            (since_ms > span_ms[0]) & (since_ms < span_ms[1])
        ]
        assert np.abs(seen_mh - km * MH_PER_KM).max() < 0.01 * LUMPED.length_km * MH_PER_KM


@pytest.mark.parametrize(("full_scale_ka", "worst", "rms"), [(10, 0.01, 0.003), (20, 0.02, 0.01)])
def test_at_the_far_end_under_full_load_the_adc_step_limits_l(full_scale_ka, worst, rms):
    line = replace(LUMPED, measurement=Measurement(current_full_scale_ka=full_scale_ka))
    errors = []
    for (kind, loop), load_ka in itertools.product((("P", "p"), ("PN", "1")), (2.0, -2.0)):
        result = run(line, published(line), Fault("line", 198, kind, 0.01, FAULT_S), load_ka)
        since_ms = 1e3 * (result.time_s - FAULT_S)
        seen_mh = result.signals[f"distance_l_{loop}"][(since_ms > 1.2) & (since_ms < 2.1)]
        errors.append((seen_mh / MH_PER_KM - 198) / line.length_km)
    assert np.abs(errors).max() < worst
    assert np.sqrt(np.mean(np.square(errors))) < rms


@pytest.mark.parametrize("fault", PAPER_EVENTS, ids=lambda f: f"{f.place}-{f.kind}-{f.ohm}")
@pytest.mark.parametrize(
    "config",
    [CONFIG, SINGLE, DECIMATED, replace(CONFIG, sample_rate_hz=200_000)],
    ids=lambda config: f"{config.distance_frames}-{config.sample_rate_hz}",
)
def test_the_papers_seven_events_give_its_seven_decisions(fault, config):
    """Over 30 ms the current of an external fault slows until the ADC's steps are its di/dt."""
    terminal = simulate(LUMPED, fault, duration_s=FAULT_S + 30e-3, load_ka=1.0).a
    for form, engine in itertools.product((published, calculated), ("ideal", "golden")):
        settings = form(LUMPED, config)
        result = replay(terminal, LUMPED, config=config, settings=settings, engine=engine)
        assert result.trip == fault.trip
        assert result.trip == "none" or 0 < result.trip_s - FAULT_S < 3e-3


def test_table_2():
    columns = np.array(list(itertools.product((False, True), repeat=3))).T
    poles = ["P" * int(p) + "N" * int(n) for p, n in zip(*table_2(*columns), strict=True)]
    assert poles == ["", "PN", "N", "N", "P", "P", "", "PN"]


@pytest.mark.parametrize("ideal", [False, True])
def test_steady_load_is_singular_and_only_the_published_rule_trips_on_its_noise(ideal):
    steady = np.tile([10900, -10900, 1600, -1600], (2000, 1))
    noisy = steady + np.random.default_rng(0).integers(-20, 21, steady.shape)
    assert not operates(published(OVERHEAD), steady, ideal)
    assert not operates(published(OVERHEAD), 0 * steady, ideal)
    assert operates(published(OVERHEAD), noisy, ideal)
    assert not operates(calculated(OVERHEAD), noisy, ideal)
    assert not operates(calculated(LUMPED), noisy, ideal)


def test_golden_follows_ideal_in_the_remote_end_form():
    fault = Fault("line", 100, "P", 200, FAULT_S)
    ideal, golden = (
        run(OVERHEAD, calculated(OVERHEAD), fault, engine=e) for e in ("ideal", "golden")
    )
    assert (golden.trip, golden.trip_s) == ("P", ideal.trip_s)
    at = np.searchsorted(golden.time_s, golden.trip_s - 0.6e-3)
    expected_ohm = 2 * fault.ohm + (OVERHEAD.z0_ohm - OVERHEAD.z1_ohm) / 2
    assert ideal.signals["distance_r_p"][at] == pytest.approx(expected_ohm, rel=0.15)
    assert golden.signals["distance_r_p"][at] == pytest.approx(
        ideal.signals["distance_r_p"][at], rel=0.02
    )
    assert golden.signals["distance_l_p"][at] == pytest.approx(
        ideal.signals["distance_l_p"][at], abs=1
    )


def test_a_clipped_sample_ends_the_trial():
    codes = fault_codes(OVERHEAD)
    assert operates(calculated(OVERHEAD), codes)
    codes[360, 1] = -32768
    assert not operates(calculated(OVERHEAD), codes)


def test_it_resets_and_rearms_once_all_is_quiet():
    first, second = fault_codes(OVERHEAD, "P"), fault_codes(OVERHEAD, "N")
    codes = np.concatenate((first, np.tile(first[0], (700, 1)), second))
    signals = Relay(CONFIG, calculated(OVERHEAD)).step(adc_inputs(codes))
    poles = (signals["distance_p"] + 2 * signals["distance_n"]).tolist()
    assert [value for value, _ in itertools.groupby(poles)] == [0, 1, 0, 2]


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize(
    ("line", "form"), [(OVERHEAD, calculated), (LUMPED, calculated), (LUMPED, published)]
)
def test_any_split_into_chunks_gives_the_same_output(line, form, ideal):
    codes = fault_codes(line)
    codes = np.concatenate((codes, np.tile(codes[0], (900, 1)), codes))
    whole = Relay(CONFIG, form(line), ideal=ideal).step(adc_inputs(codes))
    assert whole["distance_p"].any()
    cuts = np.unique(np.random.default_rng(2).integers(1, len(codes), 150))
    relay = Relay(CONFIG, form(line), ideal=ideal)
    parts = [relay.step(adc_inputs(part)) for part in np.split(codes, cuts)]
    for name in (name for name in whole if name.startswith("distance")):
        assert np.array_equal(np.concatenate([part[name] for part in parts]), whole[name]), name


def test_what_does_not_fit_is_refused():
    with pytest.raises(InputError, match="window_ms"):
        Relay(CONFIG, calculated(OVERHEAD).updated({"distance.window_ms": 2.0}))
    with pytest.raises(InputError, match=r"distance\.frame"):
        Relay(CONFIG.with_formats({"distance.frame": Format(0, 16)}), calculated(OVERHEAD))
