from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.golden.comms.link import Frame, longest_fibre_s
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.protection.messages import FRAME_BITS
from dcrelay.golden.protection.pilot.element import BLOCK
from dcrelay.golden.protection.pilot.logic import Verdict, exchange
from dcrelay.golden.protection.pilot.settings import MEMORY_S, pace
from dcrelay.golden.settings import Settings
from dcrelay.grid.events import BreakerOpening, Fault, Lightning, Ripple
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Arresters, Measurement, Section
from dcrelay.grid.simulate import simulate
from dcrelay.records.transducer import Transducer
from dcrelay.studies.calculate.pilot import published_settings
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.calculate.tolerances import built
from dcrelay.studies.campaign.folder import folder_cases
from dcrelay.studies.pair import carry
from dcrelay.studies.replay import replay

CONFIG = Config(elements=("pilot",), extras=())
ON_P = Verdict.FALLING | Verdict.LASTING | Verdict.P


def line_with(name, noise_db=None, **changes):
    return replace(example_line(name), measurement=Measurement(noise_db=noise_db), **changes)


def both_ends(line, event, duration_s=8e-3, config=CONFIG, **options):
    result = simulate(line, event, duration_s=duration_s)
    options |= {"config": config, "noise_db": line.measurement.noise_db}
    ends = ((result.a, result.b), (result.b, result.a))
    return [replay(near, line, remote=far, **options).trip for near, far in ends]


@pytest.mark.parametrize(
    ("local", "remote", "poles"),
    [
        (ON_P, ON_P, "P"),
        (ON_P, ON_P & ~Verdict.LASTING, "P"),
        (ON_P & ~Verdict.LASTING, ON_P & ~Verdict.LASTING, ""),
        (ON_P | Verdict.N, ON_P | Verdict.N, "PN"),
        (ON_P | Verdict.N, ON_P, "P"),
        (ON_P, ON_P ^ (Verdict.P | Verdict.N), ""),
        (ON_P, ON_P ^ (Verdict.FALLING | Verdict.RISING), ""),
        (ON_P, 0, ""),
    ],
)
def test_exchange(local, remote, poles):
    for pair in ((local, remote), (remote, local)):
        p, n = exchange(*(np.array([int(each)]) for each in pair))
        assert "P" * int(p[0]) + "N" * int(n[0]) == poles


@pytest.mark.parametrize(
    "grid", ["overhead-320", "overhead-500", "cable-320", "cable-320-no-reactor"]
)
@pytest.mark.parametrize("config", [CONFIG, Config(1_000_000)], ids=["alone", "in the whole relay"])
def test_reference_cases(shared, grid, config):
    for case in folder_cases(shared / "cases" / grid):
        a, b = case.terminals()
        for near, far in ((a, b), (b, a)):
            relay = replay(near, case.line, config=config, remote=far)
            assert {each.trip for each in relay.elements.values()} <= {case.trip, "none"}, case.name
            for result in (relay, relay.elements["pilot"]):
                assert result.trip == case.trip, case.name
                if case.trip != "none":
                    assert result.trip_s <= max(case.arrivals_s) + case.line.fibre_delay_s + 1.5e-3


@pytest.mark.parametrize("engine", ["ideal", "golden"])
@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (line_with("overhead-320", 35, length_km=400), Fault("line", 396, "N", 500)),
        (line_with("overhead-320", 35, length_km=100, reactor_mh=50), Fault("line", 45, "PN")),
        (line_with("cable-320", 35), Fault("line", 380, "P", 100)),
        (line_with("cable-320", 35), Fault("line", 4, "PNG", 100)),
        (line_with("cable-320-no-reactor", 20), Fault("line", 2, "N", 10)),
    ],
)
def test_the_hardest_faults_trip_in_noise(line, fault, engine):
    assert both_ends(line, fault, 10e-3, engine=engine) == [fault.trip] * 2


def test_a_fault_whose_echo_ends_the_hold_at_both_ends_is_left_to_the_other_elements():
    line, fault = (
        line_with("overhead-320", 35, length_km=100, reactor_mh=50),
        Fault("line", 50, "PN"),
    )
    assert both_ends(line, fault) == ["none"] * 2
    assert both_ends(line, fault, config=Config()) == ["PN"] * 2


