"""Interdiction cuts (Fischetti, Ljubic, Monaci and Sinnl 2019), inside branch and cut.

With s_j(x) the number of the leader's variables that shut y_j, each y' in hand gives the row

    d y >= sum over j of d_j y'_j (1 - s_j(x))

It is lifted by pairs of a taken item and a free one that fits in its place. It holds where x only
shuts variables, and any of those can be dropped from a y without breaking a row.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..linear.tree import set_row
from ..model.arrays import Floats, Matrix
from ..model.propagation import one_sided
from ..model.reaction import Reaction
from ..model.tolerances import REAL, VIOLATED
from ..structure.interdiction import Interdiction, is_droppable
from .branch_and_cut import BranchAndCut
from .method import Memory

_CUTS = 60
_MOST_LIFTING = 100_000
"""Pairs times rows. Beyond that, lifting takes longer than a reaction."""


class InterdictionCuts(BranchAndCut):
    name = "interdiction cuts"
    likely = True

    def __init__(self, oracle: FollowerOracle, found: Interdiction) -> None:
        bilevel = oracle.bilevel
        self._columns = np.append(bilevel.linking, bilevel.joint.columns)
        rows = np.zeros((_CUTS, bilevel.width))
        rows[:, self._columns] = 1 / 3  # Room for any coefficient, and not taken for a whole row.
        super().__init__(oracle, Matrix.from_dense(rows))
        closures, self._shut = found.closures(bilevel.width)
        self._closures = closures.transposed()
        self._profits = bilevel.follower_objective[bilevel.joint.columns]
        sides = one_sided(found.rest.matrix, found.limits)[0]
        self._swappable = (
            found.rest.integer & (found.rest.upper == 1) & (np.diff(closures.starts) == 1)
        )
        small = self._swappable.sum() ** 2 * sides.height <= 4 * _MOST_LIFTING
        self._loads = sides.dense() if small else None
        self._reach = np.maximum(-bilevel.milp.lower, bilevel.milp.upper)[self._columns]
        self._first = len(self.limits) // 2 - bilevel.width - _CUTS

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        found = oracle.interdiction
        if found is None or not is_droppable(found.rest, found.limits)[found.follower].all():
            return None
        return cls(oracle, found) if oracle.bilevel.milp.bounded else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        blank = np.zeros((_CUTS, len(self._columns) + 1))
        self._cuts = memory.get("cuts", blank).copy()
        self._next = int(memory.get("next", np.zeros(1))[0])
        for place in range(_CUTS):
            self._install(place)
        super().begin(memory, incumbent, hints)

    def end(self) -> Memory:
        return {**super().end(), "cuts": self._cuts, "next": np.array([self._next])}

    def learn(self, better: Floats, point: Floats | None) -> None:
        super().learn(better, point)
        if not self.is_usable(better):
            return
        y = better[self.bilevel.leader_count :]
        losses = np.maximum(self._profits * y, 0.0)
        if self._loads is not None:
            taken, free = (
                np.flatnonzero(self._swappable & (self._profits > 0) & (y == side))
                for side in (1, 0)
            )
            fits = (self._loads[:, None, free] <= self._loads[:, taken, None]).all(axis=0)
            worth = fits * np.minimum(self._profits[free], self._profits[taken, None])
            for place in np.argsort(-self._profits[taken], kind="stable") if len(free) else ():
                if (gain := worth[place, other := worth[place].argmax()]) > 0:
                    losses[taken[place]] -= gain
                    losses[free[other]] = gain
                    worth[:, other] = 0
        row = (self.bilevel.follower_objective + self._closures.dot(losses))[self._columns]
        least = self._profits @ y - losses @ self._shut
        if point is None or row @ point[self._columns] < least - VIOLATED * (1 + abs(least)):
            active = self.tree.lp.places[-_CUTS:] >= 0
            free = np.flatnonzero(np.roll(~active | self._cold, -self._next))
            if len(free):
                place = (self._next + free[0]) % _CUTS
                self._cuts[place] = np.append(row, least - REAL * abs(least))
                self._next = place + 1
                self._install(place)

    def _install(self, place: int) -> None:
        row = self._first + place
        least = self._cuts[place, -1]
        self.limits[2 * (self.bilevel.width + row) + 1] = -least
        set_row(
            self.tree,
            row,
            self._cuts[place, :-1],
            least,
            np.abs(self._cuts[place, :-1]) @ self._reach + 1,
        )
