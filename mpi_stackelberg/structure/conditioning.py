"""Whether a model's numbers are too far apart for reactions in floating point."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.spread import is_integral, is_mixed, least_steps, too_wide_for_lp, too_wide_to_sum
from ..model.tolerances import MOST_RANGE

if TYPE_CHECKING:
    from .bilevel import Bilevel


def _sums(bilevel: "Bilevel") -> tuple[Matrix, Array]:
    """All rows and objectives, the leader's last, and the columns that a reaction chooses."""
    objectives = Matrix.from_dense(np.vstack([bilevel.value, bilevel.gain]))
    chosen = np.arange(objectives.width) >= bilevel.split
    chosen[bilevel.completed] = True
    return Matrix.stack([bilevel.milp.matrix, objectives]), chosen


def _described(bilevel: "Bilevel", sums: Matrix, wide: Array) -> str:
    """The first wide sum, in the user's terms."""
    problem = bilevel.program.problem
    for row in np.flatnonzero(wide)[:1]:
        name = "the followers' objective"
        if row < problem.matrix.height:
            name = f"the row {problem.row_names[row]!r}"
        elif row == sums.height - 1:
            name = f"the objective of {problem.party_names[0]}"
        return f"the numbers of {name}"
    return ""


def too_wide(bilevel: "Bilevel") -> str:
    """Over integers, sums need only be near enough, since points are checked and bounds are safe.

    With a continuous variable, points come from an LP. Its rows must then be well scaled, but for
    the integers of x, which only move their limits.
    """
    milp = bilevel.milp
    sums, chosen = _sums(bilevel)
    wide = too_wide_to_sum(sums, milp.lower, milp.upper, milp.integer)
    if bilevel.goals is not None and bilevel.exact_levels:
        wide[bilevel.program.rows.height : -1] = False
    if not bilevel.program.integer.all():
        moving = (chosen | ~milp.integer) & (milp.ranges > 0)
        integral = is_integral(sums)
        wide &= ~(
            is_mixed(sums, milp.integer) & integral & (np.arange(sums.height) < sums.height - 1)
        )
        wide |= too_wide_for_lp(sums, milp.integer, moving)
    return _described(bilevel, sums, wide)


class Magnitudes:
    """Large values hide small ones, as large coefficients do. Only a point can tell."""

    def __init__(self, bilevel: "Bilevel") -> None:
        milp = bilevel.milp
        sums, chosen = _sums(bilevel)
        rounded = np.flatnonzero(
            ~replace(milp, matrix=sums).whole | ~np.isfinite(milp.ranges).all()
        )
        if bilevel.goals is not None and bilevel.exact_levels:
            rounded = rounded[:0] if bilevel.program.countable else rounded
        sums = sums.take(rounded)
        steps = least_steps(sums, milp.integer, milp.ranges)
        sums = replace(sums, values=np.abs(sums.values)).scaled(1 / steps)
        moving = (chosen | ~milp.integer) & (np.arange(len(chosen)) < bilevel.width)
        self._sums = sums.where(moving[sums.columns])
        self._safe = MOST_RANGE / 10 / self._sums.sum_rows(self._sums.values).max(initial=1)

    def are_too_wide(self, point: Floats) -> bool:
        if not self._sums.height or np.abs(point).max() <= self._safe:
            return False
        return bool(self._sums.dot(np.abs(point)).max() > MOST_RANGE / 10)


def why_unproved(bilevel: "Bilevel", point: Floats) -> str | None:
    """The numbers that stand in the way of a proof, if any do."""
    sums, _ = _sums(bilevel)
    numbers = bilevel.too_wide
    if not numbers and Magnitudes(bilevel).are_too_wide(point):
        numbers = "the variables' values"
    if not numbers and not bilevel.program.countable:
        numbers = _described(bilevel, sums, too_wide_for_lp(sums, bilevel.milp.integer))
    if not numbers:
        return None
    return (
        f"{numbers} are too far apart for a proof in floating point, and none in fractions was "
        "finished; use a smaller big M or penalty, tighter bounds, or other units"
    )
