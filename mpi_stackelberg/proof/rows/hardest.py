"""A y whose penalty and cover rows cut a fractional x* off, by one small MILP.

    max  f(y) - sum over j of l_j x*_j [y needs x_j = 0]   subject to the followers' rows, f(y) > U

Its x' is the hardest decision that y still fits. Any feasible point gives a true row.
"""

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.branching import Branching
from ...model.arrays import Floats
from ...model.propagation import one_sided

_WORK = 100_000
"""Two milliseconds: enough for a first dive."""
_PER_ENTRY = 50
"""And more where the followers' problem is large."""
_FLOOR = 0.02
"""Every x_j counts as at least this, so that y needs no more of them than it must."""


class Hardest:
    """`losses` are the l_j."""

    def __init__(self, oracle: FollowerOracle, losses: Floats) -> None:
        self._bilevel = bilevel = oracle.bilevel
        self._columns = np.append(bilevel.linking, bilevel.joint.columns)
        own = np.append(bilevel.joint.rows, bilevel.joint.objective_rows)
        fixed = np.ones(bilevel.width, bool)
        fixed[self._columns] = False
        self._rest = np.where(fixed, bilevel.milp.lower, 0.0)
        used = bilevel.milp.matrix.dot(self._rest)[own]
        self._limits = bilevel.limits[0][own] - used, bilevel.limits[1][own] - used
        self._solver = Branching(bilevel.milp.part(own, self._columns), oracle.halt)
        self._has_total = len(bilevel.joint.objective_rows) == 1
        self._least = bilevel.value_ranges[0].sum()
        self._losses = losses
        sides = one_sided(self._solver.milp.matrix, self._limits)[0]
        pulls = np.bincount(sides.columns, np.sign(sides.values), sides.width)
        self._hard = np.sign(pulls[: len(bilevel.linking)])
        """1 where x_j = 1 is the harder value, and -1 where 0 is."""

    def reset(self) -> None:
        self._solver.reset()

    def answer(self, x: Floats, most: float) -> tuple[Floats | None, int]:
        """A point for these values of the linking variables and this U, and the work."""
        profits = self._bilevel.follower_objective[self._bilevel.joint.columns]
        step = np.abs(profits[profits != 0]).min(initial=1.0)
        least = self._limits[0].copy()
        span = np.abs(profits).sum()
        if most < np.inf:
            span = max(most - self._least, 0) + step
            least[-1] = most + step if self._has_total else -np.inf
        hurt = np.where(self._hard > 0, x, 1 - x)
        weights = self._hard * np.minimum(self._losses, span) * np.maximum(hurt, _FLOOR)
        if self._has_total and most < np.inf:  # Any y above U will do, so look for the smallest.
            profits = profits * _FLOOR**2
        work = _WORK + _PER_ENTRY * len(self._solver.milp.matrix.values)
        outcome = self._solver.maximise(
            np.append(weights, profits), (least, self._limits[1]), None, work
        )
        if outcome.point is None:
            return None, outcome.work
        point = self._rest.copy()
        point[self._columns] = outcome.point
        return point, outcome.work
