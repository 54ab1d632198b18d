"""A local search for an x that keeps all of the pool's rows over x alone.

Where the followers' value takes few values, the LP is no guide to such an x.
"""

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.basis import STEPS_PER_UNIT
from ...linear.cut_pool import CutPool
from ...linear.jump import jump, make_jump
from ...model.arrays import Floats, Matrix
from ...model.propagation import one_sided
from ...runtime.clock import now
from ..rows.penalty import is_lifted
from .master import Master

_CALL_WORK = 2500
_STEPS_PER_UNIT = 2 * STEPS_PER_UNIT
"""Its loops are over dense rows."""


class CoverSearch:
    """It begins at these values of the linking variables."""

    name = "cover search"

    def __init__(self, oracle: FollowerOracle, master: Master, pool: CutPool, x: Floats) -> None:
        self._oracle = oracle
        self._master = master
        self._pool = pool
        self._state = make_jump(x)
        self._weights = np.ones(2 * master.milp.matrix.height + 1 + pool.capacity)
        self._is_linking = np.isin(pool.columns, master.bilevel.linking)
        self.work = 0

    @classmethod
    def applies(cls, oracle: FollowerOracle, master: Master) -> bool:
        """With lifted penalty rows or value-function rows, the LP does guide."""
        return not (master.has_y or oracle.model.products or is_lifted(oracle.interdiction))

    @property
    def x(self) -> Floats:
        return self._state.x

    def finds(self, cutoff: float, work_limit: int) -> bool:
        """Whether x now keeps those rows, the leader's own and the cutoff."""
        start = now()
        lines = self._pool.lines()[0]
        lines = lines[~lines[:, :-1][:, ~self._is_linking].any(axis=1)]
        rows = np.vstack([self._own_rows(cutoff), lines[:, np.append(self._is_linking, True)]])
        rows = np.ascontiguousarray(rows)
        most = _STEPS_PER_UNIT * (work_limit - self.work)
        found, steps = jump(self._state, rows, self._weights, 0 * self._weights, most)
        work = (steps + 8 * rows.size) // _STEPS_PER_UNIT + _CALL_WORK
        self.work += work
        self._oracle.count(self.name, int(found), start, work)
        return found

    def _own_rows(self, cutoff: float) -> Floats:
        """Those without the followers' value. Other variables of x stand at their lower bounds."""
        master = self._master
        bilevel = master.bilevel
        matrix = Matrix.stack([master.milp.matrix, Matrix.from_dense(master.cost[None])])
        limits = np.append(master.limits[0], cutoff), np.append(master.limits[1], np.inf)
        sides, room, _ = one_sided(matrix, limits)
        kept = np.flatnonzero(sides.sum_rows(sides.columns >= bilevel.leader_count) == 0)
        resting = master.milp.lower.copy()
        resting[bilevel.linking] = 0
        room = (room - sides.dot(resting))[kept]
        sides = sides.take(kept).take_columns(bilevel.linking)
        return -np.column_stack([sides.dense(), room]) / sides.largest()[:, None]
