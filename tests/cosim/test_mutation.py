"""The mutation command must tell good tests from weak ones."""

import ast
import json

import pytest
from dcrelay.cli.main import main
from dcrelay.cosim import mutation
from dcrelay.cosim.mutants import KINDS, draw, find_mutants, mutated

SOURCE = """
with m.If(steps[1] & (a > b)):
    m.d.sync += y.eq(self.quantise("y", (a - b) >> 2, 4))
"""

BENCH = """
from amaranth.sim import Simulator
from dcrelay.hdl.dsp.timers import PickUpTimer

def test_timer():
    timer, outputs = PickUpTimer(3), []

    async def bench(ctx):
        ctx.set(timer.samples, 2)
        ctx.set(timer.valid, 1)
        for flag in (1, 1, 1, 1, 0, 1, 1, 1):
            ctx.set(timer.i, flag)
            outputs.append((await ctx.tick().sample(timer.o))[-1])

    simulator = Simulator(timer)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert {check}
"""


def test_each_kind_of_fault_changes_one_place():
    mutants = find_mutants("block", SOURCE)
    assert {mutant.kind for mutant in mutants} == set(KINDS)
    sound = ast.unparse(ast.parse(SOURCE))
    for mutant in mutants:
        faulty = ast.unparse(mutated(SOURCE, mutant))
        assert faulty != sound and mutant.after in faulty
    assert ("a > b", "a >= b") in [(mutant.before, mutant.after) for mutant in mutants]


@pytest.mark.parametrize(
    ("source", "faults"),
    [
        ("steps[2]", {"delay": "steps[2 - 1]"}),
        ("steps['judge']", {"delay": "steps.after('judge', -1)"}),
        ("fit_steps.after('add', k)", {"delay": "fit_steps.after('add', k - 1)"}),
        ("steps.done", {"delay": "steps[-2]"}),
        ("beyond(a, b)", {"comparison": "beyond(a, b - 1)", "sign": "beyond(a, -b)"}),
        ("is_negative(a)", {"comparison": "is_negative(a - 1)"}),
        ("signals['judge']", {}),
    ],
)
def test_named_steps_and_comparisons_hold_faults(source, faults):
    found = find_mutants("block", source)
    assert {each.kind: ast.unparse(mutated(source, each)) for each in found} == faults


def test_an_expression_that_only_gives_a_shape_holds_no_fault():
    source = "x, y = Signal.like(a + b), Signal((a - b).shape())\nx.eq(a + b)"
    assert [(each.line, each.after) for each in find_mutants("block", source)] == [(2, "a - b")]


def test_the_draw_is_seeded_and_takes_the_kinds_in_turn():
    mutants = find_mutants("block", SOURCE * 5)
    drawn = draw(mutants, 0)
    assert [mutant.kind for mutant in drawn[:12]] == [*KINDS, *KINDS]
    assert drawn == draw(reversed(mutants), 0) != draw(mutants, 1)
    assert len({mutant.name for mutant in drawn}) == len(mutants)


@pytest.fixture
def mutate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(check, *options):
        (tmp_path / "test_timer.py").write_text(BENCH.format(check=check))
        files = ["--tests", "test_timer.py", "--state", "state.json"]
        return main(["mutate", "--count", "2", *files, *options])

    return run


def test_a_weak_test_fails_the_run_and_a_good_one_passes(mutate, capsys, monkeypatch):
    assert mutate("len(outputs) == 8") == 1
    assert "Caught 0 of 2" in (printed := capsys.readouterr().out) and "Survived: " in printed

    exact = "outputs == [0, 0, 0, 1, 1, 0, 0, 0]"
    assert mutate(exact, "--json") == 0
    report = json.loads(capsys.readouterr().out)
    assert [verdict["outcome"] for verdict in report["verdicts"]] == ["caught"] * 2

    monkeypatch.delattr(mutation, "_run_pytest")  # a finished run resumes with no more work
    assert mutate(exact, "--json") == 0
    assert json.loads(capsys.readouterr().out) == report


def test_the_gateware_of_every_room_can_be_chosen():
    names = {name for module in mutation._gateware_sources() for name in mutation._names(module)}
    assert {"core", "dsp", "timers", "distance", "distance_logic", "uart", "adc"} <= names


def test_a_fault_faces_its_own_file_then_tests_named_after_it_then_the_narrowest(tmp_path):
    module = "dcrelay.hdl.terminal.tripping"
    mutant = find_mutants(module, SOURCE)[0]
    tests = {
        "terminal/test_tripping.py": ("test_it", 9),
        "formal/test_tripping.py": ("test_it", 1),
        "test_properties.py": ("test_equal[tripping-0]", 8),
        "test_unit.py": ("test_it", 2),
        "test_core.py": ("test_it", 3),
    }
    campaign = mutation._Campaign({}, [], tmp_path / "state.json")
    for file, (test, breadth) in sorted(tests.items()):
        campaign._files[file], campaign._breadth[file, test] = "", breadth
        campaign._state["surveys"][file] = {"gateware": {mutant.site: [test]}}
    assert list(campaign.tests_for(mutant)) == list(tests)


def test_a_test_that_fails_with_no_fault_catches_nothing(mutate, capsys):
    assert mutate("False") == 1
    assert "fails with no fault" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--count", "0"], "at least 1"),
        (["--blocks", "timer"], "did you mean 'timers'"),
        (["--tests", "absent"], "no tests at absent"),
        (["--state", "test_timer.py"], "not the state of a mutation run"),
    ],
)
def test_bad_input_is_refused(mutate, capsys, options, message):
    assert mutate("True", *options) == 2
    assert message in capsys.readouterr().err
