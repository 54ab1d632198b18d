"""For large neighbourhood search: a few related variables as a MILP, with the others held fixed."""

from typing import NamedTuple

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.milp import Limits, Milp, Solver
from ...model.arrays import Array, Floats, Ints

_CALL_WORK = 60_000
"""What building one MILP costs."""
_MOST_FREED = 0.6
"""Of the variables in use. With more, the part is a new start and no neighbourhood."""
_JITTER = 0.1
"""Added at random to the variables' nearness, so that equal ones take turns."""
_HOPS = 4
"""From variables to their rows and back. Each can triple the part."""


class Part(NamedTuple):
    point: Floats
    free: Ints
    rows: Ints
    milp: Milp
    limits: Limits

    def no_looser(self, kept: Array) -> "Part":
        """The marked rows may get no more room than they have at the point."""
        least, most = self.limits
        own = self.milp.matrix.dot(self.point[self.free])
        return self._replace(
            limits=(
                np.where(kept & (most < np.inf), np.maximum(least, own), least),
                np.where(kept & (least > -np.inf), np.minimum(most, own), most),
            )
        )


class Neighbourhoods:
    def __init__(self, oracle: FollowerOracle) -> None:
        self._milp = oracle.bilevel.milp
        self._limits = oracle.bilevel.limits
        self._halt = oracle.halt
        self._columns = self._milp.matrix.transposed()
        self._weights = 1 / np.sqrt(np.maximum(np.diff(self._milp.matrix.starts), 1))
        self._totals = self._columns.dot(self._weights) + 1e-9

    def related(self, values: Floats, size: int, random: np.random.Generator) -> Ints:
        """About `size` of the first variables, which have these values, that can trade places.

        Rows are drawn one from the other, through the variables in use. A variable is as likely as
        the share of its rows that were drawn.
        """
        columns = self._columns
        count = len(values)
        if size >= count or not columns.width:
            return np.sort(random.permutation(count)[:size])
        used = np.flatnonzero(values)
        drawn = np.zeros(columns.width)
        free = np.zeros(count, bool)
        share = np.clip(size / count * random.uniform(0.7, 3), 0, _MOST_FREED)
        free[random.choice(used if len(used) else count)] = True

        def nearness() -> Floats:
            drawn[columns.take(np.flatnonzero(free)).columns] = 1
            shared = columns.dot(self._weights * drawn) / self._totals
            return shared[:count] + _JITTER * random.random(count)

        for _ in range(_HOPS):
            nearest = used[np.argsort(-nearness()[used])]
            taken = min(3 * free.sum(), int(share * len(used)) + 1) + int(share * len(used) / 4)
            free[nearest[:taken]] = True
        near = nearness() + 2 * free
        return np.sort(np.argsort(-near)[:size])

    def around(self, point: Floats, free: Ints) -> Part:
        milp = self._milp
        matrix = self._columns.take(free).transposed()
        rows = np.flatnonzero(np.diff(matrix.starts))
        matrix = matrix.take(rows)
        activity = milp.matrix.dot(point)[rows]
        own = matrix.dot(point[free])
        least, most = (side[rows] - activity + own for side in self._limits)
        part = Milp(matrix, milp.lower[free], milp.upper[free], milp.integer[free])
        return Part(point, free, rows, part, (least, most))

    def improve(
        self, part: Part, kind: type[Solver], cost: Floats, work_limit: int
    ) -> tuple[bool, int]:
        """Change the part's point in place. Returns whether the MILP was solved, and the work."""
        start = part.point[part.free]
        solver = kind(part.milp, self._halt)
        solver.heuristics = False
        outcome = solver.maximise(cost[part.free], part.limits, start, work_limit)
        if outcome.point is not None:
            part.point[part.free] = outcome.point
        return outcome.proved, outcome.work + _CALL_WORK + len(self._milp.matrix.values)
