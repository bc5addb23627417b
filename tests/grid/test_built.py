"""Other grids, arresters, arcs, closing breakers, dead poles and instruments."""

from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.grid.conductors import Surge
from dcrelay.grid.events import (
    BreakerClosing,
    BreakerOpening,
    Energising,
    Fault,
    InstrumentFailure,
    Lightning,
    PowerRamp,
    clearing,
    must_trip,
)
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Arresters, Earthing, Link, Measurement, Section, Surroundings
from dcrelay.grid.simulate import Grid, simulate
from dcrelay.records.transducer import Transducer

OVERHEAD, CABLE = example_line("overhead-320"), example_line("cable-320")
MESH, ZHANGBEI = example_line("wang-mesh"), example_line("zhangbei-ring")
MIXED = OVERHEAD.with_sections([Section(120, OVERHEAD.conductors), Section(30, CABLE.conductors)])


def test_a_probed_line_shows_what_it_would_as_the_protected_one():
    probed = simulate(
        MESH, Fault("line-c-d", 90, time_s=0), duration_s=6e-3, load_ka=0, probes=MESH.routes
    )
    own = simulate(
        MESH.protecting("line-c-d"), Fault("line", 90, time_s=0), duration_s=6e-3, load_ka=0
    )
    assert len(probed.lines) == 6 and own.b.ip_ka.max() > 3
    assert probed.lines["line-c-d"].b.ip_ka == pytest.approx(own.b.ip_ka, abs=1e-6)


def test_end_b_is_end_a_of_the_mirrored_line():
    line = replace(MIXED, remote_reactor_mh=50)
    b = simulate(line, Fault("behind-a", 9, time_s=0), duration_s=4e-3, load_ka=1).b
    far = line.seen_from("b")
    a = simulate(far, Fault("behind-b", 9, time_s=0), duration_s=4e-3, load_ka=-1).a
    assert np.ptp(b.up_kv) > 5 and a.up_kv == pytest.approx(b.up_kv, abs=1e-4)


def test_a_wave_takes_the_quickest_way_through_sections_and_neighbours():
    links = [
        Link("b", "c", length_km=300),
        Link("d", "b", length_km=15),
        Link("c", "d", length_km=30),
    ]
    line = replace(MIXED, grid=Surroundings(links))
    at_b_s = 45 / 299e3
    assert Fault("bus-c", time_s=0).arrivals_s(line) == pytest.approx(
        (at_b_s + MIXED.travel1_s, at_b_s), rel=0.01
    )


@pytest.mark.parametrize("line", [MESH, ZHANGBEI, replace(OVERHEAD, grid=Surroundings())])
def test_power_reverses_on_any_grid(line):
    a = simulate(line, PowerRamp(-1, 0, 0.05), duration_s=0.06, step_s=1e-5, load_ka=1).a
    assert a.ip_ka[[2500, -1]] == pytest.approx([0, -1], abs=0.05)


def test_an_arrester_clips_a_stroke():
    stroke = Lightning("line", 0, "P", 10, 0, 8, 20)
    bare = simulate(OVERHEAD, stroke, duration_s=1e-4).a
    clipped = simulate(replace(OVERHEAD, arresters=Arresters(1.8, 5)), stroke, duration_s=1e-4).a
    assert bare.up_kv.max() > 3000
    assert clipped.up_kv.max() == pytest.approx(1.8 * 320 + 5 * 9.3, rel=0.01)


def test_a_monopoles_healthy_pole_rises_until_its_arresters_conduct():
    line = example_line("monopole-525")
    a = simulate(line, Fault("line", 100, "P", 1, 0), duration_s=0.2, step_s=1e-5).a
    assert -1.9 * 525 < a.un_kv[-2000:].mean() < -1.5 * 525


def test_a_fault_to_a_return_cable_leaves_the_earth_out():
    line = replace(CABLE, earthing=Earthing("return", "a", 1e4), grid=Surroundings())
    to_return, to_earth = (
        simulate(line, Fault("line", 50, kind, 1, 0), duration_s=0.05, step_s=1e-5, load_ka=0).a
        for kind in ("PM", "P")
    )
    assert to_return.ip_ka.max() > 2 * to_earth.ip_ka.max()


def test_an_arc_goes_out_at_a_current_zero_and_not_before():
    fault = Fault("bus-b", 0, "PN", 0.1, 0, duration_s=3e-3)
    grid = Grid(OVERHEAD, fault)
    grid.advance(4e-3)
    assert grid.burning == (fault,)
    assert np.abs(grid.advance(0.02).b.up_kv).max() < 3 * 320 and not grid.burning
    chopped = simulate(OVERHEAD, replace(fault, quench_s=0), duration_s=4e-3).b
    assert np.abs(chopped.up_kv).max() > 5 * 320


