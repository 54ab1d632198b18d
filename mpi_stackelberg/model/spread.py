"""The kinds of sum that floating point can be trusted with. tolerances.py has the limits.

Each test lists what is safe, so that what nobody thought of is not.
"""

from dataclasses import replace

import numpy as np

from .arrays import Array, Floats, Matrix
from .tolerances import (
    CONTINUOUS,
    EXACT_BELOW,
    MOST_DECIMALS,
    MOST_DIGITS,
    MOST_RANGE,
    MOST_SPREAD,
    MOST_VALUE,
    SUMMATION,
    is_short,
)


def is_integral(matrix: Matrix) -> Array:
    """True for a row whose coefficients are all integers."""
    return matrix.sum_rows(matrix.values != np.floor(matrix.values)) == 0


def is_mixed(matrix: Matrix, integer: Array) -> Array:
    """True for a row that holds a continuous variable."""
    return matrix.sum_rows(~integer[matrix.columns]) > 0


def magnitudes(matrix: Matrix, lower: Floats, upper: Floats) -> Floats:
    """The most that each row's terms add up to, signs aside. A missing bound counts as 1."""
    reach = np.maximum(-lower, upper)
    reach = np.where(np.isinf(reach), 1.0, reach)
    return matrix.sum_rows(np.abs(matrix.values) * reach[matrix.columns])


def least_steps(matrix: Matrix, integer: Array, ranges: Floats) -> Floats:
    """The least that one variable can mean to each row: a unit of it, or a continuous range."""
    steps = np.where(integer | (ranges == 0), 1.0, np.minimum(ranges, EXACT_BELOW))
    terms = matrix.values * steps[matrix.columns]
    return Matrix(matrix.starts, matrix.columns, terms, matrix.width).smallest()


def divisors(matrix: Matrix, integer: Array) -> Floats:
    """The gcd of each row of whole coefficients on integers; 0 for any other row."""
    units = np.zeros(matrix.height)
    filled = np.flatnonzero(np.diff(matrix.starts))
    exact = np.where(np.abs(matrix.values) < 2.0**62, matrix.values, 1).astype(np.int64)
    common = np.abs(np.gcd.reduceat(exact, matrix.starts[filled]))
    integral = (is_integral(matrix) & ~is_mixed(matrix, integer))[filled]
    units[filled[integral]] = common[integral]
    return units


def digits(matrix: Matrix, integer: Array) -> Floats:
    """Each row's largest coefficient in units of its smallest, or if it is whole, of their gcd."""
    units = divisors(matrix, integer)
    return matrix.largest() / np.where(units > 0, units, matrix.smallest())


def is_safe_for_lp(matrix: Matrix, integer: Array, moving: Array | None = None) -> Array:
    """True for a row that an LP in floating point judges well, if it chooses these columns.

    The others only move the row's limits, and do no harm by being large.
    """
    if np.abs(matrix.values).max(initial=0) <= MOST_SPREAD * min(
        matrix.smallest().min(initial=1), 1
    ):
        return np.ones(matrix.height, bool)
    part = matrix if moving is None else matrix.where(moving[matrix.columns])
    spread = part.largest() / matrix.smallest() * (np.diff(part.starts) > 0)
    return (spread <= MOST_SPREAD) & (digits(part, integer) <= MOST_DIGITS)


def is_safe_cost(cost: Floats, integer: Array, most: float = MOST_SPREAD) -> bool:
    """Whether such an LP sees this objective's least step beside its largest."""
    return bool(digits(Matrix.from_dense(cost[None]), integer)[0] <= most)


def has_safe_limits(matrix: Matrix, integer: Array, limits: tuple[Floats, Floats]) -> Array:
    """True for a row whose limits ask its continuous variables for 0 or a visible amount, and
    force none to be so large that its rounding passes a tolerance."""
    sizes = np.array(limits) / matrix.where(~integer[matrix.columns]).largest()
    visible = ((sizes == 0) | (np.abs(sizes) >= 1 / MOST_SPREAD)).all(axis=0)
    moderate = (sizes[0] <= MOST_VALUE) & (sizes[1] >= -MOST_VALUE)
    visible &= ~stops_by_a_hair(matrix, integer, limits)
    return (visible & moderate) | ~is_mixed(matrix, integer)


def stops_by_a_hair(matrix: Matrix, integer: Array, limits: tuple[Floats, Floats]) -> Array:
    """True for a row with a continuous variable whose limit forbids a sum of its integer terms by
    less than its tolerance. That would allow an integer one step more."""
    if integer.all():
        return np.zeros(matrix.height, bool)
    whole = matrix.where(integer[matrix.columns])
    places = 10.0**MOST_DECIMALS
    steps = divisors(replace(whole, values=np.round(whole.values * places)), integer) / places
    sides = np.nan_to_num([-limits[0], limits[1]], posinf=0, neginf=0)
    short = -sides % np.where(steps > 0, steps, 1)
    visible = matrix.where(~integer[matrix.columns]).largest() / MOST_SPREAD
    is_hair = (short > SUMMATION * np.abs(sides)) & (short < np.fmin(CONTINUOUS * steps, visible))
    return is_hair.any(axis=0) & is_mixed(matrix, integer)


def is_safe_to_sum(matrix: Matrix, lower: Floats, upper: Floats, integer: Array) -> Array:
    """True for a row whose terms in integer variables have an exact sum, or a near enough one.

    Short decimals are exact. If a big M kept them from being scaled, no tolerance is near enough.
    """
    sizes = magnitudes(matrix.where(integer[matrix.columns]), lower, upper)
    whole = is_integral(matrix)
    smallest = matrix.smallest()
    real = matrix.sum_rows(~is_short(matrix.values)) > 0
    narrow = matrix.largest() <= MOST_SPREAD * smallest
    near = (whole | real | narrow) & (sizes <= MOST_RANGE * smallest)
    return np.where(whole & ~is_mixed(matrix, integer), sizes < EXACT_BELOW, near)
