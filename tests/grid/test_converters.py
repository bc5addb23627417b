"""Converters that hold their voltage or power, block, and restart."""

import math
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.grid.conductors import Lumped
from dcrelay.grid.events import BreakerOpening, ConverterBlocking, Fault, clearing
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Blocking, Control, Station, Surroundings
from dcrelay.grid.simulate import Grid, simulate

PLAIN = example_line("overhead-320")
REAL = replace(PLAIN, converter=replace(PLAIN.converter, control=Control(), blocking=Blocking()))
# Converter A alone, on 200 km of 0.03 Ω/km and 1 mH/km whose poles do not couple.
ALONE = replace(PLAIN, conductors=Lumped(0.03, 1, 0.03, 1), grid=Surroundings())
B_OPEN = BreakerOpening("line", "PN", 0, far_end=True)
NETLIST = """A converter that blocks at 3 ms, on a line with a fault at 100 km since 0 ms
c1 cap 0 450u ic=320k
s1 cap dc gate 0 valve
vgate gate 0 pwl(0 1 3m 1 3.001m 0)
{phases}
rstar star 0 1e7
r1 dc arm 0.33
l1 arm bus 33m ic=0
l2 bus line 100m ic=0
r2 line middle 3
l3 middle fault 100m ic=0
r3 fault 0 {ohm}
.model valve sw(vt=0.5 ron=1m roff=1e9)
.model diode d(is=1e-6 n=20 rs=1m)
.options method=gear abstol=1e-3 vntol=1
.control
tran 10u 80m 0 5u uic
wrdata out.txt v(line) i(l2)
quit
.endc
.end
"""
PHASE = """b{k} e{k} star v = u(time - 3m) * {peak_v} * sin({omega} * time - {shift})
ra{k} e{k} m{k} {ohm}
la{k} m{k} p{k} 70m ic=0
rp{k} m{k} p{k} 1e5
du{k} p{k} dc diode
dd{k} 0 p{k} diode"""


def blocked_alone(ohm, duration_s):
    events = [B_OPEN, Fault("line", 100, "P", ohm, 0), ConverterBlocking("bus-a", "P", 3e-3)]
    return simulate(ALONE, events, duration_s=duration_s, load_ka=0).a


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("ohm", [0.1, 15, 200])
def test_a_blocked_converter_matches_ngspice(tmp_path, ohm):
    """From freewheeling, through three phases conducting, to two."""
    omega = 100 * math.pi
    source = {"peak_v": 0.42 * 320e3, "omega": omega, "ohm": omega * 0.07 / 20}
    phases = "\n".join(PHASE.format(k=k, shift=k * 2 * math.pi / 3, **source) for k in range(3))
    (tmp_path / "bridge.cir").write_text(NETLIST.format(phases=phases, ohm=ohm), encoding="utf-8")
    subprocess.run(["ngspice", "-b", "bridge.cir"], cwd=tmp_path, check=True, capture_output=True)
    time_s, volts, _, amps = np.loadtxt(tmp_path / "out.txt").T
    assert time_s[-1] == pytest.approx(0.08)
    a = blocked_alone(ohm, 0.08)
    for ours, theirs in ((a.up_kv, volts), (a.ip_ka, amps)):
        expected = np.interp(a.time_s, time_s, theirs / 1e3)
        share = np.sqrt(np.mean((ours - expected) ** 2)) / np.abs(expected).max()
        print(f"{ohm} ohm: rms error {100 * share:.3f} % of the peak")
        assert share < 0.01


def test_a_blocked_converter_is_a_six_pulse_rectifier():
    a = blocked_alone(200, 0.1)
    commutation_ohm = 3 / math.pi * 100 * math.pi * 0.07
    open_kv = 3 * math.sqrt(3) / math.pi * 0.42 * 320
    last_cycle = a.ip_ka[-10_000:]
    assert last_cycle.mean() == pytest.approx(open_kv / (205.5 + commutation_ohm), rel=0.01)
    assert np.abs(np.fft.rfft(last_cycle))[1:].argmax() + 1 == 6


@pytest.mark.parametrize("load_ka", [1, -1])
def test_blocking_under_load_stops_the_current_without_chopping_it(load_ka):
    line = replace(ALONE, converter=replace(ALONE.converter, capacitance_uf=1e9))
    a = simulate(line, ConverterBlocking(time_s=0), duration_s=0.01, load_ka=load_ka).a
    assert np.abs(np.diff(a.ip_ka)).max() < 0.002
    assert a.ip_ka[-1] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "blocking", [Blocking(undervoltage_pu=0), Blocking(overcurrent_pu=1000)], ids=["i", "u"]
)
def test_only_the_faulted_pole_blocks(blocking):
    line = replace(PLAIN, converter=replace(PLAIN.converter, blocking=blocking))
    grid = Grid(line, Fault("bus-b", 0, "N", 0.1, 1e-3))
    grid.advance(1.15e-3)
    assert not grid.is_blocked("b", "N")
    grid.advance(2e-3)
    assert grid.is_blocked("b", "N") and not grid.is_blocked("b", "P")


def test_the_grid_recovers_once_a_fault_is_cleared():
    fault = Fault("behind-b", 20, "PN", 0.1, 0)
    events = [fault, *clearing(fault, REAL, 0.02)]
    grid = Grid(REAL, events, step_s=1e-5)
    grid.advance(0.02)
    assert grid.is_blocked("b")
    assert grid.advance(0.4).b.up_kv[-5000:].mean() == pytest.approx(320, rel=0.03)
    assert not any(grid.is_blocked(name, pole) for name in "abcd" for pole in "PN")
    assert simulate(PLAIN, events, duration_s=0.42, step_s=1e-5).b.up_kv[-5000:].mean() < 280


@pytest.mark.parametrize("holds", ["voltage", "power"])
def test_a_station_holds_its_voltage_or_its_power(holds):
    """A leak of 0.5 kA at B, which A's voltage control must supply if B holds its power."""
    b = Station("b", replace(PLAIN.converter, control=Control(holds)))
    line = replace(REAL, grid=Surroundings(stations=[b]))
    run = simulate(line, Fault("bus-b", 0, "P", 640, 0), duration_s=1.5, step_s=2e-5, load_ka=1)
    a_ka, b_kv = run.a.ip_ka[-10_000:].mean(), run.b.up_kv[-10_000:].mean()
    taken_ka = a_ka - b_kv / 640
    assert run.a.up_kv[-10_000:].mean() == pytest.approx(320 - 10.33 * (a_ka - 1), abs=0.1)
    if holds == "power":
        assert taken_ka * b_kv == pytest.approx(320, rel=0.003)
    else:
        assert b_kv == pytest.approx(320 - 10.33 * (1 - taken_ka), abs=0.1)
