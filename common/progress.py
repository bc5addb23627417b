"""Progress bars for long work."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

__all__ = ["progress"]

T = TypeVar("T")


def progress(items: Iterable[T], *, total: int | None = None, label: str = "") -> Iterable[T]:
    """Show a bar on a terminal's standard error, once the work has taken a second."""
    return tqdm(items, total=total, desc=label, delay=1.0, disable=None, leave=False)
