"""The check of a reaction whose numbers are too far apart for HiGHS."""

import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.problem import Problem
from ..model.spread import too_wide_for_lp
from ..model.tolerances import PRINTED, SOLVED, unit_of
from ..rational.numbers import Budget, OutOfWorkError, meant, total
from ..rational.reaction import ExactProblem
from .region import UndecidedError

_MOST_WORK = 10**11
"""Half an hour's worth. It keeps a tableau that would fill the memory from being begun."""


class Comparison(NamedTuple):
    """A stated pair against the true reaction to its x."""

    true: Floats | None
    """None if the followers have no best y."""
    feasible: bool
    followers_differ: bool
    leader_differs: bool


def needs_fractions(problem: Problem) -> bool:
    """Whether the followers' part of a row or an objective is beyond an LP in floating point."""
    sums = Matrix.stack([problem.matrix, problem.sparse_objectives])
    moving = (problem.owners > 0) & (problem.lower < problem.upper)
    return bool(too_wide_for_lp(sums, problem.integer, moving).any())


def compare(
    problem: Problem, point: Floats, goals: Floats | None, pessimistic: bool, deadline: float
) -> Comparison:
    """Raises UndecidedError after the deadline, or if the rounding of x may be at fault."""
    exact = ExactProblem(problem, goals, pessimistic, np.zeros(0, int))
    try:
        found = exact.react(point, Budget(_MOST_WORK, lambda: time.monotonic() > deadline))
    except OutOfWorkError:
        raise UndecidedError(
            "the numbers are too far apart for HiGHS, and a check in fractions did not finish"
        ) from None
    if not found.feasible and not problem.integer[: problem.sizes[0]].all():
        raise UndecidedError("the numbers are so far apart that the rounding of x decides")
    if found.point is None:
        return Comparison(None, False, True, True)

    stated = [meant(value) for value in point.tolist()]
    uncertainties = [_uncertainty(problem, point, party) for party in range(len(problem.sizes))]
    true_value, stated_value = (total(exact.objectives[0], each) for each in (found.point, stated))
    level = exact.level(found.point)
    lowest = exact.level(stated, [-each for each in uncertainties])
    highest = exact.level(stated, uncertainties)
    return Comparison(
        np.array(found.point, float),
        found.feasible,
        not lowest <= level <= highest,
        found.unbounded or abs(true_value - stated_value) > uncertainties[0],
    )


def _uncertainty(problem: Problem, point: Floats, party: int) -> Fraction:
    """What six digits of each continuous value leave open of the party's objective."""
    row = problem.objective_of(party)
    continuous = np.abs(row) * ~problem.integer
    uncertainty = (
        2 * PRINTED * continuous @ np.abs(point) + SOLVED * unit_of(row) * continuous.any()
    )
    return Fraction(uncertainty)
