"""Each method, separator, move and engine switched off in turn, on one core.

All instances first run whole. A part is then left out on those where it worked longest.
"""

import math
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple
from unittest import mock

from harness import Table
from suites import cases

from mpi_stackelberg import load_log, read_problem, solve
from mpi_stackelberg.followers.choice import EXACT
from mpi_stackelberg.leader.moves.choice import MOVES
from mpi_stackelberg.leader.moves.dual_substitution import LargeDualSubstitution
from mpi_stackelberg.leader.moves.tariffs.move import Tariffs
from mpi_stackelberg.linear.tabu import Tabu
from mpi_stackelberg.proof.choice import METHODS
from mpi_stackelberg.proof.cuts.choice import SEPARATORS

SUITES = "journals", "field", "library", "applications", "studies", "pricing", "markets"
SECONDS = 4
SHORTEST = 0.3
"""Seconds. A ratio of shorter times is mostly noise."""
LEAST_SHARE = 0.01
"""Of a run's time, for a part to count as used."""
TRIALS = 3

PARTS = {
    **{name: (kind, "may_hold", name) for name, kind in METHODS.items()},
    **{
        kind.name: (kind, "applies", kind.name) for kind in (*SEPARATORS, *MOVES[::-1], *EXACT[:-1])
    },
    "tabu": (Tabu, "applies", "tariffs"),
    "logit": (Tariffs, "smooths", "tariffs"),
}
"""Each one's class, the method that says whether it is used, and the part of the log that holds
its time. HiGHS is the last resort, and stays."""


class Run(NamedTuple):
    gain: float
    bound: float
    """The leader's, negated if it minimises."""
    proved: bool
    seconds: float
    used: dict[str, float]
    """The seconds of each part."""


def run(case: tuple[Path, dict[str, Any]], without: str = "") -> Run:
    warnings.simplefilter("ignore", UserWarning)
    problem = read_problem(case[0])
    with ExitStack() as stack:
        log = Path(stack.enter_context(tempfile.TemporaryDirectory()), "run.h5")
        if without:
            stack.enter_context(mock.patch.object(*PARTS[without][:2], return_value=False))
        if without == "dual substitution":
            stack.enter_context(
                mock.patch.object(LargeDualSubstitution, "applies", return_value=False)
            )
        result = solve(problem, output=log, **case[1])
        spent = load_log(log).time
    seconds = zip(spent["part"], spent["seconds"], strict=True)
    sign = problem.signs[0]
    return Run(
        sign * result.leader_objective if result.status in ("optimal", "feasible") else -math.inf,
        math.inf if result.leader_bound is None else sign * result.leader_bound,
        result.status == "optimal",
        max(result.seconds, SHORTEST),
        {part: own for part, own in seconds if own >= LEAST_SHARE * result.seconds},
    )


def exceeds(one: float, other: float) -> bool:
    return one > other and not math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-6)


def compared(pairs: list[tuple[Run, Run]]) -> list[object]:
    """Each pair is a whole run, and one without the part."""
    if any(exceeds(a.gain, b.bound) for pair in pairs for a, b in (pair, pair[::-1])):
        raise RuntimeError("a value exceeds the other run's bound")
    timed = [pair for pair in pairs if pair[0].proved or pair[1].proved]
    ratios = [less.seconds / whole.seconds for whole, less in timed]
    counts = (
        [(whole.proved > less.proved, less.proved > whole.proved) for whole, less in pairs],
        [(exceeds(whole.gain, less.gain), exceeds(less.gain, whole.gain)) for whole, less in pairs],
        [
            (exceeds(less.bound, whole.bound), exceeds(whole.bound, less.bound))
            for whole, less in pairs
        ],
    )
    cells = [" / ".join(str(sum(side)) for side in zip(*each, strict=True)) for each in counts]
    return [len(pairs), *cells, f"{geometric_mean(ratios):.1f}" if ratios else ""]


def busiest(whole: list[Run], part: str) -> list[int]:
    """The runs in which the part took longest: a few with a proof, and a few without."""
    used = [at for at, each in enumerate(whole) if part in each.used]
    used.sort(key=lambda at: -whole[at].used[part])
    proved = [at for at in used if whole[at].proved][:TRIALS]
    return proved + [at for at in used if not whole[at].proved][: 2 * TRIALS - 1 - len(proved)]


def measure(arguments: Namespace) -> Iterator[Table]:
    every = [
        (each.path, each.options | {"time_limit": SECONDS}) for each in cases(arguments, SUITES)
    ]
    headers = "proofs lost / won", "values worse / better", "bounds worse / better", "time"
    table = Table("leave-one-out", "without", "used on", "tried", *headers)
    with ProcessPoolExecutor(2) as cores:
        whole = list(cores.map(run, every))
        trials = {
            name: {at: cores.submit(run, every[at], name) for at in busiest(whole, part)}
            for name, (*_, part) in PARTS.items()
        }
        for name, runs in trials.items():
            if runs:
                used = sum(PARTS[name][2] in each.used for each in whole)
                table.add(name, used, *compared([(whole[at], runs[at].result()) for at in runs]))
    yield table
