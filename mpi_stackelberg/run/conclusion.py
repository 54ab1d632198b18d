"""The result that an answer gives, in the user's terms."""

import math
from typing import Any

import numpy as np

from ..followers.reactor import Reactor
from ..leader.answer import is_closed
from ..model.goals import memberships
from ..model.program import Program
from ..model.reaction import Reaction
from ..model.result import Result, plain
from ..model.root import Root
from ..model.tolerances import UNIT_GAP


def make_result(
    reactor: Reactor, root: Root, bound: float, answer: Reaction | None, **run: Any
) -> Result:
    """The result for this answer and this bound on the leader's gain."""
    program, problem, has_goals = (
        reactor.program,
        reactor.program.problem,
        not np.isnan(root.goals).any(),
    )
    if has_goals:
        run["goals"] = [[plain(goal) for goal in pair] for pair in root.goals]
        run["goals_proved"] = root.goals_proved.tolist()
    if is_endless(root, answer):
        return Result(status="unbounded", **run)
    limit = objective(reactor, floored(program, bound))
    if answer is None:
        if is_closed(reactor, bound, None):
            return Result(status="infeasible", **run)
        return Result(status="no_solution", leader_bound=limit, **run)

    point = reactor.point(answer)
    x, *y = problem.listed(point + program.origin)
    gains = np.append(answer.gain, program.objectives.dot(point)[1:])
    objectives = [plain(program.unscaled(*each)) for each in enumerate(gains)]
    optimal = answer.proved and is_closed(reactor, bound, answer)
    limit = objectives[0] if optimal else limit
    guarantee = objectives[0] if answer.proved else objective(reactor, answer.guarantee)
    gap = (answer.level_bound - answer.level) * _level_unit(reactor, root)
    return Result(
        status="optimal" if optimal else "feasible" if answer.proved else "unverified",
        leader_objective=objectives[0],
        leader_guarantee=guarantee,
        leader_bound=limit,
        leader_gap=None
        if limit is None
        else abs(limit - objectives[0]) / max(1, abs(objectives[0])),
        x=x,
        y=y,
        values=problem.named(x, y),
        follower_objectives=objectives[1:],
        memberships=memberships(np.array(objectives, float), root.goals).tolist()
        if has_goals
        else None,
        followers_gap=gap if math.isfinite(gap) else None,
        seconds_to_best=answer.seconds,
        **run,
    )


def is_endless(root: Root, answer: Reaction | None) -> bool:
    return (root.bound == math.inf and bool(root.cause)) or (
        answer is not None and answer.guarantee == math.inf
    )


def floored(program: Program, gain: float) -> float:
    """Where the leader's gains are whole, a bound on them is too."""
    return float(np.floor(gain + UNIT_GAP)) if program.whole[0] else gain


def objective(reactor: Reactor, gain: float) -> float | None:
    """A leader's gain in the user's terms, if it is finite."""
    return plain(reactor.program.unscaled(0, float(gain))) if math.isfinite(gain) else None


def _level_unit(reactor: Reactor, root: Root) -> float:
    """Satisfaction per unit of level. Without goals, a level is the followers' summed gain."""
    if not reactor.bilevel.joint.objective.is_linear:
        return 1.0
    span = np.abs(np.diff(root.goals[1:])[:, 0] * reactor.program.scales[1:]).sum()
    return float(1 / (span if span > 0 else abs(reactor.program.scales[1])))
