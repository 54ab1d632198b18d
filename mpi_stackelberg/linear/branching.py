"""The compiled tree as a solver. Its LP is kept, so a call with nearby limits takes few pivots."""

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import RESOLUTION, unit_of
from ..runtime.halt import Halt
from .basis import WORK
from .milp import Limits, Milp, Outcome, Solver
from .tree import (
    CUTOFF,
    FINISHED,
    FOUND,
    STEP,
    UNRESOLVED,
    VISIBLE,
    advance,
    load_limits,
    make_tree,
    open_bound,
    reset_tree,
    slotted,
    spent,
)

_CALL_WORK = 1200
"""What the Python around one call costs."""


class Branching(Solver):
    finest = 1e9

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        self._tree = make_tree(milp, halt.flag)
        self._box = slotted(milp.lower, milp.upper)
        self._cost: Floats | None = None

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        return milp.bounded

    @property
    def row_duals(self) -> Floats:
        """Those of the last LP that was solved."""
        lp = self._tree.lp
        width = len(self.milp.lower)
        return np.where(lp.places[width:] >= 0, lp.duals[width:], 0.0) * self._unit

    @property
    def reduced_costs(self) -> Floats:
        """Those of the last LP that was solved."""
        return self._tree.lp.duals[: len(self.milp.lower)] * self._unit

    @property
    def cutoff(self) -> float:
        """The last search dropped the nodes below this."""
        return float(self._tree.numbers[CUTOFF]) * self._unit

    def reset(self) -> None:
        self._cost = None

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        tree = self._tree
        lp = self._tree.lp
        cold = self._cost is None
        if cold:
            tree.losses[:] = 0
        if cost is not self._cost:
            step = self.milp.step(cost)
            self._cost = cost
            self._unit = 1.0 if step else unit_of(cost)
            lp.cost[:] = cost / self._unit
            tree.numbers[STEP] = step
            tree.numbers[VISIBLE] = RESOLUTION * np.abs(lp.cost[cost != 0]).min(initial=np.inf)
        load_limits(lp, self._box, limits)
        lp.counters[WORK] = 0
        tree.numbers[CUTOFF] = -np.inf
        if start is not None:
            tree.best[:] = start
        reset_tree(tree, cold, start is not None)
        finished = advance(tree, work_limit) == FINISHED
        point = tree.best.copy() if tree.counters[FOUND] else None
        bound = float(tree.numbers[UNRESOLVED]) if finished else open_bound(tree)
        proved = finished and (bound < tree.numbers[CUTOFF] or bound == -np.inf)
        return Outcome(point, proved, bound * self._unit, spent(tree) + _CALL_WORK)
