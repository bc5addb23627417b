"""Files that hold several runs, of which one is read."""

import re
from collections.abc import Sequence

from ..common.errors import InputError
from .options import ReadOptions

STEP_LINE = "Step Information"


def choose_run(titles: Sequence[str], source: str, options: ReadOptions, notes: list[str]) -> int:
    """The index of the run to read. Unless the user chose it, a note says which it is."""
    if (options.run or 1) > len(titles):
        raise InputError(f"{source} holds {len(titles)} run(s), so there is no --run {options.run}")
    if len(titles) > 1 and options.run is None:
        notes.append(
            f"{source} holds {len(titles)} runs, and only the first ({titles[0]}) is read; "
            f"choose with --run 1 to {len(titles)}"
        )
    return (options.run or 1) - 1


class SteppedRuns:
    """Blanks the lines of LTspice's other runs, each of which starts with a line of its own."""

    def __init__(self, wanted: int) -> None:
        self._wanted = wanted
        self.titles: list[str] = []

    def __call__(self, line: str) -> str:
        if line.lstrip('"').startswith(STEP_LINE):
            self.titles.append(re.sub(r"\(.*", "", line[:200].partition(":")[2]).strip())
            return ""
        return line if max(len(self.titles), 1) == self._wanted else ""
