"""Separate knapsack rows, each by dynamic programming (Bellman 1957).

    V(j, c) = max { V(j - 1, c), V(j - 1, c - w_j) + p_j }

It holds where propagation at a fixed x leaves every free variable in one integral row at most. A
variable whose remaining rows tie it to one 0-1 variable alone, such as a linearised product, is
first folded into that one's profit.
"""

from typing import NamedTuple

import numpy as np

from ...linear.basis import STEPS_PER_UNIT, WORK, Lp, make_lp
from ...linear.domain import Domain, make_domain, open_domain, propagate
from ...linear.knapsack import Knapsack, has_table, make_knapsack, solve_knapsack
from ...linear.milp import Limits, Milp, Outcome, Solver
from ...linear.tree import load_limits, slotted
from ...model.arrays import Floats, Ints
from ...runtime.halt import Halt
from ...runtime.jit import as_int, inline, inner, kernel
from .engine import Staged

_SOLVED, _EMPTY, _UNSUITED = range(3)
_CALL_WORK = 700
"""What the Python around one call costs."""


_ROOM = 100
"""The depth that its trail allows for. It only propagates."""


class _Workspace(NamedTuple):
    point: Floats
    profits: Floats
    free: Ints
    """For each row that can still bind, its number of free columns; else 0."""
    partners: Ints
    folded: Ints
    choices: Floats
    """A folded column's value at each of its partner's two."""
    columns: Ints
    steps: Floats
    """With `columns`, what each of one row's items stands for."""
    knapsack: Knapsack


class _Packer(Solver):
    finest = 2.0**52

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        self._lp = make_lp(milp.matrix)
        self._domain = make_domain(milp, _ROOM)
        self._box = slotted(milp.lower, milp.upper)
        width = len(milp.lower)
        items = int(np.frexp(milp.ranges[milp.integer])[1].sum())
        self._workspace = _Workspace(
            point=np.zeros(width),
            profits=np.zeros(width),
            free=np.zeros(milp.matrix.height, np.int64),
            partners=np.zeros(width, np.int64),
            folded=np.zeros(width, np.int64),
            choices=np.zeros((width, 2)),
            columns=np.zeros(items, np.int64),
            steps=np.zeros(items),
            knapsack=make_knapsack(items),
        )

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        long = milp.matrix.take(np.flatnonzero(np.diff(milp.matrix.starts) > 2))
        return milp.bounded and np.bincount(long.columns).max(initial=0) <= 1

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        load_limits(lp := self._lp, self._box, limits)
        lp.counters[WORK] = 0
        self._workspace.profits[:] = cost
        status = _solve(lp, self._domain, self._workspace)
        point = self._workspace.point.copy() if status == _SOLVED else None
        work = _CALL_WORK + int(lp.counters[WORK]) // STEPS_PER_UNIT
        return Outcome(point, status != _UNSUITED, np.inf if status == _UNSUITED else -np.inf, work)


class Knapsacks(Staged):
    name = "knapsacks"
    solver = _Packer


@inline
def _range(lp: Lp, column: int) -> float:
    return lp.limits[2 * column] + lp.limits[2 * column + 1]


@kernel
def _solve(lp: Lp, domain: Domain, work: _Workspace) -> int:
    width = len(lp.cost)
    count = 0
    open_domain(lp, domain)
    if not propagate(lp, domain):
        return _EMPTY
    for row in range(len(work.free)):
        slot = 2 * (width + row)
        work.free[row] = 0
        if (
            lp.limits[slot] + domain.least[2 * row + 1] < 0
            or lp.limits[slot + 1] + domain.least[2 * row] < 0
        ):
            for entry in range(lp.rows.starts[row], lp.rows.starts[row + 1]):
                work.free[row] += _range(lp, lp.rows.indices[entry]) > 0
    for column in range(width):
        work.point[column] = -lp.limits[2 * column + 1]
        work.partners[column] = -1
    for column in range(width):
        if _range(lp, column) > 0 and _fold(lp, domain, work, column):
            work.folded[count] = column
            count += 1
    for column in range(width):
        if _range(lp, column) > 0 and work.partners[column] < 0:
            rows = 0
            for entry in range(lp.columns.starts[column], lp.columns.starts[column + 1]):
                rows += work.free[lp.columns.indices[entry]] > 0
            if rows > 1:
                return _UNSUITED
            if rows == 0 and work.profits[column] > 0:
                work.point[column] = lp.limits[2 * column]
    for row in range(len(work.free)):
        status = _pack(lp, domain, work, row) if work.free[row] else _SOLVED
        if status != _SOLVED:
            return status
    for place in range(count - 1, -1, -1):
        column = work.folded[place]
        partner = work.partners[column]
        work.point[column] = work.choices[
            column, int(work.point[partner] == lp.limits[2 * partner])
        ]
    lp.counters[WORK] += 6 * len(lp.rows.values)
    return _SOLVED


