import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.columns import find_channel
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from dcrelay.records.roles import assign_roles
from record_layouts import LAYOUTS, ROWS, TIME_S, A, B, beside, content, lvm, lvm_segment, rows


@pytest.fixture
def read(tmp_path):
    def run(data, name="r.csv", **options):
        path = tmp_path / name
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_record(path, ReadOptions(**options))

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_every_row_name_and_unit(read, layout):
    suffix, data, headings = LAYOUTS[layout]
    forms = [data] if suffix == ".mat" else [data, data.replace("\n", "\r\n").encode("utf-16")]
    for record in (read(form, "r" + suffix) for form in forms):
        assert ", ".join(f"{each.name} [{each.unit}]" for each in record.analog) == headings
        np.testing.assert_allclose(record.time_s, TIME_S, atol=1e-10)
        for channel, values in zip(record.analog, (A, B), strict=False):
            np.testing.assert_allclose(channel.values, values, rtol=1e-6)
        assert record.time_unit_assumed == layout.startswith("mat 4")
        assert len(record.warnings) == layout.startswith(("modelica", "ltspice steps"))


@pytest.mark.parametrize("layout", ["keysight", "rigol", "infiniium"])
def test_a_bare_number_is_the_scopes_input_and_never_a_position(read, layout):
    channels = read(content(layout)).analog
    assert [find_channel(channels, each, "r") for each in ("3", "#2", "ch3")] == [1, 1, 1]
    with pytest.raises(InputError, match="no channel '2'"):
        find_channel(channels, "2", "r")


def test_labels_say_which_channel_is_which(read):
    record = read(content("tektronix labels"))
    assert list(assign_roles(record, {}, [])) == ["up", "ip"]
    assert [find_channel(record.analog, each, "r") for each in ("CH2", "IP")] == [1, 1]


def test_tektronix_files_of_one_capture_are_read_together(read):
    read(beside(("CH3", "A", B)), "F0001CH3.CSV")
    read(beside(("CH4", "A", B)).replace("-0.000200000", "-0.000300000"), "F0001CH4.CSV")
    record = read(beside(("CH1", "V", A)), "F0001CH1.CSV")
    assert [each.name for each in record.analog] == ["CH1", "CH3"]
    assert "F0001CH4.CSV has other times" in record.warnings[0]


def test_one_run_of_several_is_read_and_the_rest_are_named(read):
    data = content("ltspice steps")
    assert "holds 2 runs, and only the first (Rf=1)" in read(data).warnings[0]
    second = read(data, run=2)
    assert second.analog[0].values.tolist() == B.tolist() and not second.warnings
    for each in (data, content("rigol")):
        with pytest.raises(InputError, match="no --run 3"):
            read(each, run=3)


@pytest.mark.parametrize(("columns", "form"), [("One", "{t}\t{a}\t{b}"), ("No", "\t{a}\t{b}")])
def test_labview_segments_join_if_their_time_goes_on_and_else_are_runs(read, columns, form):
    first, later = (lvm_segment(form, "X_Value\tUP\tIP", x0=x0) for x0 in (0, ROWS * 1e-5))
    joined = read(lvm(columns, first, later))
    np.testing.assert_allclose(joined.time_s, np.arange(2 * ROWS) * 1e-5)
    assert not joined.warnings
    apart = read(lvm(columns, first, first))
    assert len(apart) == ROWS and "holds 2 runs" in apart.warnings[0]
    with pytest.raises(InputError, match="different channels"):
        read(lvm(columns, first, later.replace("UP", "UN")))


def test_nothing_is_dropped_without_a_word(read):
    assert len(read("-2.1e-4,,\n" + rows("{t},{a},{b}"))) == ROWS + 1
    assert len(read(content("rigol memory").replace(b"\n5.0,", b"\n#NUM!,"))) == ROWS
    assert len(read(b"sep=,\nBench 2\n" + content("tektronix beside"))) == ROWS
    assert "'state' holds no" in read("t_s,UP,state\n" + rows("{t},{a},shut")).warnings[0]
    assert "one heading for each" in read("t,UP,IP,UN,IN\n" + rows("{t},{a},{b}")).warnings[0]
    cut = content("tektronix above").splitlines(keepends=True)[:-5]
    assert f"{ROWS - 5} of the {ROWS} samples" in read(b"".join(cut)).warnings[0]


def test_a_result_cut_short_is_read_only_on_request(read):
    cut = content("modelica")[:-30]
    with pytest.raises(InputError, match="truncated inside 'data_2'"):
        read(cut, "r.mat")
    assert len(read(cut, "r.mat", allow_truncated=True)) == ROWS - 2
