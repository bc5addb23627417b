from dataclasses import replace
from datetime import datetime

import comtrade
import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.read import read_record
from dcrelay.records.record import Channel, Record
from dcrelay.records.write import write_record
from waveforms import TIME_S, fault, make_record


def full_record(time_s):
    values = fault(time_s)
    values[0, 5] = np.nan
    bits = np.random.default_rng(0).integers(0, 2, (19, len(time_s)))
    status = [Channel(f"flag {index}", "", row) for index, row in enumerate(bits)]
    record = make_record(values, time_s=time_s)
    return replace(record, status=status, start=datetime(2026, 3, 4, 5, 6, 7), trigger_s=3e-3)


@pytest.fixture(params=[TIME_S, TIME_S**2 * 200], ids=["even", "variable"])
def record(request):
    return full_record(request.param)


@pytest.mark.parametrize("name", ["r.cfg", "R.CFG", "r.csv"])
def test_what_is_written_reads_back(tmp_path, record, name):
    write_record(tmp_path / name, record)
    back = read_record(tmp_path / name)
    np.testing.assert_allclose(back.time_s, record.time_s, rtol=0, atol=1e-9)
    for ours, theirs in zip(record.analog + record.status, back.analog + back.status, strict=True):
        assert (ours.name, ours.unit) == (theirs.name, theirs.unit)
        np.testing.assert_allclose(theirs.values, ours.values, rtol=0, atol=1e-6)
    assert (len(back.status), back.warnings) == (19, ())


def test_the_comtrade_package_reads_it(tmp_path, record):
    write_record(tmp_path / "r.cfg", record)
    back = comtrade.load(str(tmp_path / "r.cfg"), use_double_precision=True)
    np.testing.assert_allclose(back.time, record.time_s, rtol=0, atol=1e-9)
    np.testing.assert_allclose(back.analog, [each.values for each in record.analog], atol=1e-6)
    assert np.array_equal(back.status, [each.values for each in record.status])
    assert (back.start_timestamp, back.trigger_time) == (record.start, pytest.approx(3e-3))


def test_whole_numbers_and_ratios_come_back_exactly(tmp_path):
    codes = Channel("UP", "V", np.array([-32768, 1, 32767]), to_primary=3200)
    write_record(tmp_path / "r.cfg", Record(TIME_S[:3], [codes, Channel("zero", "", np.zeros(3))]))
    back = read_record(tmp_path / "r.cfg")
    assert [each.values.tolist() for each in back.analog] == [[-32768, 1, 32767], [0, 0, 0]]
    assert back.analog[0].to_primary == 3200


def test_names_stay_text(tmp_path):
    record = Record(TIME_S, [Channel('=SUM(A1),"x"\ny', "kV", TIME_S)], station="a,b\nc")
    write_record(tmp_path / "r.csv", record)
    assert (tmp_path / "r.csv").read_text().startswith("t_s,\"'=SUM")
    assert read_record(tmp_path / "r.csv").analog[0].name == '=SUM(A1),"x" y'
    write_record(tmp_path / "r.cfg", record)
    assert comtrade.load(str(tmp_path / "r.cfg")).analog_channel_ids == ['=SUM(A1);"x" y']


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "r.cfg").write_text("old")
    (tmp_path / "r.dat").mkdir()
    for name in ("r.cfg", "r.xlsx"):
        with pytest.raises(InputError, match="cannot write"):
            write_record(tmp_path / name, make_record())
    assert (tmp_path / "r.cfg").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.cfg", "r.dat"]
