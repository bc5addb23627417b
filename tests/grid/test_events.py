"""Lightning, ramps, ripple, breakers and the hybrid converter."""

from dataclasses import replace

import numpy as np
import pytest
from dcrelay.grid.conductors import Surge
from dcrelay.grid.events import BUSES, LINES, BreakerOpening, Fault, Lightning, PowerRamp, Ripple
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import Breaker, Grid, simulate

OVERHEAD = example_line("overhead-320")
HYBRID = example_line("hybrid-500")
LOSSLESS = replace(OVERHEAD, conductors=Surge(280, 520, 300, 300, resistance_ohm_per_km=0))
BREAKER = Breaker(operating_s=2e-3)


@pytest.mark.parametrize(("front_us", "tail_us"), [(1.2, 50), (2.6, 50), (8, 20)])
def test_a_stroke_has_the_shape_it_names(front_us, tail_us):
    stroke = Lightning(peak_ka=10, time_s=0, front_us=front_us, tail_us=tail_us)
    time_us = np.arange(0, 80, 0.001)
    ka = np.gradient(stroke.charge_c(time_us * 1e-6), 1e-9) * 1e-3
    tenth_us, ninth_us = time_us[np.argmax(ka > 1)], time_us[np.argmax(ka > 9)]
    half_us = time_us[np.flatnonzero(ka > 5)[-1]]
    assert ka.max() == pytest.approx(10, rel=1e-3)
    assert 1.25 * (ninth_us - tenth_us) == pytest.approx(front_us, rel=0.01)
    assert half_us - (tenth_us - 0.1 * front_us) == pytest.approx(tail_us, rel=0.01)


@pytest.mark.parametrize(("pole", "peak_ka"), [("P", -3), ("N", 2)])
def test_a_stroke_sends_half_its_current_each_way(pole, peak_ka):
    stroke = Lightning("line", 90, pole, peak_ka, 1e-4, front_us=8, tail_us=20)
    a = simulate(LOSSLESS, stroke, duration_s=0.6e-3, step_s=2e-7).a
    struck_kv = a.up_kv - 320 if pole == "P" else a.un_kv + 320
    # The pole's own surge impedance is (Z0 + Z1)/2, and the reactor nearly doubles the wave.
    assert struck_kv[np.abs(struck_kv).argmax()] == pytest.approx(peak_ka * 400, rel=0.03)


@pytest.mark.parametrize("place", [*LINES, *BUSES])
def test_nothing_moves_before_the_stated_arrival(place):
    line = replace(LOSSLESS, reactor_mh=0)
    fault = Fault(place, 60, "PN", 0, 1e-4)
    run = simulate(line, fault, duration_s=2e-3)
    for terminal, arrival_s in zip((run.a, run.b), fault.arrivals_s(line), strict=True):
        first_s = terminal.time_s[np.argmax(np.abs(terminal.up_kv - 320) > 60)]
        assert first_s == pytest.approx(arrival_s, abs=3e-6)


@pytest.mark.parametrize("name", ["overhead-320", "cable-320-no-reactor", "lumped-320"])
def test_power_reverses_and_comes_back(name):
    ramps = [PowerRamp(-2, 0, 0.05), PowerRamp(1, 0.06, 0.05)]
    a = simulate(example_line(name), ramps, duration_s=0.12, step_s=1e-5, load_ka=2).a
    assert a.ip_ka[[2500, 5900, -1]] == pytest.approx([0, -2, 1], abs=0.05)
    assert np.abs(a.up_kv - 320).max() < 32


@pytest.mark.parametrize(("mode", "sign"), [(1, -1), (0, 1)])
def test_ripple_has_its_frequency_and_mode(mode, sign):
    a = simulate(OVERHEAD, Ripple("bus-a", 2, 300, 0, mode), duration_s=0.1, step_s=1e-5).a
    assert np.abs(np.fft.rfft(a.up_kv - 320)).argmax() == 30
    assert a.un_kv + 320 == pytest.approx(sign * (a.up_kv - 320), abs=1e-6)


def test_a_neighbours_load_moves_onto_the_line_when_its_breaker_opens():
    a = simulate(OVERHEAD, BreakerOpening("behind-a"), duration_s=1.5, step_s=2e-5, load_ka=1).a
    assert a.ip_ka[-25_000:].mean() == pytest.approx(2, abs=0.1)


