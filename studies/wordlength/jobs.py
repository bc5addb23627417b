"""The study's stages on the campaign's runner, each with a journal of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ...grid.line import Line
from ..campaign.cases import Case
from ..campaign.runner import run_jobs

__all__ = ["Runner"]

# The cases of one job share a line, because its settings cost more than they do.
_CASES_A_JOB = 20


@dataclass
class Runner:
    """Where the work runs. With a `folder` for journals, a study that is killed can go on."""

    folder: Path | None = None
    restart: bool = False
    processes: int | None = None
    scheduler: str | None = None
    _journals: list[Path] = field(default_factory=list, init=False, repr=False)

    def run(self, work: "partial[Any]", jobs: Sequence[Any], label: str) -> list[Any]:
        """`work(job)` for each job."""
        journal = None
        if self.folder is not None:
            journal = self.folder / f"journal-{len(self._journals) + 1}.jsonl"
            self._journals.append(journal)
        return run_jobs(
            work,
            jobs,
            journal=journal,
            identity=repr((work.func.__name__, work.args)),
            restart=self.restart,
            processes=self.processes,
            scheduler=self.scheduler,
            label=label,
        )

    def over_cases(
        self, work: "partial[Any]", cases: Sequence[Case], label: str, size: int = _CASES_A_JOB
    ) -> list[Any]:
        """`work(some_cases)` for small groups of cases, each group on one line."""
        by_line: dict[Line, list[Case]] = {}
        for case in cases:
            by_line.setdefault(case.line, []).append(case)
        groups = [
            each[start : start + size]
            for each in by_line.values()
            for start in range(0, len(each), size)
        ]
        return self.run(work, groups, label)

    def discard_journals(self) -> None:
        """Call this once the results are safely written."""
        while self._journals:
            self._journals.pop().unlink(missing_ok=True)
