"""The files that a campaign leaves in its folder."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ...common.files import atomic_write
from ...grid.line import line_to_toml
from ...records.write import write_record
from ..settings_file import settings_to_toml
from .cases import Case
from .report import campaign_page
from .run import Setup
from .scores import Score, View
from .tables import markdown_tables, scores_csv, summary, views_csv

__all__ = ["write_case", "write_results"]


def write_results(
    folder: Path, views: Sequence[View], scores: Sequence[Score], command: str = ""
) -> None:
    """Write views.csv, scores.csv, scores.json, scores.md and report.html."""
    texts = {
        "views.csv": views_csv(views),
        "scores.csv": scores_csv(scores),
        "scores.json": json.dumps(summary(views, scores) | {"command": command}, indent=1) + "\n",
        "scores.md": markdown_tables(scores, views),
        "report.html": campaign_page(views, scores, command),
    }
    for name, text in texts.items():
        atomic_write(folder / name, text)


def write_case(parent: Path, case: Case, setup: Setup) -> Path:
    """Write what `dcrelay replay` needs to look into one case, and give the folder."""
    folder = parent / ("case-" + re.sub(r"[^\w.+-]", "_", case.name))
    atomic_write(folder / "line.toml", line_to_toml(case.line))
    setup = setup.for_case(case)
    for end, name in (("a", "settings.toml"), ("b", "settings-b.toml")):
        atomic_write(folder / name, settings_to_toml(setup.settings(case.line, end), setup.config))
    if case.built:
        atomic_write(folder / "built.toml", line_to_toml(case.built.line))
    for end, terminal in zip("ab", case.terminals(setup.step_s), strict=True):
        write_record(folder / f"{end}.cfg", terminal.to_record(end.upper()))
    return folder
