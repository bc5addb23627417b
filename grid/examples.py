"""The example lines that install with the package."""

from pathlib import Path

from ..common.tables import check_keys
from .line import Line, load_line

__all__ = ["example_line", "example_names", "example_path", "find_line"]

_FOLDER = Path(__file__).with_name("lines")


def example_names() -> list[str]:
    """The names that `example_line` accepts."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    """Where an example's line file is installed."""
    check_keys([name], example_names(), "example lines", "name")
    return _FOLDER / f"{name}.toml"


def example_line(name: str) -> Line:
    """An example by name, such as "overhead-320"."""
    return load_line(example_path(name))


def find_line(path_or_name: str | Path) -> Line:
    """A line file, or the example of that name if there is no such file."""
    if not Path(path_or_name).is_file() and str(path_or_name) in example_names():
        return example_line(str(path_or_name))
    return load_line(path_or_name)
