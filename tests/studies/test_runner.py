import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import campaign_jobs as jobs
import pytest
from dcrelay.common.errors import CheckError, InputError, MissingToolError
from dcrelay.studies.campaign.journal import open_journal
from dcrelay.studies.campaign.runner import run_jobs

SQUARES = [{"square": [n, n**2]} for n in range(7)]


@pytest.mark.parametrize("processes", [1, 2])
def test_results_come_in_order_as_json(processes):
    assert run_jobs(jobs.square, range(7), processes=processes, batch=2) == SQUARES


def test_a_batch_stays_in_one_worker():
    ids = run_jobs(jobs.process_id, range(6), processes=2, batch=3)
    assert len(set(ids[:3])) == len(set(ids[3:])) == 1 and os.getpid() not in ids


def test_a_workers_failure_reaches_the_caller():
    with pytest.raises(InputError, match="three"):
        run_jobs(jobs.refuse_three, range(9), processes=2)
    with pytest.raises(CheckError, match="worker process died"):
        run_jobs(jobs.die, range(2), processes=2)


def test_a_killed_run_resumes_and_leaves_no_workers(tmp_path):
    log, gate, journal = (str(tmp_path / name) for name in ("log", "gate", "journal"))
    script = (
        "import sys, functools, campaign_jobs\n"
        "from dcrelay.studies.campaign.runner import run_jobs\n"
        "work = functools.partial(campaign_jobs.logged, *sys.argv[1:3])\n"
        "run_jobs(work, range(8), journal=sys.argv[3], processes=2)"
    )
    command = [sys.executable, "-c", script, log, gate, journal]
    with subprocess.Popen(command, cwd=Path(jobs.__file__).parent, stderr=subprocess.PIPE) as child:
        while not (os.path.exists(journal) and Path(journal).read_text().count("\n") == 5):
            assert child.poll() is None
            time.sleep(0.02)
        child.kill()
        child.communicate(timeout=60)  # The pipe closes only when the workers have gone too.
    with open(journal, "a") as file:
        file.write("[4, 1")
    Path(gate).touch()
    results = run_jobs(partial(jobs.logged, log, gate), range(8), journal=journal, processes=1)
    assert results == [n**2 for n in range(8)]
    assert sorted(map(int, Path(log).read_text().split())) == list(range(8))


def test_a_journal_refuses_another_run(tmp_path):
    run = partial(run_jobs, jobs.square, journal=tmp_path / "journal", processes=1)
    run(range(3))
    before = (tmp_path / "journal").read_bytes()
    for other in (partial(run, range(4)), partial(run, range(3), identity="other")):
        with pytest.raises(InputError, match="--restart"):
            other()
    assert (tmp_path / "journal").read_bytes() == before
    assert run(range(7), restart=True) == SQUARES


def test_a_newer_journal_or_another_file_is_left_alone(tmp_path):
    path = tmp_path / "journal"
    path.write_text(json.dumps({"version": 2, "run": ""}) + "\n")
    with pytest.raises(InputError, match="newer"):
        run_jobs(jobs.square, [1], journal=path)
    path.write_text("my notes")
    with pytest.raises(InputError, match="not a journal"):
        run_jobs(jobs.square, [1], journal=path, restart=True)
    assert path.read_text() == "my notes"


def test_two_runs_cannot_share_a_journal(tmp_path):
    with open_journal(tmp_path / "journal", "first"):
        with pytest.raises(InputError, match="another run"):
            run_jobs(jobs.square, [1], journal=tmp_path / "journal")


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingToolError, match=r"dcrelay\[dask\]"):
        run_jobs(jobs.square, [1], scheduler="unused")
