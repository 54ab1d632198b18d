"""The choice among the followers' pure Nash equilibria at one x, by listing all their points."""

import math

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.problem import Problem
from ..model.spread import is_safe_to_sum
from .tolerances import Form, outside, row_slack

_MOST_POINTS = 1_000_000
"""Each array over all points then takes 8 MB."""
_MOST_CELLS = 10**8
"""Points times rows and objectives. It keeps the listing to about a second."""


def can_enumerate(problem: Problem, point: Floats) -> bool:
    """Whether the followers have few integer points, and floating point sums them well enough."""
    y = problem.owners > 0
    counts = (problem.upper - problem.lower + 1)[y]
    if not problem.integer[y].all() or np.log(counts).sum() > math.log(_MOST_POINTS + 0.5):
        return False
    sums = Matrix.stack([problem.matrix, problem.sparse_objectives])
    lower, upper = (np.where(y, bound, point) for bound in (problem.lower, problem.upper))
    safe = is_safe_to_sum(sums, lower, upper, problem.integer).all()
    return bool(counts.prod() * sums.height <= _MOST_CELLS and safe)


def other_equilibrium(problem: Problem, point: Floats, pessimistic: bool) -> Floats | None:
    """An equilibrium that the rule for ties puts before the one in `point`."""
    grid = _Grid(problem, point)
    stable = grid.equilibria()
    allowed = grid.keeping(problem.leader_rows)
    if pessimistic and (stable & ~allowed).any():
        return grid.point(np.flatnonzero(stable & ~allowed)[0])
    sign = -problem.signs[0] if pessimistic else problem.signs[0]
    form = Form(sign * problem.objective_of(0) * (problem.owners > 0), problem.integer)
    values = np.where(stable & allowed, grid.sums(form.row), -np.inf)
    index = values.argmax()
    return grid.point(index) if values[index] >= form.above(form(point), point).least else None


class _Grid:
    """Every integer y within its bounds, at the x of `point`. The last variable runs fastest."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self._problem = problem
        self._point = point
        self._counts = np.where(problem.owners > 0, problem.upper - problem.lower + 1, 1).astype(
            int
        )
        self._moving = np.flatnonzero(self._counts > 1)
        self._corner = np.where(self._counts > 1, problem.lower, point)

    def point(self, index: np.integer) -> Floats:
        point = self._corner.copy()
        point[self._moving] += np.unravel_index(index, tuple(self._counts[self._moving]))
        return point

    def sums(self, row: Floats) -> Floats:
        """A linear function's value at every point."""
        values = np.array([row @ self._corner])
        for column in self._moving:
            values = np.add.outer(values, row[column] * np.arange(self._counts[column])).ravel()
        return values

    def keeping(self, rows: Array) -> Array:
        """True for a point that keeps these rows, which are widened to admit the stated one."""
        problem = self._problem
        matrix = problem.matrix
        stated = matrix.dot(self._point)
        least = np.minimum(problem.row_lower, stated)
        most = np.maximum(problem.row_upper, stated)
        slack = row_slack(matrix, ~problem.integer, 0.0)
        kept = np.ones(self._counts.prod(), bool)
        for row in np.flatnonzero(rows):
            kept &= ~outside(self.sums(matrix.dense_row(row)), (least[row], most[row]), slack[row])
        return kept

    def equilibria(self) -> Array:
        """A follower who changes alone leaves the rows without its variables as they were. So
        its choices are the points that keep all followers' rows and differ in its variables."""
        problem = self._problem
        feasible = self.keeping(~problem.leader_rows)
        stable = feasible.copy()
        for party, block in enumerate(problem.blocks[1:], 1):
            row = problem.signs[party] * problem.objective_of(party) * (problem.owners == party)
            form = Form(row, problem.integer)
            shape = self._counts[: block.start].prod(), self._counts[block].prod(), -1
            values = np.where(feasible, self.sums(row), -np.inf).reshape(shape)
            room = float(form.step) / 4 + form.rounding(self._point)
            stable &= (values >= values.max(axis=1, keepdims=True) - room).ravel()
        return stable
