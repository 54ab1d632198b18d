"""The check of a reaction whose numbers are too far apart for HiGHS."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.held import without_held
from ..model.problem import Problem
from ..model.spread import is_safe_for_lp, stops_by_a_hair
from ..model.tolerances import EXACT_BELOW, MOST_VALUE, PRINTED, SOLVED, unit_of
from ..rational.numbers import OutOfWorkError, meant
from ..rational.reaction import ExactProblem
from .allowance import Allowance
from .products import PricedForm, has_continuous_prices, magnitudes, objective_form
from .region import UndecidedError

_MOST_WORK = 10**11
"""Half an hour's worth. It keeps a tableau that would fill the memory from being begun."""
_BRIEF = 20_000_000
"""Under a second."""


class Comparison(NamedTuple):
    """A stated pair against the true reaction to its x."""

    true: Floats | None
    """None if the followers have no best y."""
    feasible: bool
    followers_differ: bool
    leader_differs: bool


def needs_fractions(problem: Problem, point: Floats) -> bool:
    """Whether a row, or the followers' part of an objective, is beyond floating point."""
    sums = Matrix.stack([problem.matrix, magnitudes(problem, point)])
    sums = without_held(sums, problem)[0]
    moving = (problem.owners > 0) & (problem.lower < problem.upper)
    terms = problem.matrix.values * point[problem.matrix.columns]
    moderate = np.abs(point[moving & ~problem.integer]).max(initial=0) <= MOST_VALUE
    moderate &= problem.matrix.sum_rows(np.abs(terms)).max(initial=0) < EXACT_BELOW
    limits = problem.row_lower, problem.row_upper
    if stops_by_a_hair(problem.matrix, problem.integer, limits).any():
        return True
    return not (moderate and is_safe_for_lp(sums, problem.integer, moving).all())


def compare(
    problem: Problem, point: Floats, goals: Floats | None, pessimistic: bool, allowance: Allowance
) -> Comparison:
    """Raises UndecidedError if the allowance ends, or the rounding of x may be at fault."""
    exact = ExactProblem(problem, goals, pessimistic, np.zeros(0, int))
    try:
        found = exact.react(point, allowance.part(work=_MOST_WORK))
    except OutOfWorkError:
        raise UndecidedError(
            "the numbers are too far apart for HiGHS, and a check in fractions did not finish"
        ) from None
    if not found.feasible and not problem.integer[: problem.sizes[0]].all():
        raise UndecidedError("the numbers are so far apart that the rounding of x decides")
    if found.point is None:
        return Comparison(None, False, True, True)

    stated = [meant(value) for value in point.tolist()]
    true = np.array(found.point, float)
    uncertainties = [
        _uncertainty(problem, point, true, party) for party in range(len(problem.sizes))
    ]
    gain = exact.leader_value(found.point) - exact.leader_value(stated)
    # Rounded prices may undo the tie that the rule would have broken the stated way.
    miss = (-gain if pessimistic else gain) if has_continuous_prices(problem) else abs(gain)
    level = exact.level(found.point)
    lowest = exact.level(stated, [-each for each in uncertainties])
    highest = exact.level(stated, uncertainties)
    return Comparison(
        true,
        found.feasible,
        not lowest <= level <= highest,
        found.unbounded or miss > uncertainties[0],
    )


def is_exact_reaction(
    problem: Problem, point: Floats, goals: Floats | None, ties: str, allowance: Allowance
) -> bool:
    """Whether fractions quickly show the pair to be true.

    With continuous variables, a y that floating point takes for a tie may be just short of one.
    """
    if problem.integer.all():
        return False
    try:
        found = compare(problem, point, goals, ties == "pessimistic", allowance.part(work=_BRIEF))
    except UndecidedError:
        return False
    return found.feasible and not (found.followers_differ or found.leader_differs)


def _uncertainty(problem: Problem, point: Floats, true: Floats, party: int) -> Fraction:
    """What six digits of each continuous value leave open of the party's objective."""
    form = objective_form(problem, party, point)
    row = form.row
    continuous = np.abs(row) * ~problem.integer
    uncertainty = (
        2 * PRINTED * continuous @ np.abs(point) + SOLVED * unit_of(row) * continuous.any()
    )
    if isinstance(form, PricedForm):
        uncertainty += form.price_uncertainty(np.maximum(np.abs(point), np.abs(true)))
    return Fraction(uncertainty)
