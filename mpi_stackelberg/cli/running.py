"""What solve and resume share: plan on rank 0, run on all ranks, show the result."""

import ctypes
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..model.problem import Problem
from ..model.result import Result
from ..parallel.channel import Channel
from ..parallel.launch import join_world
from ..run.solver import Run, solve
from .progress import make_display


class Ended(NamedTuple):
    """A run with nothing left to do."""

    problem: Problem
    result: Result
    output: Path


@contextmanager
def _stdout_kept_clean(wanted: bool) -> Iterator[None]:
    """HiGHS now and then prints a line of its own, which would spoil the JSON."""
    kept = os.dup(1)
    os.dup2(2 if wanted else 1, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _show(run: Run | Ended, result: Result, ranks: int) -> None:
    """The answer, and how to go on where that is worth it."""
    from .console import make_console
    from .tables import resume_command, show_answer

    console = make_console()
    show_answer(console, run.problem, result)
    seconds = result.proof_seconds_left
    cut_short = result.stopped_by in ("generations", "time_limit") and not result.cause
    worth = seconds or (cut_short and result.status == "feasible")
    if worth and run.output and (command := resume_command(run.output, seconds, ranks)):
        console.print(f"to go on: {command}", soft_wrap=True)


def run_and_show(plan: Callable[[int], Run | Ended], as_json: bool) -> int:
    """`plan` gets the number of ranks. Returns the exit code."""
    comm = join_world()
    world = Channel(comm)
    run = world.from_root(lambda: plan(world.size))
    if isinstance(run, Ended):
        result = run.result
    else:
        with make_display(stderr=as_json) as display, _stdout_kept_clean(as_json):
            result = solve(run, comm, display)
    try:
        if world.rank == 0 and as_json:
            print(json.dumps(result.as_dict()), flush=True)
        elif world.rank == 0:
            _show(run, result, world.size)
    finally:
        world.broadcast(None)  # A launcher may kill rank 0 as soon as another exits with an error.
    return 3 if result.x is None else 0