def test_a_fault_spreads_to_the_other_pole():
    faults = [Fault("line", 50, "N", 1, 0), Fault("line", 50, "P", 1, 2e-3)]
    a = simulate(CABLE, faults, duration_s=4e-3).a
    assert a.un_kv[200] > 0 and a.up_kv[1100] == pytest.approx(320) and a.up_kv[1200] < 0
    assert (must_trip(faults), must_trip([Fault("bus-a"), faults[0]])) == ("PN", "N")


@pytest.mark.parametrize(("ohm", "share"), [(0, 1), (300, 0.5)])
def test_energising_sends_a_step_that_doubles_at_the_open_end(ohm, share):
    stiff = replace(OVERHEAD.converter, inductance_mh=0, capacitance_uf=1e9)
    line = replace(OVERHEAD, conductors=Surge(300, 300, 300, 300, 0), reactor_mh=0, converter=stiff)
    run = simulate(
        line, Energising("line", "PN", 1e-3, ohm=ohm, insertion_s=3e-3), duration_s=4.2e-3
    )
    assert not run.a.up_kv[:500].any() and not run.a.ip_ka[:500].any()
    assert run.a.up_kv[700] == pytest.approx(320 * share, rel=0.005)
    assert run.b.un_kv[1000] == pytest.approx(-640 * share, rel=0.005)
    assert run.a.up_kv[-1] == pytest.approx(320, rel=0.005)


def test_a_neighbour_is_cleared_and_reclosed_onto_its_fault():
    fault = Fault("behind-a", 50, "P", 1, 0)
    events = [fault, *clearing(fault, OVERHEAD, 3e-3), BreakerClosing("behind-a", "P", 0.02)]
    a = simulate(OVERHEAD, events, duration_s=0.023, probes=["behind-a"]).lines["behind-a"].a
    assert a.ip_ka[1500] > 3 and abs(a.ip_ka[9999]) < 1e-6 and a.ip_ka[-1] > 2
    assert clearing(Fault("bus-b", kind="N", time_s=0), OVERHEAD, 1) == [
        BreakerOpening("line", "N", 1, far_end=True),
        BreakerOpening("behind-b", "N", 1),
    ]


def test_a_pole_out_of_service_floats_and_carries_nothing():
    fault = Fault("line", 50, "P", 5, 1e-3)
    a = simulate(OVERHEAD, fault, duration_s=5e-3, dead_pole="N", voltage_pu=0.8).a
    assert (a.up_kv[0], a.un_kv[0], a.ip_ka[0]) == (256, 0, 1)
    assert np.abs(a.in_ka).max() < 1e-6 and np.abs(a.un_kv).max() > 50 and a.ip_ka[-1] > 3


def test_records_pass_through_the_transducers_and_their_failures():
    fault = Fault("line", 50, "P", 5, 0)
    late = replace(OVERHEAD, measurement=Measurement(current=Transducer(delay_us=20)))
    true = simulate(OVERHEAD, fault, duration_s=2e-3)
    seen = simulate(
        late, [fault, InstrumentFailure("dead", ("UN",), 1e-3, end="b")], duration_s=2e-3
    )
    assert seen.a.ip_ka[10:] == pytest.approx(true.a.ip_ka[:-10], abs=1e-4)
    assert np.array_equal(seen.a.un_kv, true.a.un_kv)
    assert seen.b.un_kv[499] == true.b.un_kv[499] and not seen.b.un_kv[501:].any()


@pytest.mark.parametrize(
    ("line", "event", "options", "message"),
    [
        (example_line("monopole-525"), Fault("behind-a"), {}, "no behind-a; it has line, behind-b"),
        (ZHANGBEI, Fault("behind-a", 70), {}, "km must be from 0 to 66"),
        (MIXED, Lightning("line", 130), {}, "at km 130 this line is cable"),
        (OVERHEAD, Fault(kind="PM"), {}, "metallic return"),
        (example_line("monopole-525"), [], {"dead_pole": "N"}, "monopole"),
        (OVERHEAD, [], {"voltage_pu": 80}, "voltage_pu"),
        (OVERHEAD, [], {"probes": ["bus-a"]}, "probes"),
    ],
)
def test_what_a_grid_cannot_do_is_refused(line, event, options, message):
    with pytest.raises(InputError, match=message):
        simulate(line, event, duration_s=1e-3, **options)
