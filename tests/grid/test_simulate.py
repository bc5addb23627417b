"""The solver against an independent solver's records and against closed forms."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.grid.conductors import Surge
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.fitting import fit_propagation, section_poles
from dcrelay.grid.simulate import simulate
from dcrelay.studies.campaign.draw import LINE_KINDS, random_line
from dcrelay.studies.campaign.folder import folder_cases
from scipy.signal import butter, sosfilt

OVERHEAD = example_line("overhead-320")
# Z0 + Z1 = 637 ohm, as in Table 4 of Pei et al.
IDEAL = replace(OVERHEAD, conductors=Surge(248, 389, 300, 280, resistance_ohm_per_km=0))


def channels(terminal):
    return np.array([terminal.up_kv, terminal.un_kv, terminal.ip_ka, terminal.in_ka])


def changes(terminal):
    return channels(terminal) - channels(terminal)[:, :1]


def incoming_kv(line, terminal):
    """The 1-mode and 0-mode waves that arrive at a terminal."""
    up, un, ip, in_ = changes(terminal)
    return (up - un - line.z1_ohm * (ip - in_)) / 4, (up + un - line.z0_ohm * (ip + in_)) / 4


def first_waves_kv(line, kind, ohm):
    """Both modes at A, after a fault at 100 km and before any reflection is back."""
    run = simulate(line, Fault("line", 100, kind, ohm, 1e-4), duration_s=0.55e-3)
    return np.array(incoming_kv(line, run.a))[:, -1]


@pytest.mark.parametrize(
    "grid", ["overhead-320", "overhead-500", "cable-320", "cable-320-no-reactor"]
)
def test_matches_the_reference_cases(shared, grid):
    low_pass = butter(2, 50e3, fs=500e3, output="sos")
    cases = folder_cases(shared / "cases" / grid)
    assert len(cases) == 16
    for case in cases:
        references = case.terminals()
        load_ka = round(references[0].ip_ka[0], 2)
        run = simulate(case.line, case.events, duration_s=13e-3, load_ka=load_ka)
        assert case.events[0].trip == case.trip
        assert case.events[0].arrivals_s(case.line) == pytest.approx(case.arrivals_s, abs=2e-6)
        for ours, theirs in zip((run.a, run.b), references, strict=True):
            assert channels(ours)[:, 0] == pytest.approx(channels(theirs)[:, 0], abs=0.02)
            expected = sosfilt(low_pass, changes(theirs))
            rms = np.sqrt(np.mean((sosfilt(low_pass, changes(ours)) - expected) ** 2, axis=1))
            # A cable's healthy pole does not change at all, which leaves only rounding.
            assert (rms <= 0.02 * np.abs(expected).max(axis=1) + 1e-9).all(), case.name


@pytest.mark.parametrize("ohm", [0, 100, 500])
def test_first_waves_are_the_closed_forms(ohm):
    """Pei et al., eq. 21-25. Their modes are √2 times ours, and u = Z·i in each."""
    z1, z0 = IDEAL.z1_ohm, IDEAL.z0_ohm
    loop_ohm = z0 + z1 + 4 * ohm
    u1, u0 = first_waves_kv(IDEAL, "P", ohm)
    assert u0 + u1 == pytest.approx(-320 * (z0 + z1) / loop_ohm, rel=1e-3)
    assert u0 - u1 == pytest.approx(-320 * (z0 - z1) / loop_ohm, rel=1e-3)
    assert (u1 / z1, u0 / z0) == pytest.approx((-320 / loop_ohm, -320 / loop_ohm), rel=1e-3)
    u1, u0 = first_waves_kv(IDEAL, "N", ohm)
    assert (u1 / z1, u0 / z0) == pytest.approx((-320 / loop_ohm, 320 / loop_ohm), rel=1e-3)
    u1, u0 = first_waves_kv(IDEAL, "PN", ohm)
    assert (u1 / z1, u0) == pytest.approx((-320 / (z1 + ohm), 0), rel=1e-3, abs=1e-4)


def test_the_zero_mode_wave_follows_table_4_of_pei():
    printed = np.array([761.08, 467.51, 337.33, 263.84])
    ours = np.array([first_waves_kv(IDEAL, "P", ohm)[1] for ohm in (0, 100, 200, 300)])
    assert ours / ours[0] == pytest.approx(printed / printed[0], rel=1e-3)


def test_the_same_law_holds_on_a_line_with_losses():
    ohms = np.array([0, 100, 200, 300])
    ours = np.array([first_waves_kv(OVERHEAD, "P", ohm)[1] for ohm in ohms])
    surge_ohm = 4 * ohms[1] / (ours[0] / ours[1] - 1)
    assert ours / ours[0] == pytest.approx(surge_ohm / (surge_ohm + 4 * ohms), rel=0.005)
    # Read 0.2 ms behind the front, the wave is made of frequencies around 1 kHz.
    assert surge_ohm == pytest.approx(sum(OVERHEAD.wave(m, 1e3)[0] for m in (0, 1)), rel=0.02)


@pytest.mark.parametrize("load_ka", [0, 2, -2])
def test_a_lumped_line_obeys_the_distance_equation(load_ka):
    line = example_line("lumped-320")
    a = simulate(line, Fault("line", 80, "PN", 0, 1e-3), duration_s=4e-3, load_ka=load_ka).a
    u1, i1 = (a.up_kv - a.un_kv) / 2, (a.ip_ka - a.in_ka) / 2
    columns = np.column_stack([i1, np.gradient(i1, a.time_s)])[510:-1]
    ohm, henry = np.linalg.lstsq(columns, u1[510:-1], rcond=None)[0]
    assert (ohm, henry) == pytest.approx((80 * 0.03522, 80 * 1.2864e-3), rel=1e-4)


@pytest.mark.parametrize("name", ["overhead-320", "cable-320-no-reactor", "lumped-320"])
def test_a_fault_may_lie_at_or_next_to_a_terminal(name):
    line = example_line(name)

    def current_ka(km, end):
        run = simulate(line, Fault("line", km, "P", 20, 0), duration_s=2e-3, load_ka=0)
        return getattr(run, end).ip_ka[-1]

    at_terminal = current_ka(0, "a")
    assert at_terminal > 1
    assert current_ka(line.length_km, "b") == pytest.approx(at_terminal, rel=1e-6)
    # From no section, through one shorter than a step, to the shortest travelling-wave ones.
    for km in (1e-9, 0.2, 0.5, 0.7, 1.3):
        assert current_ka(km, "a") == pytest.approx(at_terminal, rel=0.03)


def test_little_runs_ahead_of_a_sharp_front():
    for km, time_s in itertools.product(np.linspace(3, 3.6, 5), np.linspace(0, 2e-6, 4)):
        a = simulate(IDEAL, Fault("line", km, "PN", 0, 1e-5 + time_s), duration_s=4e-5).a
        ahead_s = 1e-5 + time_s + km / 300e3 - a.time_s
        assert a.up_kv[ahead_s > 0].max() - 320 < 0.1 * 640
        assert np.abs(a.up_kv[ahead_s > 8e-6] - 320).max() < 1e-6


def test_halving_the_step_changes_little():
    fault = Fault("behind-b", 30, "P", 10, 1.0007e-3)
    coarse, fine = (simulate(OVERHEAD, fault, duration_s=6e-3, step_s=h).a for h in (2e-6, 1e-6))
    error = np.abs(changes(coarse) - changes(fine)[:, ::2]).max(axis=1)
    assert (error < 0.01 * np.abs(changes(fine)).max(axis=1)).all()


@pytest.mark.parametrize("kind", LINE_KINDS)
def test_no_fitted_section_amplifies(kind):
    z = np.exp(1j * np.geomspace(1e-7, np.pi, 500))
    for seed in range(8):
        line = random_line(kind, seed)
        line = line.with_sections(line.sections[:1])
        for mode, km in ((m, km) for m in (0, 1) for km in (0.7, 1.5, 9, line.length_km)):
            fit = fit_propagation(line, mode, km, 2e-6)
            loss = fit.loss.direct + (fit.loss.gains / (z[:, None] - section_poles(2e-6))).sum(1)
            assert np.abs(loss * np.polyval(fit.taps[::-1], 1 / z)).max() <= 1 + 1e-9


def test_a_long_run_settles():
    a = simulate(OVERHEAD, Lightning("line", 3), duration_s=0.5).a
    assert np.ptp(a.up_kv[-10_000:]) < 0.02 * np.ptp(a.up_kv)
    assert a.up_kv[-10_000:].mean() == pytest.approx(320, abs=1)


def test_the_steady_state_is_flat_in_either_direction():
    run = simulate(OVERHEAD, [], duration_s=1e-3, load_ka=-1.5)
    assert (channels(run.a).T == [320, -320, -1.5, 1.5]).all()
    assert (channels(run.b).T == [320, -320, 1.5, -1.5]).all()


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: simulate(OVERHEAD, Fault(km=201), duration_s=1e-3), "km must be from 0 to 200"),
        (lambda: simulate(OVERHEAD, [], duration_s=1e3), "steps"),
        (lambda: simulate(OVERHEAD, [], duration_s=1e-3, step_s=0), "step_s"),
        (lambda: simulate(example_line("cable-320"), Lightning(), duration_s=1e-3), "overhead"),
        (lambda: Fault("bus_a"), "did you mean 'bus-a'"),
        (lambda: Fault(ohm=-1), "ohm must be from"),
    ],
)
def test_bad_requests_are_refused(run, message):
    with pytest.raises(InputError, match=message):
        run()
