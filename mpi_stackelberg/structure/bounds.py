"""Bounds that the rows imply, and those that the followers' own interest implies."""

import numpy as np

from ..linear.highs import Highs
from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Floats, Matrix
from ..model.problem import Problem
from ..model.tolerances import CONTINUOUS, EXACT_BELOW, LOOSE, MOST_DECIMALS, SUMMATION, is_short
from ..runtime.halt import Halt

Box = tuple[Floats, Floats]

_ROUNDS = 12
_MOST_LPS = 200
"""For single variables. One LP over their sum usually bounds them all."""
_MOST_CANCELLED = 4
"""Terms of so many times their sum cost it two bits."""


def one_sided(matrix: Matrix, limits: Limits) -> tuple[Matrix, Floats, Array]:
    """The finite limits as <= rows, the upper ones first, and the row that each comes from."""
    upper, lower = np.flatnonzero(limits[1] < np.inf), np.flatnonzero(limits[0] > -np.inf)
    source, signs = np.append(upper, lower), np.repeat([1.0, -1.0], [len(upper), len(lower)])
    return matrix.take(source).scaled(signs), np.append(limits[1][upper], -limits[0][lower]), source


def _reach(sides: Matrix, limits: Floats, box: Box, integer: Array, worst: bool) -> Floats:
    """For each entry, how far its variable can go the way that fills the row.

    The other variables fill it least, or most if `worst`. Rounding errs on the safe side.
    """
    rows, columns, values = sides.rows, sides.columns, sides.values
    terms = values * np.where((values > 0) != worst, box[0][columns], box[1][columns])
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    room = limits[rows] - (sides.sum_rows(finite)[rows] - finite)
    reach = room / np.abs(values)
    sizes = (np.abs(limits) + sides.sum_rows(np.abs(finite)))[rows]
    fractions = sides.sum_rows(finite != np.floor(finite)) + limits % 1
    exact = (fractions[rows] == 0) & (sizes < EXACT_BELOW)
    way = -1 if worst else 1
    noise = SUMMATION * sizes / np.abs(values)
    exact_quotient = exact & (values == np.floor(values))
    found = np.floor(reach + np.where(exact_quotient, 0, way * noise + LOOSE * (way > 0)))
    real = np.flatnonzero(~integer[columns])
    # Without cancellation, the quotient is as good as a bound that was typed.
    sharp = exact[real] | (sizes[real] <= _MOST_CANCELLED * np.abs(room[real]))
    reach = reach[real]
    typed = np.where(is_short(reach) & ~exact[real], np.round(reach, MOST_DECIMALS), reach)
    found[real] = np.where(sharp, typed, reach + way * (noise[real] + LOOSE * (1 + np.abs(reach))))
    others = sides.sum_rows(endless)[rows] > endless
    return np.where(others, way * np.inf, found)


def implied(sides: Matrix, limits: Floats, box: Box, integer: Array, allowed: Array) -> Box:
    """Tighten by one row at a time, through the entries that are allowed.

    If no point keeps the rows, the last bounds that held any stay: the search will say so.
    """
    rising = sides.values > 0
    for _ in range(_ROUNDS):
        reach, lower, upper = (
            _reach(sides, limits, box, integer, False),
            box[0].copy(),
            box[1].copy(),
        )
        np.minimum.at(upper, sides.columns[allowed & rising], reach[allowed & rising])
        np.maximum.at(lower, sides.columns[allowed & ~rising], -reach[allowed & ~rising])
        # A continuous bound that barely moves would only bring rounding errors in.
        gained = integer | ~(upper - lower >= 0.9 * (box[1] - box[0]))
        gained |= np.isinf(box[0]) | np.isinf(box[1])
        lower, upper = np.where(gained, lower, box[0]), np.where(gained, upper, box[1])
        if (lower > upper).any() or ((lower == box[0]) & (upper == box[1])).all():
            break
        box = lower + 0.0, upper + 0.0
    return box


def by_lps(milp: Milp, limits: Limits, wanted: Array) -> Box:
    """Fill in the wanted variables' missing bounds, where the LP over these rows has them."""
    lower, upper = milp.lower.copy(), milp.upper.copy()
    lp = Highs(Milp(milp.matrix, milp.lower, milp.upper, np.zeros(len(lower), bool)), Halt())

    def most(cost: Floats) -> float:
        bound = lp.run(cost, limits, False, None, 0).bound
        return np.inf if bound == -np.inf else bound + LOOSE * (1 + abs(bound))

    for sign, open_end, other in ((1, upper, lower), (-1, lower, upper)):
        half = wanted & np.isinf(open_end) & np.isfinite(other)
        if half.sum() > _MOST_LPS // 10:
            open_end[half] = other[half] + sign * (
                most(sign * 1.0 * half) - sign * other[half].sum()
            )
        for variable in np.flatnonzero(wanted & np.isinf(open_end))[:_MOST_LPS]:
            open_end[variable] = sign * most(sign * (np.arange(len(lower)) == variable) * 1.0)
    return np.where(milp.integer, np.ceil(lower), lower) + 0.0, np.where(
        milp.integer, np.floor(upper), upper
    )


def tightest(problem: Problem) -> Box:
    """The bounds that the rows imply. The followers' variables take none from a leader's row."""
    matrix, limits = problem.matrix, (problem.row_lower, problem.row_upper)
    sides, room, source = one_sided(matrix, limits)
    leaders = np.arange(matrix.width) < problem.sizes[0]
    allowed = ~problem.leader_rows[source][sides.rows] | leaders[sides.columns]
    box = implied(sides, room, (problem.lower, problem.upper), problem.integer, allowed)
    ignored = problem.leader_rows & (matrix.sum_rows(~leaders[matrix.columns]) > 0)
    theirs = np.where(ignored, -np.inf, limits[0]), np.where(ignored, np.inf, limits[1])
    for wanted, binding in ((leaders, limits), (~leaders, theirs)):
        if np.isinf(box[1] - box[0])[wanted].any():
            found = by_lps(Milp(matrix, *box, problem.integer), binding, wanted)
            box = box if (found[0] > found[1]).any() else found
    return box


def by_interest(milp: Milp, limits: Limits, value: Floats, own: Array) -> Box:
    """Bounds that every optimal reaction keeps. `milp` has the followers' rows; `own` marks y.

    A variable that the followers want higher rises until some row might stop it. And if one y
    suits every x, no reaction is worth less than that y.
    """
    sides, room, _ = one_sided(milp.matrix, limits)
    lower, upper = milp.lower.copy(), milp.upper.copy()
    blocking = sides.values * value[sides.columns] > 0
    for _ in range(_ROUNDS):
        free = np.where(value > 0, upper, -lower)
        reach = _reach(sides, room, (lower, upper), milp.integer, True)
        np.minimum.at(free, sides.columns[blocking], reach[blocking])
        rise, fall = (value > 0) & (free > lower), (value < 0) & (-free < upper)
        rise, fall = rise & np.isfinite(free), fall & np.isfinite(free)
        lower[rise], upper[fall] = free[rise], -free[fall]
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
