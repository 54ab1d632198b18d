"""Separate blocks, each solved alone and remembered by its own limits.

    phi(x) = sum over the blocks k of phi_k(b_k - A_k x)

It holds where no row joins two blocks. A step of x changes few of the b_k - A_k x.
"""

import numpy as np

from ...linear.branching import Branching
from ...linear.highs import Highs
from ...linear.milp import Limits, Milp, Outcome, Solver
from ...model.arrays import Floats
from ...model.blocks import column_blocks, members, row_blocks
from ...model.parameters import Parameters
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from .bundles import Bundles
from .engine import Staged

_LOOK_UP_WORK = 150
"""What the Python around one block costs."""
_MOST_BLOCKS = 5000
"""Building a solver for each takes seconds, which no clock may stop."""


class _Splitter(Solver):
    finest = Branching.finest

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        labels = column_blocks(milp.matrix)
        self._labels = np.maximum(row_blocks(milp.matrix, labels), 0)
        self._columns, self._rows = (
            members(each, labels.max() + 1) for each in (labels, self._labels)
        )
        parts = map(milp.part, self._rows, self._columns)
        self._solvers = [(Branching if part.bounded else Highs)(part, halt) for part in parts]
        self.reset()

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        labels = column_blocks(milp.matrix)
        return len(np.unique(labels[milp.matrix.columns])) > 1 and labels.max() < _MOST_BLOCKS

    def reset(self) -> None:
        self._cost: Floats | None = None

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        """Only the blocks whose limits differ from the last call's are looked at."""
        if cost is not self._cost:
            self._cost = cost
            self._costs = [cost[columns] for columns in self._columns]
            self._memory: dict[tuple[int, bytes], Outcome] = {}
            self._point = np.zeros(len(cost))
            self._bounds = np.zeros(len(self._solvers))
            self._last = limits
            self._stale = np.ones(len(self._solvers), bool)
            for solver in self._solvers:
                solver.reset()
        self._stale[self._labels[(limits[0] != self._last[0]) | (limits[1] != self._last[1])]] = (
            True
        )
        self._last = limits
        work = 2 * _LOOK_UP_WORK
        for block in np.flatnonzero(self._stale).tolist():
            own = (limits[0][self._rows[block]], limits[1][self._rows[block]])
            columns = self._columns[block]
            key = block, own[0].tobytes() + own[1].tobytes()
            if (outcome := self._memory.get(key)) is None:
                part = None if start is None else start[columns]
                outcome = self._solvers[block].maximise(
                    self._costs[block], own, part, work_limit - work
                )
                work += outcome.work
            work += _LOOK_UP_WORK
            if outcome.proved:
                self._memory[key] = outcome
            if outcome.point is None:
                return Outcome(
                    None, outcome.proved, outcome.bound if outcome.proved else np.inf, work
                )
            self._point[columns] = outcome.point
            self._stale[block] = not outcome.proved
            self._bounds[block] = max(outcome.bound, float(self._costs[block] @ outcome.point))
        return Outcome(self._point.copy(), not self._stale.any(), float(self._bounds.sum()), work)


class Blocks(Staged):
    name = "blocks"
    solver: type[Solver] = _Splitter
    splits = True

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        if Bundles.applies(bilevel.at_fixed_x(bilevel.joint)):
            self.solver = Bundles
        super().__init__(bilevel, parameters, halt)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        milp = bilevel.at_fixed_x(bilevel.joint)
        return _Splitter.applies(milp) or Bundles.applies(milp)
