"""Every tolerance that decides a prune, a clause, a bound or a structure, with its reason.

The rule has three steps:

1. Integers and short decimals are scaled to integers, and compared without any tolerance.
2. Other sums have a tolerance that stays well below their smallest coefficient.
3. Where floating point cannot give that, the numbers are too far apart. No verdict in floating
   point is then believed, and `rational/` decides in fractions.
"""

import numpy as np

from .arrays import Array, Floats, Matrix

# What a number means.

MOST_DECIMALS = 6
"""Decimals of up to so many places are exact. People type fewer, and programs write many more."""
TYPED = 2e-15
"""A product such as 0.6 * 42 is written as 25.200000000000003, and means 25.2."""
MEANT = 1e-5
"""No number is taken for another that is further away, however large both are."""
NEGLIGIBLE = 1e-12
"""A limit this small, or such a coefficient in an MPS or LP file, is what rounding left of 0."""
EXACT_BELOW = 2.0**52
"""Sums of integers below this are exact in float64, and so are their differences."""

# Rounding errors. A bound gives way by these, so they can cost time but never a point.

EPSILON = 2.0**-52
"""Of one operation's result."""
ROUNDING = 1e-14
"""Of the magnitudes in a short sum."""
SUMMATION = 1e-13
"""Of the magnitudes in a sum of any length: the errors of a million terms mostly cancel."""
ACCUMULATION = 1e-12
"""Of the magnitudes in a sum of such sums."""
LOOSE = 1e-5
"""A derived bound on a continuous variable is either sharp, or this much too wide. Between the
two, an LP could rest on it in place of the row behind it, and pass for feasible."""

# When two things count as the same.

REAL = 1e-9
"""For real data over integers: of a row's largest coefficient, or of an objective's range."""
RESOLUTION = 1e-4
"""No tolerance should exceed this share of a sum's smallest coefficient."""
CONTINUOUS = 1e-7
"""Where a variable is continuous: of a row's unit, or of the leader's value. LP solvers do no
better."""
HELD = 1e-11
"""Of a sum's terms: the rounding that a continuous x brings into a limit or a coefficient."""
OPTIMALITY = 1e-6
"""No pair beats an `optimal` one by this share, unless values are whole and none does at all."""
STRICT = 2e-6
"""Of a row's unit: a continuous sum exceeds a limit if by this much. That is twenty times what the
row may give way by, and more than `verify` allows."""
BARELY = 3e-7
"""The least that can be told from what a row may give way by. No node is closed without a look at
the sums that exceed their limits by between this and STRICT."""
APPROACHED = 1e-4
"""A pair this near to a value that is not attained ends the run."""
UNIT_GAP = 1e-3
"""A bound on whole values that is this near to one of them may mean that one."""

# The simplex and the tree. Their bounds are checked against the rows, so these only steer.

FEASIBLE = 1e-9
"""Of a variable's unit. It is a hundredth of CONTINUOUS, so that a solved LP's point passes."""
MOST_INFEASIBLE = 1e-6
"""An LP that cannot do better than this is given up."""
PIVOT = 1e-8
"""Dividing by less would ruin the inverse."""
PERTURBATION = 1e-7
"""Of a reduced cost, against stalling. It is too small to change which basis is optimal."""
DECAY = 1e-7
"""If two ways to one pivot differ by more, the inverse is built anew."""
NOISE = 1e-11
"""A reduced cost, or a distance from a whole number, that is what rounding left of 0."""
INTEGRALITY = 1e-7
"""A column this near to a whole number is not branched on. Its point is rounded and checked."""
VIOLATED = 1e-6
"""A cut or a clause that misses the LP's point by less would not move it."""
SINGLE = 1e-7
"""The rounding error of float32, which only picks a candidate."""

# HiGHS and `verify`.

HIGHS_PRIMAL = 1e-8
"""A tenth of CONTINUOUS, so that HiGHS's points pass our check."""
HIGHS_INTEGRALITY = 1e-6, 1e-9
"""Its default, and a slower second try for a point that failed our check."""
PRINTED = 5e-6
"""The relative error of a continuous value that was printed with six digits."""
SOLVED = 1e-6
"""What other LP solvers leave of a row, per unit of its coefficients: ten times their default."""

# SCIP.

SCIP_PRIMAL = 1e-7, 1e-9
"""A tenth of its default, so that its bound comes within the cutoff of a true pair; and a second
try for a point that is not near enough to one."""
COMPLEMENTARY = 1e-8
"""A scaled slack or multiplier that is no larger is what an LP left of 0."""
FAR = 1e5
"""A scaled variable that goes further may have no limit. No bound is ever derived from this."""
MOST_BIG_M = 1e4
"""Of a scaled variable's bound, in a row with a binary. Beyond it, the pair stays an SOS1 set."""

# When numbers are too far apart.

MOST_SPREAD = 1e6
"""Of a row's coefficients, in any LP whose points or verdicts are believed. Beyond it, an error
within FEASIBLE in one variable is worth a visible part of another. HiGHS gets rows whose largest
coefficient is at least 1, so none comes near the 1e-9 at which it drops an entry."""

MOST_DIGITS = 1e8
"""Of a whole row or an objective in units of its least step, for HiGHS, whose tolerances are
relative."""
MOST_VALUE = 1e7
"""Of a continuous variable in its unit. Its rounding error is then about FEASIBLE."""
MOST_RANGE = 1e10
"""Of a real sum in units of its least step. SUMMATION is then still a thousandth of that step."""


def real_tolerance(size: Floats | float, smallest: Floats | float) -> Floats:
    """For a sum of real data of this size, in which the smallest term must stay visible."""
    return np.clip(RESOLUTION * smallest, SUMMATION * size, REAL * size)


def row_tolerances(matrix: Matrix) -> Floats:
    """How far each row of real data over integers may exceed its limit."""
    return real_tolerance(matrix.largest(), matrix.smallest())


def row_units(matrix: Matrix) -> Floats:
    """What tolerances refer to where a variable is continuous: a row's largest coefficient, unless
    that is a big M or a penalty, which must not hide the others."""
    return _unit(matrix.largest(), matrix.smallest())


def unit_of(cost: Floats) -> float:
    """The same for an objective."""
    sizes = np.abs(cost[cost != 0])
    return float(_unit(sizes.max(), sizes.min())) if len(sizes) else 1.0


def _unit(largest: Floats, smallest: Floats) -> Floats:
    return np.clip(100 * smallest, ROUNDING / CONTINUOUS * largest, largest)


def is_short(numbers: Floats, factor: float = 10.0**MOST_DECIMALS) -> Array:
    """Whether each number means a multiple of 1 / factor. Infinity does."""
    finite = np.where(np.isinf(numbers), 0.0, numbers)
    error = np.abs(np.round(finite * factor) / factor - finite)
    return (error <= np.minimum(TYPED * np.abs(finite), REAL)) | (finite == np.floor(finite))
