import struct
import tracemalloc
from datetime import datetime

import comtrade
import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record

ENCODINGS = {"ASCII": "", "BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}
CODES = [100, -1, 300, 400, -500, 600, 700, 800, 900, 1000, 1100, 1200]
COUNT = len(CODES)
HEADER = {
    "identity": "Station,recorder,1999",
    "counts": "2,1A,1D",
    "analog": "1,UP,,,kV,0.5,10,0,-32767,32767,1,1,P",
    "status": "1,trip,,,0",
    "frequency": "50",
    "rates": f"1\n1000,{COUNT}",
    "start": "03/02/2020,10:00:00.000000",
    "trigger": "03/02/2020,10:00:00.002000",
    "encoding": "ASCII",
    "multiplier": "1",
}


def cfg(**changes):
    return "".join(f"{line}\r\n" for line in (HEADER | changes).values() if line is not None)


def dat(encoding="ASCII", codes=CODES, stamps=None, numbers=None):
    stamps = stamps or range(0, 1000 * len(codes), 1000)
    rows = zip(numbers or range(1, len(codes) + 1), stamps, codes, strict=True)
    if encoding == "ASCII":
        return "".join(f"{n},{stamp},{code},{n % 2}\r\n" for n, stamp, code in rows).encode()
    layout = f"<II{ENCODINGS[encoding]}H"
    return b"".join(struct.pack(layout, n, stamp, code, n % 2) for n, stamp, code in rows)


@pytest.fixture
def read(tmp_path):
    def read(header, data, **options):
        (tmp_path / "r.cfg").write_bytes(header.encode() if isinstance(header, str) else header)
        (tmp_path / "r.DAT").write_bytes(data)
        return read_record(tmp_path / "r.cfg", ReadOptions(**options))

    return read


def assert_whole(record):
    assert record.analog[0].values.tolist() == [code / 2 + 10 for code in CODES]
    assert record.status[0].values.tolist() == [1, 0] * (COUNT // 2)
    assert record.time_s == pytest.approx(np.arange(COUNT) * 1e-3)
    assert record.warnings == ()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("year", ["", ",1999", ",2013"])
def test_every_revision_and_encoding_as_a_pair_and_as_cff(read, tmp_path, encoding, year):
    header, data = cfg(identity="Station,recorder" + year, encoding=encoding), dat(encoding)
    assert_whole(read(header, data))
    assert_whole(read_record(tmp_path / "r.DAT"))
    sections = f"--- file type: CFG ---\r\n{header}--- file type: HDR ---\r\nnotes\r\n"
    sections += f"--- file type: DAT {encoding}: {len(data)} ---\r\n"
    (tmp_path / "r.cff").write_bytes(sections.encode() + data)
    assert_whole(read_record(tmp_path / "r.cff"))


@pytest.mark.parametrize(
    "changes",
    [
        {"analog": "1,UP,,,kV,0.5,10,,-32767,32767,1,1,P"},
        {"analog": "1,UP,,,kV,0.5,10,0,-32767.5,32767.0,1,1,p"},
        {"analog": "1,UP,,,kV,0.5,10,0,,,,,"},
        {"analog": "1,UP, line 2,,,kV,0.5,10,0,-32767,32767,1,1,P"},
        {"identity": "Station,recorder", "analog": "1,UP,,,kV,0.5,10,0,0,4096", "multiplier": None},
        {"identity": "Station, north,recorder,2000", "status": "1,trip,0"},
        {"frequency": ""},
        {"start": "03/02/2020,10:00:00", "trigger": "31/31/2020,10:00:00"},
        {"rates": f"0\n0,{COUNT}"},
        {"rates": f"1\n0,{COUNT}"},
        {"rates": f"3\n1000,4\n1000,{COUNT}\n1000,{COUNT}"},
        {"rates": "2\n1000,4\n1000,8"},
        {"encoding": "ascii", "multiplier": "1\x1a\x1a"},
    ],
    ids=str,
)
def test_headers_as_recorders_write_them(read, changes):
    assert_whole(read(cfg(**changes), dat()))


def test_dates_are_month_first_in_1991(read):
    record = read(cfg(), dat())
    assert (record.start, record.trigger_s) == (datetime(2020, 2, 3, 10), 0.002)
    old = read(cfg(identity="a,b", start="03/02/97,10:00:00.5"), dat())
    assert old.start == datetime(1997, 3, 2, 10, 0, 0, 500000)


@pytest.mark.parametrize(
    ("name", "page"), [("Подстанция Северная", "cp1251"), ("Estação", "cp1252")]
)
def test_legacy_text(read, name, page):
    assert read(cfg(identity=f"{name},1,1999").encode(page), dat()).station == name


def test_stamps_may_be_empty_or_wrap(read):
    assert_whole(read(cfg(), dat(stamps=[""] * COUNT)))
    wrapped = [step * 1000 % 10_000 for step in range(COUNT)]
    assert_whole(read(cfg(), dat(stamps=wrapped)))
    assert_whole(read(cfg(rates=f"0\n0,{COUNT}"), dat(stamps=wrapped)))
    with pytest.raises(InputError, match="--record-rate"):
        read(cfg(rates=f"0\n0,{COUNT}"), dat(stamps=[""] * COUNT))


def test_stamps_count_nanoseconds_times_the_multiplier(read):
    header = cfg(rates=f"0\n0,{COUNT}", start="03/02/2020,10:00:00.000000000", multiplier="1000")
    assert_whole(read(header, dat()))


def test_stamps_that_contradict_the_rate_are_reported(read):
    assert "disagree" in read(cfg(rates=f"1\n2000,{COUNT}"), dat()).warnings[0]


def test_several_rates(read):
    record = read(cfg(rates=f"2\n1000,4\n100,{COUNT}"), dat(stamps=[0] * COUNT))
    assert np.diff(record.time_s) == pytest.approx([1e-3] * 3 + [1e-2] * 8)


def test_lost_rows_leave_a_gap_in_time(read):
    numbers = [1, 2, 3, 4, 5, 6, 9, 10, 11, 12]
    record = read(cfg(), dat(codes=CODES[:10], stamps=[0] * 10, numbers=numbers))
    assert record.time_s == pytest.approx([(number - 1) * 1e-3 for number in numbers])


@pytest.mark.parametrize("stray", [b"\r\n", b"\x1a" * 100, bytes(100)])
def test_stray_bytes_after_binary_data(read, stray):
    assert_whole(read(cfg(encoding="BINARY"), dat("BINARY") + stray))


def test_a_long_record_keeps_its_time_axis(read):
    table = np.zeros(400_000, "<u4,<u4,<f4,<u2")
    table["f0"] = np.arange(400_000) + 1
    record = read(cfg(encoding="FLOAT32", rates="1\n1000000,400000"), table.tobytes())
    assert np.abs(np.diff(record.time_s) - 1e-6).max() < 1e-15


def test_only_status_channels(read):
    header = cfg(counts="1,0A,1D", analog=None, rates="1\n1000,2")
    assert read(header, b"1,0,1\n2,1000,0\n").status[0].values.tolist() == [1, 0]
    binary = struct.pack("<IIHIIH", 1, 0, 1, 2, 1000, 0)
    assert read(header.replace("ASCII", "BINARY"), binary).status[0].values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("ASCII", 99999),
        ("ASCII", ""),
        ("BINARY", -(2**15)),
        ("BINARY32", -(2**31)),
        ("FLOAT32", np.nan),
    ],
)
def test_missing_values(read, encoding, mark):
    record = read(cfg(encoding=encoding), dat(encoding, [*CODES[:3], mark, *CODES[4:]]))
    assert np.flatnonzero(np.isnan(record.analog[0].values)).tolist() == [3]


