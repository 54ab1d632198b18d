"""Living in another program's process, on a shared file system, and within limits."""

import ctypes
import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import highspy
import psutil
import pytest
from helpers import INSTANCES, cli, wait_until

import mpi_stackelberg as ms
from mpi_stackelberg.cli.job_array import own_part
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.extremes import extreme
from mpi_stackelberg.runtime.halt import Halt

DIVISIONS = INSTANCES / "divisions.json"


def test_deadlines_and_signals_work_with_many_open_files():
    limits, halt = resource.getrlimit(resource.RLIMIT_NOFILE), Halt()
    with ExitStack() as undo:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        undo.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1100):
            undo.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        with halt.watching(lambda: None):
            halt.allow(0.1)
            wait_until(lambda: halt, 5)
            signal.raise_signal(signal.SIGUSR1)
    assert halt.signalled


def highs_accepts(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addIntegral(ub=3, obj=-1)
    return highs.run() == highspy.HighsStatus.kOk


@pytest.mark.parametrize("before", [False, True])
def test_the_caller_keeps_its_own_count_of_highs_threads(before):
    def program():  # In a new thread, since each has a scheduler of its own.
        assert not before or highs_accepts(3)
        problem = ms.read_problem(DIVISIONS)
        assert ms.solve(problem).leader_objective == 302 <= extreme(problem, 0, 1, Allowance())
        assert highspy.Highs.getThreadSchedulerNumThreads() == 3 * before
        assert highs_accepts(3)

    with ThreadPoolExecutor() as threads:
        threads.submit(program).result()


def test_solve_leaves_the_environment_and_a_c_librarys_signal_handler():
    libc, environment = ctypes.CDLL(None), dict(os.environ)
    libc.signal.restype, libc.signal.argtypes = ctypes.c_void_p, [ctypes.c_int, ctypes.c_void_p]
    handler = ctypes.cast(libc.getpid, ctypes.c_void_p).value
    before = libc.signal(signal.SIGUSR1, handler)
    try:
        ms.solve(ms.read_problem(DIVISIONS), generations=1)
    finally:
        after = libc.signal(signal.SIGUSR1, before)
    assert after == handler and os.environ == environment


def test_an_event_loop_still_hears_of_other_signals():
    reader, writer = os.pipe2(os.O_NONBLOCK)
    with ExitStack() as undo:
        undo.callback(os.close, reader)
        undo.callback(os.close, writer)
        undo.callback(signal.signal, signal.SIGUSR2, signal.signal(signal.SIGUSR2, lambda *_: None))
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer))
        with Halt().watching(lambda: None):
            signal.raise_signal(signal.SIGUSR2)
        assert list(os.read(reader, 8)) == [signal.SIGUSR2]


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_saves_the_log_and_then_interrupts_every_rank(ranks):
    Path("loop.py").write_text(f"""
import os, signal, threading, time
import mpi_stackelberg as ms
from mpi4py.MPI import COMM_WORLD as comm

def press():
    while not os.path.exists("a.h5"):
        time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
if comm.rank == comm.size - 1:
    threading.Thread(target=press).start()
problem = ms.read_problem({str(INSTANCES / "aligned-n90-1.json")!r})
try:
    ms.solve(problem, comm=comm if comm.size > 1 else None, output="a.h5", generations=10**6)
except KeyboardInterrupt:
    print("interrupted after " + ms.load_log("a.h5").result.stopped_by)
""")
    done = cli(ranks=ranks, module="loop")
    assert done.stdout.count("interrupted after signal") == ranks, done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_experiment_stops_on_a_signal_in_a_runs_last_moment(ranks):
    Path("plan.toml").write_text(f"instances = ['{DIVISIONS}']\nseeds = 3\nmethods.a.generations=1")
    Path("late.py").write_text("""
import contextlib, signal, sys
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.runtime.halt import Halt

@contextlib.contextmanager
def signalled_last(*arguments, watching=Halt.watching):
    with watching(*arguments):
        yield
        signal.raise_signal(signal.SIGTERM)
Halt.watching = signalled_last
sys.exit(main())
""")
    done = cli("experiment", "plan.toml", ranks=ranks, module="late")
    assert done.returncode == 0 and "1 of 3 runs" in done.stdout, done.stdout + done.stderr


