"""Finite bounds for integer variables, where the rows imply them."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Matrix
from ..model.errors import InputError
from ..model.problem import LARGEST_NUMBER, MOST_BITS, Problem

_ROUNDS = 200


def with_finite_bounds(problem: Problem) -> Problem:
    """Fill in each missing bound from the rows.

    The followers ignore the leader's rows, so their variables take no bound from those.

    Raises:
        InputError: naming a variable that stays unbounded, or if there are too many bits.
    """
    lower, upper = problem.lower.copy(), problem.upper.copy()
    sides = Matrix.stack([problem.matrix, problem.matrix.scaled(-1.0)])
    limits = np.concatenate([problem.row_upper, -problem.row_lower])
    rows, columns, values = sides.rows, sides.columns, sides.values
    allowed = ~np.tile(problem.leader_rows, 2)[rows] | (columns < problem.sizes[0])
    allowed &= np.isfinite(limits[rows])
    no_lower, no_upper = np.isinf(lower), np.isinf(upper)
    for _ in range(_ROUNDS if no_lower.any() or no_upper.any() else 0):
        least = values * np.where(values > 0, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0
        usable = allowed & (sides.sum_rows(endless)[rows] == endless)
        reach = (limits[rows] - (sides.sum_rows(least)[rows] - least)) / np.abs(values)
        reach = np.floor(np.where(usable, reach, np.inf) * (1 + 1e-12 * np.sign(reach)) + 1e-6)
        before = lower.copy(), upper.copy()
        above, below = (values > 0) & no_upper[columns], (values < 0) & no_lower[columns]
        np.minimum.at(upper, columns[above], reach[above])
        np.maximum.at(lower, columns[below], -reach[below])
        if (lower > upper).any():  # No point keeps the rows; the search will say so.
            upper, lower = (
                np.where(no_upper, np.maximum(lower, upper), upper),
                np.where(no_upper, lower, np.minimum(lower, upper)),
            )
        if (before[0] == lower).all() and (before[1] == upper).all():
            break
    for variable in np.flatnonzero(np.maximum(-lower, upper) > LARGEST_NUMBER):
        side = "upper" if upper[variable] > LARGEST_NUMBER else "lower"
        whose = "the rows" if variable < problem.sizes[0] else "the followers' rows"
        raise InputError(
            f"the variable {problem.variable_names[variable]!r} is unbounded: it has no {side} "
            f"bound within {LARGEST_NUMBER:g}, and no one of {whose} implies one; state a bound"
        )
    if (bits := int(np.ceil(np.log2(upper - lower + 1)).sum())) > MOST_BITS:
        raise InputError(f"the variables need {bits} bits, beyond the limit of {MOST_BITS}")
    return replace(problem, lower=lower + 0.0, upper=upper + 0.0)
