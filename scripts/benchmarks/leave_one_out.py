"""Each method, separator, move and engine switched off in turn, on one core.

All instances first run whole. A part is then left out on a few of those where it did some work,
evenly spaced in the list.
"""

import math
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple
from unittest import mock

from field import cases
from harness import Table, make_parser, matches, parse_with_subset, references

from mpi_stackelberg import load_log, read_problem, solve
from mpi_stackelberg.followers.choice import EXACT
from mpi_stackelberg.leader.moves.choice import MOVES
from mpi_stackelberg.leader.moves.dual_substitution import LargeDualSubstitution
from mpi_stackelberg.leader.moves.tariffs.move import Tariffs
from mpi_stackelberg.linear.tabu import Tabu
from mpi_stackelberg.proof.choice import METHODS
from mpi_stackelberg.proof.cuts.choice import SEPARATORS

SETS = "journals", "field", "library", "applications", "studies", "pricing", "markets"
SECONDS = 5
QUICK_PRICES = 15, 25
"""The seconds of a published proof that counts as quick, and those that we give it."""
SHORTEST = 0.3
"""Seconds. A ratio of shorter times is mostly noise."""
LEAST_SHARE = 0.01
"""Of a run's time, for a part to count as used."""
TRIALS = 5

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
    used: set[str]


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
    sign = problem.signs[0]
    return Run(
        sign * result.leader_objective if result.status in ("optimal", "feasible") else -math.inf,
        math.inf if result.leader_bound is None else sign * result.leader_bound,
        result.status == "optimal",
        max(result.seconds, SHORTEST),
        set(spent["part"][spent["seconds"] >= LEAST_SHARE * result.seconds]),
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


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "--prices", action="store_true", help="the special methods for prices alone"
    )
    arguments = parse_with_subset(parser)
    chosen = [case for part in SETS for case in cases(arguments.instances / part)]
    seconds = SECONDS
    names = [name for name in PARTS if matches(name, arguments.only)]
    if arguments.prices:
        rows = references(arguments.instances / "pricing")
        quick = {
            row["name"] for row in rows if float(row["peer_seconds"] or "inf") < QUICK_PRICES[0]
        }
        chosen = [case for case in chosen if case.name in quick]
        seconds = QUICK_PRICES[1]
        names = ["tolls", "branch and cut", "tariffs"]
    every = [(case.path, case.options | {"time_limit": seconds}) for case in chosen]
    headers = (
        "proofs lost / won",
        "values worse / better",
        "bounds worse / better",
        "time to a proof",
    )
    table = Table(
        "without-prices" if arguments.prices else "leave-one-out",
        "without",
        "used on",
        "tried",
        *headers,
    )
    with ProcessPoolExecutor(2) as cores:
        whole = list(cores.map(run, every))
        for case, each in zip(every, whole, strict=True):
            print(case[0].name, *each[:4], *sorted(each.used), sep=",", file=sys.stderr)
        for name in names:
            own = [at for at, each in enumerate(whole) if PARTS[name][2] in each.used]
            if own:
                tried = sorted({own[(2 * k + 1) * len(own) // (2 * TRIALS)] for k in range(TRIALS)})
                runs = cores.map(run, [every[at] for at in tried], [name] * len(tried))
                table.add(
                    name,
                    len(own),
                    *compared([*zip([whole[at] for at in tried], runs, strict=True)]),
                )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
