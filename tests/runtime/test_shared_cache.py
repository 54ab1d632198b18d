"""One kernel cache for several ranks and jobs, on a file system that is no help."""

import subprocess
import sys
import time
from pathlib import Path

from caches import KERNELS, objects, printed, run
from helpers import MPIEXEC, SUPPORT
from shared_disk import compilations

from mpi_stackelberg.runtime import cache_files

SCRIPT = """
import os, signal, sys, time
from pathlib import Path
sys.path.append({tests!r})
from mpi4py import MPI
from mpi_stackelberg.model.errors import RankError
from mpi_stackelberg.parallel.team import Layout, Team
from mpi_stackelberg.runtime import compiler_processes
from mpi_stackelberg.runtime.cache import build_key, compiling_as_needed
import shared_disk
from small_kernels import negated, scaled

shared_disk.mount()
rank, size = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
team = Team(MPI.COMM_WORLD, Layout.plan(size, 1, None))

def signal_while_compiling():
    ask = compiler_processes._Compiler.ask
    def asked(compiler, request):
        ask(compiler, request)
        os.kill(os.getpid(), signal.SIGTERM)
    compiler_processes._Compiler.ask = asked

def after_the_first_request():
    while not list(Path().glob("compiled-*")):
        time.sleep(0.01)

def work():
{body}

try:
    with team.working(), compiling_as_needed(lambda: None, team.depot.turn):
        outcome = work()
except RankError as error:
    outcome = type(error).__name__
if outcomes := MPI.COMM_WORLD.gather(outcome):
    print(*outcomes)
"""
ONCE = [("_probe", 1), ("_row_sum", 1), ("scaled", 1)]


def on_ranks(ranks, body, backend="cached"):
    Path("small_kernels.py").write_text(KERNELS)
    Path("script.py").write_text(SCRIPT.format(tests=str(SUPPORT), body=body))
    return printed(run([*MPIEXEC, "-n", str(ranks), sys.executable, "script.py"], backend))


def test_each_kernel_is_compiled_once_whenever_ranks_reach_it_and_despite_a_signal():
    body = """
    if rank == 0:
        return "never"
    signal_while_compiling()
    if rank == 3:
        after_the_first_request()
    return scaled(21) + (negated(2) if rank > 1 else 0)
    """
    assert on_ranks(4, body) == ["never", "42", "40", "40"]
    assert compilations() == sorted([*ONCE, ("negated", 1)])


def test_nodes_with_folders_of_their_own_all_get_the_files():
    body = """
    os.environ["NUMBA_CACHE_DIR"] += f"-{rank}"
    return scaled(21)
    """
    assert on_ranks(2, body) == ["42", "42"]
    assert compilations() == ONCE
    assert len(objects("chosen-0")) == len(objects("chosen-1")) == len(ONCE)


def test_a_rank_that_waits_for_a_kernel_ends_with_a_failure_and_does_not_blame_the_loader():
    body = """
    if rank == 1:
        with team.depot.turn(build_key(), "another.o"):
            Path("compiled-nothing").touch()
            time.sleep(0.5)
            team._alarm.fail("planted while it holds the turn")
            team.world.receive()
    else:
        after_the_first_request()
        return scaled(21)
    """
    assert on_ranks(2, body, "auto") == ["RankError", "RankError"]


def test_another_jobs_lock_is_waited_for_but_not_for_ever(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(cache_files, "_PATIENCE", 0.3)
    holder = """
import time
from mpi_stackelberg.runtime.cache_files import CacheFiles
with CacheFiles("key").locked("a.o"):
    print(flush=True)
    time.sleep(20)
"""
    with subprocess.Popen([sys.executable, "-c", holder], stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        start = time.monotonic()
        with cache_files.CacheFiles("key").locked("a.o"):
            waited = time.monotonic() - start
        job.kill()
    assert 0.3 <= waited < 10
