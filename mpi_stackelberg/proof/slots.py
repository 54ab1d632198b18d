"""Rows of a tree's LP that are overwritten as better ones are found."""

import numpy as np

from ..linear.tree import Tree, set_row
from ..model.arrays import Floats, Ints, Matrix
from .method import Memory

_ANY = 1 / 3
"""Leaves room for any coefficient, and is not taken for an integral row."""


def spare_rows(count: int, columns: Ints, width: int) -> Matrix:
    rows = np.zeros((count, width))
    rows[:, columns] = _ANY
    return Matrix.from_dense(rows)


class Slots:
    """The last `count` rows of the LP. `limits` are those that its nodes start from.

    `reach` is the largest magnitude of each of their columns.
    """

    def __init__(self, tree: Tree, limits: Floats, count: int, reach: Floats) -> None:
        self._tree = tree
        self._limits = limits
        self._count = count
        self._reach = reach

    def load(self, memory: Memory) -> None:
        blank = np.zeros((self._count, len(self._reach) + 1))
        self._rows = memory.get("cuts", blank).copy()
        self._next = int(memory.get("next", np.zeros(1))[0])
        for place in range(self._count):
            self._install(place)

    def saved(self) -> Memory:
        return {"cuts": self._rows, "next": np.array([self._next])}

    def add(self, coefficients: Floats, least: float, cold: bool) -> bool:
        """Overwrite the oldest row that is not in the basis, if any. A `cold` LP has no basis."""
        active = self._tree.lp.places[-self._count :] >= 0
        for offset in range(self._count):
            place = (self._next + offset) % self._count
            if cold or not active[place]:
                self._rows[place, :-1] = coefficients
                self._rows[place, -1] = least
                self._next = place + 1
                self._install(place)
                return True
        return False

    def _install(self, place: int) -> None:
        variable = len(self._limits) // 2 - self._count + place
        coefficients = self._rows[place, :-1]
        least = self._rows[place, -1]
        self._limits[2 * variable + 1] = -least
        most = np.abs(coefficients) @ self._reach + 1
        set_row(self._tree, variable - len(self._tree.lp.cost), coefficients, least, most)
