"""The example in examples/ci works outside the checkout, and fails when it should."""

import shutil
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "ci"


def test_the_example_passes_and_a_wrong_expectation_fails(tmp_path):
    project = shutil.copytree(EXAMPLE, tmp_path / "project")
    shutil.copy(project / "records" / "behind.csv", project / "records" / "wrong.csv")
    with (project / "expected.toml").open("a") as expected:
        expected.write('\n["wrong.csv"]\ntrip = "N"\nby_ms = 3\n')
    command = [sys.executable, "-m", "pytest", "--junitxml=results.xml"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert done.returncode == 1
    assert "1 failed, 3 passed" in done.stdout
    assert "FAILED test_relay.py::test_the_gateware_decides_as_expected[wrong.csv]" in done.stdout
