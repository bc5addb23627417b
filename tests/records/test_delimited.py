import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records import rows
from dcrelay.records.cells import parse_number
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from waveforms import TIME_S, assert_is_the_fault, csv_of, terminal_of

PLAIN = csv_of()
MICRO = csv_of("Time (µs),UP (kV),UN (kV),IP (kA),IN (kA)", scales=[1e6, 1, 1, 1, 1])
IN_VOLTS = [1e3, 1e3, 1e3, 1e3, 1e3]


def each_line(text, change):
    return "".join(change(index, line) + "\n" for index, line in enumerate(text.splitlines()))


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": csv_of("t [s]  UP [kV]  UN [kV]  IP [kA]  IN [kA]", "   "),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "decimal comma and spaces": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal comma": csv_of(number=lambda value: f'"{value:.10g}"'.replace(".", ",")),
    "thousands": csv_of("t/ms;UP/V;UN/V;IP/A;IN/A", ";", IN_VOLTS, german),
    "units in words": csv_of("Time in s,Line UP kV,Line UN kV,Line IP kA,Line IN kA"),
    "signs for poles": csv_of("t_s,V+_kV,V-_kV,I+-kA,I- kA"),
    "long names": csv_of("t_s,line_up_kv,line_un_kv,line_ip_ka,line_in_ka"),
    "units above names": csv_of("s,kV,kV,kA,kA\nt,Vp,Vm,Ip,Im"),
    "upper case": PLAIN.upper(),
    "lower case": PLAIN.lower(),
    "title": "Fault study, run 3\nRate,50000\n\n" + PLAIN,
    "title padded by a spreadsheet": "Fault study,,,,\nDate,2026-01-02,by,me,\n,,,,\n" + PLAIN,
    "units row": csv_of("Time,UP,UN,IP,IN\nms,V,V,A,A", scales=IN_VOLTS),
    "units row in brackets": csv_of("Time,UP,UN,IP,IN\n[s],[kV],[kV],[kA],[kA]"),
    "merged headings": csv_of("Time,Voltage,,Current,\n,pos,neg,pos,neg\ns,kV,kV,kA,kA"),
    "numpy's comment": csv_of("# t_s,up_kv,un_kv,ip_ka,in_ka", " "),
    "blank rows": PLAIN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing separators": each_line(PLAIN, lambda index, line: line + "," * (index > 0)),
    "row numbers": each_line(PLAIN, lambda index, line: f"{index or ''},{line}"),
    "a text column": each_line(PLAIN, lambda index, line: line + (",ok" if index else ",note")),
    "a total": PLAIN + "Total,1,2,3,4\n",
    "no final line break": PLAIN.rstrip(),
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "typographic minus": PLAIN.replace(",-", ",−"),
    "per unit": csv_of("t_s,UP_pu,UN_pu,IP (p.u.),IN (p.u.)", ",", [1, 1 / 320, 1 / 320, 0.5, 0.5]),
    "times of day": each_line(
        PLAIN,
        lambda index, line: (
            f"2026-03-01 10:20:{30 + TIME_S[index - 1]:.6f},{line.partition(',')[2]}"
            if index
            else line.replace("t_s", "timestamp")
        ),
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "record.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(path, ReadOptions(**options))

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(read, form):
    assert_is_the_fault(terminal_of(read(FORMS[form])))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_values(read, encoding):
    terminal = terminal_of(read(MICRO.encode(encoding)))
    assert_is_the_fault(terminal)
    assert terminal.warnings == ()


def test_a_code_page_that_is_misjudged_is_an_error_that_a_flag_settles(read):
    with pytest.raises(InputError, match="--time-unit"):
        read(MICRO.encode("cp437"))
    assert_is_the_fault(terminal_of(read(MICRO.encode("cp437"), encoding="cp437")))


@pytest.mark.parametrize("size", [64, 1000])
def test_rows_and_line_numbers_survive_block_boundaries(read, monkeypatch, size):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", size)
    assert_is_the_fault(terminal_of(read(PLAIN)))
    record = read(PLAIN.replace("0.002,320,", "0.002,#REF!,"))
    assert "line 102: '#REF!'" in record.warnings[0]
    assert np.flatnonzero(np.isnan(record.channel("UP").values)).tolist() == [100]


def test_time_with_no_unit_is_seconds_only_where_that_is_likely(read):
    header = "time,UP_kV,UN_kV,IP_kA,IN_kA"
    assert "--time-unit" in terminal_of(read(csv_of(header))).warnings[0]
    milliseconds = csv_of(header, scales=[1e3, 1, 1, 1, 1])
    with pytest.raises(InputError, match="--time-unit"):
        terminal_of(read(milliseconds))
    assert_is_the_fault(terminal_of(read(milliseconds, time_unit="ms")))


def test_a_table_with_no_time_needs_a_rate(read):
    text = each_line(PLAIN, lambda index, line: f"{index or 'n'},{line.partition(',')[2]}")
    with pytest.raises(InputError, match="--record-rate"):
        read(text)
    assert_is_the_fault(terminal_of(read(text, rate_hz=50e3)))


def test_a_table_with_no_headings_is_mapped_by_position(read):
    mapping = {"up": "#1", "un": "#2", "ip": "#3", "in": "#4"}
    assert_is_the_fault(
        terminal_of(read(csv_of("")), mapping=mapping, units={"u": "kV", "i": "kA"})
    )


def test_two_different_times_are_ambiguous(read):
    text = each_line(PLAIN, lambda index, line: f"{index * 7 if index else 'wall time (s)'},{line}")
    with pytest.raises(InputError, match="--map time="):
        read(text)
    assert_is_the_fault(terminal_of(read(text, time_channel="t_s")))


@pytest.mark.parametrize("cut", range(2, 40))
def test_a_cut_inside_the_last_row_is_refused(read, cut):
    text = csv_of(number="{:.5f}".format)[:-cut]
    with pytest.raises(InputError, match=r"truncated inside line 301.*--allow-truncated"):
        read(text)
    record = read(text, allow_truncated=True)
    assert len(record) == 299
    assert "truncated" in record.warnings[0]


def test_a_row_that_lost_a_value_is_missing_rather_than_shifted(read):
    record = read(PLAIN.replace("0.002,320,", "0.002,"))
    assert all(np.isnan(channel.values[100]) for channel in record.analog)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t_s,UP_kV\n", "no rows of numbers"),
        (b"PK\x03\x04....", "workbook"),
        (bytes(range(256)) * 9, "no rows of numbers"),
        (PLAIN.replace("0.002,320,", "0.002,320,5,"), "line 102: 6 values"),
        (PLAIN.replace(",-", " kV,-"), "unit in its cells"),
    ],
    ids=range(6),
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_record(path)


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("0.234", ",", 0.234),
        ("1 234,5", ",", 1234.5),
        ("(12.5)", ".", -12.5),
        ("12.5-", ".", -12.5),
        ("0.15D+02", ".", 15),
        ("0.25-100", ".", 0.25e-100),
        ("1,2,3", ".", None),
        ("2026-01-02", ".", None),
    ],
)
def test_numbers(cell, decimal, value):
    assert parse_number(cell, decimal) == value


@pytest.mark.parametrize("mark", [",", "."])
def test_the_decimal_mark_may_first_appear_late(read, mark):
    steady = "".join(f"{step};320;1\n" for step in range(900))
    record = read("t_us;v_kV;i_kA\n" + steady + "900;317,125;1,5\n".replace(",", mark))
    assert [channel.values[-1] for channel in record.analog] == [317.125, 1.5]


def test_a_comma_that_could_be_either_mark_is_reported(read):
    text = "t_us;v_kV;i_kA\n0;317,125;1\n1;317,250;1\n"
    assert "'317,125' is read as 317.125; --decimal" in read(text).warnings[0]
    assert read(text, decimal=".").analog[0].values[0] == 317125
