"""Bound propagation: what one row at a time implies of its variables.

    a[j] v[j] <= b - min of the other terms

The compiled tree has an incremental version of its own, in linear/domain.py.
"""

import numpy as np

from .arrays import Array, Floats, Matrix
from .tolerances import EXACT_BELOW, LOOSE, MOST_DECIMALS, SUMMATION, is_short

Box = tuple[Floats, Floats]

ROUNDS = 12
"""Rows can shrink each other's bounds by one a round, for ever. Real gains come early."""
_MOST_CANCELLED = 4
"""Terms of so many times their sum cost it two bits."""
_WORTHWHILE = 0.9
"""A continuous range that shrinks by less would only bring rounding errors in."""


def one_sided(matrix: Matrix, limits: Box) -> tuple[Matrix, Floats, Array]:
    """The finite limits as <= rows, the upper ones first, and the row that each comes from."""
    upper = np.flatnonzero(limits[1] < np.inf)
    lower = np.flatnonzero(limits[0] > -np.inf)
    source = np.append(upper, lower)
    signs = np.repeat([1.0, -1.0], [len(upper), len(lower)])
    return matrix.take(source).scaled(signs), np.append(limits[1][upper], -limits[0][lower]), source


def reaches(sides: Matrix, limits: Floats, box: Box, integer: Array, worst: bool) -> Floats:
    """For each entry, how far its variable can go the way that fills the row.

    The other variables fill it least, or most if `worst`. Rounding errs on the safe side.
    """
    rows = sides.rows
    columns = sides.columns
    values = sides.values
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


def implied(
    sides: Matrix, limits: Floats, box: Box, integer: Array, allowed: Array, rounds: int = ROUNDS
) -> Box:
    """Tighten by one row at a time, through the entries that are allowed.

    If no point keeps the rows, the last bounds that held any stay: the search will say so.
    """
    rising = allowed & (sides.values > 0)
    falling = allowed & (sides.values < 0)
    for _ in range(rounds):
        reach = reaches(sides, limits, box, integer, False)
        lower = box[0].copy()
        upper = box[1].copy()
        np.minimum.at(upper, sides.columns[rising], reach[rising])
        np.maximum.at(lower, sides.columns[falling], -reach[falling])
        gained = integer | ~(upper - lower >= _WORTHWHILE * (box[1] - box[0]))
        gained |= np.isinf(box[0]) | np.isinf(box[1])
        lower = np.where(gained, lower, box[0])
        upper = np.where(gained, upper, box[1])
        if (lower > upper).any():
            break
        # A new bound can only matter to a side that takes its least value there.
        moved = np.where(
            sides.values > 0, (lower != box[0])[sides.columns], (upper != box[1])[sides.columns]
        )
        box = lower + 0.0, upper + 0.0
        if not moved.any():
            break
    return box
