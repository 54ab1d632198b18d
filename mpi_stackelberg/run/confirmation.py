"""The referee's word on a result's pair."""

import math
import warnings
from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Floats
from ..model.reaction import Reaction
from ..model.result import Result
from ..model.root import Root
from ..model.solution import Solution
from ..referee.allowance import Allowance
from ..referee.verification import Verdict, verify
from .conclusion import make_result

_LEAST_WORK = 15_000_000
"""About a third of a second, which is enough for a follower with a few dozen variables."""
_SHARE = 0.03
"""Of the work that one island had. The other ranks wait for the referee."""
_LEAST_SECONDS = 0.2
"""It has these even after the time limit."""
_REPORT = "this is a fault in mpi_stackelberg, please report it"


def report_fault(fault: str) -> str:
    """Warn of what must never happen, and return the words. The tests make this an error."""
    warnings.warn(f"{_REPORT}: {fault}", RuntimeWarning, stacklevel=1)
    return f"{fault}; {_REPORT}"


def judged(
    oracle: FollowerOracle,
    root: Root | None,
    values: Floats,
    allowance: Allowance,
    objectives: dict[int, float],
) -> Verdict:
    """The verdict on the user's values of a pair.

    Goals are checked only with a `root`, and not over integers, where each would cost a MILP.
    """
    problem = oracle.model.stated
    rules = oracle.parameters
    solution = Solution(values, objectives, np.ones((len(problem.sizes), 2), bool))
    if (goals := oracle.bilevel.joint.objective.goals) is not None and problem.goals is None:
        if root is None or problem.integer.all():  # The leader's play no part, and may be missing.
            problem = problem.changed(goals=np.nan_to_num(goals))
        else:
            solution = replace(solution, goals=goals, goals_proved=root.goals_proved)
    return verify(problem, solution, rules.ties, allowance, rules.followers, best=False)


def confirmed(oracle: FollowerOracle, root: Root, result: Result) -> Result:
    """The result with `confirmed`. A refuted pair is `unverified`, and loses its proof's claims.

    The referee's work is counted, so that its verdict is the same on any ranks.
    """
    if result.values is None:
        return result
    halt = oracle.halt
    allowance = Allowance(
        max(halt.remaining, 0 if halt.signalled else _LEAST_SECONDS),
        _LEAST_WORK + _SHARE * result.generations * oracle.parameters.search.work,
        lambda: halt.signalled and bool(halt),
    )
    values = np.array(list(result.values.values()), float)
    try:
        verdict = judged(oracle, root, values, allowance, {0: result.leader_objective or 0})
    except Exception as error:  # Whatever went wrong, the run's answer must not be lost.
        report_fault(f"the referee failed with {error!r}")
        return result
    if not verdict.faults:
        return replace(result, confirmed=None if verdict.undecided else True)
    cause = f"the referee refutes this pair: {verdict.faults[0]}"
    if result.status == "unverified":
        return replace(
            result, confirmed=False, cause="; ".join(filter(None, [cause, result.cause]))
        )
    return replace(
        result,
        status="unverified",
        confirmed=False,
        cause=report_fault(cause),
        leader_guarantee=None,
        leader_bound=None,
        bound_by=None,
        leader_gap=None,
        followers_gap=None,
        proof_seconds_left=None,
    )


def with_solutions(
    oracle: FollowerOracle, root: Root, result: Result, others: list[Reaction]
) -> Result:
    """Its own pair comes first, if that is proved. The referee sees the others while time lasts."""
    pairs = [result] if result.status in ("optimal", "feasible") else []
    for other in others[: oracle.parameters.solutions - len(pairs)]:
        pair = make_result(oracle, replace(root, cause=""), math.inf, other, generations=0)
        if result.status == "optimal" and pair.leader_objective == result.leader_objective:
            pair = replace(pair, status="optimal")
        pairs.append(pair if oracle.halt else confirmed(oracle, root, pair))
    return result.with_solutions(vars(pair) for pair in pairs if pair.confirmed is not False)
