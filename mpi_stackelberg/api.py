"""Solving from Python."""

import os
import signal
from pathlib import Path
from typing import Any

from .formats.settings.config import read_config
from .model.errors import InputError, brief
from .model.parameters import Parameters, checked
from .model.problem import Problem
from .model.result import Result
from .parallel.channel import Channel
from .run.solver import Run
from .run.solver import solve as solve_run
from .runtime.signals import noting_signals


def solve(
    problem: Problem,
    *,
    comm: Any = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    config: str | os.PathLike[str] | None = None,
    **parameters: Any,
) -> Result:
    """Find the leader's best decision.

    Args:
        problem: from `make_problem` or `read_problem`.
        comm: an mpi4py communicator. All its ranks must call; rank 0's arguments count, and all
            get the result. With None, this process works alone and MPI is not started.
        output: the run log to write, if any.
        force: overwrite `output` if it exists.
        config: a TOML file of parameters.
        parameters: the flags of the command line, such as `seed=1` or `time_limit=60`.

    Raises:
        InputError: for a bad parameter, or a log that cannot be written.
        RuntimeError: if another rank raised an exception.
        KeyboardInterrupt: on all ranks after Ctrl-C on any, once the log is saved.
    """

    def plan() -> Run:
        if not isinstance(problem, Problem):
            raise InputError(f"solve needs a Problem, as from read_problem, not {brief(problem)}")
        values = (read_config(Path(config)) if config else {}) | checked(parameters)
        return Run(problem, Parameters().updated(values), Path(output) if output else None, force)

    private = None if comm is None else comm.Dup()  # The caller's messages must not meet ours.
    try:
        world = Channel(private)
        run = world.from_root(plan)
        with noting_signals() as noted:
            result = solve_run(run, comm)
        interrupted = world.agree(signal.SIGINT in noted, max)
    finally:
        if private is not None:
            private.Free()
    if interrupted:
        signal.raise_signal(signal.SIGINT)  # To the caller's handler, which is back in place.
    return result
