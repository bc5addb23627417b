"""The demo and the example plug-in, from a wheel and from a git URL, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/plugin"
ROCOI = "--line overhead-320 --config small.toml --elements rocoi"


def run(*command, **options):
    return subprocess.check_output([str(word) for word in command], text=True, **options)


def copied(project, folder):
    """A copy, so that building leaves the checkout alone."""
    left_out = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(project, folder, ignore=left_out)


@pytest.fixture
def source(tmp_path):
    return copied(ROOT, tmp_path / "source")


def away(folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return {"cwd": folder, "env": environment}


def check_demo(command, folder):
    result = json.loads(run(command, "demo", "--json", **away(folder)))
    assert result["trip"] == "P" and 0 < result["trip_s"] - result["arrival_s"] < 0.2e-3
    assert result["matched_samples"] == result["samples"] > 1000
    assert "Tripped pole P" in (folder / result["report"]).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """An environment with the wheels of dcrelay and of the example plug-in."""
    folder = tmp_path_factory.mktemp("wheels")
    sources = copied(ROOT, folder / "source"), copied(EXAMPLE, folder / "plugin")
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, *sources)
    for each in sources:
        shutil.rmtree(each)
    home = folder / "environment"
    venv.create(home)
    python = home / "bin/python"
    run(*pip, "--python", python, "install", "--no-deps", *folder.glob("*.whl"))
    # The libraries are borrowed by path alone, which leaves the editable install behind.
    site = next(home.glob("lib/*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    for tool in Path(sysconfig.get_path("scripts")).glob("yowasp-*"):
        shutil.copy(tool, home / "bin")
    assert str(site) in run(python, "-c", "import dcrelay.api as a; print(a.__file__)", cwd=home)
    return home


def test_from_a_wheel(home, tmp_path):
    check_demo(home / "bin/dcrelay", tmp_path)


@pytest.fixture
def installed(home, tmp_path):
    """Runs the installed command in a folder that has a fault, and gives its JSON."""

    def dcrelay(words):
        command = home / "bin/dcrelay", *words.split(), "--json"
        return json.loads(run(*command, **away(tmp_path / "work")))

    (copied(EXAMPLE, tmp_path / "work") / "small.toml").write_text("extras = []")
    dcrelay("simulate overhead-320 --fault P --km 20 -o fault.cfg")
    return dcrelay


def test_the_example_plugin_from_a_wheel(installed):
    for flag in ("--plugin rocoi_function.py", ""):
        result = installed(f"replay fault-a.cfg {ROCOI} {flag}")
        assert (result["trip"], result["element"]) == ("P", "rocoi")


@pytest.mark.slow
def test_the_example_plugins_gateware_from_a_wheel(installed, home, tmp_path):
    run(home / "bin/python", "-m", "pytest", "test_rocoi.py", **away(tmp_path / "work"))
    result = installed(f"replay fault-a.cfg {ROCOI} --engine cocotb")
    assert result["element"] == "rocoi" and result["matched_samples"] == result["samples"]
    assert installed(f"export core {ROCOI}")["elements"] == ["rocoi"]
    assert "REG_ROCOI_RISE" in (tmp_path / "work/core/dcrelay.h").read_text()
    built = installed(f"build icebreaker {ROCOI}")
    assert built["blocks"]["rocoi"]["lut"] > 0 and built["fmax_hz"] > built["clock_hz"]


@pytest.mark.slow
def test_from_a_git_url_with_no_extras(source, tmp_path):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (("init",), ("add", "."), (*author, "commit", "--message", "Copy")):
        run("git", *words, cwd=source)
    home = tmp_path / "environment"
    venv.create(home, with_pip=True)
    run(home / "bin/pip", "install", "--quiet", f"git+{source.as_uri()}")
    check_demo(home / "bin/dcrelay", tmp_path)
    for words in (("build", "icebreaker"), ("demo", "--engine", "rtl")):
        done = subprocess.run([home / "bin/dcrelay", *words], cwd=home, capture_output=True)
        assert done.returncode == 2 and b"[fpga]" in done.stderr


@pytest.mark.parametrize("command", ["", "replay", "campaign", "wordlength", "build", "device"])
def test_help_loads_no_heavy_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "dcrelay", *command.split(), "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "usage: dcrelay" in done.stdout
    assert [name for name in ("numpy", "amaranth", "plotly") if name in done.stderr] == []
