"""Writing files whole or not at all, and where caches live."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path

from .errors import InputError

__all__ = ["atomic_path", "atomic_write", "cache_dir", "csv_text", "refuse_overwrite"]


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Give a temporary path that replaces `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def atomic_write(path: str | Path, data: str | bytes) -> None:
    """Write `data`, text as UTF-8, so that a failure leaves the old file as it was."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(data.encode(errors="replace") if isinstance(data, str) else data)


def refuse_overwrite(output: str | Path, inputs: Iterable[str | Path | None]) -> None:
    """Stop an output from replacing a file that the same command reads."""
    existing = (each for each in inputs if each and os.path.exists(each))
    if os.path.exists(output) and any(os.path.samefile(each, output) for each in existing):
        raise InputError(f"{output} is an input of this command; choose another name")


def cache_dir(*parts: str) -> Path:
    """A folder under `DCRELAY_CACHE`, or under the user's cache folder."""
    folder = Path(os.environ.get("DCRELAY_CACHE") or user_cache_path("dcrelay")).joinpath(*parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot use the cache folder {folder}: {error.strerror}; set DCRELAY_CACHE"
        ) from error
    return folder.resolve()


def csv_text(text: str) -> str:
    """Guard a text cell so that a spreadsheet does not run it as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
