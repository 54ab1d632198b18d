"""Whether a model's numbers are too far apart for reactions in floating point."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..linear.milp import Milp
from ..model.arrays import Array, Floats, Matrix
from ..model.scaled import ScaledModel
from ..model.spread import hides_limit, is_integral, least_steps, too_wide_for_lp, too_wide_to_sum
from ..model.tolerances import MOST_RANGE
from .objectives import LeastSatisfaction, Objective


class Conditioning:
    """`sums` has all rows, the followers' objective and last the leader's.

    `reacting` marks the columns that a reaction chooses.
    """

    def __init__(
        self, model: ScaledModel, sums: Milp, reacting: Array, objective: Objective
    ) -> None:
        self._model = model
        self._sums = sums
        self._objective = objective
        self._moving = reacting | ~sums.integer
        self._exact_levels = isinstance(objective, LeastSatisfaction) and objective.is_exact

    @cached_property
    def too_wide(self) -> str:
        """The numbers at fault, in the user's terms. Mostly there are none.

        Over integers, sums need only be near enough, since points are checked and bounds are
        safe. With a continuous variable, points come from an LP. Its rows must then be well
        scaled, but for the integers of x, which only move their limits. A variable that is fixed
        at a fraction still counts, since an LP's point is rounded where it is nearly whole.
        """
        sums = self._sums
        model = self._model
        wide = too_wide_to_sum(sums.matrix, sums.lower, sums.upper, sums.integer)
        # The model's rows got their tolerances before dominance narrowed the bounds.
        stated = slice(model.rows.height)
        wide[stated] |= is_integral(model.rows) & ~sums.mixed[stated] & ~model.integral_rows
        if self._exact_levels:
            wide[self._model.rows.height : -1] = False
        if not self._model.integer.all():
            wide[:-1] &= ~(sums.mixed & is_integral(sums.matrix))[:-1]
            whole = (sums.ranges == 0) & (sums.lower == np.round(sums.lower))
            wide |= too_wide_for_lp(sums.matrix, sums.integer, self._moving & ~whole)
            problem = model.problem
            limits = problem.row_lower, problem.row_upper
            wide[stated] |= hides_limit(problem.matrix, model.integer, limits)
        return self._objective.too_wide() or self._described(wide)

    def is_believed(self, point: Floats) -> bool:
        """Large values hide small ones, as large coefficients do. Only a point can tell."""
        if self.too_wide:
            return False
        steps, safe = self._in_steps
        if not steps.height or np.abs(point).max() <= safe:
            return True
        return bool(steps.dot(np.abs(point)).max() <= MOST_RANGE / 10)

    def cause(self, point: Floats) -> str | None:
        """The numbers that stand in the way of a proof, if any do."""
        numbers = self.too_wide
        if not numbers and not self.is_believed(point):
            numbers = "the variables' values"
        if not numbers and not self._model.countable:
            numbers = self._described(too_wide_for_lp(self._sums.matrix, self._sums.integer))
        if not numbers:
            return None
        return (
            f"{numbers} are too far apart for a proof in floating point, and none in fractions was "
            "finished; use a smaller big M or penalty, tighter bounds, or other units"
        )

    @cached_property
    def _in_steps(self) -> tuple[Matrix, float]:
        """The sums that round, in units of their least step; and a size that is safe in all."""
        sums = self._sums
        rounded = ~sums.integral | (not sums.bounded)
        if self._exact_levels and self._model.countable:
            rounded[:] = False
        matrix = sums.matrix.take(np.flatnonzero(rounded))
        steps = least_steps(matrix, sums.integer, sums.ranges)
        matrix = replace(matrix, values=np.abs(matrix.values)).scaled(1 / steps)
        counted = self._moving & (np.arange(matrix.width) < len(self._model.lower))
        matrix = matrix.where(counted[matrix.columns])
        return matrix, MOST_RANGE / 10 / matrix.sum_rows(matrix.values).max(initial=1)

    def _described(self, wide: Array) -> str:
        problem = self._model.problem
        for row in np.flatnonzero(wide)[:1]:
            name = "the followers' objective"
            if row < problem.matrix.height:
                name = f"the row {problem.row_names[row]!r}"
            elif row == len(wide) - 1:
                name = f"the objective of {problem.party_names[0]}"
            return f"the numbers of {name}"
        return ""
