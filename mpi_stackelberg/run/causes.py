"""Why a problem has no answer, in the user's names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..followers.engine import OPEN
from ..followers.oracle import FollowerOracle
from ..followers.staged.engine import KeptHighs
from ..leader.island import Search
from ..linear.highs import Highs
from ..linear.milp import Limits, Milp
from ..model.arrays import Floats, recession
from ..model.errors import listed
from ..model.problem import Problem
from ..model.reaction import Reaction
from ..model.result import plain
from ..model.tolerances import CONTINUOUS, OPTIMALITY, REAL
from ..runtime.halt import Halt
from ..structure.bilevel import Bilevel
from ..structure.rules import make_bilevel
from .witnesses import endless_by, moving_names, rises_along

_MOST_RAYS = 20
"""Directions and points that are tried. Each costs a few LPs."""
_WORK = 50_000_000
"""For each MILP of an explanation: about a second."""
_SECONDS = 5.0
"""For shrinking a set of contradicting rows. A larger set is still a true one."""
_REACTION = "the followers' reaction breaks"
_GAME = "the followers have no equilibrium, or the one that counts breaks"


def contradiction(problem: Problem) -> str | None:
    """A small set of rows that no point keeps, by leaving out ever smaller runs of rows."""
    halt = Halt()
    problem = problem.linear_rows()
    milp = Milp(problem.matrix, problem.lower, problem.upper, problem.integer)
    halt.allow(_SECONDS)

    def is_empty(rows: Sequence[int]) -> bool:
        own = np.array(rows, np.int64)
        limits = problem.row_lower[own] - REAL, problem.row_upper[own] + REAL
        outcome = Highs(replace(milp, matrix=milp.matrix.take(own)), halt).maximise(
            np.zeros(len(milp.lower)), limits, None, _WORK
        )
        return outcome.proved and outcome.point is None

    rows = list(range(problem.matrix.height))
    if not is_empty(rows):
        return None
    size = len(rows)
    while size > 1 and not halt:
        size = (size + 1) // 2
        start = 0
        while start < len(rows) and not halt:
            rest = rows[:start] + rows[start + size :]
            rows, start = (rest, start) if is_empty(rest) else (rows, start + size)
    names = listed(problem.row_names[row] for row in rows)
    noun = "rows" if len(rows) > 1 else "row"
    return f"no values of the variables, within their bounds, keep the {noun} {names}"


def example(oracle: FollowerOracle, reaction: Reaction) -> str:
    """What goes wrong at one x."""
    model = oracle.model
    point = oracle.point(reaction)
    problem = model.problem
    activity = model.rows.dot(point)
    slack = oracle.bilevel.milp.tolerances[: len(activity)]
    broken = (activity > model.row_upper + slack) | (activity < model.row_lower - slack)
    pairs = zip(
        problem.variable_names[: model.leader_count], model.stated_values(point), strict=False
    )
    x = listed(f"{name}={plain(value)}" for name, value in pairs if value) or "x = 0"
    broken |= model.excess_of_products(point) > 0
    if (broken & ~problem.leader_rows).any():
        names = listed(
            problem.row_names[row] for row in np.flatnonzero(broken & ~problem.leader_rows)
        )
        return f"at {x}, no y was found that keeps {names}"
    names = listed(problem.row_names[row] for row in np.flatnonzero(broken))
    other = "a row of the leader in one of its ties"
    if problem.duals:
        other = "the bounds of a dual price, or a row of the leader"
    return f"at {x}, the reaction breaks {names or other}"


def explain(search: Search[Any], status: str, nearest: Reaction | None) -> str:
    """The cause of a result without x. `nearest` is the x that came closest."""
    oracle = search.oracle
    root = search.root
    if root.cause or status == "unbounded":
        return (
            root.cause or "at one x, the leader's objective has no limit among the true reactions"
        )
    if (
        status == "infeasible"
        and not len(root.high_point)
        and (rows := contradiction(oracle.model.problem))
    ):
        return f"no x has an equilibrium: {rows}" if oracle.bilevel.is_game else rows
    if len(root.high_point) and (status == "infeasible" or nearest is None):
        nearest = search.checked(oracle.describe(root.high_point), oracle.check_work)[0]
    shown = None if nearest is None or nearest.feasible else example(oracle, nearest)
    if status == "infeasible":
        return (
            f"at every x, {_GAME if oracle.bilevel.is_game else _REACTION} a leader's row"
            + f"; for one, {shown}" * bool(shown)
        )
    near = f"nearest: {shown}" if shown else "no point that keeps the rows was found"
    return f"{near}. Try more time or more ranks, or loosen those rows"


def _cone(milp: Milp, limits: Limits) -> tuple[Milp, Limits]:
    """The directions in which a point can go on for ever."""
    lower, upper, least, most = recession(milp.lower, milp.upper, *limits)
    return Milp(milp.matrix, lower, upper, np.zeros(len(lower), bool)), (least, most)


def _best_ray(
    cone: Milp, limits: Limits, cost: Floats, box: tuple[Floats, Floats]
) -> Floats | None:
    solver = Highs(cone, Halt())
    solver.box = box
    return solver.run(cost, limits, False, None, 0).point


def endless_followers(bilevel: Bilevel) -> str | None:
    """If the followers can always do better, no x has a reaction."""
    rows = bilevel.joint.rows
    own = np.arange(bilevel.width) >= bilevel.leader_count
    if np.isfinite(bilevel.milp.ranges[own]).all():
        return None
    cone, limits = _cone(
        replace(bilevel.milp, matrix=bilevel.milp.matrix.take(rows)),
        bilevel.limits_of(rows),
    )
    ray = _best_ray(
        cone,
        limits,
        bilevel.follower_objective,
        (np.maximum(cone.lower, -1) * own, np.minimum(cone.upper, 1) * own),
    )
    if (
        ray is None
        or bilevel.follower_objective @ ray <= CONTINUOUS * np.abs(bilevel.follower_objective).max()
    ):
        return None
    names = moving_names(bilevel, ray)
    return f"the followers' objective has no limit, by {names}, so no x has a reaction"


def endless_leader(oracle: FollowerOracle) -> str | None:
    """Look for a direction of x, and the followers' best answer to it, that the leader gains by.

    Far along it, the rows and bounds that it loosens no longer matter. So one true pair of the
    problem without them gives true pairs of ever higher value.
    """
    bilevel = oracle.bilevel
    model = oracle.model
    if not (bilevel.trust.sums and bilevel.trust.lp):
        return None
    milp = bilevel.milp
    width = bilevel.milp.matrix.width
    objective_rows = bilevel.joint.objective_rows
    cone, limits = _cone(Milp(milp.matrix, *bilevel.stated_box, milp.integer), bilevel.limits)
    if bilevel.has_goals:  # Satisfactions must stay as they are.
        limits[0][objective_rows] = limits[1][objective_rows] = 0
    own = np.arange(width) >= bilevel.leader_count
    unit = (np.maximum(cone.lower, -1), np.minimum(cone.upper, 1))
    best = _best_ray(cone, limits, bilevel.leader_objective, unit)
    singles = [(at, end[at]) for end in unit for at in np.flatnonzero(end * ~own)][:_MOST_RAYS]
    follower_limits = tuple(
        np.where(
            np.isin(np.arange(len(side)), [*bilevel.coupling_rows, *bilevel.leader_rows]),
            sign * np.inf,
            side,
        )
        for sign, side in zip((-1, 1), limits, strict=True)
    )
    for x in [
        best * ~own if best is not None else 0 * unit[0],
        *(end * (np.arange(width) == at) for at, end in singles),
    ]:
        box = (
            np.where(own, np.maximum(cone.lower, -1e4), x),
            np.where(own, np.minimum(cone.upper, 1e4), x),
        )
        if (
            ray := _best_ray(
                cone, (follower_limits[0], follower_limits[1]), bilevel.follower_objective, box
            )
        ) is None:
            continue
        least = limits[0].copy()
        least[objective_rows] = milp.matrix.dot(ray)[objective_rows] - REAL / 10
        box[0][bilevel.completed] = np.maximum(cone.lower, -1e4)[bilevel.completed]
        box[1][bilevel.completed] = np.minimum(cone.upper, 1e4)[bilevel.completed]
        ray = _best_ray(cone, (least, limits[1]), bilevel.leader_objective, box)
        if (
            ray is None
            or bilevel.leader_objective @ ray <= OPTIMALITY * np.abs(bilevel.leader_objective).max()
        ):
            continue
        step = ray[: bilevel.width]
        rates = model.rows.dot(ray) / model.rows.largest()
        far = replace(
            model,
            lower=np.where(step > CONTINUOUS, -np.inf, model.lower),
            upper=np.where(step < -CONTINUOUS, np.inf, model.upper),
            row_lower=np.where(rates > CONTINUOUS, -np.inf, model.row_lower),
            row_upper=np.where(rates < -CONTINUOUS, np.inf, model.row_upper),
        )
        if not bilevel.pessimistic:  # The leader's best tie would have no limit.
            far = replace(far, objectives=far.objectives.where(far.objectives.rows > 0))
        loosened = make_bilevel(far, bilevel.joint.objective.goals, bilevel.pessimistic)
        start = _true_pair(FollowerOracle(loosened, oracle.parameters, oracle.halt))
        if start is not None and rises_along(oracle, start, step):
            return endless_by(oracle, ray)
    return None


def _true_pair(oracle: FollowerOracle) -> Floats | None:
    """Try a few x that keep the rows."""
    bilevel = oracle.bilevel
    random = np.random.default_rng(0)
    solver = Highs(bilevel.milp, oracle.halt)
    bounded = np.isfinite(bilevel.milp.ranges)
    for attempt in range(_MOST_RAYS):
        cost = random.normal(size=len(bounded)) * bounded * (attempt > 0)
        if (point := solver.maximise(cost, bilevel.limits, None, _WORK).point) is None:
            break
        answer = oracle.call(KeptHighs.name, point[: bilevel.width], -np.inf, _WORK)
        if answer.status != OPEN and answer.feasible and oracle.describe(answer.point).feasible:
            value = bilevel.joint.objective.value(answer.point)
            if answer.follower_bound < np.inf and np.isfinite(value):
                return answer.point
    return None
