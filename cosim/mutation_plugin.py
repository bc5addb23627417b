"""A pytest plug-in that imports the gateware with a fault in it, or with probes on it.

`DCRELAY_MUTATION` names a JSON file that holds the job. The findings replace it.
"""

import importlib.machinery
import json
import os
import resource
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import pytest
from amaranth.hdl import Value

from ..common.errors import MissingToolError
from ..common.tools import ToolError
from ..golden.dsp.fixed import Overflow
from .mutants import Mutant, instrumented, mutated

__all__ = ["pytest_configure"]


def pytest_configure(config: pytest.Config) -> None:
    """Take over the import of the gateware, before any test is collected."""
    path = Path(os.environ.pop("DCRELAY_MUTATION"))
    job = _Job(path)
    if early := job.modules & set(sys.modules):
        raise pytest.UsageError(f"{min(early)} was imported before it could be changed")
    sys.meta_path.insert(0, job)
    config.pluginmanager.register(job)


class _Job:
    def __init__(self, path: Path) -> None:
        job = json.loads(path.read_text())
        self.modules = set(job["modules"])
        self._path = path
        self._mutant = Mutant(**job["mutant"]) if "mutant" in job else None
        self._wanted: list[str] = job.get("tests", [])
        self._test = ""
        self._executed: set[str] = set()
        self._gateware: defaultdict[str, set[str]] = defaultdict(set)
        self._failure: dict[str, str] = {}
        if "cpu_limit_s" in job:
            # A fault can hang a bench. Unlike a time-out, this does not depend on the load.
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_CPU, (job["cpu_limit_s"], job["cpu_limit_s"] + 5))

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> Any:
        if fullname not in self.modules:
            return None
        spec = importlib.machinery.PathFinder.find_spec(fullname, path)
        assert spec and spec.origin
        job, origin = self, spec.origin

        class Loader(importlib.machinery.SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:
                source = Path(origin).read_text("utf-8")
                mutant = job._mutant
                tree = mutated(source, mutant) if mutant else instrumented(fullname, source)
                return compile(tree, origin, "exec")

            def exec_module(self, module: ModuleType) -> None:
                vars(module).update(
                    __wrapping__=_wrapping,
                    __probe__=partial(job._probe, fullname),
                    __probe_call__=partial(job._probe_call, fullname),
                )
                super().exec_module(module)

        spec.loader = Loader(fullname, origin)
        return spec

    def _probe(self, module: str, node: int, value: Any, is_gateware: bool | None = None) -> Any:
        self._executed.add(f"{module}:{node}")
        if isinstance(value, Value) if is_gateware is None else is_gateware:
            self._gateware[f"{module}:{node}"].add(self._test)
        return value

    def _probe_call(self, module: str, node: int, function: Callable[..., Any], *given: Any) -> Any:
        value = function(*given)
        saturates = isinstance(value, Value) and repr(value) != repr(_wrapping(function, *given))
        return self._probe(module, node, value, saturates)

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        # "" stands for a fixture or an import, whose gateware any test of the file may use.
        if self._wanted and "" not in self._wanted:
            by_name = {item.name: item for item in items}
            items[:] = [by_name[name] for name in self._wanted if name in by_name]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Iterator[None]:
        self._test = item.name
        try:
            return (yield)
        finally:
            self._test = ""

    def pytest_exception_interact(self, node: Any, call: pytest.CallInfo[Any]) -> None:
        assert call.excinfo
        error, origin = call.excinfo.value, call.excinfo.traceback[-1].frame.f_globals["__name__"]
        # Gateware that cannot be built shows nothing about the tests.
        unbuilt = isinstance(error, ToolError | MissingToolError) or call.when == "collect"
        unbuilt |= origin in self.modules or origin.startswith(("amaranth.hdl", "amaranth.lib"))
        self._failure = self._failure or {
            "outcome": "invalid" if unbuilt else "caught",
            "test": node.nodeid,
            "message": call.excinfo.exconly().splitlines()[0][:300],
        }

    def pytest_sessionfinish(self) -> None:
        gateware = {site: sorted(tests) for site, tests in self._gateware.items()}
        findings = {"executed": sorted(self._executed), "gateware": gateware}
        self._path.write_text(json.dumps(findings | {"failure": self._failure}))


def _wrapping(function: Callable[..., Any], *given: Any) -> Any:
    """Call `limit`, `quantise` or `Stage.quantise` with a format that wraps."""
    if stage := getattr(function, "__self__", None):
        from ..hdl.dsp.fixed import quantise

        point, *rest = given
        function, given = quantise, (*rest, stage.config.format(point))
    return function(*given[:-1], replace(given[-1], overflow=Overflow.WRAP))
