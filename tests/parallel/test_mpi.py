"""Runs under mpiexec."""

from pathlib import Path

import pytest
from helpers import INSTANCES, assert_same_run, cli, cli_json

from mpi_stackelberg.runlog.reader import load_log

INSTANCE = INSTANCES / "aligned-n90-1.json"


@pytest.mark.long
@pytest.mark.parametrize("preset", ["paper", "default"])
def test_the_layout_of_ranks_changes_nothing(preset):
    arguments = ["solve", INSTANCES / "signed-n22-1.json" if preset == "paper" else INSTANCE]
    arguments += ["--preset", preset, "--islands", 6, "--generations", 7, "--seed", 3]
    arguments += ["--migration-interval", 3, "--upper-population", 10]
    cli_json(*arguments, "--output", "alone.h5")
    assert len(load_log("alone.h5").migrations["source"]) == 12
    for ranks, pool in [(2, 1), (2, 2), (6, 1), (6, 3)]:
        name = f"{ranks}-{pool}.h5"
        cli_json(*arguments, "--ranks-per-island", pool, "--output", name, ranks=ranks)
        assert_same_run("alone.h5", name)
        assert len(set(load_log(name).ranks["pool"])) == ranks // pool


def test_only_rank_0_prints():
    done = cli("--generations", 5, ranks=4)
    assert done.returncode == 0 and done.stdout.count("leader's objective") == 1
    done = cli("solve", "absent.json", ranks=4)
    assert done.returncode == 2 and done.stderr.count("absent.json") == 1


@pytest.mark.parametrize(("rank", "pool"), [(0, 1), (3, 1), (3, 2)])
def test_an_exception_on_any_rank_ends_the_job_with_one_message(rank, pool):
    Path("faulty.py").write_text(f"""
import sys
from mpi4py import MPI
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.followers.genetic.engine import LowerGA

calls, improve = iter(range(50)), LowerGA.react
def fail_later(*arguments):
    if next(calls, None) is None:
        raise RuntimeError("planted " + "fault")
    return improve(*arguments)
if MPI.COMM_WORLD.rank == {rank}:
    LowerGA.react = fail_later
sys.exit(main())
""")
    arguments = "solve", INSTANCE, "--preset", "paper", "--ranks-per-island", pool
    done = cli(*arguments, "--generations", 10**6, ranks=4, module="faulty")
    assert done.returncode not in (0, 2, 3)
    assert done.stderr.count("planted fault") == 1 and f"rank {rank} failed" in done.stderr


@pytest.mark.long
@pytest.mark.parametrize("ranks", [2, 5])
def test_with_pytest_mpi(ranks):
    arguments = "--only-mpi", "-x", "-q", "-p", "no:cacheprovider", Path(__file__).parent / "ranks"
    done = cli(*arguments, ranks=ranks, module="pytest")
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr
