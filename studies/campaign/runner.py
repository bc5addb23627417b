"""Run many independent jobs on all cores or on a Dask cluster, resumably and with progress."""

import hashlib
import itertools
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

from ...common.errors import CheckError, InputError, MissingToolError
from ...common.progress import progress
from .journal import open_journal

__all__ = ["job_seed", "run_jobs"]

Job = TypeVar("Job")
Batch = list[tuple[int, Any]]

_CODE_FOLDERS = ("cosim", "golden", "grid", "hdl", "records", "studies")
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_CONNECT_S = 10


def job_seed(seed: int, *names: object) -> int:
    """A seed that depends only on the run's seed and the job's names, never on who runs it."""
    return int.from_bytes(hashlib.sha256(repr((seed, *names)).encode()).digest()[:4])


def run_jobs(
    work: Callable[[Job], Any],
    jobs: Sequence[Job],
    *,
    journal: str | Path | None = None,
    identity: str = "",
    restart: bool = False,
    processes: int | None = None,
    scheduler: str | None = None,
    batch: int = 1,
    label: str = "",
) -> list[Any]:
    """Give `work(job)` for each job, in order, as JSON would return it.

    `work` is an importable function, or a `partial` of one. `batch` neighbouring jobs go to the
    same process, where they can share caches. `processes` defaults to all cores; with more than
    one, a calling script needs `if __name__ == "__main__":`.

    A `journal` keeps finished results. It is taken up only by a run with the same code, the same
    `repr` of every job and the same `identity`, which must cover all else that `work` depends on.
    `restart` discards it. Delete it once the results are safely written.
    """
    if processes is not None and processes < 1:
        raise InputError(f"--jobs must be at least 1, not {processes}")
    opened: AbstractContextManager[tuple[dict[int, Any], Callable[[int, Any], None]]]
    if journal is None:
        opened = nullcontext(({}, lambda index, result: None))
    else:
        opened = open_journal(Path(journal), _fingerprint(jobs, identity), restart=restart)

    with opened as (done, add):
        left = [(index, job) for index, job in enumerate(jobs) if index not in done]
        batches = [list(part) for _, part in itertools.groupby(left, lambda x: x[0] // batch)]
        processes = min(processes or _cores(), len(batches))
        if scheduler is not None and batches:
            finished = _spread(_cluster(scheduler), work, batches)
        elif processes > 1:
            finished = _spread(_pool(processes), work, batches)
        else:
            finished = (pair for job in left for pair in _run_batch(work, [job]))
        with closing(finished):
            for index, result in progress(finished, total=len(left), label=label):
                done[index] = result
                add(index, result)
    return [done[index] for index in range(len(jobs))]


def _fingerprint(jobs: Sequence[object], identity: str) -> str:
    digest = hashlib.sha256(repr(identity).encode())
    for job in jobs:
        digest.update(repr(job).encode())
    root = Path(__file__).resolve().parents[2]
    for folder in _CODE_FOLDERS:
        for source in sorted((root / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_batch(work: Callable[[Any], Any], batch: Batch) -> Batch:
    # Through JSON, so that a fresh result and one from the journal are the same.
    return [(index, json.loads(json.dumps(work(job)))) for index, job in batch]


def _spread(
    workers: AbstractContextManager[tuple[Executor, int]],
    work: Callable[[Any], Any],
    batches: list[Batch],
) -> Generator[tuple[int, Any], None, None]:
    waiting, running = iter(batches), set()
    with workers as (executor, in_flight):
        while True:
            for batch in itertools.islice(waiting, in_flight - len(running)):
                running.add(executor.submit(_run_batch, work, batch))
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in finished:
                yield from future.result()


@contextmanager
def _pool(processes: int) -> Iterator[tuple[Executor, int]]:
    # Each worker has one core: linear algebra on more threads would only fight the others.
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    context = multiprocessing.get_context("spawn")
    abandon = context.Semaphore(0)
    pool = ProcessPoolExecutor(processes, context, _start_worker, (abandon,))
    try:
        yield pool, 2 * processes
    except BrokenProcessPool as error:
        raise CheckError(
            "a worker process died, perhaps for lack of memory; run again with fewer --jobs"
        ) from error
    except BaseException:
        for _ in range(processes):
            abandon.release()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            os.environ.pop(name, None)


def _start_worker(abandon: Any) -> None:
    """Leave Ctrl-C to the parent, and stop as soon as it gives up or is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        while parent and parent.is_alive() and not abandon.acquire(timeout=0.5):
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise MissingToolError("--scheduler needs Dask: pip install 'dcrelay[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}; check --scheduler") from error
    with client:
        # The scheduler does the queueing, so workers that join later find work too.
        yield client.get_executor(pure=False), 10_000