def test_the_log_is_closed_before_it_is_replaced(monkeypatch):
    def replace(source, target, rename=os.replace):
        if Path(target).name == "a.h5":
            held.append([file for file in psutil.Process().open_files() if "a.h5" in file.path])
        rename(source, target)

    held = []
    monkeypatch.setattr(os, "replace", replace)
    ms.solve(ms.read_problem(DIVISIONS), output="a.h5", checkpoint_interval=0)
    assert held and not any(held)


def test_a_link_whose_reply_was_lost_still_counts(monkeypatch):
    def sent_twice(source, target, link=os.link):
        link(source, target)
        link(source, target)

    monkeypatch.setattr(os, "link", sent_twice)
    assert ms.solve(ms.read_problem(DIVISIONS), output="a.h5") == ms.load_log("a.h5").result


@pytest.mark.parametrize(("ranks", "rank"), [(1, 0), (2, 1)])
def test_running_out_of_memory_gives_one_message_and_keeps_the_log(ranks, rank):
    Path("greedy.py").write_text(f"""
import os, sys
import numpy as np
from mpi4py import MPI
from mpi_stackelberg.cli.main import main
from mpi_stackelberg.parallel.team import Team

timing = Team.timing
def greedy(*arguments):
    if MPI.COMM_WORLD.rank == {rank} and os.path.exists("a.h5"):
        np.ones(2**55)
    return timing(*arguments)
Team.timing = greedy
sys.exit(main())
""")
    done = cli("solve", DIVISIONS, "--output", "a.h5", ranks=ranks, module="greedy")
    assert done.returncode == 1 and done.stderr.count(f"rank {rank} ran out of memory") == 1
    assert ", line " not in done.stderr
    assert ms.load_log("a.h5").problem.name == ms.read_problem(DIVISIONS).name


def test_a_file_too_large_for_the_memory_gives_one_line():
    Path("large.json").write_text('{"c": [' + "[]," * 10**7 + "[]]}")
    Path("capped.py").write_text("""
import resource, sys, psutil
import mpi_stackelberg.referee.verification, mpi_stackelberg.formats.instance
import mpi_stackelberg.runlog.reader
from mpi_stackelberg.cli.main import main

resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 150 * 2**20,) * 2)
sys.exit(main())
""")
    done = cli("verify", "large.json", "large.json", module="capped")
    assert done.returncode and "memory" in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["solve", "--timelimit", "3", "a.json"], "did you mean '--time-limit'?"),
        (["verify", "a.h5", "--tie=pessimistic"], "did you mean '--ties'?"),
        (["resume", "a.h5", "b.h5"], "b.h5"),
    ],
)
def test_an_unknown_flag_names_the_nearest_and_its_own_commands_help(words, hint):
    done = cli(*words)
    assert done.returncode == 2 and hint in done.stderr
    assert f"'mpi-stackelberg {words[0]} --help'" in done.stderr


@pytest.mark.parametrize("tasks", [(1, 4, 9), (1, 5, 6, 13), (3, 5, 7), (2, 3, 4)])
def test_an_array_with_any_indices_takes_each_part_once(tasks, monkeypatch):
    def part(task):
        monkeypatch.setenv("SLURM_ARRAY_TASK_ID", str(task))
        return list(range(10)[own_part(None, Path("folder"))])

    facts = {"JOB_ID": 7, "TASK_MIN": tasks[0], "TASK_MAX": tasks[-1], "TASK_COUNT": len(tasks)}
    for name, value in (facts | {"TASK_STEP": tasks[1] - tasks[0]}).items():
        monkeypatch.setenv(f"SLURM_ARRAY_{name}", str(value))
    parts = {task: part(task) for task in reversed(tasks)}
    assert sorted(trial for own in parts.values() for trial in own) == list(range(10))
    assert {task: part(task) for task in tasks} == parts  # As after a requeue.
