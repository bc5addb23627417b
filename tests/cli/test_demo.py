"""The demo, from a wheel and from a git URL, away from the checkout."""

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


def run(*command, **options):
    return subprocess.check_output([str(word) for word in command], text=True, **options)


@pytest.fixture
def source(tmp_path):
    """A copy of the project, so that building leaves the checkout alone."""
    left_out = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=left_out)


def check_demo(command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = json.loads(run(command, "demo", "--json", cwd=folder, env=environment))
    assert result["trip"] == "P" and 0 < result["trip_s"] - result["arrival_s"] < 0.2e-3
    assert result["matched_samples"] == result["samples"] > 1000
    assert "Tripped pole P" in (folder / result["report"]).read_text(encoding="utf-8")


def test_from_a_wheel(source, tmp_path):
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
    shutil.rmtree(source)
    home = tmp_path / "environment"
    venv.create(home)
    python = home / "bin/python"
    run(*pip, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl"))
    # The libraries are borrowed by path alone, which leaves the editable install behind.
    site = next(home.glob("lib/*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    assert str(site) in run(python, "-c", "import dcrelay.api as a; print(a.__file__)", cwd=home)
    check_demo(home / "bin/dcrelay", tmp_path)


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
