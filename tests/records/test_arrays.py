import zipfile

import h5py
import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.options import ReadOptions
from dcrelay.records.read import read_record
from scipy.io import savemat
from waveforms import TIME_S, assert_is_the_fault, fault, terminal_of

NAMES = ["UP", "UN", "IP", "IN"]
UNITS = {"u": "kV", "i": "kA"}
# As a variable-step solver leaves it: long steps in steady state, short ones after the event.
STEPS_S = np.r_[np.geomspace(1e-9, 5e-5, 10), [5e-5] * 60, np.geomspace(1e-7, 5e-5, 150)]
VARIABLE_S = np.r_[0, np.cumsum(STEPS_S)]


def vectors(time_s=TIME_S):
    names = ["UP_kV", "UN_kV", "IP_kA", "IN_kA"]
    return {"t_s": time_s, **dict(zip(names, fault(time_s), strict=True))}


def structure_with_time(names, rows, time_s=VARIABLE_S):
    signals = np.zeros((1, len(names)), [("values", "O"), ("dimensions", "O"), ("label", "O")])
    signals[0] = [(row[:, None], 1, name) for name, row in zip(names, rows, strict=True)]
    return {"time": time_s[:, None], "signals": signals, "blockName": "model/To Workspace"}


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_matlab_vectors(tmp_path, options):
    savemat(tmp_path / "r.mat", vectors() | {"rate": 5e4, "note": "a run"}, **options)
    terminal = terminal_of(read_record(tmp_path / "r.mat"))
    assert_is_the_fault(terminal)
    assert terminal.warnings == ()


@pytest.mark.parametrize(
    "variables",
    [
        {"scope": structure_with_time(NAMES, fault(VARIABLE_S))},
        {"out": {"tout": VARIABLE_S, **dict(zip(NAMES, fault(VARIABLE_S), strict=True))}},
        {
            name: structure_with_time([""], [row])
            for name, row in zip(NAMES, fault(VARIABLE_S), strict=True)
        },
        {"tout": VARIABLE_S, "yout": fault(VARIABLE_S).T, "names": np.array(NAMES, object)},
    ],
    ids=["scope", "nested", "one structure each", "array with names"],
)
def test_variable_step_simulink_output(tmp_path, variables):
    savemat(tmp_path / "r.mat", variables)
    terminal = terminal_of(read_record(tmp_path / "r.mat"), units=UNITS)
    assert_is_the_fault(terminal, VARIABLE_S)
    assert terminal.warnings == ()


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_bare_matrix_with_the_time_first(tmp_path, turn):
    savemat(tmp_path / "r.mat", {"ans": turn(np.vstack([VARIABLE_S, fault(VARIABLE_S)]))})
    mapping = {name.lower(): f"ans[{index}]" for index, name in enumerate(NAMES, 2)}
    terminal = terminal_of(read_record(tmp_path / "r.mat"), mapping=mapping, units=UNITS)
    assert_is_the_fault(terminal, VARIABLE_S)


def test_signals_logged_at_different_times_share_one_axis(tmp_path):
    variables = {"a": {"t": [0, 2, 4], "x": [0, 20, 40]}, "b": {"t": [0, 1, 3], "y": [0, 1, 3]}}
    savemat(tmp_path / "r.mat", variables)
    record = read_record(tmp_path / "r.mat")
    assert record.time_s.tolist() == [0, 1, 2, 3]
    assert [each.values.tolist() for each in record.analog] == [[0, 10, 20, 30], [0, 1, 2, 3]]
    assert "interpolated" in record.warnings[0]


def save_hdf5(path):
    """Structure With Time in the layout of version 7.3."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["scope/time"] = TIME_S[None]
        for name, row in zip(NAMES, fault(), strict=True):
            file[f"#refs#/{name}"] = row[None]
            file[f"#refs#/label{name}"] = np.array([[ord(each)] for each in name], np.uint16)
            file[f"#refs#/label{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        for field, prefix in (("values", ""), ("label", "label")):
            references = [[file[f"#refs#/{prefix}{name}"].ref] for name in NAMES]
            file.create_dataset(f"scope/signals/{field}", data=references, dtype=h5py.ref_dtype)


def test_matlab_7_3(tmp_path):
    save_hdf5(tmp_path / "r.mat")
    assert_is_the_fault(terminal_of(read_record(tmp_path / "r.mat"), units=UNITS))


def test_a_matlab_object_gets_advice(tmp_path):
    with h5py.File(tmp_path / "r.mat", "w", userblock_size=512) as file:
        file.create_group("#subsystem#")
        file["ans"] = np.arange(6, dtype=np.uint32)
        file["ans"].attrs["MATLAB_object_decode"] = 3
    with pytest.raises(InputError, match="Structure With Time"):
        read_record(tmp_path / "r.mat")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_vectors(tmp_path, save):
    save(tmp_path / "r.npz", **vectors())
    assert_is_the_fault(terminal_of(read_record(tmp_path / "r.npz")))


def test_npz_matrix_and_structured_array(tmp_path):
    table = np.column_stack([TIME_S, *fault()])
    units = ["s", "kV", "kV", "kA", "kA"]
    np.savez(tmp_path / "a.npz", data=table, names=["t", *NAMES], units=units)
    np.savez(tmp_path / "b.npz", np.rec.fromarrays(table.T, names=list(vectors())))
    for name in ("a.npz", "b.npz"):
        assert_is_the_fault(terminal_of(read_record(tmp_path / name)))


def test_arrays_with_no_time_need_a_rate(tmp_path):
    np.savez(tmp_path / "r.npz", **{key: row for key, row in vectors().items() if key != "t_s"})
    with pytest.raises(InputError, match="--record-rate"):
        read_record(tmp_path / "r.npz")
    assert_is_the_fault(terminal_of(read_record(tmp_path / "r.npz", ReadOptions(rate_hz=5e4))))


def test_pickles_are_left_out(tmp_path):
    np.savez(tmp_path / "r.npz", **vectors(), meta={"a": 1})
    assert "'meta' is a pickled object" in read_record(tmp_path / "r.npz").warnings[0]


@pytest.mark.parametrize("kind", ["npz", "mat", "hdf5"])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.99])
def test_a_cut_file_is_refused(tmp_path, kind, share):
    path = tmp_path / ("r.npz" if kind == "npz" else "r.mat")
    {
        "npz": lambda: np.savez(path, **vectors()),
        "mat": lambda: savemat(path, vectors()),
        "hdf5": lambda: save_hdf5(path),
    }[kind]()
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(InputError, match="truncated"):
        read_record(path)


@pytest.mark.parametrize(("samples", "message"), [(10**11, "the limit is"), (10**7, "truncated")])
def test_an_npz_header_that_claims_too_much(tmp_path, samples, message):
    with zipfile.ZipFile(tmp_path / "r.npz", "w") as archive, archive.open("t.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (samples,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match=message):
        read_record(tmp_path / "r.npz")


def test_a_matlab_header_that_claims_too_much(tmp_path):
    path = tmp_path / "r.mat"
    savemat(path, {"t": TIME_S})
    shape, claim = (np.array([1, count], "<i4").tobytes() for count in (len(TIME_S), 2**31 - 1))
    path.write_bytes(path.read_bytes().replace(shape, claim))
    with pytest.raises(InputError, match="the limit is"):
        read_record(path)
