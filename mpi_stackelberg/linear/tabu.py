"""Tabu search (Glover 1989) for 0-1 programs with integral rows. It proves nothing.

    max  c y  -  sum over the rows of w_r (its violation)

Each step makes the best flip that is not tabu. w_r starts just above the cheapest way to mend row
r, and grows while the row stays broken. It falls at feasible points.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Ints
from ..model.propagation import one_sided
from ..runtime.halt import Halt
from ..runtime.jit import as_int, copy, fill, inner, kernel
from ..runtime.streams import below, stream
from .basis import STEPS_PER_UNIT
from .milp import Limits, Milp, Outcome, Solver
from .sparse import Sparse, add_product, by_column, by_row

_FLIPS = 8
"""For each variable that can move."""
_MARGIN = 1.05
"""Of a weight over the cheapest mending, so that the mending is taken."""
_PATIENCE = 3
_GROWTH = 1.07
"""After so many steps with a broken row, the broken ones get this much heavier in each."""
_EASING = 0.1
"""At a feasible point, long rows get so much lighter. A flip mends many of those at once."""
_TENURE = 3
"""A flip is not taken back for 2 steps, and up to one more for so many variables at 1."""
_CALL_WORK = 2500
"""What the Python around one call costs."""


class _Walk(NamedTuple):
    rows: Sparse
    columns: Sparse
    reach: Floats
    """Each row's largest coefficient."""
    slacks: Floats
    weights: Floats
    scores: Floats
    """What a flip adds to the weighted slack that is missing."""
    until: Ints
    y: Floats
    best: Floats
    random: Array


class Tabu(Solver):
    """The rows' limits may change, but not which of them are finite."""

    def __init__(self, milp: Milp, halt: Halt, limits: Limits) -> None:
        super().__init__(milp, halt)
        self._sides = sides = one_sided(milp.matrix, limits)[0]
        self._finite = limits[1] < np.inf, limits[0] > -np.inf
        self._only_fills = ~np.isin(np.arange(sides.width), sides.columns[sides.values < 0])
        self._only_frees = ~np.isin(np.arange(sides.width), sides.columns[sides.values > 0])
        self._easing = 1 - _EASING * max(1 - 2 * sides.height / max(len(sides.values), 1), 0.0)
        self._walk = _Walk(
            by_row(sides),
            by_column(sides),
            sides.largest(),
            np.zeros(sides.height),
            np.zeros(sides.height),
            np.zeros(sides.width),
            np.zeros(sides.width, np.int64),
            np.zeros(sides.width),
            np.zeros(sides.width),
            stream(0),
        )

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        binary = milp.integer.all() and (milp.lower >= 0).all() and (milp.upper <= 1).all()
        return bool(binary and milp.integral.all())

    def reset(self) -> None:
        self._walk.random[:] = stream(0)

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        milp = self.milp
        walk = self._walk
        lower = np.where(self._only_frees & (cost > 0), milp.upper, milp.lower)
        upper = np.where(self._only_fills & (cost <= 0), milp.lower, milp.upper)
        free = np.flatnonzero(lower < upper)
        walk.y[:] = np.clip(0.0 if start is None else start, lower, upper)
        walk.slacks[:] = np.append(limits[1][self._finite[0]], -limits[0][self._finite[1]])
        sizes = np.where(lower < upper, np.abs(cost), np.inf)
        least = np.median(sizes[free]) / 100 if len(free) else 1.0
        found, steps = _search(walk, cost, np.maximum(sizes, least), free, self._easing)
        point = walk.best.copy() if found else None
        return Outcome(point, False, np.inf, _CALL_WORK + steps // STEPS_PER_UNIT)


@inner
def _score(walk: _Walk, row: int, sign: float) -> int:
    """Add the row's part of the scores, or take it back. Returns the arithmetic steps."""
    slack = walk.slacks[row]
    if slack >= walk.reach[row]:
        return 2
    for entry in range(walk.rows.starts[row], walk.rows.starts[row + 1]):
        column = walk.rows.indices[entry]
        after = slack - walk.rows.values[entry] * (1 - 2 * walk.y[column])
        walk.scores[column] += sign * walk.weights[row] * (min(after, 0.0) - min(slack, 0.0))
    return 2 + 2 * as_int(walk.rows.starts[row + 1] - walk.rows.starts[row])


@kernel
def _search(
    walk: _Walk, cost: Floats, sizes: Floats, free: Ints, easing: float
) -> tuple[bool, int]:
    y = walk.y
    work = add_product(walk.columns, y, -1.0, walk.slacks)
    fill(walk.scores, 0.0)
    fill(walk.until, 0)
    broken = 0
    for row in range(len(walk.slacks)):
        cheapest = np.inf
        for entry in range(walk.rows.starts[row], walk.rows.starts[row + 1]):
            cheapest = min(cheapest, sizes[walk.rows.indices[entry]] / abs(walk.rows.values[entry]))
        walk.weights[row] = _MARGIN * cheapest if cheapest < np.inf else 0.0
        work += 2 * _score(walk, row, 1.0)
        broken += walk.slacks[row] < 0
    ones = 0
    for column in free:
        ones += as_int(y[column])
    value = 0.0
    record = -np.inf
    astray = 0
    severity = 1.0
    for step in range(1, _FLIPS * len(free) + 2):
        if not broken and value > record:
            record = value
            copy(y, walk.best)
        astray = astray + 1 if broken else 0
        if not broken:
            severity *= easing
        if astray > _PATIENCE:
            for row in range(len(walk.slacks)):
                work += 1
                if walk.slacks[row] < 0:
                    work += _score(walk, row, _GROWTH - 1)
                    walk.weights[row] *= _GROWTH
        chosen = -1
        top = -np.inf
        for column in free:
            score = cost[column] * (1 - 2 * y[column]) + severity * walk.scores[column]
            if score > top and walk.until[column] < step:
                chosen = column
                top = score
        work += 2 * len(free)
        if chosen < 0:
            continue
        way = 1 - 2 * y[chosen]
        first = walk.columns.starts[chosen]
        last = walk.columns.starts[chosen + 1]
        for entry in range(first, last):
            work += _score(walk, as_int(walk.columns.indices[entry]), -1.0)
        y[chosen] += way
        ones += as_int(way)
        value += way * cost[chosen]
        walk.until[chosen] = step + 2 + below(walk.random, 1 + ones // _TENURE)
        for entry in range(first, last):
            row = as_int(walk.columns.indices[entry])
            broken -= walk.slacks[row] < 0
            walk.slacks[row] -= way * walk.columns.values[entry]
            broken += walk.slacks[row] < 0
            work += _score(walk, row, 1.0)
    return record > -np.inf, work