def test_the_arrester_drives_the_current_to_zero_after_the_operating_time():
    line = example_line("lumped-320")
    line = replace(line, converter=replace(line.converter, inductance_mh=0, capacitance_uf=1e9))
    grid = Grid(line, Fault("line", 0, "P", 0, 0), breaker=BREAKER, load_ka=0)
    grid.advance(1e-3)
    grid.open("a", "P", time_s=0.5e-3)
    a = grid.advance(9e-3).a
    # 320 kV over 100 mH for 2.5 ms; then 480 kV against it takes twice as long.
    assert a.time_s[a.ip_ka.argmax()] == pytest.approx(2.5e-3, abs=4e-6)
    assert a.ip_ka.max() == pytest.approx(8, rel=0.01)
    assert a.time_s[np.argmax(a.ip_ka < 1e-6)] == pytest.approx(7.5e-3, rel=0.01)
    assert a.ip_ka.min() > -1e-6
    assert grid.is_open("a", "P") and not grid.is_open("a", "N")


@pytest.mark.parametrize("name", ["overhead-320", "cable-320-no-reactor", "lumped-320"])
@pytest.mark.parametrize(("dead_s", "clears"), [(0.04, True), (0.015, False)])
def test_a_fault_clears_only_if_it_stays_dead_long_enough(name, dead_s, clears):
    fault = Fault("line", 50, "P", 10, 0, deionisation_s=0.02)
    grid = Grid(example_line(name), fault, breaker=BREAKER, step_s=5e-6)
    for end in "ab":
        grid.open(end, "P")
    dead = grid.advance(dead_s).a
    assert dead.ip_ka[-1] == pytest.approx(0, abs=1e-9)
    assert abs(dead.up_kv[-400:].mean()) < 60
    for end in "ab":
        grid.close(end, "P")
    live = grid.advance(0.06).a
    assert grid.burning == (() if clears else (fault,))
    assert (live.up_kv[-4000:].mean() > 250) == clears


def test_a_stuck_breaker_leaves_the_fault_to_the_bus():
    grid = Grid(OVERHEAD, Fault("line", 50, "P", 30, 0), breaker=BREAKER, stuck=[("a", "P")])
    for end in "ab":
        grid.open(end, "P")
    run = grid.advance(0.012)
    assert run.a.ip_ka[-1] > 3 and grid.is_open("b", "P") and not grid.is_open("a", "P")
    grid.open_bus("a", "P")
    assert grid.advance(0.02).a.ip_ka[-1] == pytest.approx(0, abs=1e-6)


def test_a_brief_fault_goes_out_by_itself():
    grid = Grid(OVERHEAD, Fault("line", 50, "P", 100, 1e-3, duration_s=1e-3))
    grid.advance(1.5e-3)
    assert grid.burning
    assert grid.advance(0.1).a.up_kv[-10_000:].mean() == pytest.approx(320, abs=5)
    assert not grid.burning


def test_splitting_a_run_changes_no_sample():
    events = [Fault("line", 30, "P", 50, 1.0003e-3), BreakerOpening("line", "P", 3e-3), Ripple()]
    whole = simulate(HYBRID, events, duration_s=20e-3).b
    grid = Grid(HYBRID, events)
    parts = [grid.advance(duration_s).b for duration_s in (1e-3, 2e-6, 2.498e-3, 16.5e-3)]
    assert np.array_equal(np.concatenate([part.time_s for part in parts]), whole.time_s)
    assert np.array_equal(np.concatenate([part.up_kv for part in parts]), whole.up_kv)


@pytest.mark.parametrize("fault", [Fault("line", 50, "PN", 0, 0), Fault("bus-b", 0, "P", 0, 0)])
def test_the_hybrid_converter_limits_the_current_after_its_delay(fault):
    half_bridge = replace(HYBRID, converter=replace(HYBRID.converter, limiting=None))
    limited, free = (simulate(x, fault, duration_s=0.06).a for x in (HYBRID, half_bridge))
    parted_s = limited.time_s[np.argmax(np.abs(limited.ip_ka - free.ip_ka) > 1e-3)]
    assert parted_s - fault.arrivals_s(HYBRID)[0] == pytest.approx(0.75e-3, abs=0.1e-3)
    assert limited.ip_ka.max() < 0.4 * free.ip_ka.max()
    assert np.ptp(limited.ip_ka[-2000:]) < 0.2


def test_the_hybrid_converter_ignores_a_power_reversal():
    a = simulate(HYBRID, PowerRamp(-0.9, 0, 0.04), duration_s=0.05, step_s=1e-5, load_ka=0.9).a
    assert a.up_kv.min() > 480 and a.ip_ka[-1] == pytest.approx(-0.9, abs=0.02)
