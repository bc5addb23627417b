"""The manual's commands, programs, tables and links."""

import os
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
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
# These programs are parts of the package, or need a board or the user's own Verilog.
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


def test_adding_an_element(tmp_path):
    page, package = "adding-an-element.md", tmp_path / "dcrelay"
    shutil.copytree(ROOT / "package", package)
    for folder in ("golden", "hdl", "studies"):
        shutil.copytree(ROOT / folder, package / folder)
    for folder in ("boards", "cli", "common", "cosim", "grid", "records"):
        (package / folder).symlink_to(ROOT / folder)
    names = re.findall(r"^`([\w/]+rocoi\.py)`", text(page), re.M)
    for name, program in zip(names, blocks(page, "python"), strict=True):
        path = tmp_path / "test_new.py" if name.startswith("tests") else package / name
        path.write_text(program, encoding="utf-8")
    entries = re.findall(r"In `(\S+)`, add `(.*?)`", text(page))
    places = {
        ')\n"""An element': "",
        "(scheme.BLOCK": "from .protection import rocoi\n",
        "    Scheme,": "from .protection.rocoi import Rocoi\n",
        '"scheme":': "from . import rocoi\n",
    }
    for (name, entry), (before, needs) in zip(entries, places.items(), strict=True):
        source = (package / name).read_text(encoding="utf-8")
        (package / name).write_text(
            needs + source.replace(before, entry + before), encoding="utf-8"
        )

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, *words]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    python("-c", "import test_new; test_new.test_rocoi_equals_golden()")
    assert "by rocoi" in [python("-m", "dcrelay", *words) for words in commands(page)][-1]
    assert "rocoi.rise" in python("-m", "dcrelay", "export", "--registers")


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"docs/{page}" not in text("README.md")] == ["README.md"]


def test_the_api_page_names_everything_public():
    assert [name for name in api.__all__ if f"`{name}`" not in text("api.md")] == []


def test_the_latency_table_is_current():
    core = Core(api.Config())
    rows = [
        f"| {name} | {core._starts[name]} | {each.latency} |" for name, each in core.stages.items()
    ]
    assert "\n".join(rows) in text("architecture.md")
    assert f"trip outputs change {core.trip_latency} clocks" in text("architecture.md")
