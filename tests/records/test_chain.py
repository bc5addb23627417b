from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.chain import MeasuringChain
from dcrelay.records.terminal import Terminal
from scipy import signal

CHAIN = MeasuringChain(200e3, 640, 20)


def terminal(time_s, up_kv):
    steady = np.ones(len(time_s))
    return Terminal(time_s, up_kv * steady, -320 * steady, steady, -steady)


def up_kv(chain, record, **options):
    samples = chain.measure(record, quantise=False, **options)
    return samples.time_s, samples.codes[:, 0] * chain.code_sizes[0]


def test_steady_input_gives_its_codes_from_the_first_sample():
    samples = CHAIN.measure(terminal(np.arange(501) * 2e-6 + 7, 320))
    assert samples.codes.dtype == np.int64
    assert samples.codes.tolist() == [[16384, -16384, 1638, -1638]] * 201
    assert samples.time_s == pytest.approx(7 + np.arange(201) * 5e-6, abs=1e-12)
    assert not samples.clipped.any()


@pytest.mark.parametrize("record_step_us", [1, 2, 7, 20])
def test_equals_scipys_analog_butterworth(record_step_us):
    fine_us = np.arange(1401)
    time_us = fine_us[::record_step_us]
    values = np.r_[0, np.random.default_rng(1).normal(0, 100, len(time_us) - 1)]
    system = signal.butter(2, 2 * np.pi * 0.05, analog=True)
    _, expected, _ = signal.lsim(system, np.interp(fine_us, time_us, values), fine_us)
    assert up_kv(CHAIN, terminal(time_us * 1e-6, values))[1] == pytest.approx(
        expected[::5], abs=1e-7
    )


@pytest.mark.parametrize("rate_hz", [10e3, 50e3, 333e3, 5e6])
def test_nothing_moves_ahead_of_a_front(rate_hz):
    time_s = np.arange(int(2e-3 * rate_hz)) / rate_hz
    record = terminal(time_s, np.where(time_s < 1e-3, 320, -100))
    sampled_s, values = up_kv(CHAIN, record, phase=0.3)
    assert (values[sampled_s <= time_s[time_s < 1e-3][-1]] == 320).all()
    assert values[-1] == pytest.approx(-100)


@pytest.mark.parametrize(
    "chain",
    [
        CHAIN,
        replace(CHAIN, bandwidth_hz=5e3),
        replace(CHAIN, adc="ad7606"),
        replace(CHAIN, adc="ad7606", bandwidth_hz=23e3),
        replace(CHAIN, adc="ad7606c-16", sample_rate_hz=1e6),
        replace(CHAIN, adc="ad7606c-16", bandwidth_hz=50e3),
    ],
)
@pytest.mark.parametrize("tone_hz", [10e3, 1.2e6])
def test_a_tone_follows_the_response_even_where_it_would_alias(chain, tone_hz):
    time_s = np.arange(40_000) / 40e6
    sampled_s, values = up_kv(chain, terminal(time_s, 300 * np.sin(2 * np.pi * tone_hz * time_s)))
    s = 2j * np.pi * tone_hz
    straight_lines = np.sinc(tone_hz / 40e6) ** 2
    expected = (300 * straight_lines * chain.response(s) * np.exp(s * sampled_s)).imag
    assert np.abs(values - expected)[sampled_s > 5e-4].max() < 0.15


@pytest.mark.parametrize(
    ("adc", "delay_s"), [(None, 4.502e-6), ("ad7606", 11e-6), ("ad7606c-16", 6.7e-6)]
)
def test_a_ramp_comes_out_late_by_the_stated_delay(adc, delay_s):
    chain = replace(CHAIN, adc=adc)
    time_s, values = up_kv(chain, terminal(np.array([0, 2e-3]), np.array([0, 600])))
    assert chain.delay_s == pytest.approx(delay_s, rel=1e-3)
    assert np.mean(time_s[50:] - values[50:] / 3e5) == pytest.approx(delay_s, abs=2e-8)


def test_the_c16_s_wide_filter_follows_its_data_sheet():
    chain = replace(CHAIN, adc="ad7606c-16", sample_rate_hz=1e6)
    gain_db = 20 * np.log10(abs(chain.response(2j * np.pi * np.array([25e3, 100e3, 290e3]))))
    assert gain_db == pytest.approx([-0.1, -0.85, -4.2], abs=0.2)
    assert (chain.delay_s, chain.part.snr_db) == (pytest.approx(1.1e-6), 86)


@pytest.mark.parametrize("rate_hz", [200e3, 500e3, 800e3])
def test_a_slower_c16_aliases_less_than_at_its_full_rate(rate_hz):
    def aliased_kv(rate_hz):
        time_s = np.arange(20_000) / 40e6
        tone = terminal(time_s, 100 * np.sin(2 * np.pi * 0.9 * rate_hz * time_s))
        return up_kv(replace(CHAIN, adc="ad7606c-16", sample_rate_hz=rate_hz), tone)[1][20:].std()

    assert aliased_kv(rate_hz) < 0.6 * aliased_kv(1e6)


