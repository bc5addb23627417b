"""One odd field in a COMTRADE header costs no more than what it describes."""

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.channels import to_terminal
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from dcrelay.records.summary import summarise

CFG = """Stn,Rec,1999
3,3A,0D
1,UP,,,kV,1,0,0,-32767,32767,1,1,P
2,IP,,,kA,0.01,0,0,-32767,32767,1,1,P
3,SPARE,,,,2,3,0,-32767,32767,1,1,S
50
1
100000,400
05/03/2024,10:00:00.000000
05/03/2024,10:00:00.000000
ASCII
1
"""
DAT = "".join(
    f"{n + 1},{10 * n},{320 - max(n - 300, 0)},{100 + max(n - 300, 0)},0\n" for n in range(400)
)
RATINGS = {"pole_voltage_kv": 320, "rated_current_ka": 2}


@pytest.fixture
def read(tmp_path):
    def run(*changes, saved_as="utf-8", **options):
        text = CFG
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "r.cfg").write_text(text, saved_as)
        (tmp_path / "r.dat").write_text(DAT)
        return read_record(tmp_path / "r.cfg", ReadOptions(**options))

    return run


@pytest.mark.parametrize(
    "scale", ["inf,inf", "nan,0", "1,-1.#IND", ",", "9" * 5000 + ",0"], ids=len
)
def test_a_spare_channels_scale_costs_only_that_channel(read, scale):
    record = read(",2,3,", f",{scale},")
    assert np.isnan(record.channel("SPARE").values).all()
    assert "'SPARE' has the" in to_terminal(record, **RATINGS).warnings[0]


def test_a_needed_channels_scale_is_named_as_the_cause(read):
    with pytest.raises(InputError, match=r"'IP' has the multiplier 'inf'.*--map ip=NAME"):
        to_terminal(read("0.01", "inf"), **RATINGS)


def test_an_odd_range_or_skew_is_ignored(read):
    record = read("kV,1,0,0,-32767,32767", "kV,1,0,n/a,-inf,inf")
    assert record.channel("UP").values[0] == 320 and len(record.warnings) == 3


@pytest.mark.parametrize("moment", ["2024,10:00:00123456", "2024,10:00:75.0", "9" * 5000], ids=len)
def test_a_malformed_date_is_no_date(read, moment):
    record = read("2024,10:00:00.000000", moment)
    assert record.start is None and len(record) == 400


@pytest.mark.parametrize(
    "mark", ["--- file type  {} ---", "--File Type:{}--", "--- filetype={} ---"]
)
def test_section_marks_of_a_combined_file(tmp_path, mark):
    (tmp_path / "r.cff").write_text(f"{mark.format('CFG')}\n{CFG}{mark.format('DAT')}\n{DAT}")
    assert len(read_record(tmp_path / "r.cff")) == 400


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "换流站一 极保护单元 正极 宝鸡 华新换流站 南桥 奉贤站 直流线路电压 1号机 龙泉"),
        ("cp1251", "ПС Выборг ВЛ-500 кВ Ток Волжская ГЭС Uпол ЛИНИЯ Михайловская"),
        ("cp949", "제주변환소 해남"),
        ("cp1252", "Büttel Größe Estação Créteil µs °C"),
    ],
)
def test_one_word_is_enough_to_tell_a_code_page(read, encoding, names):
    for name in (*names.split(), names):
        assert read("Stn", name, saved_as=encoding).station == name


@pytest.mark.parametrize(
    ("skew_us", "choice", "shift", "word"),
    [
        (10, None, 1, None),
        (50, None, 5, "it is applied"),
        (32767, None, 0, "is ignored"),
        (-900, None, 0, "is ignored"),
        (200, "apply", 20, None),
        (50, "ignore", 0, None),
    ],
)
def test_a_skew_beyond_one_step_is_never_applied_silently(read, skew_us, choice, shift, word):
    record = read("kV,1,0,0", f"kV,1,0,{skew_us}")
    terminal = to_terminal(record, **RATINGS, skew=choice)
    assert terminal.up_kv[350] == pytest.approx(270 + shift)
    assert [word in each for each in terminal.warnings] == ([True] if word else [])
    assert summarise(record)["analog"][0]["skew_s"] == pytest.approx(skew_us * 1e-6)


def test_a_record_read_as_microseconds_long_blames_its_time_scale(read):
    changes = ("1\n100000,400", "0\n0,400", ".000000", ".0000000")
    with pytest.raises(InputError, match=r"lasts only 3.99 µs.*time scale.*--time-unit"):
        to_terminal(read(*changes), **RATINGS, extend_start=True)
    assert to_terminal(read(*changes, time_unit="us"), **RATINGS).rate_hz == 100e3


def test_a_neutral_bus_is_not_taken_for_the_negative_pole(tmp_path):
    rows = "".join(f"{n}e-5,320,2,1,1\n" for n in range(400))
    (tmp_path / "r.csv").write_text("t_s,UDL_kV,UDN_kV,IDL_kA,IDN_kA\n" + rows)
    record, mapping = read_record(tmp_path / "r.csv"), {"up": "UDL", "ip": "IDL"}
    with pytest.raises(InputError, match=r"neutral bus.*--map un=none"):
        to_terminal(record, **RATINGS, mapping=mapping)
    assert to_terminal(record, **RATINGS, mapping=mapping | {"un": "none"}).poles == "P"
