"""What a problem holds beyond linear terms: products of two variables, and dual prices."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Matrix

Term = tuple[int, int, float]
"""Two variables and their coefficient."""


class Dual(NamedTuple):
    """The variable is the derivative of the follower's optimal objective by the row's limit."""

    party: int
    variable: int
    row: int
    factor: float = 1.0
    """After a change of units, the variable is this multiple of that derivative."""


@dataclass(frozen=True, eq=False)
class Products:
    """Terms `value * x * y`, as parallel arrays. Each (party, x, y) stands once, and none is 0.

    In a price times a quantity, x is the leader's and y a follower's.
    """

    parties: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Whose objective holds the term. The leader is 0. For the terms of rows, the row."""
    x: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    y: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Counted over all variables, with x <= y."""
    values: Floats = field(default_factory=lambda: np.zeros(0))
    """The coefficient, in the sense that the party stated."""

    @classmethod
    def from_terms(cls, terms: Iterable[tuple[int, int, int, float]]) -> "Products":
        """Adds up the terms (party, x, y, value) that repeat, drops zeros, and sorts the rest."""
        totals: dict[tuple[int, int, int], float] = {}
        for party, x, y, value in terms:
            totals[party, x, y] = totals.get((party, x, y), 0.0) + value
        keys = sorted(key for key, total in totals.items() if total)
        parties, xs, ys = np.array(keys, np.int64).reshape(-1, 3).T.copy()
        return cls(parties, xs, ys, np.array([totals[key] for key in keys], np.float64))

    def __len__(self) -> int:
        return len(self.values)

    def terms(self) -> list[tuple[int, int, int, float]]:
        """Each product as (party, x, y, value)."""
        arrays = self.parties, self.x, self.y, self.values
        return list(zip(*(array.tolist() for array in arrays), strict=True))

    def grouped(self) -> dict[int, list[Term]]:
        """By party or row, for those that have any."""
        groups: dict[int, list[Term]] = {}
        for party, x, y, value in self.terms():
            groups.setdefault(party, []).append((x, y, value))
        return groups

    def evaluate(self, point: Floats, parties: int) -> Floats:
        """What the products add to each party's objective at these values of all variables."""
        return np.bincount(self.parties, self.values * point[self.x] * point[self.y], parties)

    def where(self, kept: Array) -> "Products":
        return Products(self.parties[kept], self.x[kept], self.y[kept], self.values[kept])

    def added_to(self, linear: Matrix, point: Floats) -> Matrix:
        """The gradients at the point, of sums with these linear terms and these products."""
        if not len(self):
            return linear
        slopes = np.append(self.values * point[self.y], self.values * point[self.x])
        return linear.plus(np.tile(self.parties, 2), np.append(self.x, self.y), slopes)
