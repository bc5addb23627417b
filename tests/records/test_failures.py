import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.failures import InstrumentFailure
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal

ALL = ("UP", "UN", "IP", "IN")


def failed(failure, time_s):
    healthy = Terminal(time_s, *(np.full(len(time_s), level) for level in (320, -320, 1, -1)))
    read = failure.apply(healthy, 320, 2)
    assert np.ptp(healthy.up_kv) == 0
    return np.stack((read.up_kv / 320, read.un_kv / 320, read.ip_ka / 2, read.in_ka / 2))


@pytest.mark.parametrize(
    ("case", "failure"),
    [
        ("01", InstrumentFailure("dead", ("UP",), 4.220e-3)),
        ("02", InstrumentFailure("fade", ("UN",), 4.022e-3, duration_s=0.416e-3)),
        ("03", InstrumentFailure("ratio", ("UP",), 4.472e-3, 0.584)),
        ("05", InstrumentFailure("stuck", ("IP",), 4.106e-3, 7.5)),
        ("08", InstrumentFailure("ratio", ALL, 4.158e-3, 0.584)),
        ("10", InstrumentFailure("earth-step", ALL, 4.406e-3, 0.208, 0.3e-3)),
    ],
)
def test_failures_are_those_of_the_field_records(shared, case, failure):
    record = read_record(shared / "field" / "overhead-instrument-failures" / f"{case}a.cfg")
    recorded = np.stack([each.values for each in record.analog]) / [[320], [320], [2], [2]]
    away = np.abs(record.time_s - failure.time_s) > 3e-6
    assert np.abs(failed(failure, record.time_s) - recorded)[:, away].max() < 0.03


def test_a_burst_has_its_size_and_ends():
    burst = InstrumentFailure("burst", ("UP", "IN"), 1e-3, 0.3, 2e-3)
    read = failed(burst, np.arange(4000) * 1e-6)
    assert read[:, 1001:2999].std(axis=1) == pytest.approx([0.3, 0, 0, 0.3], abs=0.02)
    assert (read[:, 3001:] == read[:, :1]).all() and not burst.lasts


@pytest.mark.parametrize(
    "given", [{"kind": "x"}, {"channels": ()}, {"channels": ["U"]}, {"end": "c"}, {"duration_s": 0}]
)
def test_an_impossible_failure_is_refused(given):
    with pytest.raises(InputError):
        InstrumentFailure(**given)
