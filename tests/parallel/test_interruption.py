"""Signals and kills under mpiexec, and resuming afterwards."""

import os
import random
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import INSTANCES, assert_same_run, cli, cli_json, command, wait_until
from medium import MODELS

from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.runlog.reader import load_log

SOLVE = "solve", INSTANCES / "aligned-n90-1.json", "--islands", 4, "--generations", 36
SOLVE += "--migration-interval", 2, "--search-nodes", 300_000, "--checkpoint-interval", 0
LOG = Path("run.h5")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "run.h5"
    cli_json(*SOLVE, "--output", path, ranks=2)
    return path


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@contextmanager
def running(*arguments, ranks):
    """Yields the launcher and the ranks once the log is begun. Afterwards none may be left."""
    with psutil.Popen(
        command(*arguments, "--output", LOG, ranks=ranks), stdout=subprocess.DEVNULL
    ) as launcher:
        family = [launcher]
        try:
            wait_until(LOG.exists)
            family += launcher.children(recursive=True)
            yield launcher, [process for process in family if "python" in process.name()]
            wait_until(lambda: not any(map(is_alive, family)), 30)
        finally:
            for process in filter(is_alive, family):
                process.kill()


@pytest.fixture(scope="module")
def each_kind(request, tmp_path_factory):
    """How to solve a model of one engine and method of proof, and the log of an unbroken run."""
    folder = tmp_path_factory.mktemp("kind")
    (folder / "model.json").write_text(json_text(MODELS[request.param](np.random.default_rng(1))))
    arguments = "solve", folder / "model.json", "--islands", 4, "--generations", 8
    arguments += "--migration-interval", 2, "--search-nodes", 600_000, "--checkpoint-interval", 0
    cli_json(*arguments, "--output", folder / "run.h5", ranks=2)
    assert request.param in load_log(folder / "run.h5").structure
    return arguments, folder / "run.h5"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("KILLS", 1))))
@pytest.mark.parametrize("each_kind", MODELS, indirect=True)
def test_a_killed_run_resumes_to_the_unbroken_result(each_kind, seed):
    arguments, unbroken = each_kind
    chance = random.Random(f"{seed} {load_log(unbroken).structure}")
    with running(*arguments, "--ranks-per-island", chance.choice([1, 2]), ranks=2) as (_, ranks):
        time.sleep(chance.uniform(0, 0.1 + load_log(unbroken).result.seconds))
        for rank in chance.choice([ranks, ranks[:1], ranks[1:]]):
            with suppress(psutil.NoSuchProcess):
                rank.kill()
    print("killed at generation", load_log(LOG).result.generations)
    cli_json("resume", LOG, ranks=chance.choice([1, 2, 3]))
    assert_same_run(unbroken, LOG)
    assert os.listdir() == [LOG.name]


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
@pytest.mark.parametrize("whom", ["launcher", "one rank"])
def test_a_signal_stops_the_run_and_keeps_the_answer(unbroken, number, whom):
    with running(*SOLVE, "--generations", 10**6, ranks=2) as (launcher, ranks):
        wait_until(lambda: load_log(LOG).result.generations >= 2)
        (launcher if whom == "launcher" else ranks[-1]).send_signal(number)
    result = load_log(LOG).result
    assert (result.stopped_by, result.status) == ("signal", "feasible")
    if whom == "one rank":
        assert launcher.returncode == 0
    elif result.generations <= 36:
        cli_json("resume", LOG, "--generations", 36)
        assert_same_run(unbroken, LOG)


def test_a_signal_ends_an_endless_reaction():
    sizes = "--leader-variables", 20, "--follower-variables", 300, "--rows", 14
    cli("generate", "aligned", *sizes, "--output", "hard.json")
    options = "--reaction", "exact", "--nodes-proof", 10**15, "--nodes-goal", 1000
    options += "--checkpoint-interval", 0
    with running("solve", "hard.json", *options, "--ranks-per-island", 2, ranks=2) as (_, ranks):
        wait_until(lambda: load_log(LOG).result.goals)
        time.sleep(0.5)
        ranks[0].terminate()
    result = load_log(LOG).result
    assert (result.stopped_by, result.status) == ("signal", "unverified")
