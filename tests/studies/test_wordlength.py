import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.cosim.bench import Case as StageCase
from dcrelay.cosim.bench import check_stage
from dcrelay.cosim.engines import open_engine
from dcrelay.cosim.stimulus import random_settings
from dcrelay.golden.config import Config
from dcrelay.golden.dsp.fixed import Format
from dcrelay.golden.relay import in_units
from dcrelay.golden.word_limits import check_word_lengths
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.hdl.catalogue import stage_class
from dcrelay.studies.campaign.cases import Case
from dcrelay.studies.campaign.draw import random_cases
from dcrelay.studies.config_file import load_config
from dcrelay.studies.replay import replay
from dcrelay.studies.wordlength import (
    Runner,
    Tolerance,
    compare_formats,
    study_word_lengths,
    sweep_configs,
    uniform_formats,
)
from dcrelay.studies.wordlength import search as search_module
from dcrelay.studies.wordlength.decisions import Judge
from dcrelay.studies.wordlength.formats import resized, settings_for
from dcrelay.studies.wordlength.points import measure_points, scan_points
from dcrelay.studies.wordlength.trial import Trial

LINE = example_line("overhead-320")
FULL = Config()
SMALL = Config(elements=("rocov", "dp"), extras=())


def fault(ohm, place="line", kind="P", km=80.0, line=LINE):
    return Case(f"{place}-{kind}-{ohm}", "", line, (Fault(place, km, kind, ohm),), after_s=4e-3)


CASES = [fault(0.01), fault(300), fault(100, kind="PN"), fault(0.01, "bus-b", "PN")]


def one():
    return Runner(processes=1)


def study(cases, **options):
    return study_word_lengths(cases, SMALL, family=None, runner=one(), **options)


def test_a_trial_gives_what_replay_gives():
    case, settings = CASES[1], settings_for(LINE, FULL)
    run = Trial(case, FULL.sample_rate_hz).run(FULL, settings)
    a, b = case.terminals()
    expected = replay(a, LINE, remote=b, keep_signals=True)
    assert expected.elements["pilot"].trip == "P"
    found = in_units(run.ends[0], settings, FULL)
    for name, values in expected.signals.items():
        if not name.startswith(("forward_wave", "backward_wave")):  # off on this line
            np.testing.assert_array_equal(found[name], values, name)
    heard = Trial(case, FULL.sample_rate_hz)._heard(FULL, settings, run.ends[1])
    assert set(heard) == {tap.name for tap in FULL.inputs if tap.name.startswith("remote_")}


@pytest.mark.parametrize("name", ["overhead-320", "cable-320-no-reactor"])
def test_reusing_an_earlier_run_changes_nothing(name):
    line = example_line(name)
    trial, settings = Trial(fault(1, line=line), FULL.sample_rate_hz), settings_for(line, FULL)
    earlier = trial.run(FULL, settings)
    for point in FULL.points:
        config = resized(FULL, point, fraction=-3)
        reused, afresh = (trial.run(config, settings, like=like) for like in (earlier, None))
        np.testing.assert_equal(reused.ends, afresh.ends, point)


def test_range_saturations_and_error_of_a_point():
    def use(config):
        uses = measure_points(CASES[:1], config, one())
        return next(each for each in uses if each.point == "increments.voltage")

    roomy = use(SMALL)
    ideal = Trial(CASES[0], 200_000).run(SMALL, settings := settings_for(LINE, SMALL), ideal=True)
    peak = max(np.abs(end[name]).max() for end in ideal.ends for name in ("du_p", "du_n"))
    assert roomy.range_used == pytest.approx(peak / settings.base("kV"), rel=0.01)
    assert roomy.saturations == 0 and roomy.unit == "kV"
    assert 0.2 < roomy.error.worst / (roomy.format.step * settings.base("kV")) < 1.5
    cramped = use(resized(SMALL, "increments.voltage", integer=-roomy.spare_bits - 1))
    assert cramped.saturations > 0 and cramped.range_used > 1


