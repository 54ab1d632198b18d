"""A leader's variable times a follower's in an objective: a price times a quantity."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Products:
    """Terms `value * x * y`, as parallel arrays. Each (party, x, y) stands once, and none is 0."""

    parties: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Whose objective holds the term. The leader is 0."""
    x: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """A variable of the leader."""
    y: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """A variable of a follower, counted over all variables."""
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

    def evaluate(self, point: Floats, parties: int) -> Floats:
        """What the products add to each party's objective at these values of all variables."""
        return np.bincount(self.parties, self.values * point[self.x] * point[self.y], parties)
