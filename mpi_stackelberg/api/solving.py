"""Solving from Python."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..formats.settings.config import read_config
from ..model.errors import InputError, RankError, brief
from ..model.parameters import Parameters, checked
from ..model.problem import Problem, require_problem
from ..model.progress import Callback, Progress
from ..model.result import NOTHING_YET, Result
from ..parallel.channel import Channel
from ..parallel.failure import describe_failure
from ..run.decisions import exact_x, read_start
from ..run.react import react as react_at
from ..run.solver import Run
from ..run.solver import solve as solve_run
from ..runlog.contents import Saved
from ..runtime.signals import noting_signals


def solve(
    problem: Problem,
    *,
    comm: Any = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    config: str | os.PathLike[str] | None = None,
    start: Any = None,
    progress: Callable[[Progress], object] | None = None,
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
        start: the leader's decisions to begin from: a file that `verify` reads, a Result, values
            by name or a list. If they break a row or a bound, they are repaired or set aside,
            with a warning.
        progress: called on rank 0 whenever the islands meet, and at the end. Its argument has
            `seconds`, `generation`, `value`, `bound`, `gap` and `status`. True stops the run.
        parameters: the flags of the command line, such as `seed=1` or `time_limit=60`.

    Raises:
        InputError: for a bad parameter or start, or a log that cannot be written.
        RuntimeError: if another rank raised an exception.
        KeyboardInterrupt: on all ranks after Ctrl-C on any, once the log is saved. Its
            attribute `result` is the Result so far.
        Exception: what `progress` raised, once the run has stopped and the log is saved. It has
            `result` too.
    """

    def plan() -> Run:
        require_problem(problem, "solve")
        if not (progress is None or callable(progress)):
            raise InputError(f"progress must be a function, not {brief(progress)}")
        values, named = read_config(Path(config)) if config else ({}, None)
        settings = Parameters().updated(values | checked(parameters))
        given = named if start is None else start
        saved = Saved(start=None if given is None else read_start(given, problem))
        return Run(problem, settings, Path(output) if output else None, force, saved)

    private = None if comm is None else comm.Dup()  # The caller's messages must not meet ours.
    callback = Callback(progress)
    try:
        world = Channel(private)
        with _handing_over(NOTHING_YET), noting_signals() as noted:
            result = solve_run(world.from_root(plan), comm, callback)
        with _handing_over(result):
            if world.rank == 0:
                callback.update(result)
            error = callback.error
            failure = world.broadcast(None if error is None else describe_failure(0, error))
            is_interrupted = signal.SIGINT in noted or isinstance(error, KeyboardInterrupt)
            if world.agree(is_interrupted, max) and not isinstance(error, KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)  # To the caller's handler, now back in place.
            if failure is not None:
                raise _with_result(error or RankError(failure), result)
    finally:
        if private is not None:
            private.Free()
    return result


def react(problem: Problem, x: Any, **parameters: Any) -> Result:
    """Find what the followers do at one decision of the leader, in this process alone.

    The status speaks of this x: `feasible` with a proved reaction, `unverified`, or with a `cause`,
    `infeasible` or `unbounded`. The goals are those of the whole problem.

    Args:
        problem: from `make_problem` or `read_problem`.
        x: the leader's values, as a list, by name or in a Result. All that are given are held. By
            name, those may be left out that no follower sees, or that follow from the rest; they
            are completed at the leader's best.
        parameters: as for `solve`, such as `ties="pessimistic"` or `time_limit=60`.

    Raises:
        InputError: for a bad parameter, a wrong length or name in x, or a value that is outside
            its bounds or not an integer where it must be.
    """
    require_problem(problem, "react")
    decision = exact_x(x, problem)
    settings = Parameters().updated(parameters)
    with noting_signals() as noted:
        result = react_at(problem, decision, settings)
    if signal.SIGINT in noted:
        with _handing_over(result):
            signal.raise_signal(signal.SIGINT)
    return result


@contextmanager
def _handing_over(result: Result) -> Iterator[None]:
    """A KeyboardInterrupt from within carries the result."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        _with_result(interrupt, result)
        raise


def _with_result(error: BaseException, result: Result) -> BaseException:
    vars(error).setdefault("result", result)
    return error