def test_two_bits_more_quarter_the_error():
    rungs = scan_points(CASES[:2], SMALL, Tolerance(), one())
    errors = [each.error.worst for each in rungs if each.point == "wave"]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.3)


def test_too_few_bits_show_in_decisions_margins_and_estimates():
    coarse = FULL.with_formats({"distance.frame": Format(1, 6), "dp.power": Format(-3, 8)})
    shipped, coarse = compare_formats(CASES, [FULL, coarse], runner=one())
    assert shipped.changes == () and shipped.decisions > 8 * len(CASES)
    assert shipped.security_percent > 0 and shipped.dependability_percent > 0
    assert ("dp", "lost") in {(each.name, each.kind) for each in coarse.changed}
    assert coarse.l_error_mh.typical > 5 * shipped.l_error_mh.typical
    assert coarse.r_error_ohm.typical > shipped.r_error_ohm.typical


def test_a_trip_left_to_a_slower_element_is_late():
    start = Config(elements=("rocov", "distance"), extras=())
    blind = start.with_formats({"increments.voltage": Format(1, 3)})
    shipped, blind = compare_formats(CASES[:1], [start, blind], start=start, runner=one())
    assert blind.shift_us[2] > 100 >= abs(shipped.shift_us[2])
    assert "late" in {each.kind for each in blind.changed}


def test_the_margin_is_where_the_decision_turns(monkeypatch):
    """Calculated settings leave more margin than is searched, so the threshold is set closer."""
    config = Config(elements=("rocov",), extras=())
    trial, settings = Trial(CASES[3], 200_000), settings_for(LINE, config)
    ends = trial.run(config, settings, ideal=True).ends
    fall = max(-end["du_p"].min() for end in ends) / (settings["increments.span_us"] * 1e-3)
    settings = settings.updated({"rocov.supervised": False, "rocov.fall_kv_per_ms": 1.35 * fall})
    monkeypatch.setattr("dcrelay.studies.wordlength.accuracy.settings_for", lambda *_: settings)
    (accuracy,) = compare_formats([CASES[3]], [config], start=config, runner=one())

    def trips(percent):
        run = trial.run(config, settings, gain=1 + percent / 100)
        return any(end["trip_p"].any() for end in run.ends)

    assert accuracy.security_percent == 30
    assert not trips(accuracy.security_percent) and trips(2 * accuracy.security_percent)


@pytest.mark.parametrize(("case", "excuse"), [(CASES[1], "edge"), (CASES[3], "")])
def test_the_edge_excuses_a_lost_trip_but_never_a_false_one(case, excuse):
    """The threshold is put a hair from the case's own steepest fall, on either side of it."""
    config = Config(elements=("rocov",), extras=())
    settings = settings_for(LINE, config).updated({"rocov.supervised": False})
    ideal = Trial(case, 200_000).run(config, settings, ideal=True)
    fall = -ideal.ends[0]["du_p"].min() / (settings["increments.span_us"] * 1e-3)
    side = 1 if excuse else -1
    before, after = (
        settings.updated({"rocov.fall_kv_per_ms": fall * (1 + k * side * 0.005)}) for k in (-1, 1)
    )

    def at_a(tolerance):
        judge = Judge(case, config, before, tolerance)
        changes = judge.changes(judge.trial.run(config, after))
        return {(each.kind, each.excuse) for each in changes if each.end == "A"}

    kind = "lost" if excuse else "false"
    assert at_a(Tolerance()) == {(kind, excuse)}
    assert at_a(Tolerance(edge_percent=0)) == {(kind, "")}


def test_unseen_cases_that_object_join_the_search():
    asked = []

    def fresh(attempt):
        asked.append(attempt)
        return [replace(fault(ohm), name=f"{attempt}-{ohm}") for ohm in (200, 300)]

    found = study([CASES[0]], guard_bits=0, fresh=fresh).found
    assert asked == [1, 2] and found.confirmed and found.searched == 3
    least, repaired = compare_formats(
        fresh(3), [found.least, found.config], start=SMALL, runner=one()
    )
    assert least.changed and not repaired.changed
    assert "gain" in found.untested and found.config.format("gain") == SMALL.format("gain")


