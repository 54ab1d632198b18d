"""Clauses as rows of a MILP. Every big M is the range of a row or column, and none is guessed.

A literal e <= v, where e is at most E, gets a 0-1 column z and the row e + (E - v) z <= E. If e is
an integer and v = E - 1, then E - e stands for z. A clause says that its z add up to at least 1.
"""

from dataclasses import replace

import numpy as np

from ...linear.milp import Limits, Milp
from ...linear.tree import slotted
from ...model.arrays import Array, Floats, Matrix
from ...model.tolerances import MOST_SPREAD
from .disjunctions import STRICT_SLOT, Clause, Disjunctions

_WIDEST = MOST_SPREAD / 100
"""Of E - v, in units of e's least coefficient. HiGHS would take a wider literal for true."""


class Linearised:
    def __init__(self, disjunctions: Disjunctions, limits: Limits) -> None:
        self._milp = milp = disjunctions.milp
        width = milp.matrix.width
        endless = np.full(milp.matrix.height - len(limits[0]), np.inf)
        self.limits = slotted(
            np.concatenate([milp.lower, limits[0], -endless]),
            np.concatenate([milp.upper, limits[1], endless]),
        )
        """Of all slots."""
        self._ends = np.minimum(disjunctions.ends, self.limits)
        self._discrete = disjunctions.discrete
        identity = Matrix.identity(width)
        self.sums = Matrix.stack([identity, milp.matrix])
        """Each column, and then each row."""
        self._smallest = self.sums.smallest()

    def takes(self, clause: Clause) -> bool:
        slots, values = clause
        if (slots >= STRICT_SLOT).any():
            return False
        spans = self._ends[slots] - values
        smallest = self._smallest[slots >> 1]
        return bool(((spans <= _WIDEST * smallest) & (spans * _WIDEST >= smallest)).all())

    def program(self, clauses: list[Clause], limits: Floats) -> tuple[Milp, Limits]:
        """The relaxation within these limits of its slots, and with the clauses."""
        milp = self._milp
        width = milp.matrix.width
        slots: Array = np.concatenate([np.zeros(0, np.int64), *(each[0] for each in clauses)])
        values = np.concatenate([np.zeros(0), *(each[1] for each in clauses)])
        owners = np.repeat(np.arange(len(clauses)), [len(each[0]) for each in clauses])
        direct = self._discrete[slots >> 1] & (self._ends[slots] - values == 1)
        literals, places = np.unique(
            np.array([slots, values])[:, ~direct], axis=1, return_inverse=True
        )
        own = literals[0].astype(np.int64)
        count = len(own)
        spans = Matrix(np.arange(count + 1), np.arange(count), self._ends[own] - literals[1], count)
        links = Matrix.beside(self._sides(own), spans)

        terms = self._sides(slots[direct])
        nothing = Matrix.from_dense(np.zeros((len(clauses), 0)))
        sums = replace(nothing, width=width + count).plus(
            np.append(owners[direct][terms.rows], owners[~direct]),
            np.append(terms.columns, width + places.ravel()),
            np.append(-terms.values, np.ones(places.size)),
        )
        needed = 1 - np.bincount(owners[direct], self._ends[slots[direct]], len(clauses))

        upper, opposite = limits.reshape(-1, 2).T
        boxed = Milp(milp.matrix, -opposite[:width], upper[:width].copy(), milp.integer)
        least = np.concatenate([-opposite[width:], np.full(count, -np.inf), needed])
        most = np.concatenate([upper[width:], self._ends[own], np.full(len(clauses), np.inf)])
        return boxed.widened(Matrix.stack([links, sums]), 1.0, True), (least, most)

    def _sides(self, slots: Array) -> Matrix:
        return self.sums.take(slots >> 1).scaled(1.0 - 2 * (slots & 1))
