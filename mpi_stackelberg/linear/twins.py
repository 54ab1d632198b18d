"""Our tree on a program whose twin rows are joined into one with two limits.

A big M turns an equation into two rows, which at a fixed x differ only in their limits. Left apart,
they make the simplex step from one far limit to the other.
"""

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from ..runtime.halt import Halt
from .branching import Branching
from .milp import Limits, Milp, Outcome


def twins(matrix: Matrix) -> tuple[Ints, Floats]:
    """For each row, the first one that is equal or opposite to it; and 1 or -1 for which."""
    signs = np.where(np.append(matrix.values, 1)[matrix.starts[:-1]] < 0, -1.0, 1.0)
    signed = matrix.scaled(signs)
    marks = signed.dot(np.random.default_rng(0).random(matrix.width))
    _, firsts, groups = np.unique(marks, return_index=True, return_inverse=True)
    own = np.arange(matrix.height)
    lengths = np.diff(matrix.starts)
    firsts = np.where(lengths[firsts[groups]] == lengths, firsts[groups], own)
    other = signed.take(firsts)
    differs = signed.sum_rows((other.columns != signed.columns) | (other.values != signed.values))
    firsts = np.where(differs, own, firsts)
    return firsts, signs * signs[firsts]


class Joined(Branching):
    def __init__(self, milp: Milp, halt: Halt) -> None:
        firsts, signs = twins(milp.matrix)
        kept = np.unique(firsts)
        super().__init__(milp.part(kept, np.arange(milp.matrix.width)), halt)
        order = np.argsort(firsts, kind="stable")
        self._starts = np.searchsorted(firsts[order], kept)
        sides = np.array([signs < 0, signs > 0])[:, order]
        self._places = order + len(order) * sides
        """[side, row in order]: where its limit stands among the negated lower and the upper."""

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        if len(self._starts) < len(limits[0]):
            sides = np.concatenate([-limits[0], limits[1]])[self._places]
            opposite, most = np.minimum.reduceat(sides, self._starts, axis=1)
            limits = -opposite, most
        return super().maximise(cost, limits, start, work_limit)
