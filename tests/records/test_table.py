import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.table import read_per_unit


def read(tmp_path, text, names="ui", encoding="utf-8"):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return [each.tolist() for each in read_per_unit(tmp_path / "data.csv", list(names)).values()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "u,i\n1,-0.125\n0.5,0",
        "time;I (pu);U [p.u.]\r\n0;-0,125;1,000\r\n;;\r\n7;0;0,5\r\n",
        'Test of u and i\n\n"u","i",note\n"1.000","−0,125",first\n# later\n5e-1,0,\n',
        "```\nt,u,i\ns,-,[-]\n0,1,-0.125\n1,0.5,0\n```\n",
        "# u i\n1 -0.125\n0.5 0\n",
        "\tu\ti\n\tpu\tpu\n0\t1\t-.125\n1\t.5\t0\n",
    ],
)
def test_the_usual_ways_of_saving_a_table(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == [[1, 0.5], [-0.125, 0]]


@pytest.mark.parametrize("text", ["x\n0.25\n-1\n", "x\n0,25\n-1\n", "x,\n0.25,\n-1,\n"])
def test_a_single_column(tmp_path, text):
    assert read(tmp_path, text, "x") == [[0.25, -1]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("u,i\n", "no rows"),
        ("u,current\n0,0\n", "no column i;"),
        ("0,0\n0,0\n", "no column u, i;"),
        ("u,i,U\n0,0,0\n", "two columns are named u"),
        ("u,i\n0,0\n320,0\n", "line 3: u is 320, out of range"),
        ("u,i\n0,0\n0,\n", "line 3: i is missing"),
        ("u,i\n0,nan\n", "line 2: i is 'nan', which is not a number"),
        ("u,i\n0,5,0,25\n", "line 2: 4 values under 2 headings"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_only_an_empty_row_between_samples_is_worth_a_warning(tmp_path):
    warnings = []
    for text in ("x\n\n0\n1\n\n", "x\n0\n\n1\n"):
        (tmp_path / "data.csv").write_text(text)
        assert read_per_unit(tmp_path / "data.csv", ["x"], warnings.append)["x"].tolist() == [0, 1]
    assert len(warnings) == 1 and "line 3 is empty" in warnings[0]
