"""Any damage to any file gives a record or an `InputError`, with no stray warning.

`DCRELAY_FUZZ=SEED:ROUNDS` tries other damage, or more.
"""

import io
import json
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from dcrelay.boards.description import load_board
from dcrelay.common.errors import InputError
from dcrelay.golden.config import Config
from dcrelay.golden.settings import Settings
from dcrelay.grid.examples import example_path
from dcrelay.grid.line import load_line
from dcrelay.records.channels import to_terminal
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from dcrelay.records.summary import summarise
from dcrelay.studies.config_file import config_to_toml, load_config
from dcrelay.studies.settings_file import load_settings, settings_to_toml
from record_layouts import LAYOUTS, ROWS, TIME_S, A, B, content, rows

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

SEED, ROUNDS = map(int, os.environ.get("DCRELAY_FUZZ", "0:20").split(":"))
BOARD = Path(__file__).parents[2] / "examples" / "my-board.toml"
WORDS = b'inf -inf nan 0 -1 1e308 1e-320 99999999999 "" " [] {} [[1]] true 10:00:00 x \xff\xfe \0'
TOKENS = [*WORDS.split(), b"", b" ", b",", b"\t", b"\n", b"9" * 5000, b"0x" + b"f" * 4000]
# What makes a careless pattern backtrack, if there is enough of it.
STUTTERS = [b"dl", b"-", b" ", b"(", b"a.", b"\r", b"\n", b"e", b"1 ", b"_", b'"', b"time ", b"["]
OPTIONS = [{}, {}, {"allow_truncated": True}, {"rate_hz": 1e5}, {"run": 2}, {"decimal": ","}]


def damaged(data, draw):
    for _ in range(draw.choice((1, 1, 2, 4))):
        # Headers are short, and are where the parsing is.
        at = int(len(data) * draw.random() ** 3)
        lines = data.splitlines(keepends=True) or [b""]
        line = int(len(lines) * draw.random() ** 3)
        field = re.compile(rb"[^,\t\n =]+").search(data, at)
        match draw.randrange(8):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + draw.randbytes(1) + data[at + 1 :]
            case 2:
                data = data[:at] + data[at + draw.randrange(1, 40) :]
            case 3:
                lines[line : line + 1] = [lines[line]] * draw.choice((0, 2))
                data = b"".join(lines)
            case 4:
                data = data[:at] + draw.choice(STUTTERS) * draw.choice((3, 40, 600)) + data[at:]
            case _ if field:
                data = data[: field.start()] + draw.choice(TOKENS) + data[field.end() :]
    return data


def comtrade(encoding, rates=f"1\n100000,{ROWS}"):
    header = "S,R,1999\n3,2A,1D\n1,UP,,,kV,1,0,0,-9,9,1,1,P\n2,IP,,,kA,1,0,2,-9,9,1,1,S\n1,T,,,0\n"
    return (header + f"50\n{rates}\n" + "05/03/2024,10:00:00.0\n" * 2 + f"{encoding}\n1\n").encode()


def file_sets():
    text = rows("{n},{n}0,{a},{b},0").encode()
    binary = np.array([(n + 1, 10 * n, 5, 1, 0) for n in range(ROWS)], "<u4,<u4,<i2,<i2,<u2")
    archive = io.BytesIO()
    np.savez(archive, t_s=TIME_S, UP_kV=A, IP_kA=B)
    marks = b"--- file type: CFG ---\n%s--- file type: DAT ASCII ---\n%s"
    listing = b'PGB(1) Output Desc="UP" Units="kV"\nPGB(2) Output Desc="IP" Units="kA"\n'
    return {name: {"r" + each[0]: content(name)} for name, each in LAYOUTS.items()} | {
        "csv": {"r.csv": ("t_s,UP_kV,IP_kA\n" + rows("{t},{a},{b}")).encode()},
        "clock": {"r.csv": ("time;UP;IP\n;kV;kA\n" + rows("10:00:00.{n:05};{a};{b}")).encode()},
        "ascii": {"r.cfg": comtrade("ASCII"), "r.dat": text},
        "stamps": {"r.cfg": comtrade("ASCII", f"0\n0,{ROWS}"), "r.dat": text},
        "rates": {"r.cfg": comtrade("ASCII", f"2\n5e4,9\n1e5,{ROWS}"), "r.dat": text},
        "binary": {"r.cfg": comtrade("BINARY"), "r.dat": binary.tobytes()},
        "cff": {"r.cff": marks % (comtrade("ASCII"), text)},
        "pscad": {"r.inf": listing, "r_01.out": rows("{t} {a} {b}").encode()},
        "npz": {"r.npz": archive.getvalue()},
    }


FILE_SETS = file_sets()


@pytest.mark.parametrize("kind", FILE_SETS)
def test_a_damaged_record(tmp_path, kind):
    files, read = FILE_SETS[kind], 0
    for turn in range(ROUNDS):
        draw = random.Random(f"{SEED} {kind} {turn}")
        victim = draw.choice(list(files)) if turn else None
        for name, data in files.items():
            (tmp_path / name).write_bytes(damaged(data, draw) if name == victim else data)
        options = ReadOptions(**draw.choice(OPTIONS) if turn else {})
        with suppress(InputError):
            record = read_record(tmp_path / next(iter(files)), options)
            read += 1
            json.dumps(summarise(record), allow_nan=False)
            to_terminal(
                record,
                pole_voltage_kv=5,
                rated_current_ka=1,
                mapping={"up": "#1", "ip": "#2"},
                units={"u": "kV", "i": "kA"},
                fill_gaps=True,
                extend_start=True,
            )
    assert read, "not even the undamaged file was read"


TABLES = {
    "line": (load_line, lambda: example_path("hybrid-500").read_text("utf-8")),
    "settings": (load_settings, lambda: settings_to_toml(Settings(), Config(elements=("dp",)))),
    "configuration": (load_config, lambda: config_to_toml(Config(elements=("dp",), extras=()))),
    "board": (lambda path: load_board(str(path)), lambda: BOARD.read_text("utf-8")),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_damaged_table(tmp_path, kind):
    load, make = TABLES[kind]
    data, path = re.sub(r"(?m)^#.*\n", "", make()).encode(), tmp_path / "file.toml"
    path.write_bytes(data)
    load(path)
    for turn in range(3 * ROUNDS):
        path.write_bytes(damaged(data, random.Random(f"{SEED} {kind} {turn}")))
        with suppress(InputError):
            load(path)


@pytest.mark.parametrize("stutter", STUTTERS)
def test_a_long_stutter_in_a_heading_hangs_nothing(tmp_path, stutter):
    """With a pattern that backtracks, this never ends."""
    for kind, name in (("csv", "r.csv"), ("cff", "r.cff")):
        (tmp_path / name).write_bytes(
            FILE_SETS[kind][name].replace(b"UP", b"u%sx" % (stutter * 9000))
        )
        with suppress(InputError):
            assert summarise(read_record(tmp_path / name))["samples"] == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 30_000 + "a = 1", "dotted parts"),
        ("[" + '"a" . ' * 30_000 + "a]", "dotted parts"),
        ("x = {" + "a." * 30_000 + "a = 1}", "dotted parts"),
        ("version = " + "9" * 5000, "too many digits"),
        ("version = 0x" + "f" * 5000, "too many digits"),
        ("x = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda each: each[:12],
)
def test_a_table_beyond_reason_is_refused_unparsed(tmp_path, text, cause):
    (tmp_path / "line.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_line(tmp_path / "line.toml")
