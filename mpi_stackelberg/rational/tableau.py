"""The simplex method on integers alone, by fraction-free pivoting (Edmonds 1967).

    max c @ s   subject to  A s <= b,  s >= 0

Line i of `cells` reads: basic[i] = (cells[i, 0] - cells[i, 1:] @ nonbasic) / divisor.
"""

from copy import copy
from fractions import Fraction
from itertools import count

import numpy as np

from ..model.arrays import Array
from .numbers import Budget

OBJECTIVE, STAND_IN, FIRST_ROW = range(3)
"""The lines of `cells`. The stand-in is an objective for which the first basis is optimal."""
CELL_WORK = 10
"""Of a pivot, for each cell."""
_PIVOT_WORK = 1000
"""What the Python around a pivot costs."""


class Tableau:
    """The variables are numbered: first the columns of A from 0, and then the rows' slacks."""

    def __init__(self, cost: list[int], rows: list[list[int]], budget: Budget) -> None:
        """Each row has its limit first."""
        objective = [0, *(-each for each in cost)]
        self.cells = np.array([objective, [max(each, 0) for each in objective], *rows], object)
        self.divisor = 1
        self._width = len(cost)
        self._basic = [-1] * FIRST_ROW + list(range(len(cost), len(cost) + len(rows)))
        self._nonbasic = [-1, *range(len(cost))]
        self._budget = budget

    @property
    def value(self) -> Fraction:
        return Fraction(self.cells[OBJECTIVE, 0], self.divisor)

    def point(self) -> list[Fraction]:
        values = [Fraction(0)] * self._width
        for line, variable in enumerate(self._basic):
            if 0 <= variable < self._width:
                values[variable] = Fraction(self.cells[line, 0], self.divisor)
        return values

    def branch(self, variable: int, sign: int, limit: int) -> "Tableau":
        """A copy with the row sign * s[variable] <= limit, for a basic variable."""
        self._budget.charge(self.cells.size)
        row = -sign * self.cells[self._basic.index(variable)]
        row[0] += limit * self.divisor
        child = copy(self)
        child.cells = np.vstack([self.cells, row])
        child._basic = [*self._basic, self._width + len(self._basic) - FIRST_ROW]
        child._nonbasic = list(self._nonbasic)
        return child

    def make_feasible(self, objective: int) -> bool:
        """The dual simplex, for a line that the basis is optimal for. False if no point exists."""
        for pivots in count():
            broken = FIRST_ROW + np.flatnonzero(self.cells[FIRST_ROW:, 0] < 0)
            if not len(broken):
                break
            line = self._choose(broken, self.cells[:, 0], self._basic, pivots)
            helpful = 1 + np.flatnonzero(self.cells[line, 1:] < 0)
            if not len(helpful):
                return False
            place = _least_ratio(helpful, self.cells[objective], -self.cells[line], self._nonbasic)
            self._pivot(line, place)
        return True

    def make_optimal(self) -> bool:
        """The primal simplex, from a feasible basis. False if the objective has no limit."""
        for pivots in count():
            gaining = 1 + np.flatnonzero(self.cells[OBJECTIVE, 1:] < 0)
            if not len(gaining):
                break
            place = self._choose(gaining, self.cells[OBJECTIVE], self._nonbasic, pivots)
            blocking = FIRST_ROW + np.flatnonzero(self.cells[FIRST_ROW:, place] > 0)
            if not len(blocking):
                return False
            line = _least_ratio(blocking, self.cells[:, 0], self.cells[:, place], self._basic)
            self._pivot(line, place)
        return True

    def _choose(self, places: Array, values: Array, labels: list[int], pivots: int) -> int:
        """The most negative, until that seems to cycle. Then Bland's rule, which cannot."""
        keys = values if pivots < sum(self.cells.shape) else labels
        return min(places.tolist(), key=keys.__getitem__)

    def _pivot(self, line: int, place: int) -> None:
        self._budget.charge(_PIVOT_WORK + CELL_WORK * self.cells.size)
        row = self.cells[line]
        column = self.cells[:, place]
        pivot = row[place]
        cells = (self.cells * pivot - np.outer(column, row)) // self.divisor
        cells[line] = row
        cells[:, place] = -column
        cells[line, place] = self.divisor
        self.cells = cells if pivot > 0 else -cells
        self.divisor = abs(pivot)
        self._basic[line], self._nonbasic[place] = self._nonbasic[place], self._basic[line]


def _least_ratio(places: Array, above: Array, below: Array, labels: list[int]) -> int:
    return min(
        places.tolist(), key=lambda at: (Fraction(int(above[at]), int(below[at])), labels[at])
    )