@pytest.mark.parametrize("rate_hz", [50_000, 140_000, 330_000, 1_000_000])
def test_other_rates_keep_the_band(rate_hz):
    config, line = replace(CONFIG, sample_rate_hz=rate_hz), line_with("overhead-320")
    band_khz = calculate_settings(line, config).settings["pilot.band_khz"]
    assert 12.5 / 2**0.5 <= band_khz <= 12.5 * 2**0.5 + 0.1
    assert both_ends(line, Fault("line", 20, "N", 500, 2e-3), 5e-3, config) == ["N", "N"]
    assert both_ends(line, Lightning("line", 20, "N", 3, 2e-3), 5e-3, config) == ["none", "none"]


@pytest.mark.parametrize("noise_db", [None, 35, 20])
def test_nothing_else_trips(noise_db):
    line = line_with("overhead-320", noise_db, length_km=100, reactor_mh=200)
    for event in (
        *(Lightning("line", km, "P", ka, front_us=2.6) for km in (15, 50) for ka in (-0.5, -3.2)),
        *(Fault("bus-b", 0, "PN", ohm) for ohm in (0.01, 300, 3000)),
        BreakerOpening("behind-a"),
        Ripple(percent=5, frequency_hz=1500),
    ):
        assert both_ends(line, event, 12e-3) == ["none", "none"], event


def test_a_clipped_current_does_not_turn_a_bus_fault_forward():
    narrow = Measurement(voltage_full_scale_kv=360, current_full_scale_ka=2.2)
    line = replace(example_line("cable-320-no-reactor"), measurement=narrow)
    assert both_ends(line, Fault("bus-b", 0, "PN")) == ["none", "none"]
    assert both_ends(line, Fault("line", 190, "N", 10)) == ["N", "N"]


def test_only_the_hold_tells_lightning_from_a_fault():
    line = line_with("overhead-320")
    unheld = calculate_settings(line, CONFIG).settings.updated({"pilot.hold_us": 0})
    assert both_ends(line, Lightning("line", 60), settings=unheld) == ["P", "P"]
    assert both_ends(line, Lightning("line", 60)) == ["none", "none"]


def on_built(filed, line, event, config=CONFIG):
    result = simulate(line, event, duration_s=9e-3)
    ends = (("a", result.a, result.b), ("b", result.b, result.a))
    return {replay(x, filed, remote=y, config=config, end=end).trip for end, x, y in ends}


@pytest.mark.parametrize("arresters", [None, Arresters()])
def test_the_longest_strokes_do_not_trip(arresters):
    filed = line_with("overhead-320", reactor_mh=200)
    line = replace(built(filed, reactor=1.1), arresters=arresters)
    for km in (1, 17, 33, 41, 47, 100):
        for ka in (-0.5, -3.9):
            assert on_built(filed, line, Lightning("line", km, "P", ka, 2e-3, 5, 300)) == {"none"}


@pytest.mark.parametrize("earth_ohm_m", [10, 10_000])
def test_the_healthy_pole_stays_closed_over_any_earth(earth_ohm_m):
    filed = line_with("overhead-320", length_km=400)
    line = built(filed, earth_ohm_m=earth_ohm_m)
    for km, ohm in ((200, 0.01), (200, 500), (396, 0.01)):
        assert on_built(filed, line, Fault("line", km, "N", ohm, 2e-3)) == {"N"}


@pytest.mark.parametrize("extras", [(), ("matching",)])
@pytest.mark.parametrize("lag", [1 / 1.2, 1 / 0.8])
def test_a_slow_current_sensor_does_not_turn_a_bus_fault_forward(extras, lag):
    sensors = Measurement(voltage=Transducer(50e3), current=Transducer(10e3, 50 if extras else 0))
    filed = replace(example_line("cable-320-no-reactor"), measurement=sensors)
    line, config = built(filed, current_lag=lag, capacitance=0.85), replace(CONFIG, extras=extras)
    for fault in (Fault("bus-a", 0, "PN", 0.01, 2e-3), Fault("behind-b", 30, "P", 10, 2e-3)):
        assert on_built(filed, line, fault, config) == {"none"}
    assert on_built(filed, line, Fault("line", 40, "P", 10, 2e-3), config) == {"P"}


