"""Running a module of cocotb tests on an Amaranth design or on Verilog."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..common.errors import CheckError, InputError, MissingToolError
from ..common.files import atomic_path
from ..common.tools import rtlil_to_verilog
from ..hdl.framework.rtlil import to_rtlil
from .simulators import Simulator, build_simulator

__all__ = ["CocotbRun", "run_cocotb", "to_verilog"]


def to_verilog(design: Any, name: str = "top", **options: Any) -> str:
    """The Verilog of an Amaranth design. `options` are `ports` and `platform`, as in Amaranth."""
    return rtlil_to_verilog(to_rtlil(design, name, **options))


def run_cocotb(
    design: Any,
    test_module: str,
    *,
    tests: Sequence[str] = (),
    env: Mapping[str, object] | None = None,
    sources: Sequence[str | Path] = (),
    top: str | None = None,
    ports: Any = None,
    platform: Any = None,
    clock_hz: float | None = None,
    defines: Mapping[str, object] | None = None,
    optimise: int = 0,
    internals: bool = False,
    waveform: str | Path | None = None,
    seed: int = 0,
    timeout_s: float | None = None,
) -> str:
    """Run the cocotb tests of `test_module` and return their log. Any failure raises CheckError.

    `design` is an Amaranth component, whose port `i.valid` becomes `dut.i__valid`, or None.
    `sources` adds Verilog, as text or as paths, and `top` names the top module if it is there.
    With `clock_hz` the simulator drives `dut.clk` itself, which is much faster than a Python
    clock. `tests` picks tests by name, and `env` reaches them through `os.environ`.
    """
    texts = [text.read_text("utf-8") if isinstance(text, Path) else text for text in sources]
    if design is not None:
        texts.append(to_verilog(design, ports=ports, platform=platform))
    top = top or "top"
    if clock_hz is not None:
        texts.append(_clocked_top("\n".join(texts), top, clock_hz))
        top = "clocked"
    simulator = build_simulator(
        texts,
        top,
        defines=defines,
        optimise=optimise,
        internals=internals,
        trace=waveform is not None,
    )
    run = CocotbRun(simulator, test_module, tests=tests, env=env, waveform=waveform, seed=seed)
    return run.finish(timeout_s)


class CocotbRun:
    """A simulator process running cocotb tests. End it with `finish` or `abandon`."""

    def __init__(
        self,
        simulator: Simulator,
        test_module: str,
        *,
        tests: Sequence[str] = (),
        env: Mapping[str, object] | None = None,
        waveform: str | Path | None = None,
        seed: int = 0,
        pass_fds: Sequence[int] = (),
    ) -> None:
        variables = _environment(simulator, test_module, seed)
        if tests:
            variables["COCOTB_TEST_FILTER"] = rf"\.({'|'.join(map(re.escape, tests))})(/|$)"
        variables |= {name: str(value) for name, value in (env or {}).items()}
        self._tests = tests
        self._waveform = waveform
        self._scratch = tempfile.TemporaryDirectory(prefix="dcrelay-")
        self._folder = Path(self._scratch.name)
        with (self._folder / "log.txt").open("wb") as log:
            self._process = subprocess.Popen(
                simulator.command,
                cwd=self._folder,
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=pass_fds,
            )

    @property
    def pid(self) -> int:
        """The simulator's process number."""
        return self._process.pid

    def finish(self, timeout_s: float | None = None) -> str:
        """Wait for the tests, save the waveform and return the log. A failure raises CheckError."""
        try:
            try:
                problem = self._problem(self._process.wait(timeout_s))
            except subprocess.TimeoutExpired:
                problem = f"the simulation did not end within {timeout_s:g} s"
            log = (self._folder / "log.txt").read_text("utf-8", errors="replace")
            if self._waveform is not None and (self._folder / "dump.vcd").exists():
                with atomic_path(self._waveform) as temporary:
                    shutil.move(self._folder / "dump.vcd", temporary)
        finally:
            self.abandon()
        if problem:
            failure = CheckError(problem)
            failure.add_note("\n".join(log.splitlines()[-80:]))
            raise failure
        return log

    def abandon(self) -> None:
        """Stop the simulator, if it still runs, and remove its files."""
        self._process.kill()
        self._process.wait()
        self._scratch.cleanup()

    def _problem(self, status: int) -> str | None:
        # A simulator exits with 0 when tests fail, and when none ran: only the results tell.
        try:
            cases = list(ElementTree.parse(self._folder / "results.xml").iter("testcase"))
        except (OSError, ElementTree.ParseError):
            return f"the simulator ended with status {status} and left no results"
        for case in cases:
            for failure in (*case.findall("failure"), *case.findall("error")):
                cause = (failure.get("message") or "see the log").strip().splitlines()[0]
                return f"cocotb test {case.get('name')} failed: {cause}"
        ran = {case.get("name", "").split("/")[0] for case in cases if case.find("skipped") is None}
        if not ran:
            return "no cocotb test ran"
        if absent := sorted(set(self._tests) - ran):
            return f"cocotb test {absent[0]} did not run"
        return f"the simulator ended with status {status}" if status else None


def _environment(simulator: Simulator, test_module: str, seed: int) -> dict[str, str]:
    import find_libpython
    from cocotb_tools import config

    spec = importlib.util.find_spec(test_module)
    if spec is None:
        raise InputError(f"cannot import the cocotb test module {test_module}")
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if libpython is None:
        raise MissingToolError(
            "cocotb needs Python's shared library; install it (Debian, Ubuntu: apt install "
            "libpython3-dev) or set LIBPYTHON_LOC"
        )
    # By default pytest rewrites the assertions of every module imported, numpy's included.
    rewritten = "" if test_module.startswith("dcrelay.") else Path(spec.origin or "").name
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
        "PYGPI_PYTHON_BIN": sys.executable,
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": simulator.top,
        "COCOTB_TEST_MODULES": test_module,
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_RANDOM_SEED": str(seed),
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": rewritten,
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator.name == "verilator")),
    }


def _clocked_top(verilog: str, top: str, clock_hz: float) -> str:
    """A module with the ports of `top`, as Yosys declares them, that makes `clk` itself."""
    module = re.search(rf"^module {top}\(.*?^endmodule", verilog, re.M | re.S)
    body = re.sub(r"\bfunction\b.*?\bendfunction\b", "", module[0] if module else "", flags=re.S)
    ports = re.findall(r"^\s*(input|output|inout) ((?:signed )?(?:\[.*?\] )?)(\w+);", body, re.M)
    if "clk" not in [name for _, _, name in ports]:
        raise InputError(f"clock_hz needs a module {top}, written by Yosys, with a port clk")
    lines = ["`timescale 1ns/1ps", "module clocked;"]
    for direction, width, name in ports:
        lines.append(
            f"  reg {width}{name} = 0;" if direction == "input" else f"  wire {width}{name};"
        )
    lines.append(f"  always #{0.5e9 / clock_hz:.3f} clk = !clk;")
    lines.append(f"  {top} inner({', '.join(f'.{name}({name})' for _, _, name in ports)});")
    return "\n".join([*lines, "endmodule", ""])
