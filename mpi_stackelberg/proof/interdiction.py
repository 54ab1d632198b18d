"""Interdiction cuts, for followers who can drop any shut variable and keep the rest of a y.

Each y in hand then gives a row: the followers get at least what is left of it. It is lifted by
pairs of a taken item and a free one that fits in its place (Fischetti, Ljubic, Monaci and Sinnl).
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..followers.reactor import Reactor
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
    name, likely = "interdiction cuts", True

    def __init__(self, reactor: Reactor, found: Interdiction) -> None:
        bilevel = reactor.bilevel
        self._columns = np.append(bilevel.linking, bilevel.joint.columns)
        rows = np.zeros((_CUTS, bilevel.width))
        rows[:, self._columns] = 1 / 3  # Room for any coefficient, and not taken for a whole row.
        super().__init__(reactor, Matrix.from_dense(rows))
        closures, self._shut = found.closures(bilevel.width)
        self._closures, self._profits = (
            closures.transposed(),
            bilevel.follower_objective[bilevel.joint.columns],
        )
        sides = one_sided(found.rest.matrix, found.limits)[0]
        self._swappable = (
            found.rest.integer & (found.rest.upper == 1) & (np.diff(closures.starts) == 1)
        )
        small = self._swappable.sum() ** 2 * sides.height <= 4 * _MOST_LIFTING
        self._loads = sides.dense() if small else None
        self._reach = np.maximum(-bilevel.milp.lower, bilevel.milp.upper)[self._columns]
        self._first = len(self.limits) // 2 - bilevel.width - _CUTS

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        found = reactor.interdiction
        if found is None or not is_droppable(found.rest, found.limits)[found.follower].all():
            return None
        return cls(reactor, found) if reactor.bilevel.milp.bounded else None

    def begin(self, memory: Memory, floor: float, hints: Sequence[Reaction]) -> None:
        blank = np.zeros((_CUTS, len(self._columns) + 1))
        self._cuts, self._next = (
            memory.get("cuts", blank).copy(),
            int(memory.get("next", np.zeros(1))[0]),
        )
        for place in range(_CUTS):
            self._install(place)
        super().begin(memory, floor, hints)

    def end(self) -> Memory:
        return {**super().end(), "cuts": self._cuts, "next": np.array([self._next])}

    def learn(self, better: Floats, point: Floats | None) -> None:
        super().learn(better, point)
        if not self.is_usable(better):
            return
        y = better[self.bilevel.split :]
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
                    losses[free[other]], worth[:, other] = gain, 0
        row = (self.bilevel.follower_objective + self._closures.dot(losses))[self._columns]
        least = self._profits @ y - losses @ self._shut
        if point is None or row @ point[self._columns] < least - VIOLATED * (1 + abs(least)):
            active = self.tree.lp.places[-_CUTS:] >= 0
            free = np.flatnonzero(np.roll(~active | self._cold, -self._next))
            if len(free):
                place = (self._next + free[0]) % _CUTS
                self._cuts[place], self._next = np.append(row, least - REAL * abs(least)), place + 1
                self._install(place)

    def _install(self, place: int) -> None:
        row, least = self._first + place, self._cuts[place, -1]
        self.limits[2 * (self.bilevel.width + row) + 1] = -least
        set_row(
            self.tree,
            row,
            self._cuts[place, :-1],
            least,
            np.abs(self._cuts[place, :-1]) @ self._reach + 1,
        )
