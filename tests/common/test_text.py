import pytest
from dcrelay.common.errors import InputError
from dcrelay.common.tables import check_keys, read_toml
from dcrelay.common.text import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            ("# Länge, 5 µs\nkm = 1\n", encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32-le")
        ),
        ("# Länge, 5 µs, Estação\n", "cp1252"),
        ("Время,Напряжение полюса,Ток линии\n", "cp1251"),
        ("时间,正极线路电压,负极线路电流\n", "gbk"),
        ("時間,せいきょくの電圧,データ\n", "cp932"),
        ("", "utf-8"),
    ],
)
def test_encodings_are_detected(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_one_stray_byte_does_not_spoil_utf_8():
    assert decode("Время".encode() + b"\xff") == "Время\ufffd"


def test_toml_as_windows_and_word_processors_leave_it(tmp_path):
    path = tmp_path / "line.toml"
    path.write_bytes("km =\u00a0−2\r\nname = “a”\r\n\x1a".encode("utf-16-le"))
    assert read_toml(path) == {"km": -2, "name": "a"}
    path.write_text('name = "“a” – b"', encoding="utf-8")
    assert read_toml(path) == {"name": "“a” – b"}


@pytest.mark.parametrize(("line", "hint"), [("km = 1,5", "decimal point"), ("km = 2 km", "alone")])
def test_a_toml_error_shows_the_line_and_the_cure(tmp_path, line, hint):
    (tmp_path / "line.toml").write_text(f"a = 1\n{line}\n")
    with pytest.raises(InputError, match=f"line 2.*{line}.*{hint}"):
        read_toml(tmp_path / "line.toml")


def test_a_misspelt_key_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'length_km'"):
        check_keys(["Lenght_km"], ["reactor_mh", "length_km"], "line.toml")