def test_a_mixed_line_is_set_from_its_sections():
    towers, cable = example_line("overhead-320"), example_line("cable-320").conductors
    line = towers.with_sections((Section(200, towers.conductors), Section(60, cable)))
    for bus in ("bus-a", "bus-b"):
        for ohm in (0.01, 100, 1000):
            assert on_built(line, line, Fault(bus, 0, "PN", ohm, 2e-3)) == {"none"}
    assert on_built(line, line, Fault("line", 120, "N", 1, 2e-3)) == {"N"}
    stub = towers.with_sections((Section(0.5, cable), Section(200, towers.conductors)))
    for end in "ab":
        calculated = calculate_settings(stub, CONFIG, end)
        assert "joint" in calculated.off["pilot"] and calculated.settings["pilot.rise_us"] == 0


def test_the_published_rule():
    line = line_with("overhead-500")
    settings = published_settings(line, CONFIG)
    for fault in (
        *(Fault("line", 150, kind, 200) for kind in ("P", "N", "PN")),
        Fault("line", 205.5, "P", 300),
        Fault("bus-a"),
        Fault("bus-b"),
    ):
        assert both_ends(line, fault, settings=settings) == [fault.trip] * 2


def test_it_drops_out_and_then_starts_again():
    line = line_with("overhead-320")
    times = {"pilot.hold_us": 500, "pilot.window_us": 500}
    settings = calculate_settings(line, CONFIG).settings.updated(times)
    model = BLOCK.golden(Context(BLOCK, CONFIG, settings))
    time_s = np.arange(CONFIG.samples(75e-3)) * CONFIG.sample_s
    # The second step comes before the line has been quiet for long enough, and the third after.
    wave = -2000 * np.searchsorted([2e-3, 22e-3, 36e-3], time_s)
    signals = dict.fromkeys(BLOCK.inputs, np.zeros(len(wave), bool))
    signals |= {"b1": wave, "f1": wave, "b0": wave, "remote_verdict": np.full(len(wave), int(ON_P))}
    signals["remote_alive"] = np.ones(len(wave), bool)
    edges_s = time_s[np.flatnonzero(np.diff(model.step(signals)["pilot_p"]))]
    assert edges_s == pytest.approx([2.5e-3, 2.5e-3 + MEMORY_S, 36.5e-3, 48.5e-3], abs=0.1e-3)


def test_a_link_too_slow_to_be_fresh_is_dead():
    fibre_s = 1.01 * longest_fibre_s(CONFIG.sample_rate_hz)
    heard = carry({"pilot_verdict": np.full(3000, int(ON_P))}, CONFIG, fibre_s)
    assert not (heard["remote_alive"].any() or heard["remote_verdict"].any())
    line = line_with("overhead-320", fibre_delay_ms=fibre_s * 1e3)
    assert "stale" in calculate_settings(line, CONFIG).off["pilot"]
    assert "lumped" in calculate_settings(example_line("lumped-320"), CONFIG).off["pilot"]


def test_a_band_that_the_transform_lacks_is_refused():
    settings = Settings({"pilot.band_khz": pace(CONFIG).band_khz(7)})
    with pytest.raises(InputError, match=r"between 3\.125 and 100"):
        _ = Context(BLOCK, CONFIG, settings).registers


def test_the_frame_format_stays():
    bits = Frame(station=1, verdict=0b01101, stamp=0x123, echo=0xFFE, age=0x8001, leak=2).bits()
    text = "".join(map(str, bits))
    assert len(bits) == FRAME_BITS == 69
    assert text[:53] == "01" + "0001" + "01101" + "10" + f"{0x123:012b}{0xFFE:012b}{0x8001:016b}"
    remainder = int(text, 2) ^ 0xFFFF << 53
    while remainder >> 16:
        remainder ^= 0x11021 << remainder.bit_length() - 17
    assert remainder == 0
