"""The followers' reaction to one x that the user gives."""

import math
import warnings
from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..followers.trial import rank_engines
from ..model.arrays import Floats, Ints
from ..model.errors import InputError, brief
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.result import Result
from ..model.root import Root
from ..parallel.team import Layout, Team
from ..runtime.cache import compiling_as_needed
from ..runtime.clock import Clock
from ..runtime.jit import forget
from ..structure.presolve import presolve
from ..structure.rules import make_bilevel, make_quadratic
from .advice import advise_at_start
from .causes import contradiction, example
from .conclusion import make_result
from .confirmation import confirmed
from .decisions import held_at
from .extremes import needs_goals
from .preparation import make_oracle, make_plain, prepare
from .solver import Run, solve
from .start import checked_reaction, point_at
from .witnesses import witnessed

_UNPROVED = "the variables that were not given are the best found, and not proved the best"


def react(problem: Problem, x: Floats, parameters: Parameters) -> Result:
    """The result at this x, in this process alone. The goals are those of the whole problem.

    Values that are NaN are completed at the leader's best.

    Raises:
        InputError: if a follower sees one of those, and it does not follow from the others.
    """
    parameters = parameters.settled(1)
    team = Team(None, Layout(ranks=1, pools=1, islands=1))
    try:
        with team.working(), compiling_as_needed(lambda: None):
            clock = Clock(0.0, parameters.time_limit)
            plain = make_plain(problem, parameters)
            advise_at_start(problem, parameters)
            root, oracle = prepare(team, plain, parameters, None, clock)
            result = replace(_completed_at(oracle, root, x, clock), generations=0)
            return replace(confirmed(oracle, root, result), seconds=clock())
    finally:
        forget()


def _completed_at(oracle: FollowerOracle, root: Root, x: Floats, clock: Clock) -> Result:
    """A reaction chooses the `completed` variables. Any other that is missing takes a run."""
    bilevel = oracle.bilevel
    missing = np.flatnonzero(np.isnan(x) & (bilevel.milp.ranges[: len(x)] > 0))
    missing = np.setdiff1d(missing, np.append(bilevel.completed, oracle.model.problem.prices))
    if not len(missing):
        return _result_at(oracle, root, x, clock)
    held = held_at(oracle.model.stated, x)
    if len(seen := np.intersect1d(missing, bilevel.linking)):
        _require_decisions(held, seen)
    best = _best_completion(oracle, root, held, clock)
    if best.x is None:
        status = "unverified" if best.status == "no_solution" else best.status
        return Result(status=status, cause=f"with these values held: {best.cause}")
    x = x.copy()
    x[missing] = np.array(best.x)[missing]
    result = _result_at(oracle, root, x, clock)
    return result if result.cause or best.status == "optimal" else replace(result, cause=_UNPROVED)


def _require_decisions(held: Problem, seen: Ints) -> None:
    """Of the variables that a follower has `seen`, each must follow from those that are held."""
    model = presolve(held)
    left = seen[model.upper[seen] > model.lower[seen]]
    if len(left) and not contradiction(held):
        more = f" and {len(left) - 1} more" * (len(left) > 1)
        name = brief(held.variable_names[left[0]])
        raise InputError(f"x has no value for {name}{more}, which the followers see")


def _best_completion(oracle: FollowerOracle, root: Root, held: Problem, clock: Clock) -> Result:
    """The goals stay those of the whole problem."""
    if oracle.bilevel.has_goals:
        held = held.changed(goals=np.nan_to_num(root.goals))
    given = oracle.parameters
    limit = given.time_limit and max(clock.for_proof() / 2, 0.001)
    parameters = replace(given, time_limit=limit, target=None, gap=None, solutions=1)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return solve(Run(held, parameters))


def _result_at(oracle: FollowerOracle, root: Root, x: Floats, clock: Clock) -> Result:
    oracle.halt.allow(clock.for_proof())
    point = point_at(oracle.model, x)
    whole = replace(root, cause="")  # Other x may make the problem unbounded.
    infeasible = make_result(oracle, whole, -math.inf, None)
    if point is None or root.bound == -math.inf:
        cause = _broken_rows(oracle.model.stated, x) or root.cause
        return replace(infeasible, cause=cause or "at this x, no reaction keeps all rows")
    oracle = _holding(oracle, root, point, np.flatnonzero(~np.isnan(x)))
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


def _holding(oracle: FollowerOracle, root: Root, point: Floats, given: Ints) -> FollowerOracle:
    """An oracle that leaves the `given` x alone. A run's would choose the `completed` ones."""
    completed = np.intersect1d(oracle.bilevel.completed, given)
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
    rows = contradiction(held_at(problem, x))
    return rows and f"at this x, {rows}"
