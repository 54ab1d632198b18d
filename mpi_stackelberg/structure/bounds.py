"""Bounds that the rows imply, and dominance reductions, which every optimal reaction keeps."""

import numpy as np

from ..linear.highs import Highs
from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Floats, Matrix
from ..model.held import less, without_held
from ..model.problem import Problem
from ..model.propagation import ROUNDS, Box, implied, one_sided, reaches
from ..model.tolerances import CONTINUOUS, LOOSE
from ..runtime.halt import Halt

_MOST_LPS = 200
"""For single variables. One LP over their sum usually bounds them all."""
_MOST_WASTED = 30_000
"""Entries of the LPs that gave no bound. Those take long, and no clock may stop this work."""


def by_lps(milp: Milp, limits: Limits, wanted: Array) -> Box:
    """Fill in the wanted variables' missing bounds, where the LP over these rows has them."""
    lower = milp.lower.copy()
    upper = milp.upper.copy()
    lp = Highs(Milp(milp.matrix, milp.lower, milp.upper, np.zeros(len(lower), bool)), Halt())

    wasted = 0

    def most(cost: Floats) -> float:
        nonlocal wasted
        if wasted > _MOST_WASTED:
            return np.inf
        bound = lp.run(cost, limits, False, None, 0).bound
        wasted += len(milp.matrix.values) * np.isinf(bound)
        return np.inf if bound == -np.inf else bound + LOOSE * (1 + abs(bound))

    sides = one_sided(milp.matrix, limits)[0]
    for sign, open_end, other in ((1, upper, lower), (-1, lower, upper)):
        is_stopped = np.bincount(sides.columns, sign * sides.values > 0, len(lower)) > 0
        half = wanted & is_stopped & np.isinf(open_end) & np.isfinite(other)
        if half.sum() > _MOST_LPS // 10:
            open_end[half] = other[half] + sign * (
                most(sign * 1.0 * half) - sign * other[half].sum()
            )
        for variable in np.flatnonzero(wanted & is_stopped & np.isinf(open_end))[:_MOST_LPS]:
            open_end[variable] = sign * most(sign * (np.arange(len(lower)) == variable) * 1.0)
    return np.where(milp.integer, np.ceil(lower), lower) + 0.0, np.where(
        milp.integer, np.floor(upper), upper
    )


def tightest(problem: Problem) -> Box:
    """The bounds that the rows imply. The followers' variables take none from a leader's row."""
    matrix, taken = without_held(problem.matrix, problem)
    limits = less(problem.row_lower, taken), less(problem.row_upper, taken)
    sides, room, source = one_sided(matrix, limits)
    leaders = np.arange(matrix.width) < problem.sizes[0]
    allowed = ~problem.leader_rows[source][sides.rows] | leaders[sides.columns]
    box = implied(sides, room, (problem.lower, problem.upper), problem.integer, allowed)
    ignored = problem.leader_rows & (matrix.sum_rows(~leaders[matrix.columns]) > 0)
    follower_limits = np.where(ignored, -np.inf, limits[0]), np.where(ignored, np.inf, limits[1])
    for wanted, binding in ((leaders, limits), (~leaders, follower_limits)):
        if np.isinf(box[1] - box[0])[wanted].any():
            found = by_lps(Milp(matrix, *box, problem.integer), binding, wanted)
            box = box if (found[0] > found[1]).any() else found
    return box


def dominance_bounds(milp: Milp, limits: Limits, value: Floats, own: Array) -> Box:
    """Bounds that every optimal reaction keeps. `milp` has the followers' rows; `own` marks y.

    A variable that the followers want higher rises until some row might stop it. And if one y
    suits every x, no reaction is worth less than that y.
    """
    sides, room, _ = one_sided(milp.matrix, limits)
    lower = milp.lower.copy()
    upper = milp.upper.copy()
    blocking = sides.values * value[sides.columns] > 0
    for _ in range(ROUNDS):
        free = np.where(value > 0, upper, -lower)
        reach = reaches(sides, room, (lower, upper), milp.integer, True)
        np.minimum.at(free, sides.columns[blocking], reach[blocking])
        rise = (value > 0) & (free > lower)
        fall = (value < 0) & (-free < upper)
        rise = rise & np.isfinite(free)
        fall = fall & np.isfinite(free)
        lower[rise] = free[rise]
        upper[fall] = -free[fall]
        if not (rise | fall).any():
            break
    if np.isfinite(upper - lower)[own].all():
        return lower, upper
    least, most = milp.matrix.where(~own[milp.matrix.columns]).extremes(lower, upper)
    with np.errstate(invalid="ignore"):
        worst = np.fmax(limits[0] - least, -np.inf), np.fmin(limits[1] - most, np.inf)
    if (worst[0] <= worst[1]).all() and (worst[0] < np.inf).all() and (worst[1] > -np.inf).all():
        part = Milp(milp.matrix, lower, upper, milp.integer).part(
            np.arange(len(least)), np.flatnonzero(own)
        )
        safe = Highs(part, Halt()).maximise(value[own], worst, None, 10**7).point
        if safe is not None:
            floor = value[own] @ safe - CONTINUOUS * (np.abs(value[own]) @ np.abs(safe))
            matrix = Matrix.stack([milp.matrix, Matrix.from_dense(value[None])])
            limits = np.append(limits[0], floor), np.append(limits[1], np.inf)
            sides, room, _ = one_sided(matrix, limits)
            box = implied(sides, room, (lower, upper), milp.integer, own[sides.columns])
            return by_lps(Milp(matrix, *box, milp.integer), limits, own)
    return lower, upper
