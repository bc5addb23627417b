"""A file of finished jobs, so that a run which was killed can go on where it stopped.

It is JSON Lines: a header that names the run, then one [index, result] for each job.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...common.errors import InputError
from ...common.files import atomic_write, cache_dir

__all__ = ["open_journal"]

_FORMAT = "dcrelay journal"
_VERSION = 1


@contextmanager
def open_journal(
    path: Path, run: str, *, restart: bool = False
) -> Iterator[tuple[dict[int, Any], Callable[[int, Any], None]]]:
    """Give the results so far and a function that adds one. `run` identifies the work."""
    name = hashlib.sha256(bytes(path.resolve())).hexdigest()[:24]
    lock = FileLock(cache_dir("locks") / f"journal-{name}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is writing {path}; wait, or choose another --out") from None
    try:
        done = _read(path, run, restart) if path.exists() else {}
        # Writing it afresh drops the half line that a kill may have left.
        rows = [{"format": _FORMAT, "version": _VERSION, "run": run}, *done.items()]
        atomic_write(path, "".join(json.dumps(row) + "\n" for row in rows))

        def add(index: int, result: Any) -> None:
            try:
                with path.open("a", encoding="utf-8") as file:
                    file.write(json.dumps([index, result]) + "\n")
            except OSError as error:
                raise InputError(f"cannot write {path}: {error.strerror}") from error

        yield done, add
    finally:
        lock.release()


def _read(path: Path, run: str, restart: bool) -> dict[int, Any]:
    try:
        first, *rows = path.read_bytes().split(b"\n")
        header = json.loads(first)
        version, recorded_run = int(header["version"]), header["run"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a journal; move it, or choose another --out") from None
    if restart:
        return {}
    if version > _VERSION:
        raise InputError(f"{path} is from a newer dcrelay; upgrade, or discard it with --restart")
    # A run that failed at its first job, as on a slip in a plug-in, left nothing to keep.
    if recorded_run != run and any(rows):
        raise InputError(
            f"{path} is from an unfinished run with other cases, options or code; "
            "repeat that command, choose another --out, or discard it with --restart"
        )
    done = {}
    for row in rows[:-1]:
        try:
            index, result = json.loads(row)
            done[int(index)] = result
        except (ValueError, TypeError):
            continue  # The job of a damaged line simply runs again.
    return done
