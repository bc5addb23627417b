import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from waveforms import TIME_S, assert_is_the_fault, fault, terminal_of


@pytest.fixture
def run(tmp_path):
    """Twelve channels, so that the currents fall in the second part."""
    channels = [("Spare", "")] * 8 + [
        ("Edc_p", "kV"),
        ("Edc_n", "kV"),
        ("Idc_p", "kA"),
        ("Idc_n", "kA"),
    ]
    (tmp_path / "run.inf").write_text(
        "".join(
            f'PGB({number})  Output  Desc="{name}"  Group="Main"  Max=2  Min=-2  Units="{unit}"\n'
            for number, (name, unit) in enumerate(channels, 1)
        )
    )
    values = np.vstack([np.zeros((8, len(TIME_S))), fault()])
    for part, rows in ((1, values[:10]), (2, values[10:])):
        table = np.column_stack([TIME_S, *rows])
        np.savetxt(tmp_path / f"run_0{part}.out", table, "%22.13E", header="Case 2", comments=" ")
    return tmp_path


@pytest.mark.parametrize("name", ["run.inf", "run_02.out"])
def test_any_file_opens_the_run(run, name):
    terminal = terminal_of(read_record(run / name))
    assert_is_the_fault(terminal)
    assert terminal.warnings == ()


def test_a_part_that_ends_early_is_truncated(run):
    part = run / "run_02.out"
    part.write_text("".join(part.read_text().splitlines(keepends=True)[:-5]))
    with pytest.raises(InputError, match=r"run_02\.out is truncated"):
        read_record(run / "run.inf")
    assert len(read_record(run / "run.inf", ReadOptions(allow_truncated=True))) == 295


def test_parts_of_different_runs_are_refused(run):
    np.savetxt(run / "run_02.out", np.column_stack([2 * TIME_S, *fault()[2:]]))
    with pytest.raises(InputError, match="not of one run"):
        read_record(run / "run.inf")


def test_a_real_run_with_most_parts_missing(shared):
    record = read_record(shared / "records/pscad/3IBR.inf")
    assert (len(record), len(record.analog)) == (4820, 22)
    assert "32 of its 35 parts are missing" in record.warnings[0]
    assert record.channel("VIBR1_2").values[1] == 0.72908735221188e-01
    assert record.analog[-1].values[1] == -0.80556452879056e-08
