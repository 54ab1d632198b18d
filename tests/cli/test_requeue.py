"""A job that is run again. tests/cluster/test_slurm.py has SLURM requeue every script."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import INSTANCES, ROOT, assert_same_run, cli

from mpi_stackelberg.runlog.reader import load_log

INSTANCE = INSTANCES / "aligned-n90-1.json"
OPTIONS = "--islands", 2, "--generations", 4, "--search-nodes", 100_000, "--output", "a.h5"
OPTIONS += "--checkpoint-interval", 0, "--migration-interval", 1
COPYING = """
import shutil, sys
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.runlog.writer import LogWriter

write = LogWriter.write
def copied(writer, result, *more):
    write(writer, result, *more)
    if result.stopped_by is None and result.generations:
        shutil.copy("a.h5", "midway.h5")
    shutil.copy("a.h5", "finished.h5" if result.seconds else "begun.h5")
LogWriter.write = copied
sys.exit(main())
"""


def solve(*options, job=7, restarts=1, instance=INSTANCE, **more):
    env = {"SLURM_JOB_ID": str(job)} | ({"SLURM_RESTART_COUNT": str(restarts)} if restarts else {})
    return cli("solve", instance, *OPTIONS, *options, env=env, **more)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """What job 7 leaves if it dies at each stage. Its first start died before it had a log."""
    folder = tmp_path_factory.mktemp("logs")
    (folder / "copying.py").write_text(COPYING)
    done = solve(module="copying", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder


@pytest.mark.parametrize("stage", ["begun.h5", "midway.h5"])
def test_a_requeued_job_ends_as_an_unbroken_one(logs, stage):
    shutil.copy(logs / stage, "a.h5")
    done = solve()
    assert done.returncode == 0 and "goes on from a.h5" in done.stderr
    assert len(load_log("a.h5").segments) == 2
    assert_same_run(logs / "finished.h5", "a.h5")


def test_a_finished_run_is_shown_and_left_as_it_is(logs):
    shutil.copy(logs / "finished.h5", "a.h5")
    done = solve(ranks=2)
    assert done.returncode == 0 and done.stdout.count("leader's objective") == 1
    assert Path("a.h5").read_bytes() == (logs / "finished.h5").read_bytes()


OTHER_JOBS = {
    "a reused number": lambda: solve(restarts=0),
    "another number": lambda: solve(job=8),
    "another seed": lambda: solve("--seed", 1),
    "another instance": lambda: solve(instance=INSTANCES / "divisions.json"),
    "another start": lambda: solve("--start", shutil.copy("a.h5", "start.h5")),
}


@pytest.mark.parametrize("other", OTHER_JOBS)
def test_another_job_leaves_the_log_alone_and_advises_resume(logs, other):
    shutil.copy(logs / "midway.h5", "a.h5")
    done = OTHER_JOBS[other]()
    assert done.returncode == 2 and "a.h5: exists; use resume" in done.stderr
    assert "--force would destroy its checkpoint" in done.stderr
    assert Path("a.h5").read_bytes() == (logs / "midway.h5").read_bytes()


def test_force_starts_afresh_even_after_a_requeue(logs):
    shutil.copy(logs / "midway.h5", "a.h5")
    assert solve("--force").returncode == 0 and len(load_log("a.h5").segments) == 1


@pytest.mark.parametrize(("restarts", "words"), [(0, "a.json --force -x"), (1, "a.json -x")])
def test_a_long_run_forces_only_its_first_start(restarts, words):
    env = {"SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": str(restarts), "LAUNCHER": "echo"}
    env["STACKELBERG_SITE"] = str(ROOT / "jobs" / "site.sh")
    script = ["bash", ROOT / "jobs" / "long-run.sbatch", "a.json", "--force", "-x"]
    printed = subprocess.check_output(script, env=os.environ | env, text=True)
    assert printed.endswith(f"solve --output runs/long-run-7.h5 {words}\n")
