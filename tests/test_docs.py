"""The manual's commands, programs, tables and links."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from dcrelay import api
from dcrelay.cli.main import _parser, main
from dcrelay.hdl.core import Core

ROOT = Path(__file__).parents[1]
PATHS = (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md")))
PAGES = {path.name: path for path in PATHS}
# These programs are excerpts, or need a board or the user's own Verilog.
NOT_SCRIPTS = ("adding-an-element.md", "ci.md", "host.md")


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.S | re.M)
    return [body for language, body in found if language in languages]


def commands(page):
    lines = "".join(blocks(page, "sh", "")).replace("\\\n", "").splitlines()
    words = (shlex.split(line, comments=True) for line in lines if line.startswith("dcrelay "))
    return [each[1 : each.index(">") if ">" in each else None] for each in words]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_every_command_has_flags_that_exist(page):
    for words in commands(page):
        assert _parser(words).parse_args(words).command == words[0]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") and p not in NOT_SCRIPTS])
def test_every_program_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, program in enumerate(blocks(page, "python")):
        script = tmp_path / f"program_{number}.py"
        script.write_text(program, encoding="utf-8")
        if "__main__" in program:
            subprocess.run([sys.executable, script], check=True)
        else:
            runpy.run_path(str(script))


@pytest.mark.parametrize("build", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_walkthrough(build, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(blocks("walkthrough.md", "toml")[0], encoding="utf-8")
    for words in commands("walkthrough.md"):
        if build or words[0] != "build":
            assert main(words) == 0, words
    assert capsys.readouterr().out.count("fault-a.cfg: trip P") == 2
    assert (tmp_path / "report.html").exists() and (tmp_path / "core/dcrelay.v").exists()
    assert (tmp_path / "build/icebreaker/wiring.md").exists() == build


def test_adding_an_element(tmp_path, monkeypatch, capsys):
    page, example = "adding-an-element.md", ROOT / "examples/plugin"
    *excerpts, program = blocks(page, "python", "toml")
    files = [path.read_text(encoding="utf-8") for path in example.glob("*.*") if path.is_file()]
    assert [each for each in excerpts if not any(each in file for file in files)] == []
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "plugin"))
    for words in commands(page):
        if words[0] in ("simulate", "settings") or {"--report", "--registers"} & set(words):
            assert main(words) == 0, words
    exec(program, {})
    printed = capsys.readouterr().out
    assert re.search(r"rocoi +P", printed) and "rocoi.rise" in printed and printed.endswith("\nP\n")


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    table = text("README.md").split("\n## Manual\n")[1]
    links = [path.relative_to(ROOT).as_posix() for path in PATHS]
    assert [link for link in links if f"]({link})" not in table] == ["README.md"]


def test_no_two_pages_share_a_name():
    """These tests find a page by its name, and would skip one of the two."""
    assert len(PAGES) == len(PATHS)


def test_the_pictures_have_current_labels(tmp_path):
    """Pins and the stream's timing. Coordinates may differ with the fonts at hand."""
    script = ROOT / "docs/tools/draw.py"
    subprocess.run([sys.executable, script, "--out", tmp_path], check=True)

    def labels(path):
        return re.findall(r"<text[^>]*>([^<]*)", path.read_text(encoding="utf-8"))

    drawn = {path.name: labels(path) for path in tmp_path.iterdir()}
    assert "GP21" in drawn["wiring-ulx3s-25f.svg"]
    assert drawn == {name: labels(ROOT / "docs/pictures" / name) for name in drawn}, f"run {script}"


def test_the_api_page_names_everything_public():
    assert [name for name in api.__all__ if f"`{name}`" not in text("api.md")] == []


def test_the_shipped_formats_are_current():
    table = text("wordlength.md").split("## The shipped formats")[1].split("\n\n")[1]
    documented = {
        "".join(re.findall(r"^\| `(\w+\.)`", row)) + name: q.replace("−", "-") + " floor saturate"
        for row in table.splitlines()
        for name, q in re.findall(r"`(\w+)` (Q[−\d.]+)", row)
    }
    shipped = [each.points for each in api.Config().catalogue.blocks.values()]
    assert documented == {name: str(q) for points in shipped for name, q in points.items()}


def test_the_latency_table_is_current():
    core = Core(api.Config())
    rows = [
        f"| {name} | {core._starts[name]} | {each.latency} |" for name, each in core.stages.items()
    ]
    assert "\n".join(rows) in text("architecture.md")
    assert f"trip outputs change {core.trip_latency} clocks" in text("architecture.md")