def test_secondary_values_keep_their_ratio(read):
    record = read(cfg(analog="1,UP,,,V,0.5,10,2.5,-32767,32767,320000,100,s"), dat())
    assert_whole(record)
    assert (record.analog[0].to_primary, record.analog[0].skew_s) == pytest.approx((3200, 2.5e-6))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_no_cut_of_the_data_is_read_as_whole(read, encoding):
    data = dat(encoding).rstrip(b"\r\n")
    for length in range(len(data)):
        with pytest.raises(InputError, match="truncated"):
            read(cfg(encoding=encoding), data[:length])
    record = read(cfg(encoding=encoding), data[:-3], allow_truncated=True)
    assert len(record) == COUNT - 1
    assert "truncated" in record.warnings[0]


def test_no_cut_of_the_header_is_read_as_whole(read):
    header = cfg(multiplier=None).rstrip()
    for length in range(len(header)):
        with pytest.raises(InputError):
            read(header[:length], dat())


def test_data_of_another_layout_is_refused(read):
    with pytest.raises(InputError, match="does not match its header"):
        read(cfg(encoding="BINARY"), dat("BINARY32"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": "1\n1000,9999999999"}, "the limit is 100,000,000"),
        ({"rates": "1\n1000,90000000"}, "truncated"),
        ({"counts": "999999999,999999999A,0D"}, "claims"),
        ({"rates": "999999999\n1000,12"}, "expected a sample rate"),
    ],
)
def test_a_headers_claim_allocates_nothing(read, changes, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(cfg(encoding="BINARY", **changes), dat("BINARY"))
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_half_a_pair_names_the_other_half(tmp_path):
    for encoding in ("ASCII", "BINARY"):
        (tmp_path / "a.dat").write_bytes(dat(encoding))
        with pytest.raises(InputError, match=r"no a\.cfg beside it"):
            read_record(tmp_path / "a.dat")
    (tmp_path / "b.cfg").write_text(cfg())
    with pytest.raises(InputError, match=r"b\.dat, which is missing"):
        read_record(tmp_path / "b.cfg")


def test_other_peoples_records_equal_what_the_comtrade_package_reads(shared):
    paths = [path for path in shared.glob("records/*/*.cfg") if path.with_suffix(".dat").exists()]
    paths += shared.glob("records/*/*.cff")
    assert len(paths) >= 16
    for path in paths:
        record = read_record(path)
        if path.name == "1.cfg":  # The package fails on this one.
            assert (len(record), record.analog[0].values[0]) == (5316, -3188 * 0.016552)
            continue
        options = {"use_numpy_arrays": True, "use_double_precision": True, "ignore_warnings": True}
        theirs = comtrade.load(str(path), encoding="latin-1", **options)
        assert len(record) == theirs.total_samples
        for ours, values in zip(
            record.analog + record.status, [*theirs.analog, *theirs.status], strict=True
        ):
            # The package takes six nines, this recorder's mark for a missing value, as a value.
            known = np.isfinite(ours.values) if path.name == "test2.cfg" else slice(None)
            np.testing.assert_allclose(ours.values[known], values[known], rtol=1e-9, atol=1e-9)
        assert (np.diff(record.time_s) > 0).all()


@pytest.mark.parametrize(
    ("header", "data", "missing"),
    [
        ("sample_ascii", "sample_ascii_missing", 4),
        ("sample_bin", "sample_bin_missing", 4),
        ("sample_ascii_utf-8", "sample_ascii", 0),
        ("sample_sub_char", "sample_ascii", 0),
    ],
)
def test_other_peoples_files_that_share_a_partner(shared, read, header, data, missing):
    folder = shared / "records/python-comtrade"
    record = read((folder / f"{header}.cfg").read_bytes(), (folder / f"{data}.dat").read_bytes())
    assert sum(np.isnan(channel.values).sum() for channel in record.analog) == missing


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_cff_saved_by_a_text_editor(tmp_path, encoding):
    text = f"--- file type: CFG ---\r\n{cfg(identity='Estação,1,2013')}"
    text += f"--- file type: DAT ASCII ---\r\n{dat().decode()}"
    (tmp_path / "r.cff").write_bytes(text.encode(encoding))
    record = read_record(tmp_path / "r.cff")
    assert_whole(record)
    assert record.station == "Estação"
