"""Measures the tests: puts single faults into the gateware, and counts those that they catch.

A survey first runs each test file with probes, to learn which expressions are gateware and which
tests build them. Each fault then faces the most specific of those tests, until one fails. Leaving
the others out can only lower the score. No source file is written to.
"""

import hashlib
import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..common.errors import CheckError, InputError, MissingToolError
from ..common.files import atomic_write
from ..common.progress import progress
from ..common.tables import check_keys
from .mutants import Mutant, draw, find_mutants

__all__ = ["MutationReport", "Verdict", "run_mutation"]

_VERSION = 1
_PACKAGES = ("hdl", "boards")
_LONGEST_RUN_S = 3600


@dataclass(frozen=True)
class Verdict:
    """`outcome` is "caught", "survived", or "invalid" for a fault that cannot be built."""

    mutant: Mutant
    outcome: str
    test: str
    message: str
    cpu_s: float


@dataclass(frozen=True)
class MutationReport:
    """`possible` counts the faults to draw from. `unreached` lists code that no test ran."""

    verdicts: tuple[Verdict, ...]
    possible: int
    unreached: tuple[str, ...]

    def with_outcome(self, outcome: str) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.outcome == outcome]

    @property
    def caught_percent(self) -> float:
        caught = len(self.with_outcome("caught"))
        return 100 * caught / max(1, caught + len(self.with_outcome("survived")))


def run_mutation(
    tests: Sequence[Path],
    state: Path,
    *,
    count: int = 120,
    seed: int = 0,
    blocks: Sequence[str] = (),
    files: int = 3,
) -> MutationReport:
    """Judge `count` faults that can be built, drawn from all the gateware or from `blocks`.

    A fault faces at most `files` test files.
    Each finding is saved in `state` at once, and used again while its sources are unchanged.
    """
    if importlib.util.find_spec("pytest") is None:
        raise MissingToolError("the mutation run needs pytest; pip install pytest")
    if min(count, files) < 1:
        raise InputError("--count and --files must be at least 1")
    sources = _gateware_sources()
    check_keys(
        blocks, sorted({each for name in sources for each in _names(name)}), "--blocks", "block"
    )
    campaign = _Campaign(sources, _test_files(tests), state)
    campaign.survey()
    chosen = [name for name in sources if not blocks or _names(name) & set(blocks)]
    candidates = [mutant for name in chosen for mutant in find_mutants(name, sources[name])]
    waiting = draw(filter(campaign.tests_for, candidates), seed)
    if not waiting:
        raise InputError("these tests build none of that gateware; change --tests or --blocks")
    possible, verdicts = len(waiting), []
    for _ in progress(range(count), total=count, label="mutants"):
        while waiting:
            verdicts.append(campaign.judge(waiting.pop(0), files))
            if verdicts[-1].outcome != "invalid":
                break
    unreached = {f"{m.module}:{m.line}" for m in candidates if not campaign.executes(m)}
    return MutationReport(tuple(verdicts), possible, tuple(sorted(unreached)))


class _Campaign:
    def __init__(self, sources: dict[str, str], files: list[Path], state: Path) -> None:
        self._sources = sources
        self._files = {str(file): _digest(file.read_text("utf-8")) for file in files}
        self._support = _digest(*(path.read_text("utf-8") for path in _support_files(files)))
        self._path = state
        self._state = _read_state(state)
        self._breadth: Counter[tuple[str, str]] = Counter()

    def survey(self) -> None:
        """Run each test file on the sound gateware, where it must pass."""
        for file in progress(self._files, total=len(self._files), label="survey"):
            found = self._state["surveys"].get(file)
            if not found or found["key"] != self._survey_key(file, found["executed"]):
                found = _run_pytest(file, {"modules": list(self._sources)})
                if failure := found.pop("failure"):
                    raise CheckError(f"{failure['test']} fails with no fault: {failure['message']}")
                found["key"] = self._survey_key(file, found["executed"])
                self._save("surveys", file, found)
            for tests in found["gateware"].values():
                self._breadth.update((file, test) for test in tests)

    def _survey_key(self, file: str, sites: Sequence[str]) -> str:
        modules = sorted({site.split(":")[0] for site in sites})
        return _digest(self._files[file], *(self._sources.get(name, "") for name in modules))

    def executes(self, mutant: Mutant) -> bool:
        return any(mutant.site in self._state["surveys"][file]["executed"] for file in self._files)

    def tests_for(self, mutant: Mutant) -> dict[str, list[str]]:
        """The tests that build the faulty logic, by file.

        The block's own file is first, and then any with a test that is named after it. Then come
        those that build the least besides, since they are the quickest and watch the logic most
        closely.
        """
        found = {
            file: sorted(tests, key=lambda test: self._breadth[file, test])
            for file in self._files
            if (tests := self._state["surveys"][file]["gateware"].get(mutant.site))
        }
        names = _names(mutant.module)

        def rank(file: str) -> tuple[bool, bool, bool, int]:
            own = Path(file).stem.removeprefix("test_") in names
            own_room = own and Path(file).parent.name in names
            tests = re.sub(r"\W", "_", "_".join(found[file]))
            named = any(f"_{name}_" in f"{tests}_" for name in names)
            return not own_room, not own, not named, self._breadth[file, found[file][0]]

        order = sorted(found, key=rank)
        return {file: found[file] for file in order}

    def judge(self, mutant: Mutant, files: int) -> Verdict:
        """Run test files against the fault until one fails. Saved results come first."""
        reaching = self.tests_for(mutant)
        saved = {file: found for file in reaching if (found := self._saved(mutant, file))}
        cpu_s = 0.0
        for file in dict.fromkeys([*saved, *list(reaching)[:files]]):
            found = saved.get(file) or self._try(mutant, file, reaching[file])
            cpu_s += found["cpu_s"]
            if failure := found["failure"]:
                return Verdict(mutant, **failure, cpu_s=cpu_s)
        return Verdict(mutant, "survived", "", "", cpu_s)

    def _saved(self, mutant: Mutant, file: str) -> dict[str, Any] | None:
        found = self._state["runs"].get(f"{mutant.name} {file}")
        current = found and found["key"] == self._run_key(mutant, file, found["failure"])
        return found if current else None

    def _run_key(self, mutant: Mutant, file: str, failure: object) -> str:
        # A better bench may catch a survivor without a change to the test file that uses it.
        support = "" if failure else self._support
        return _digest(self._sources[mutant.module], self._files[file], support)

    def _try(self, mutant: Mutant, file: str, tests: list[str]) -> dict[str, Any]:
        job = {
            "modules": [mutant.module],
            "mutant": asdict(mutant),
            "tests": tests,
            "cpu_limit_s": 120 + 4 * round(self._state["surveys"][file]["cpu_s"]),
        }
        found = _run_pytest(file, job)
        key = self._run_key(mutant, file, found["failure"])
        entry = {"failure": found["failure"], "cpu_s": found["cpu_s"], "key": key}
        self._save("runs", f"{mutant.name} {file}", entry)
        return entry

    def _save(self, table: str, label: str, entry: dict[str, Any]) -> None:
        self._state[table][label] = entry
        atomic_write(self._path, json.dumps(self._state))


