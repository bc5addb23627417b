import pytest
from dcrelay.common.errors import InputError
from dcrelay.common.files import atomic_path, atomic_write, csv_text, refuse_overwrite


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    atomic_write(path, "old")
    with pytest.raises(InputError, match="disk full"), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise OSError("disk full")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_an_output_may_not_be_an_input(tmp_path):
    path = tmp_path / "line.toml"
    path.touch()
    with pytest.raises(InputError, match="is an input"):
        refuse_overwrite(tmp_path / "." / "line.toml", [None, path])


def test_formulas_stay_text():
    assert [csv_text(each) for each in ("=1+1", " @x", "UP")] == ["'=1+1", "' @x", "UP"]
