"""The permit is low on a healthy line, and is there first for every element's rightful trip."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dcrelay.boards.profiles import PROFILES
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.golden.settings import Settings
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import load_line
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import measuring_chain, replay

SHARED = Path(__file__).resolve().parents[3] / "shared"
FOLDERS = [
    each.parent for kind in ("cases", "field") for each in SHARED.glob(f"{kind}/*/cases.csv")
]
BACKUPS = Config(20_000, elements=("undervoltage", "overcurrent", "sensitive"), extras=())
LINE = example_line("overhead-320")


def late_permits(folder, config, adc=None, noise_db=None):
    """The views in which an element began to operate without it, and how many elements did."""
    line = load_line(folder / "line.toml")
    line = replace(line, measurement=replace(line.measurement, adc=adc, noise_db=noise_db))
    rating = {"pole_voltage_kv": line.pole_voltage_kv, "rated_current_ka": line.rated_current_ka}
    late, operations = [], 0
    for row in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        if row["trip"] == "none":
            continue
        ends = {
            e: to_terminal(read_record(folder / f"{row['case']}{e}.cfg"), **rating) for e in "ab"
        }
        for end, other in ("ab", "ba"):
            options = {"config": config, "end": end, "noise_db": noise_db, "keep_signals": True}
            signals = replay(ends[end], line, remote=ends[other], **options).signals
            for pole in "pn":
                masks = signals[f"operate_{pole}"].astype(np.int64)
                begins = masks & ~np.r_[0, masks[:-1]] != 0
                operations += int(np.bitwise_or.reduce(masks)).bit_count()
                if not signals["permit"][begins].all():
                    late.append((row["case"], end, pole))
    return late, operations


def check(*arguments):
    late, operations = late_permits(*arguments)
    print(f"{operations} operations")
    assert operations and not late


def test_it_is_first_on_the_reference_faults(shared):
    check(shared / "cases" / "overhead-320", Config(elements=("rocov", "pilot", "differential")))


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted(FOLDERS), ids=lambda path: path.name)
def test_it_is_first_for_every_element_in_every_folder(folder):
    late, operations = late_permits(folder, Config())
    print(f"{operations} operations")
    assert not late
    assert operations or "failures" in folder.name or "lightning" in folder.name


@pytest.mark.slow
@pytest.mark.parametrize("grid", ["overhead-500", "cable-320", "cable-320-no-reactor"])
def test_it_is_first_in_noise(shared, grid):
    check(shared / "cases" / grid, Config(), "ad7606", 35)


@pytest.mark.slow
def test_it_is_first_at_the_ecp5_s_rate(shared):
    profile = PROFILES["ecp5"]["full"]
    check(shared / "cases" / "overhead-320", profile.config, profile.adc)


def run(config, terminal, line=LINE, settings=None, changes=()):
    settings = (settings or calculate_settings(line, config).settings).updated(dict(changes))
    chain = measuring_chain(line, config, settings, line.measurement.noise_db)
    return Relay(config, settings).step(adc_inputs(chain.measure(terminal, seed=7).codes))


@pytest.mark.parametrize(
    ("element", "up_kv", "ip_ka"),
    [
        ("overcurrent", [320, 320, 320, 320], [1, 8, 8, 8]),
        ("undervoltage", [320, 100, 100, 100], [1, 8, 0, 0]),
        ("sensitive", [320, 317, 317, 317], [1, 1.06, 1.06, 1.06]),
    ],
)
def test_it_waits_for_a_backup_whose_fault_crept_up(element, up_kv, ip_ka):
    steady = np.ones(4)
    time_s = np.array([0, 1, 1.001, 1.5])
    terminal = Terminal(
        time_s, np.array(up_kv, float), -320 * steady, np.array(ip_ka, float), -steady
    )
    only = {f"scheme.{each}": "off" for each in BACKUPS.elements if each != element}
    signals = run(BACKUPS, terminal, changes=only | {"sensitive.permissive": False})
    assert not signals["permit"][:200].any()
    assert signals["trip_p"][-1] and signals["permit"][signals["trip_p"].argmax()]


@pytest.mark.parametrize("noise_db", [None, 35])
def test_it_is_low_under_load_and_the_heart_beats(noise_db):
    config = Config(elements=(), extras=())
    line = replace(LINE, measurement=replace(LINE.measurement, adc="ad7606", noise_db=noise_db))
    one = np.ones(2)
    signals = run(config, Terminal(np.array([0, 1.0]), 320 * one, -320 * one, one, -one), line)
    assert signals["permit"].mean() < 0.05
    assert 1400 <= np.count_nonzero(np.diff(signals["heartbeat"])) / 2 <= 2800


def test_settings_from_before_it_hold_no_trip_back():
    signals = Relay(BACKUPS, Settings()).step(adc_inputs(np.zeros((20, 4), np.int64)))
    assert signals["permit"][BACKUPS.samples(0.5e-3) - 1 :].all()
