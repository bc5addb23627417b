from dataclasses import replace

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.framework.block import Context
from dcrelay.golden.protection.switch_on import BLOCK
from dcrelay.grid.events import Energising, Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Earthing, Surroundings
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.closed_loop import closed_loop
from dcrelay.studies.replay import replay

ALONE = Config(elements=("switch-on",), extras=())
RECLOSING = Config(elements=("steepness", "follow-up", "switch-on"), extras=("reclose",))
OVERHEAD = replace(example_line("overhead-320"), grid=Surroundings())
CABLE = example_line("cable-320")
MONOPOLE = replace(CABLE, earthing=Earthing("none"), grid=Surroundings())


def energised(line, *faults, ohm=0.0, engine="golden"):
    closing = Energising("line", "PN", 5e-3, ohm=ohm)
    duration_s = 0.12 if line.kind == "cable" else 0.03
    ends = simulate(line, [closing, *faults], duration_s=duration_s, step_s=1e-5, load_ka=0)
    return [replay(end, line, config=ALONE, engine=engine).trip for end in (ends.a, ends.b)]


@pytest.mark.parametrize("line", [OVERHEAD, CABLE, MONOPOLE])
@pytest.mark.parametrize("ohm", [0, 100, 1000])
def test_a_healthy_line_is_energised_through_any_resistor(line, ohm):
    assert energised(line, ohm=ohm) == ["none", "none"]


@pytest.mark.parametrize("kind", ["P", "N", "PN", "PNG"])
@pytest.mark.parametrize(
    ("line", "km", "ohm"),
    [(OVERHEAD, 2, 0.01), (OVERHEAD, 198, 500), (CABLE, 390, 0.01), (CABLE, 10, 100)],
)
def test_a_faulted_one_trips_the_end_that_closed(line, km, ohm, kind):
    assert energised(line, Fault("line", km, kind, ohm, 0)) == [kind[:2], "none"]


@pytest.mark.parametrize("engine", ["golden", "ideal"])
def test_so_does_a_monopole_with_one_pole_to_earth(engine):
    assert energised(MONOPOLE, Fault("line", 200, "N", 1, 0), engine=engine)[0] == "N"


def reclosed(fault, load_ka):
    line, times = example_line("overhead-320"), {"tripping.attempts": 1, "tripping.dead_ms": 40.0}
    settings = calculate_settings(line, RECLOSING).settings.updated(times)
    options = {"config": RECLOSING, "settings": settings, "load_ka": load_ka}
    return closed_loop(line, fault, duration_s=0.11, **options)


@pytest.mark.parametrize(("kind", "load_ka"), [("PN", 2), ("N", -2), ("PN", 0)])
def test_reclosing_onto_a_resistive_fault_trips_again_at_both_ends(kind, load_ka):
    for end in reclosed(Fault("line", 40, kind, 500), load_ka).values():
        assert "lockout" in [name for _, name in end.events] and end.open_poles == kind


@pytest.mark.parametrize("kind", ["P", "PN"])
def test_the_importing_end_recloses_later_and_the_load_comes_back(kind):
    ends = reclosed(Fault("line", 40, kind, 1, deionisation_s=0.015), load_ka=2)
    closed_s = {end: next(t for t, name in ends[end].events if name == "close_p") for end in "ab"}
    assert closed_s["b"] - closed_s["a"] > 15e-3
    for end in ends.values():
        assert end.open_poles == "" and len(end.events) == 2 * len(kind)


@pytest.mark.parametrize(
    ("dead_ms", "opened", "watches"), [(5, False, False), (5, True, True), (45, False, True)]
)
def test_a_pause_in_the_current_is_no_dead_time_unless_it_is_long(dead_ms, opened, watches):
    settings = calculate_settings(OVERHEAD, ALONE).settings
    time_ms = np.arange(ALONE.samples((dead_ms + 4) * 1e-3)) * ALONE.sample_s * 1e3
    pause, never = (time_ms > 2) & (time_ms < 2 + dead_ms), np.zeros(len(time_ms), bool)
    signals = dict.fromkeys(BLOCK.reads, never) | {"i_p": never * 0, "i_n": never * 0}
    signals |= {"live_p": time_ms < 1, "flowing_p": ~pause, "open_p": pause & opened}
    out = BLOCK.golden(Context(BLOCK, ALONE, settings)).step(signals)
    assert out["switch_on_watching"].any() == watches