def test_variable_and_repeated_steps_match_an_even_record():
    corners_s, corners_kv = [0, 4e-4, 4e-4 + 1e-12, 7e-4, 1e-3], [320, 320, 0, 90, 10]
    time_s = np.sort(np.r_[corners_s, np.random.default_rng(2).uniform(0, 1e-3, 300)])
    dense = terminal(time_s, np.interp(time_s, corners_s, corners_kv))
    sparse = terminal(np.array([0, 4e-4, 4e-4, 7e-4, 1e-3]), np.array(corners_kv))
    assert up_kv(CHAIN, dense)[1] == pytest.approx(up_kv(CHAIN, sparse)[1], abs=0.01)


@pytest.mark.parametrize("adc", [None, "ad7606"])
def test_any_split_of_a_stream_gives_the_same_samples(adc):
    random = np.random.default_rng(3)
    chain = replace(CHAIN, adc=adc, noise_kv=2, noise_ka=0.1)
    time_s, values = np.arange(20_000) * 2e-6, random.normal(0, 100, 20_000)
    cuts = np.sort(np.r_[0, 1, 2, 2, 3, random.integers(0, 20_000, 40)])
    stream = chain.stream(seed=5, phase=0.6)
    pieces = zip(np.split(time_s, cuts), np.split(values, cuts), strict=True)
    parts = [stream.feed(terminal(*piece)) for piece in pieces]
    whole = chain.measure(terminal(time_s, values), seed=5, phase=0.6)
    assert np.array_equal(np.concatenate([part.codes for part in parts]), whole.codes)
    assert np.array_equal(np.concatenate([part.time_s for part in parts]), whole.time_s)


def test_noise_is_seeded_white_and_of_the_stated_size():
    chain = replace(CHAIN, noise_kv=5, noise_ka=0.02, bits=10)
    record = terminal(np.array([0, 0.1]), 320)
    codes = chain.measure(record, seed=1).codes
    assert np.array_equal(codes, chain.measure(record, seed=1).codes)
    assert not np.array_equal(codes, chain.measure(record, seed=2).codes)
    stated = np.repeat([chain.total_noise_kv, chain.total_noise_ka], 2)
    assert codes.std(axis=0) * chain.code_sizes == pytest.approx(stated, rel=0.03)
    assert abs(np.corrcoef(codes[1:, 0], codes[:-1, 0])[0, 1]) < 0.03


@pytest.mark.parametrize(("adc", "snr_db"), [("ad7606", 90), ("ad7606c-16", 91.5)])
def test_a_part_has_its_data_sheets_noise(adc, snr_db):
    chain = replace(CHAIN, adc=adc)
    noise = chain.measure(terminal(np.array([0, 0.1]), 320)).codes[:, 0].std()
    assert 20 * np.log10(32768 / np.sqrt(2) / noise) == pytest.approx(snr_db, abs=0.2)
    assert noise * chain.code_sizes[0] == pytest.approx(chain.total_noise_kv, rel=0.03)


@pytest.mark.parametrize("quantise", [True, False])
def test_clips_at_both_rails(quantise):
    record = terminal(np.array([0, 1e-3]), np.array([-900, 900]))
    samples = replace(CHAIN, bits=12).measure(record, quantise=quantise)
    assert samples.codes[[0, -1], 0].tolist() == [-2048, 2047]
    assert np.array_equal(samples.clipped, np.isin(samples.codes[:, 0], (-2048, 2047)))
    assert (samples.codes % 1 == 0).all() == quantise


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"adc": "ad7066"}, "did you mean 'ad7606'"),
        ({"adc": "ad7606", "sample_rate_hz": 1e6}, "at most 200000"),
        ({"bandwidth_hz": 0}, "bandwidth_hz"),
        ({"voltage_full_scale_kv": np.nan}, "voltage_full_scale_kv"),
        ({"noise_kv": -1}, "noise"),
    ],
)
def test_refuses_a_chain_that_cannot_exist(change, message):
    with pytest.raises(InputError, match=message):
        replace(CHAIN, **change)


@pytest.mark.parametrize(
    ("time_s", "value", "message"),
    [
        ([0, 2e-3, 1e-3], 1, "backwards"),
        ([0, 1e-3], np.nan, "missing"),
        ([0, 1e4], 1, "--time-unit"),
    ],
)
def test_refuses_a_record_that_cannot_be_measured(time_s, value, message):
    with pytest.raises(InputError, match=message):
        CHAIN.measure(terminal(np.array(time_s), value))
