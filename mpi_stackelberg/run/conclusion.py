"""The result that an answer gives, in the user's terms."""

import math
from typing import Any

import numpy as np

from ..followers.oracle import FollowerOracle
from ..leader.answer import is_closed
from ..model.goals import memberships
from ..model.reaction import Reaction
from ..model.result import Result, plain
from ..model.root import Root
from ..model.scaled import ScaledModel
from ..model.tolerances import UNIT_GAP


def make_result(
    oracle: FollowerOracle, root: Root, bound: float, answer: Reaction | None, **run: Any
) -> Result:
    """The result for this answer and this bound on the leader's value."""
    model = oracle.model
    problem = oracle.model.problem
    run["rules"] = oracle.parameters.rules
    has_goals = not np.isnan(root.goals).any()
    if has_goals:
        run["goals"] = [[plain(goal) for goal in pair] for pair in root.goals]
        run["goals_proved"] = root.goals_proved.tolist()
    if is_endless(root, answer):
        return Result(status="unbounded", **run)
    limit = objective(oracle, floored(model, bound))
    if answer is None:
        if is_closed(oracle, bound, None):
            return Result(status="infeasible", **run)
        return Result(status="no_solution", leader_bound=limit, **run)

    point = oracle.point(answer)
    x, *y = problem.listed(model.stated_values(point))
    values = np.append(answer.leader_value, model.values(point)[1:])
    objectives = [plain(model.unscaled(*each)) for each in enumerate(values)]
    optimal = answer.proved and is_closed(oracle, bound, answer)
    limit = objectives[0] if optimal else limit
    guarantee = objectives[0] if answer.proved else objective(oracle, answer.guarantee)
    gap = (answer.follower_bound - answer.follower_value) * _level_unit(oracle, root)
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


def floored(model: ScaledModel, value: float) -> float:
    """Where the leader's values are whole, a bound on them is too."""
    return float(np.floor(value + UNIT_GAP)) if model.integral[0] else value


def objective(oracle: FollowerOracle, value: float) -> float | None:
    """A leader's value in the user's terms, if it is finite."""
    return plain(oracle.model.unscaled(0, float(value))) if math.isfinite(value) else None


def _level_unit(oracle: FollowerOracle, root: Root) -> float:
    """Satisfaction per unit of level. Without goals, a level is the followers' summed objective."""
    if oracle.bilevel.has_goals:
        return 1.0
    scales = np.array(oracle.model.scales[1:], float)
    span = np.abs(np.diff(root.goals[1:])[:, 0] * scales).sum()
    return float(1 / (span if span > 0 else abs(scales[0])))
