"""What a reproduction gives: rows beside the printed ones, what was fitted, and plots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from numpy.typing import ArrayLike

from ...golden.config import Config
from ...golden.settings import Settings
from ...grid.line import Line
from ...records.terminal import Terminal
from ..replay import Replay, replay

VERSION = 1

TOLERANCE = 0.15
"""A number agrees within this share of the printed one. No paper gives all of its grid's data."""

UNEXPLAINED = "the cause is not known"

T = TypeVar("T")
U = TypeVar("U")
Entry = float | str | None


@dataclass(frozen=True)
class Both(Generic[T]):
    """The same thing from the ideal model and from golden."""

    ideal: T
    golden: T

    def map(self, function: Callable[[T], U]) -> "Both[U]":
        return Both(function(self.ideal), function(self.golden))


def run(
    terminal: Terminal, line: Line, config: Config, settings: Settings, **options: Any
) -> Both[Replay]:
    """Replay through both models, keeping their signals. `options` are those of `replay`."""
    options |= {"config": config, "settings": settings, "keep_signals": True}
    return Both(*(replay(terminal, line, engine=each, **options) for each in ("ideal", "golden")))


def signal(result: Replay, name: str) -> Any:
    """One signal of a replay from `run`, or its "time_s"."""
    assert result.signals is not None
    return result.time_s if name == "time_s" else result.signals[name]


@dataclass(frozen=True)
class Row:
    """One printed result. `ours` is the ideal model's, and it `agrees` only if golden does too.

    `golden` is None where the result is the grid's alone, and no relay runs.
    """

    table: str
    case: str
    published: Entry
    ours: Entry
    golden: Entry
    unit: str
    agrees: bool
    why: str


def compare(
    table: str,
    case: str,
    published: float | str,
    found: Both[Any] | float | str,
    unit: str = "",
    *,
    why: str = UNEXPLAINED,
    within: float | None = None,
) -> Row:
    """Words must be equal, and numbers `within` this much or else within `TOLERANCE`.

    `why` is kept only if they are not.
    """

    def agrees(value: Entry) -> bool:
        if isinstance(published, str) or value is None or isinstance(value, str):
            return value == published
        return bool(abs(value - published) <= (within or TOLERANCE * abs(published)))

    values = [found.ideal, found.golden] if isinstance(found, Both) else [found]
    ours, golden, *_ = (*map(_plain, values), None)
    agreed = all(map(agrees, values))
    return Row(table, case, published, ours, golden, unit, agreed, "" if agreed else why)


def _plain(value: Entry) -> Entry:
    return (
        value if value is None or isinstance(value, str) else float(f"{round(value, 6):.4g}") + 0.0
    )


class Plot(NamedTuple):
    """Named curves of (x, y). `limits` are thresholds in y, and `region` is a closed outline."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]]
    limits: Mapping[str, float] | None = None
    region: tuple[Sequence[float], Sequence[float]] | None = None
    log_x: bool = False


@dataclass(frozen=True)
class Reproduction:
    """`fitted` lists what the paper leaves unstated and we tuned to its numbers; `assumed`, what
    we only chose. `findings` say what the rows show."""

    paper: str
    citation: str
    sample_rate_hz: int
    rows: Sequence[Row]
    fitted: Sequence[str]
    assumed: Sequence[str]
    findings: Sequence[str]
    plots: Sequence[Plot] = field(repr=False)

    @property
    def agreeing(self) -> int:
        return sum(row.agrees for row in self.rows)

    @property
    def tables(self) -> dict[str, list[Row]]:
        """The rows of each table, in order."""
        names = dict.fromkeys(row.table for row in self.rows)
        return {name: [row for row in self.rows if row.table == name] for name in names}

    def summary(self) -> dict[str, Any]:
        """The result as `dcrelay reproduce --json` prints it."""
        return {
            "version": VERSION,
            "paper": self.paper,
            "citation": self.citation,
            "sample_rate_hz": self.sample_rate_hz,
            "tolerance": TOLERANCE,
            "rows": [asdict(row) for row in self.rows],
            "fitted": list(self.fitted),
            "assumed": list(self.assumed),
            "findings": list(self.findings),
        }
