"""The followers' reaction to one x that the user gives."""

import math
from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..followers.trial import rank_engines
from ..leader.island import check
from ..model.arrays import Floats
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.reaction import Reaction
from ..model.result import Result
from ..model.root import Root
from ..model.scaled import ScaledModel
from ..parallel.team import Layout, Team
from ..runtime.cache import compiling_as_needed
from ..runtime.clock import Clock
from ..runtime.jit import forget
from ..structure.rules import make_bilevel, make_quadratic
from .advice import advise_at_start
from .causes import contradiction, example
from .conclusion import make_result
from .confirmation import confirmed
from .decisions import outside
from .extremes import needs_goals
from .preparation import make_oracle, make_plain, prepare
from .witnesses import witnessed


def react(problem: Problem, x: Floats, parameters: Parameters) -> Result:
    """The result at this x, in this process alone. The goals are those of the whole problem."""
    parameters = parameters.settled(1)
    team = Team(None, Layout(ranks=1, pools=1, islands=1))
    try:
        with team.working(), compiling_as_needed(lambda: None):
            clock = Clock(0.0, parameters.time_limit)
            plain = make_plain(problem, parameters)
            advise_at_start(problem, parameters)
            root, oracle = prepare(team, plain, parameters, None, clock)
            team.halt.allow(clock.for_proof())
            result = replace(_result_at(oracle, root, x, clock), generations=0)
            return replace(confirmed(oracle, root, result), seconds=clock())
    finally:
        forget()


def point_at(model: ScaledModel, x: Floats) -> Floats | None:
    """The scaled model's point with this x. None if the bounds that the rows imply exclude it."""
    own = slice(model.leader_count)
    point = np.zeros(len(model.lower))
    point[own] = model.point_of(x)
    prices = model.problem.prices
    point[prices] = np.clip(0.0, model.lower, model.upper)[prices]
    if outside(point[own], model.lower[own], model.upper[own], model.integer).any():
        return None
    return np.clip(point, model.lower, model.upper)


def checked_reaction(oracle: FollowerOracle, point: Floats) -> Reaction:
    """The reaction to the point's x, after as much work as the final check of a run gives it."""
    oracle.reset((oracle.parameters.seed,))
    claim = oracle.react(point)[0] or oracle.describe(point)
    return check(oracle, claim, oracle.parameters.work.proof)[0]


def _result_at(oracle: FollowerOracle, root: Root, x: Floats, clock: Clock) -> Result:
    point = point_at(oracle.model, x)
    whole = replace(root, cause="")  # Other x may make the problem unbounded.
    infeasible = make_result(oracle, whole, -math.inf, None)
    if point is None or root.bound == -math.inf:
        cause = _broken_rows(oracle.model.stated, x) or root.cause
        return replace(infeasible, cause=cause or "at this x, no reaction keeps all rows")
    oracle = _holding(oracle, root, point)
    reaction = replace(checked_reaction(oracle, point), seconds=clock())
    if reaction.proved and not reaction.feasible:
        cause = _broken_rows(oracle.model.stated, x) or example(oracle, reaction)
        return replace(infeasible, cause=cause)
    if not reaction.feasible:
        cause = f"the work or the time ran out; so far, {example(oracle, reaction)}"
        return replace(infeasible, status="unverified", cause=cause)
    reaction = witnessed(oracle, reaction)
    result = make_result(oracle, whole, math.inf, reaction)
    if result.status == "unbounded":
        cause = "at this x, the leader's objective has no limit among the true reactions"
        return replace(result, cause=cause)
    if not reaction.proved:
        return replace(result, cause=oracle.bilevel.trust.cause(oracle.point(reaction)))
    return result


def _holding(oracle: FollowerOracle, root: Root, point: Floats) -> FollowerOracle:
    """An oracle that leaves all of x as it is. A run's would choose the `completed` variables."""
    completed = np.setdiff1d(oracle.bilevel.completed, oracle.model.problem.prices)
    if not len(completed):
        return oracle
    parameters = oracle.parameters
    lower = oracle.model.lower.copy()
    upper = oracle.model.upper.copy()
    lower[completed] = upper[completed] = point[completed]
    model = replace(oracle.model, lower=lower, upper=upper)
    dominance = not needs_goals(model, parameters)
    pessimistic = oracle.bilevel.pessimistic
    if oracle.bilevel.is_quadratic:
        return FollowerOracle(make_quadratic(model, pessimistic), parameters, oracle.halt)
    plain = make_bilevel(model, None, pessimistic, dominance)
    held = make_oracle(plain, root, parameters, oracle.halt)
    held.choose(*rank_engines(held, [point]))
    return held


def _broken_rows(problem: Problem, x: Floats) -> str | None:
    """Rows that no y keeps at this x, if there are any."""
    lower = np.append(x, problem.lower[len(x) :])
    upper = np.append(x, problem.upper[len(x) :])
    lower[problem.prices] = problem.lower[problem.prices]
    upper[problem.prices] = problem.upper[problem.prices]
    rows = contradiction(problem.changed(lower=lower, upper=upper))
    return rows and f"at this x, {rows}"
