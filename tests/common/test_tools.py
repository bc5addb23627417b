import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from dcrelay.common import tools
from dcrelay.common.errors import MissingToolError
from dcrelay.common.tools import ToolError, cached_build, compiler, fpga_tool, run_tool


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("DCRELAY_CACHE", str(tmp_path / "cache"))


def test_a_key_is_built_once_however_many_ask():
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.05)
        (folder / "result").write_text("built")

    def ask(key):
        return (cached_build("test", key, build) / "result").read_text()

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(ask, [["ab", "c"], ["a", "bc"]] * 3)) == {"built"}
    assert len(builds) == len(set(builds)) == 2


def test_a_failed_build_starts_again_from_an_empty_folder():
    def fail(folder):
        (folder / "half").touch()
        raise ToolError("failed")

    with pytest.raises(ToolError):
        cached_build("test", ["key"], fail)
    folder = cached_build("test", ["key"], lambda folder: (folder / "whole").touch())
    assert (folder / "whole").exists() and not (folder / "half").exists()


def test_a_failing_tool_is_reported_by_its_first_error():
    script = "print('reading'); print('ERROR: no such wire'); print('bye'); exit(3)"
    with pytest.raises(ToolError, match="failed: ERROR: no such wire") as raised:
        run_tool([sys.executable, "-c", script])
    assert "reading" in raised.value.output


def test_missing_tools_say_what_to_install(monkeypatch):
    monkeypatch.setattr(tools, "_which", lambda name: None)
    for variable in ("CXX", "NEXTPNR_ECP5"):
        monkeypatch.delenv(variable, raising=False)
    with pytest.raises(MissingToolError, match=r"nextpnr-ecp5 was not found.*dcrelay\[fpga\]"):
        fpga_tool("nextpnr-ecp5")
    with pytest.raises(MissingToolError, match=r"apt install g\+\+"):
        compiler()


def test_a_variable_names_a_native_tool(monkeypatch):
    monkeypatch.setenv("NEXTPNR_ICE40", sys.executable)
    assert fpga_tool("nextpnr-ice40") == sys.executable
    monkeypatch.setenv("NEXTPNR_ICE40", "absent-tool")
    with pytest.raises(MissingToolError, match="NEXTPNR_ICE40 names it"):
        fpga_tool("nextpnr-ice40")
