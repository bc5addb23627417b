"""The whole relay on faults that our own simulator did not make."""

import csv
import statistics

import pytest
from dcrelay.grid.line import load_line
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.studies.replay import replay


def terminal(path, line):
    rating = {"pole_voltage_kv": line.pole_voltage_kv, "rated_current_ka": line.rated_current_ka}
    return to_terminal(read_record(path), **rating)


def views(folder, linked):
    line = load_line(folder / "line.toml")
    for row in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        ends = {end: terminal(folder / f"{row['case']}{end}.cfg", line) for end in "ab"}
        for end, other in ("ab", "ba"):
            result = replay(ends[end], line, remote=ends[other] if linked else None)
            for name, each in result.elements.items():
                assert each.trip in ("none", row["trip"]), (row["case"], end, name)
            yield row, end, result


@pytest.mark.parametrize("grid", ["overhead-320", "overhead-500", "cable-320"])
def test_with_reactors_one_end_trips_every_fault_in_time(shared, grid):
    delays_s = []
    for row, end, result in views(shared / "cases" / grid, linked=False):
        assert result.trip == row["trip"], (row["case"], end)
        if result.trip_s is not None:
            delays_s.append(result.trip_s - float(row[f"arrival_{end}_s"]))
    worst_s, median_s = (200e-6, 80e-6) if "cable" in grid else (500e-6, 150e-6)
    assert min(delays_s) > 0 and max(delays_s) <= worst_s
    assert statistics.median(delays_s) <= median_s


def test_without_reactors_the_pilot_completes_the_line(shared):
    for row, end, result in views(shared / "cases" / "cable-320-no-reactor", linked=True):
        assert result.trip == row["trip"], (row["case"], end)


@pytest.mark.parametrize(
    ("name", "arrival_s"),
    [("0km", 35e-3), ("25km", 35.14e-3), ("25km-noisy", 35.14e-3), ("backward", None)],
)
def test_pscad_records_of_one_pole(shared, name, arrival_s):
    line = load_line(shared / "records/kth/line.toml")
    result = replay(terminal(shared / f"records/kth/{name}.csv", line), line)
    assert result.trip == ("P" if arrival_s else "none")
    assert arrival_s is None or 0 < result.trip_s - arrival_s <= 200e-6
