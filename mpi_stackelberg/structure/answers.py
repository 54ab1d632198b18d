"""A pool of y under products. Each block's answer is worth an affine function of x to each side."""

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from .bilevel import Bilevel

_FIRST_ROOM = 256
"""Answers. The room doubles as needed."""


def worths(bilevel: Bilevel) -> Matrix:
    """A row for each of the `joint` columns: what a unit of it is worth.

    That is a slope for each x and a constant to its follower, and then the same to the leader.
    """
    count = bilevel.leader_count
    terms = bilevel.model.products
    columns = np.arange(bilevel.width - count)
    places = terms.x + (count + 1) * (terms.parties == 0)
    return Matrix.from_entries(
        np.concatenate([terms.y - count, columns, columns]),
        np.concatenate([places, 0 * columns + count, 0 * columns + 2 * count + 1]),
        np.concatenate(
            [terms.values, bilevel.follower_objective[count:], bilevel.leader_objective[count:]]
        ),
        (len(columns), 2 * count + 2),
    )


class Answers:
    """An answer is known by its number, and a choice is one answer for each block."""

    def __init__(self, bilevel: Bilevel, worths: Matrix) -> None:
        self._labels = bilevel.blocks
        self._count = len(bilevel.lower_levels)
        self._worths = worths
        self._salt = np.sin(np.arange(1, worths.height + 1) ** 2 * np.e)
        """Its sum over an answer stands for that answer. A collision only misleads the search."""
        self._numbers: dict[tuple[int, float], int] = {}
        self._parts: list[tuple[Ints, Floats]] = []
        self.blocks = np.zeros(_FIRST_ROOM, np.int64)
        self.to_follower, self.to_leader = np.zeros((2, _FIRST_ROOM, worths.width // 2))
        """For each answer, its slopes and its constant."""

    def __len__(self) -> int:
        return len(self._parts)

    def choice(self, y: Floats) -> Ints:
        """The answers that make up this y. New ones join the pool."""
        used = np.flatnonzero(y != 0)
        labels = self._labels[used]
        marks = np.bincount(labels, self._salt[used] * y[used], self._count)
        numbers = []
        for key in enumerate(marks.tolist()):
            if key not in self._numbers:
                self._numbers[key] = len(self)
                own = used[labels == key[0]]
                self._add(key[0], own, y[own])
            numbers.append(self._numbers[key])
        return np.array(numbers)

    def y(self, choice: Ints) -> Floats:
        y = np.zeros(len(self._labels))
        for number in choice.tolist():
            columns, values = self._parts[number]
            y[columns] = values
        return y

    def _add(self, block: int, columns: Ints, values: Floats) -> None:
        if (at := len(self)) == len(self.blocks):
            self.blocks = np.tile(self.blocks, 2)
            self.to_follower = np.tile(self.to_follower, (2, 1))
            self.to_leader = np.tile(self.to_leader, (2, 1))
        part = self._worths.take(columns)
        line = np.bincount(part.columns, part.values * values[part.rows], part.width)
        self.to_follower[at], self.to_leader[at] = line.reshape(2, -1)
        self.blocks[at] = block
        self._parts.append((columns, values))