@inner
def _fold(lp: Lp, domain: Domain, work: _Workspace, column: int) -> bool:
    """Take the column out with its rows, if each holds just one other, the same 0-1 column."""
    width = len(lp.cost)
    partner = -1
    low = other_low = -lp.limits[2 * column + 1]
    high = other_high = lp.limits[2 * column]
    for entry in range(lp.columns.starts[column], lp.columns.starts[column + 1]):
        row = as_int(lp.columns.indices[entry])
        own = lp.columns.values[entry]
        if work.free[row] == 0:
            continue
        if work.free[row] != 2 or not domain.discrete[width + row]:
            return False
        used = 0.0
        step = 0.0
        for place in range(lp.rows.starts[row], lp.rows.starts[row + 1]):
            other = as_int(lp.rows.indices[place])
            if other != column:
                used += lp.rows.values[place] * work.point[other]
                if _range(lp, other) > 0:
                    if _range(lp, other) != 1 or 0 <= partner != other:
                        return False
                    partner = other
                    step = lp.rows.values[place]
        slot = 2 * (width + row)
        most = (lp.limits[slot] - used) / own
        least = (-lp.limits[slot + 1] - used) / own
        low = max(low, np.ceil(min(least, most)))
        high = min(high, np.floor(max(least, most)))
        most = (lp.limits[slot] - used - step) / own
        least = (-lp.limits[slot + 1] - used - step) / own
        other_low = max(other_low, np.ceil(min(least, most)))
        other_high = min(other_high, np.floor(max(least, most)))
    if partner < 0 or low > high or other_low > other_high:
        return False
    for entry in range(lp.columns.starts[column], lp.columns.starts[column + 1]):
        work.free[lp.columns.indices[entry]] = 0
    rises = work.profits[column] > 0
    work.choices[column, 0] = high if rises else low
    work.choices[column, 1] = other_high if rises else other_low
    work.profits[partner] += work.profits[column] * (
        work.choices[column, 1] - work.choices[column, 0]
    )
    work.partners[column] = partner
    return True


@inner
def _pack(lp: Lp, domain: Domain, work: _Workspace, row: int) -> int:
    """Start from the tighter end of the row's range, and add items of positive weight."""
    slot = 2 * (len(lp.cost) + row)
    rooms = lp.limits[slot] - domain.least[2 * row], lp.limits[slot + 1] - domain.least[2 * row + 1]
    side = int(rooms[1] < rooms[0])
    count = 0
    divisor = 0
    if not domain.discrete[slot >> 1]:
        return _UNSUITED
    for entry in range(lp.rows.starts[row], lp.rows.starts[row + 1]):
        column = as_int(lp.rows.indices[entry])
        value = lp.rows.values[entry]
        left = _range(lp, column)
        step = 1.0
        way = 1.0 if (value > 0) != side else -1.0
        work.point[column] = -way * lp.limits[2 * column + (way > 0)]
        other = int(abs(value)) if left else 0
        while other:
            divisor, other = other, divisor % other
        while left > 0:
            step = min(step, left)
            work.columns[count] = column
            work.steps[count] = way * step
            work.knapsack.weights[count] = int(abs(value) * step)
            work.knapsack.profits[count] = work.profits[column] * way * step
            count += 1
            left = left - step
            step = 2 * step
    capacity = int(min(rooms[0], rooms[1])) // divisor
    needed = -int(lp.limits[slot + 1 - side] + domain.least[2 * row + side]) + divisor - 1
    if not has_table(work.knapsack, count, capacity):
        return _UNSUITED
    for item in range(count):
        work.knapsack.weights[item] //= divisor
    if not solve_knapsack(work.knapsack, count, needed // divisor, capacity):
        return _EMPTY
    for item in range(count):
        work.point[work.columns[item]] += work.steps[item] * work.knapsack.chosen[item]
    lp.counters[WORK] += count * ((capacity + 1) // 2 + 20)
    return _SOLVED
