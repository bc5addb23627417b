"""--published: each rule equals a plain copy of its paper's, so nothing of ours can leak in."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dcrelay import api
from dcrelay.cli.main import main
from dcrelay.golden.protection.backward_wave.fit import levenberg_marquardt
from dcrelay.golden.protection.papers import PAPERS, SWITCHES
from dcrelay.grid.events import Fault, Lightning
from dcrelay.grid.examples import example_line, example_names
from dcrelay.studies.campaign.run import Setup
from dcrelay.studies.config_file import config_to_toml
from numpy.lib.stride_tricks import sliding_window_view

EVENT_S = 3e-3
OVERHEAD, HYBRID, CABLE = map(example_line, ("overhead-320", "hybrid-500", "cable-320-no-reactor"))
# What our own additions exist to refuse, beside faults of each kind.
EVENTS = (
    Fault("line", 40, "P", 0.01, EVENT_S),
    Fault("line", 120, "N", 300, EVENT_S),
    Fault("line", 10, "PN", 400, EVENT_S),
    Fault("bus-a", 0, "PN", 0.01, EVENT_S),
    Fault("bus-b", 0, "P", 0.01, EVENT_S),
    Lightning("line", 60, "P", -4, EVENT_S),
)
SIGNS = {"p": 1, "n": -1}


def published(*elements):
    return api.Config(elements=elements, published=True)


@cache
def simulated(line, event):
    return api.simulate(line, event, duration_s=EVENT_S + 10e-3)


def replayed(line, config, changes=None, events=EVENTS, ends="ab"):
    settings = api.calculate_settings(line, config).settings.updated(changes or {})
    for event in events:
        near, far = (getattr(simulated(line, event), end) for end in ends)
        options = {"settings": settings, "engine": "ideal", "keep_signals": True}
        yield api.replay(near, line, config=config, remote=far, **options)


def operates(result, element, pole):
    """As it leaves the scheme."""
    return result.signals[f"operate_{pole}"] >> result.config.bit(element) & 1 == 1


def change(values, span=1):
    return np.concatenate((np.zeros(span), values[span:] - values[:-span]))


def latch(sets, resets):
    state, states = False, []
    for set_, reset in zip(sets, resets, strict=True):
        state = (state or set_) and not reset
        states.append(state)
    return np.array(states)


def rocov(x, value, pole, span, dt_ms):
    return SIGNS[pole] * change(x[f"u_{pole}"], span) / dt_ms < -value("fall_kv_per_ms")


def dp(x, value, pole, span, dt_ms):
    return change(x[f"u_{pole}"], span) * change(x[f"i_{pole}"], span) < -value("delta_mw")


def vdscd(x, value, pole, span, dt_ms):
    dv, di = (SIGNS[pole] * change(x[f"{each}_{pole}"], span) / dt_ms for each in "ui")
    current = latch(di > value("di_operate_ka_per_ms"), di <= value("di_reset_ka_per_ms"))
    voltage = latch(dv < value("dv_operate_kv_per_ms"), dv >= value("dv_reset_kv_per_ms"))
    return current & voltage & (SIGNS[pole] * x[f"i_{pole}"] > 0)


def check_rule(rule, results):
    name, seen = rule.__name__, 0
    for result in results:
        span = result.config.samples(result.settings["increments.span_us"] * 1e-6)
        dt_ms, value = span * result.config.sample_s * 1e3, result.settings.get
        for pole in "pn":
            wanted = rule(
                result.signals, lambda key, v=value: v(f"{name}.{key}"), pole, span, dt_ms
            )
            np.testing.assert_array_equal(operates(result, name, pole), wanted)
            assert (pole.upper() in result.trip) == wanted.any()
            seen += wanted.any()
    assert seen >= 3


@pytest.mark.parametrize("rule", [rocov, dp, vdscd])
def test_a_fast_rule_is_the_papers(rule):
    check_rule(rule, replayed(OVERHEAD, published(rule.__name__)))


def test_without_supervision_neither_the_selector_nor_the_pole_lock_holds_a_rule_back():
    config = api.Config(elements=("rocov",), extras=())
    changes = {"rocov.supervised": False, "rocov.fall_kv_per_ms": 150.0}
    results = list(replayed(OVERHEAD, config, changes))
    assert any((x.signals["selector_reverse"] & operates(x, "rocov", "p")).any() for x in results)
    check_rule(rocov, results)


@pytest.mark.parametrize(
    "alone", [published("forward-wave"), api.Config(50_000, elements=("forward-wave",), extras=())]
)
def test_stage_ii_is_the_papers(alone):
    limits = {"start_kv_per_ms": 1500.0, "earth_kv_ms": 60.0, "pole_to_pole_kv_ms": 150.0}
    changes = {f"forward_wave.{key}": x for key, x in (limits | {"supervised": False}).items()}
    changes |= {"increments.span_us": 20.0, "fronts.span_us": 20.0, "scheme.forward_wave": "trip"}
    trips = []
    for result in replayed(HYBRID, alone, changes, [*EVENTS, replace(EVENTS[4], kind="PN")]):
        x, wanted = result.signals, ""
        falls = {p: s * change(x[f"u_{p}"]) / 0.02 < -1500 for p, s in SIGNS.items()}
        if (started := falls["p"] | falls["n"]).any():
            first, summed = (
                slice(started.argmax() + a, started.argmax() + b) for a, b in ((0, 10), (250, 300))
            )
            fell = [pole for pole in "pn" if falls[pole][first].any()]
            forward = change(x["b1"])[first].min() < change(x["f1"])[first].min()
            limit = limits["pole_to_pole_kv_ms" if len(fell) == 2 else "earth_kv_ms"]
            low = [p for p in fell if (x["f1"] + SIGNS[p] * x["f0"])[summed].mean() < limit]
            wanted = "".join(low).upper() * bool(forward)
        assert result.trip == (wanted or "none")
        trips.append(result.trip)
    assert {"PN", "none"} <= set(trips)


def test_distance_is_the_papers():
    line, trips = example_line("lumped-320"), []
    events = [*EVENTS[:2], replace(EVENTS[2], ohm=10), *EVENTS[3:5]]
    for result in replayed(line, published("distance"), events=events):
        x, value = result.signals, lambda key, r=result: r.settings[f"distance.{key}"]
        i0 = x["i_p"] + x["i_n"]
        loops = [
            (x[f"u_{p}"], x[f"i_{p}"] + value("k_r") * i0, x[f"i_{p}"] + value("k_l") * i0)
            for p in "pn"
        ]
        loops.append((x["u_p"] - x["u_n"], *[x["i_p"] - x["i_n"]] * 2))
        inside = []
        for u, i, flux in loops:
            rows = np.stack((i[1:-1], (flux[2:] - flux[:-2]) / 0.02, u[1:-1]))
            windows = sliding_window_view(rows, 100, axis=1)[:, 205:].transpose(1, 2, 0)
            r, mh = (np.linalg.pinv(windows[..., :2]) @ windows[..., 2:])[..., 0].T
            # Equation 9 has no answer for a singular window, and the element must draw that line.
            normal = windows[..., :2].swapaxes(1, 2) @ windows[..., :2]
            solvable = np.linalg.det(normal) > normal[:, 0, 0] * normal[:, 1, 1] / 1024
            region = (r >= -10) & (r <= 600) & (mh >= -30) & (mh <= value("l_max_mh"))
            inside.append(solvable & region)
        stayed = sliding_window_view(inside, 101, axis=1).all(axis=2).any(axis=0)
        if not stayed.any():
            assert result.trip == "none"
            continue
        at = stayed.argmax() + 100
        p, n, _ = (each[at] for each in inside)
        assert result.trip == ("PN" if p == n else "P" if p else "N")
        # The window's newest sample, and the two clocks of the fit.
        assert result.trip_s == pytest.approx(result.time_s[205 + at + 101 + 2], abs=1e-9)
        trips.append(result.trip)
    assert trips == ["P", "N", "PN"]


def detail(values):
    """Equations 11 and 12, at scale 2^4."""
    smooth = values - values[0]
    for gap in (1, 2, 4):
        smooth = np.convolve(smooth, np.kron([1, 3, 3, 1], [1] + [0] * (gap - 1)) / 8)[
            : len(values)
        ]
    return 2 * change(smooth, 8)


def first_sign(values, threshold):
    return np.sign(values[np.abs(values) >= threshold][:1]).sum()


@pytest.mark.parametrize("earth_kv", [None, 150.0])
def test_the_pilot_is_the_papers(earth_kv):
    """With a high threshold only the near end sees the 0-mode, and each end names its own pole."""
    changes, trips = earth_kv and {"pilot.earth_kv": earth_kv}, []
    both = (replayed(OVERHEAD, published("pilot"), changes, ends=ends) for ends in ("ab", "ba"))
    for ends in zip(*both, strict=True):
        polarities, poles = [], []
        for result in ends:
            x, value = result.signals, lambda key, r=result: r.settings[f"pilot.{key}"]
            current_kv = 2 * result.settings["waves.z1_ohm"] * x["i1"]
            steep = 2 * np.abs(change(current_kv)) >= value("start_kv")
            start = (steep[1:] & steep[:-1]).argmax() + 1
            window = slice(start + 1, start + 201)
            polarities.append(first_sign(detail(current_kv)[window], value("front_kv")))
            earth = first_sign(detail(x["b0"])[window], value("earth_kv"))
            poles.append({-1: "P", 1: "N", 0: "PN"}[earth])
        wanted = poles if polarities[0] * polarities[1] == 1 else ["none"] * 2
        assert [each.trip for each in ends] == wanted
        trips.append(wanted)
    assert trips[-1] != ["none"] * 2, "the paper leaves lightning undefined"
    assert earth_kv is None or any(a != b for a, b in trips)


def test_the_backward_wave_is_the_papers():
    events = [replace(each, km=20, ohm=0.01) for each in EVENTS[:5]] + [
        Fault("behind-b", 20, "PN", 0.01, EVENT_S)
    ]
    trips = []
    for result in replayed(CABLE, published("backward-wave"), events=events):
        x, value = result.signals, lambda key, r=result: r.settings[f"backward_wave.{key}"]
        start = (np.abs(x["u1"] - x["u1"][0]) > value("start_kv")).argmax()
        wave, earth = x["b1"][0] - x["b1"][start:][:5], x["u0"][start:][:5].sum()
        total = wave.sum() / levenberg_marquardt(50e-6 * np.arange(1, 6), wave)[0]
        pole = "PN" if abs(earth) <= value("pole_limit_kv") else "P" if earth < 0 else "N"
        assert result.trip == (pole if total > value("sum_limit") else "none")
        trips.append(result.trip)
    assert {"P", "PN", "none"} <= set(trips)


def test_a_published_relay_has_its_papers_rate_and_none_of_our_blocks():
    rates = {paper: published(*each.elements).sample_rate_hz for paper, each in PAPERS.items()}
    assert rates == {"pan": 100e3, "yang": 50e3, "wang": 50e3, "pei": 200e3, "xie": 20e3}
    assert published("rocov", "distance").sample_rate_hz == 100_000
    assert api.Config(200_000, elements=("rocov",), published=True).sample_rate_hz == 200_000
    whole = api.Config(published=True)
    assert set(whole.elements) == set(SWITCHES)
    assert replace(api.Config(), published=True) == whole
    shared = {
        "calibration",
        "modes",
        "increments",
        "waves",
        "levels",
        "fronts",
        "scheme",
        "tripping",
    }
    built = {block.name.replace("_", "-") for block in whole.blocks}
    assert built - {"permit"} == shared | set(SWITCHES)  # the permit decides nothing
    with pytest.raises(api.InputError, match="steepness comes from none of the papers"):
        published("steepness")


def test_the_papers_procedures_set_it():
    settings = api.calculate_settings(HYBRID, api.Config(published=True)).settings
    assert all(settings[each.name] == each.value for each in SWITCHES.values())
    assert settings["distance.l_margin_mh"] == 30 and settings["distance.r_max_ohm"] == 600
    assert settings["backward_wave.start_kv"] == pytest.approx(0.06 * 500 / 2**0.5, rel=1e-5)
    assert settings["pilot.window_us"] == 1000 and settings["pilot.hold_us"] == 0
    faults = [Fault("bus-b", 0, kind, 0.01, EVENT_S) for kind in ("P", "PN")]
    results = replayed(HYBRID, published("rocov"), events=faults)
    external = max(-each.signals["du_p"][:250].min() for each in results) / 0.02
    alone = api.calculate_settings(HYBRID, published("rocov")).settings
    assert alone["rocov.fall_kv_per_ms"] == pytest.approx(1.5 * external, rel=0.03)


def test_a_switch_alone_brings_its_papers_thresholds():
    config = api.Config(elements=("distance", "pilot"), extras=())
    switches = {"pilot.published": True, "distance.form": "published", "distance.delay_ms": 0.9}
    results = list(replayed(OVERHEAD, config, switches, EVENTS[:3]))
    assert [each.elements["pilot"].trip for each in results] == ["P", "N", "PN"]
    for settings in (results[0].settings, Setup(config, overrides=switches).settings(OVERHEAD)):
        assert settings["distance.r_max_ohm"] == 600 and settings["distance.l_margin_mh"] == 30
        assert settings["distance.delay_ms"] == 0.9


def test_the_commands(tmp_path, capsys):
    record, file = tmp_path / "fault.csv", tmp_path / "published.toml"
    api.write_record(record, simulated(CABLE, replace(EVENTS[0], km=20)).a.to_record())
    line, xie = "cable-320-no-reactor", ["--published", "--elements", "backward-wave"]

    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert run("settings", line, *xie, "-o", file)["sample_rate_hz"] == 20_000
    direct = run("replay", record, "--line", line, *xie)
    stored = run("replay", record, "--line", line, "--settings", file)
    assert direct["trip"] == stored["trip"] == "P" and direct["trip_s"] == stored["trip_s"]
    assert api.load_settings(file).published
    run("campaign", line, "--cases", 2, *xie, "--jobs", 1, "-o", tmp_path / "out")
    assert "--published" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    assert main(["settings", line, "--published", "-o", str(file)]) == 0
    assert "backward-wave (20k)" in capsys.readouterr().err
    file.write_text("[backward_wave]\nsupervised = true\n")
    assert main(["replay", str(record), "--line", line, *xie, "--settings", str(file)]) == 2
    assert "adds to the published rule" in capsys.readouterr().err
    file.write_text(config_to_toml(published("pilot")))
    assert api.load_config(file) == published("pilot")


RATES_HZ = (20_000, 50_000, 100_000, 200_000, 500_000, 1_000_000, 2_000_000)


def check_rate(example, config, within_s=4e-3):
    line = example_line(example)
    result = api.calculate_settings(line, config)
    assert not [why for why in result.off.values() if why.startswith("setting ")]
    fault = Fault("line", 0.3 * line.length_km, "PN", 0.01, 6e-3)
    duration_s = fault.time_s + within_s
    ends = api.simulate(line, fault, duration_s=duration_s, step_s=min(2e-6, config.sample_s))
    return api.replay(ends.a, line, config=config, remote=ends.b).trip


def test_the_lowest_rate_works_where_a_sample_outlasts_the_longest_span():
    config = api.Config(20_000, elements=("rocov", "backward-wave", "pilot"), extras=())
    assert check_rate("cable-320-no-reactor", config) == "PN"


@pytest.mark.slow
@pytest.mark.parametrize("by_paper", [False, True])
@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("example", example_names())
def test_every_rate_works_on_every_example(example, rate_hz, by_paper):
    # There no fast element can be set securely, which leaves the fault to follow-up's 5 ms.
    within_s = 5e-3 if (example, rate_hz, by_paper) == ("zhangbei-ring", 20_000, False) else 4e-3
    assert check_rate(example, api.Config(rate_hz, published=by_paper), within_s) == "PN"