def _run_pytest(file: str, job: dict[str, Any]) -> dict[str, Any]:
    command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "--tb=line", file]
    command += ["-p", f"{__package__}.mutation_plugin", "-p", "no:cacheprovider"]
    started = os.times()
    with tempfile.TemporaryDirectory(prefix="dcrelay-") as folder:
        path = Path(folder, "job.json")
        path.write_text(json.dumps(job))
        variables = {"DCRELAY_MUTATION": str(path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        variables["DCRELAY_EXPECT_FAILURE"] = "1" if "mutant" in job else ""
        with subprocess.Popen(
            [*command, f"--basetemp={folder}/tests"],
            env={**os.environ, **variables, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            process_group=0,
        ) as process:
            try:
                output = process.communicate(timeout=_LONGEST_RUN_S)[0]
            except subprocess.TimeoutExpired:
                raise CheckError(f"{file} did not end in {_LONGEST_RUN_S} s") from None
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)  # its simulators too
        found = json.loads(path.read_text())
    if process.returncode == -signal.SIGXCPU:
        found = {"failure": {"outcome": "caught", "test": file, "message": "the test never ended"}}
    elif "failure" not in found or (process.returncode not in (0, 5) and not found["failure"]):
        last = (output.strip().splitlines() or [f"status {process.returncode}"])[-1]
        raise CheckError(f"pytest could not run {file}: {last}")
    return found | {"cpu_s": sum(os.times()[2:4]) - sum(started[2:4])}


def _gateware_sources() -> dict[str, str]:
    sources = {}
    for package in _PACKAGES:
        spec = importlib.util.find_spec(f"..{package}", __package__)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in sorted(folder.rglob("[!_]*.py")):
            if "amaranth" in (text := path.read_text("utf-8")):
                parts = path.relative_to(folder).with_suffix("").parts
                sources[".".join((spec.name, *parts))] = text
    return sources


def _names(module: str) -> set[str]:
    """What `--blocks` may call a module: its room, its element, itself, or `element_file`."""
    parts = module.split(".")[2:]
    return {*parts, ".".join(parts), *(["_".join(parts[1:])] if len(parts) > 2 else [])}


def _test_files(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        if not path.exists():
            raise InputError(f"no tests at {path}; run this in a checkout, or give --tests")
        files += sorted(path.rglob("test_*.py")) if path.is_dir() else [path]
    return files


def _support_files(files: Sequence[Path]) -> list[Path]:
    """The benches and helpers that the tests may use: those in a folder named support."""
    folders = {parent / "support" for file in files for parent in file.resolve().parents[:2]}
    return sorted(path for folder in folders for path in folder.glob("*.py"))


def _read_state(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"format": "dcrelay mutation", "version": _VERSION, "surveys": {}, "runs": {}}
    try:
        state = json.loads(path.read_text("utf-8"))
        ours, newer = state["format"] == "dcrelay mutation", state["version"] > _VERSION
    except (OSError, ValueError, KeyError, TypeError):
        state, ours, newer = {}, False, False
    if not ours:
        raise InputError(f"{path} is not the state of a mutation run; give another --state")
    if newer:
        raise InputError(f"{path} was written by a newer dcrelay; give another --state")
    return state


def _digest(*texts: str) -> str:
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:16]
