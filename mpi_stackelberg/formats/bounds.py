"""Whole bounds for integer variables, and finite ones where single rows imply them."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.problem import LARGEST_NUMBER, Problem
from ..model.tolerances import LOOSE, SUMMATION

_ROUNDS = 200
"""Rows can shrink each other's bounds by one a round, for ever."""


def typed_bounds(
    lower: Floats, upper: Floats, integer: Array, slack: float = 0.0
) -> dict[str, Array]:
    """The fields `lower`, `upper` and `integer` of a Problem, with the integers' bounds rounded.

    A variable that is fixed at a whole number counts as an integer: modelling tools write an
    objective's constant as one, and that must not make an integer problem a mixed one.
    """
    integer = integer | ((lower == upper) & (lower == np.floor(lower)))
    return {
        "lower": np.where(integer, np.ceil(lower - slack), lower) + 0.0,
        "upper": np.where(integer, np.floor(upper + slack), upper) + 0.0,
        "integer": integer,
    }


def with_implied_bounds(problem: Problem) -> Problem:
    """Fill in each integer variable's missing bound, where one row at a time implies it.

    The followers ignore the leader's rows, so their variables take no bound from those.
    """
    no_lower, no_upper = (problem.integer & np.isinf(end) for end in (problem.lower, problem.upper))
    if not (no_lower | no_upper).any():
        return problem
    sides, limits, targets = _helpful_sides(problem, no_lower, no_upper)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    rows, columns, values = sides.rows, sides.columns, sides.values
    own_rows, own_columns, own_values = rows[targets], columns[targets], values[targets]
    above, sizes = own_values > 0, np.abs(own_values)
    for _ in range(_ROUNDS):
        least = values * np.where(values > 0, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0
        room = (limits - np.bincount(rows, least, len(limits)))[own_rows] + least[targets]
        usable = np.bincount(rows[endless], minlength=len(limits))[own_rows] == endless[targets]
        reach = room / sizes
        magnitudes = np.abs(limits) + np.bincount(rows, np.abs(least), len(limits))
        reach = np.floor(reach + SUMMATION * magnitudes[own_rows] / sizes + LOOSE)
        reach[~usable | (np.abs(reach) > LARGEST_NUMBER)] = np.inf
        before = lower.copy(), upper.copy()
        np.minimum.at(upper, own_columns[above], reach[above])
        np.maximum.at(lower, own_columns[~above], -reach[~above])
        if (lower > upper).any():  # No point keeps the rows; the search will say so.
            upper = np.where(no_upper, np.maximum(lower, upper), upper)
            lower = np.minimum(lower, upper)
        # A new bound can only matter to a side that takes its least value there.
        moved = np.where(values > 0, (before[0] != lower)[columns], (before[1] != upper)[columns])
        if not moved.any():
            break
    return replace(problem, lower=lower + 0.0, upper=upper + 0.0)


def _helpful_sides(
    problem: Problem, no_lower: Array, no_upper: Array
) -> tuple[Matrix, Floats, Array]:
    """The rows that can give a missing bound, as `sides <= limits`, and the entries that can."""
    matrix, parts, limits, targets = problem.matrix, [], [], []
    rows, columns = matrix.rows, matrix.columns
    allowed = ~problem.leader_rows[rows] | (columns < problem.sizes[0])
    for sign, limit in ((1.0, problem.row_upper), (-1.0, -problem.row_lower)):
        wanted = np.where(sign * matrix.values > 0, no_upper[columns], no_lower[columns]) & allowed
        helpful = np.isfinite(limit) & (np.bincount(rows[wanted], minlength=len(limit)) > 0)
        parts.append(matrix.take(helpful.nonzero()[0]).scaled(sign))
        limits.append(limit[helpful])
        targets.append(wanted[helpful[rows]])
    return Matrix.stack(parts), np.concatenate(limits), np.concatenate(targets).nonzero()[0]