def test_a_search_that_is_never_confirmed_says_so(monkeypatch):
    monkeypatch.setattr(search_module, "_ATTEMPTS", 1)
    result = study([CASES[0]], guard_bits=0, fresh=lambda _: CASES[1:])
    assert not result.found.confirmed and result.row("found").accuracy.changed


def test_a_study_goes_on_from_its_journals(tmp_path, monkeypatch):
    def run():
        runner = Runner(tmp_path, processes=1)
        return study_word_lengths(CASES, SMALL, search=False, family=None, runner=runner), runner

    first, _ = run()
    monkeypatch.setattr(Case, "terminals", lambda *_: pytest.fail("a finished job ran again"))
    second, runner = run()
    assert second == first
    runner.discard_journals()
    assert list(tmp_path.iterdir()) == []


def test_a_sweep_is_every_combination():
    configs = sweep_configs(FULL, {"voltage+current": (12, 14)}, ["half-up"], [200_000, 1_000_000])
    assert len(set(configs.values())) == 4
    config = configs["voltage+current=12 half-up 1000 kS/s"]
    assert config.sample_rate_hz == 1_000_000 and config.format("wave") == FULL.format("wave")
    assert str(config.format("current")) == "Q1.11 half-up saturate"
    assert sweep_configs(FULL) == {}


@pytest.mark.parametrize(
    ("formats", "message"),
    [
        ({"wave": "Q3.30"}, "use 4 to 32 bits"),
        ({"backward_wave.weight": "Q4.0"}, "after the point"),
        ({"distance.frame": "Q0.16"}, "Q1.1 or more"),
        ({"forward_wave.wave": "Q2.30"}, "forward_wave.earth_kv_ms 41 bits wide"),
        ({"backward_wave.wave": "Q2.30", "backward_wave.table": "Q2.30"}, "golden model has 64"),
    ],
)
def test_formats_that_cannot_work_are_refused(formats, message):
    with pytest.raises(InputError, match=message):
        check_word_lengths(FULL.with_formats({k: Format.parse(v) for k, v in formats.items()}))


def check_on_gateware(config, line, cases):
    """The engine compares every signal with golden, and raises at the first difference."""
    settings = settings_for(line, config)
    for case in cases:
        signals = Trial(case, config.sample_rate_hz).run(config, settings).ends[0]
        with open_engine("rtl", config, settings) as relay:
            relay.step({tap.name: signals[tap.name] for tap in config.inputs})
            assert relay.matched_samples == len(signals["adc_up"])


def test_the_example_finds_formats_that_stay_bit_exact(tmp_path, capsys):
    runpy.run_path(Path(__file__).parents[2] / "examples" / "wordlength.py")["main"](tmp_path)
    assert "found                 0 decisions changed" in capsys.readouterr().out
    config = replace(SMALL, formats=load_config(tmp_path / "formats.toml").formats)
    saved = sum(SMALL.format(point).width - each.width for point, each in config.points.items())
    assert saved >= 10
    check_on_gateware(config, LINE, CASES)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["overhead-320", "cable-320-no-reactor"])
def test_every_set_of_a_whole_study_stays_bit_exact(name):
    cases = random_cases(line := example_line(name), 20)
    result = study_word_lengths(cases, family=None, runner=one())
    for label in ("found", "each point's least"):
        check_on_gateware(result.row(label).accuracy.config, line, cases)


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [200_000, 1_000_000])
def test_the_widest_formats_stay_bit_exact_at_full_scale(rate_hz):
    config = uniform_formats(Config(rate_hz), 32)
    assert config.format("wave").width == 32
    check_stage(
        StageCase(stage_class(block), config, random_settings(block, config, seed), seed=seed)
        for block in config.blocks
        for seed in range(3)
    )
