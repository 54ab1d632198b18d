"""A program in floats, handed to the solver in fractions."""

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import EPSILON, SUMMATION, is_short
from ..rational.milp import Box, maximise
from ..rational.numbers import Budget, OutOfWorkError, bounds_of, rows_of, terms_of, total
from ..runtime.halt import Halt
from .milp import Limits, Milp, Outcome

_LEAST_WORK = 2_000_000
"""Enough for a program of a few dozen variables, and still no more than 40 ms."""


def in_fractions(
    milp: Milp, box: Limits, cost: Floats, limits: Limits, integer: bool, work: int, halt: Halt
) -> Outcome:
    """Solve the MILP, or else its LP, whose point then counts only if it is whole."""
    budget = Budget(max(work, _LEAST_WORK), halt.__bool__)
    terms = terms_of(np.arange(len(cost)), cost)
    try:
        budget.require(milp.matrix.height * milp.matrix.width * min(milp.matrix.height, 100))
        lower = bounds_of(-_outward(-box[0]))
        upper = bounds_of(_outward(box[1]))
        domain = Box(lower, upper, list(milp.integer & integer))
        point, unbounded = maximise(terms, rows_of(milp.matrix, *limits), domain, budget)
    except OutOfWorkError:
        return Outcome(None, False, np.inf, budget.spent)
    if point is None or unbounded:
        return Outcome(None, True, np.inf if unbounded else -np.inf, budget.spent)
    integral = all(point[column].denominator == 1 for column in np.flatnonzero(milp.integer))
    value = float(total(terms, point))
    found = np.clip(np.array(point, float), *box) if integral else None
    return Outcome(found, integral, value + EPSILON * abs(value), budget.spent)


def _outward(upper: Floats) -> Floats:
    """A bound that is no short decimal was derived from a row, and may have been rounded down."""
    return np.where(is_short(upper), upper, upper + SUMMATION * np.abs(np.nan_to_num(upper)))
