"""Failed instruments against real disturbances, through the front end's own checks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dcrelay.golden.catalogue import BLOCKS
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.events import BreakerOpening, Fault, Lightning, PowerRamp
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Stray
from dcrelay.grid.simulate import simulate
from dcrelay.records.failures import CHANNELS, InstrumentFailure
from dcrelay.records.terminal import Terminal
from dcrelay.records.transducer import Transducer
from dcrelay.studies.calculate.catalogue import CALCULATIONS
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.calculate.study import LineStudy

CHECKS = ("calibration", "levels", "wires", "agreement", "supervision")
AT_S = 2e-3
ALL = tuple(CHANNELS)
LASTING = (
    InstrumentFailure("dead", ("UP",), AT_S),
    InstrumentFailure("fade", ("UN",), AT_S, duration_s=3e-3),
    InstrumentFailure("ratio", ("UP",), AT_S, 0.8),
    InstrumentFailure("dead", ("UP", "UN"), AT_S),
    InstrumentFailure("stuck", ("IP",), AT_S, 12),
    InstrumentFailure("dead", ("IN",), AT_S),
    InstrumentFailure("dead", ("UP", "IP"), AT_S),
    InstrumentFailure("dead", ALL, AT_S),
    InstrumentFailure("ratio", ALL, AT_S, 0.6),
    InstrumentFailure("stuck", ALL, AT_S, 20),
)


def measured(name, **measurement):
    line = example_line(name)
    return replace(line, measurement=replace(line.measurement, **measurement))


SLOW, QUICK = Transducer(10e3, 50), Transducer(100e3)
INSTALLATIONS = (
    (measured("overhead-320"), 200_000),
    (measured("overhead-320", adc="ad7606", voltage=QUICK, current=SLOW), 200_000),
    (measured("cable-320", adc="ad7606c-16", voltage=SLOW, current=QUICK), 1_000_000),
    (measured("cable-320-no-reactor", current=SLOW), 200_000),
    (measured("overhead-320", noise_db=35), 200_000),
)


@cache
def contexts(line, rate_hz):
    study = LineStudy(line, Config(rate_hz))
    for name in CHECKS:
        values = CALCULATIONS[name](study).values
        study.settings = study.settings.updated({f"{name}.{k}": x for k, x in values.items()})
    return [Context(BLOCKS[name], study.config, study.settings) for name in CHECKS]


def supervise(terminal, line, rate_hz=200_000, *, ideal=False, opened=""):
    samples = line.chain(rate_hz, 16, line.measurement.noise_db).measure(terminal)
    signals = adc_inputs(samples.codes) | {"time_s": samples.time_s}
    signals |= {f"open_{pole}": np.full(len(samples.time_s), pole in opened) for pole in "pn"}
    for each in contexts(line, rate_hz):
        signals |= (each.block.ideal if ideal else each.block.golden)(each).step(signals)
    return signals


def steady(line, load_ka, duration_s=12e-3):
    time_s = np.arange(0, duration_s, 2e-6)
    values = (line.pole_voltage_kv, -line.pole_voltage_kv, load_ka, -load_ka)
    return Terminal(time_s, *(np.full(len(time_s), float(x)) for x in values))


def failed(failure, line, load_ka, duration_s=12e-3):
    true = steady(line, load_ka, duration_s)
    return failure.apply(true, line.pole_voltage_kv, line.rated_current_ka)


def first_s(signals, flags):
    assert flags.any()
    return signals["time_s"][flags.argmax()]


@pytest.mark.parametrize(("line", "rate_hz"), INSTALLATIONS)
def test_a_lasting_failure_holds_the_mains_throughout_and_raises_the_alarm(line, rate_hz):
    for failure in LASTING:
        for load_ka in (-1.5, -0.1, 1.0) if failure.channels != ("IN",) else (-1.5, 1.0):
            out = supervise(failed(failure, line, load_ka), line, rate_hz)
            assert out["supervision_awaited"].all(), (failure, load_ka)
            assert out["supervision_alarm"][-1] and out["supervision_doubt"][-1], (failure, load_ka)
            assert AT_S < first_s(out, out["supervision_doubt"]) < AT_S + 2e-3


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [*INSTALLATIONS[:3], (measured("cable-320", adc="ad7606"), 200_000)],
)
def test_interference_on_every_channel_is_not_borne_out_while_a_first_wave_is_judged(line, rate_hz):
    for seed, size in enumerate(np.geomspace(0.05, 0.3, 24)):
        burst = InstrumentFailure("burst", ALL, AT_S, size, 0.1e-3 + seed % 4 * 0.3e-3, seed=seed)
        out = supervise(failed(burst, line, seed % 3 - 1, 7e-3), line, rate_hz)
        assert out["supervision_awaited"][out["time_s"] < AT_S + 0.5e-3].all(), burst
        assert not out["supervision_alarm"].any(), burst


def test_noise_that_was_not_declared_does_not_freeze_the_baseline_while_the_load_moves():
    line = INSTALLATIONS[0][0]
    true = steady(line, 0.5, 0.3)
    # A buzz whose sign changes faster than the current can settle, and one spike to open a trial.
    buzz = 0.04 * np.sign(np.sin(2 * np.pi * 25e3 * true.time_s))
    buzz[1000:1020] += 0.3
    ramp = 2.0 * true.time_s
    out = supervise(replace(true, ip_ka=true.ip_ka + ramp + buzz, in_ka=true.in_ka - ramp), line)
    assert not out["supervision_doubt"].any()


@pytest.mark.parametrize("load_ka", [-2, -0.3, -0.05])
def test_four_channels_that_fade_together_are_no_slow_fault(load_ka):
    line = INSTALLATIONS[0][0]
    out = supervise(failed(InstrumentFailure("fade", ALL, AT_S), line, load_ka), line)
    assert out["supervision_awaited"].all() and out["supervision_alarm"][-1]


def test_a_fade_too_slow_for_a_trial_still_raises_the_alarm():
    line, fade = INSTALLATIONS[0][0], InstrumentFailure("fade", ("UP",), AT_S, duration_s=0.05)
    out = supervise(failed(fade, line, 1.0, 0.07), line)
    assert out["supervision_awaited"].all() and out["supervision_alarm"][-1]


@pytest.mark.parametrize("failure", LASTING)
def test_the_block_clears_when_the_channel_recovers_though_the_load_has_changed(failure):
    line = INSTALLATIONS[0][0]
    true = steady(line, 1.0, 40e-3)
    drift_ka = np.interp(true.time_s, (8e-3, 16e-3), (0, 0.4))
    true = replace(true, ip_ka=true.ip_ka + drift_ka, in_ka=true.in_ka - drift_ka)
    wrong = failure.apply(true, line.pole_voltage_kv, line.rated_current_ka)
    mended = {
        name: np.where(true.time_s < 20e-3, getattr(wrong, name), getattr(true, name))
        for name in CHANNELS.values()
    }
    out = supervise(replace(true, **mended), line)
    during = (out["time_s"] > 6e-3) & (out["time_s"] < 20e-3)
    assert out["supervision_doubt"][during].all() and out["supervision_awaited"].all()
    assert not (out["supervision_doubt"] | out["supervision_alarm"])[out["time_s"] > 32e-3].any()


def test_it_says_which_kind_of_channel_is_lost():
    line = INSTALLATIONS[0][0]
    for failure, lost in ((LASTING[2], (True, False)), (LASTING[5], (False, True))):
        out = supervise(failed(failure, line, 1.0), line)
        assert (out["supervision_voltage_lost"][-1], out["supervision_current_lost"][-1]) == lost


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize(
    ("line", "options", "within_us"),
    [
        (INSTALLATIONS[0][0], {}, 40),
        (INSTALLATIONS[0][0], {"dead_pole": "N", "voltage_pu": 0.8}, 40),
        (replace(INSTALLATIONS[0][0], stray=Stray(3, entrance_nf=10)), {}, 150),
        (measured("cable-320", current_full_scale_ka=2.1), {"load_ka": 2}, 40),
        (INSTALLATIONS[1][0], {}, 130),
        (INSTALLATIONS[3][0], {}, 220),
        (example_line("monopole-525"), {}, 50),
    ],
)
def test_a_real_fault_is_borne_out_at_once(line, options, within_us, ideal):
    for km in (0.5, 60):
        fault = Fault("line", km, "P", 0.01, AT_S)
        out = supervise(simulate(line, fault, duration_s=7e-3, **options).a, line, ideal=ideal)
        waited_s = first_s(out, ~out["supervision_awaited"]) - fault.arrivals_s(line)[0]
        assert 0 < waited_s < within_us * 1e-6
        assert not out["supervision_doubt"].any()


@pytest.mark.parametrize("name", ["overhead-320", "cable-320", "cable-320-no-reactor"])
def test_other_real_events_raise_no_doubt(name):
    line = example_line(name)
    events = [Fault(bus, 0, "PN", ohm, AT_S) for bus in ("bus-a", "bus-b") for ohm in (0.01, 300)]
    events += [PowerRamp(-2, AT_S, 0.04), BreakerOpening("behind-a", "P", AT_S)]
    events += [Lightning("line", 30, "P", -2, AT_S, 8, 20)] if line.kind == "overhead" else []
    for event in events:
        out = supervise(simulate(line, event, duration_s=10e-3).a, line)
        assert not (out["supervision_doubt"] | out["supervision_alarm"]).any(), event


def test_behind_an_open_breaker_the_voltage_may_do_as_it_likes():
    line = INSTALLATIONS[0][0]
    out = supervise(failed(LASTING[3], line, 0.0), line, opened="pn")
    assert not (out["supervision_awaited"] | out["supervision_doubt"]).any()


@pytest.mark.parametrize("channels", [(0,), (1,), (2,), (3,), (0, 1), (2, 3)])
@pytest.mark.parametrize("level", [0, -1])
def test_with_no_supervision_built_a_lost_wire_neither_trips_nor_does_its_return(channels, level):
    line, config = measured("overhead-320", adc="ad7606"), Config(elements=("rocov",), extras=())
    settings = calculate_settings(line, config).settings
    for load_ka in (-2.0, 0.0, 2.0):
        codes = line.chain(200_000).measure(steady(line, load_ka, 30e-3)).codes
        codes[600, channels] = codes[600, channels] & ~0xFF | level & 0xFF
        codes[601:2000, channels] = level
        out = Relay(config, settings).step(adc_inputs(codes))
        assert not (out["trip_p"] | out["trip_n"]).any()
        assert out["alarm"][1999] and not out["alarm"][:600].any() and not out["alarm"][-1]
