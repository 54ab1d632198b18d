"""The core's linear relaxation, by a dense dual simplex with bound flipping.

Only its multipliers are used, and any multipliers give a true bound. So rounding errors or an
early stop here can cost time, but never the answer.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits, Floats, Ints
from ...runtime.heap import heapify, pop
from ...runtime.jit import inline, inner
from ..bits.table import Table
from .core import HEIGHT, OBJECTIVES, WIDTH, Core
from .query import WORK_DONE, Query

_FEASIBLE = 1e-10
_PIVOT = 1e-11
"""Both are in shares of a row's span. They only steer, since any multipliers give a bound."""


class Tableau(NamedTuple):
    """Row i reads: basic[i] = values[i] - cells[i] @ nonbasic. Row 0 gives the level.

    A label below the core's width is a bit, and one above is a row's slack. A bit at its upper
    bound is replaced by its complement, so that every nonbasic variable is 0.
    """

    cells: Floats
    values: Floats
    basic: Ints
    nonbasic: Ints
    ones: Bits
    """During the solve, the complemented bits. After it, the solution rounded."""
    weights: Floats
    """The multiplier of each core row."""
    keys: Floats
    items: Ints


def make_tableau(core: Core) -> Tableau:
    height, width = core.matrix.shape
    return Tableau(
        np.zeros((height, width)),
        np.zeros(height),
        np.zeros(height, np.int64),
        np.zeros(width, np.int64),
        np.zeros(width, np.uint8),
        np.zeros(height),
        np.zeros(width + height),
        np.zeros(width + height, np.int64),
    )


@inner
def solve_relaxation(table: Table, query: Query, core: Core, tableau: Tableau) -> None:
    """Fill `weights` and `ones`. Stops early once the criterion's limits are out of reach."""
    width = core.shape[WIDTH]
    height = core.shape[HEIGHT]
    wanted = _start(table, query, core, tableau)
    certificate = 0
    for _ in range(50 + 10 * height):
        row = _most_infeasible(tableau, width, height)
        if row == 0 or tableau.values[0] < wanted - 1e-9 or query.stop[0]:
            break
        column = _ratio_test(tableau, row, width, height)
        if column < 0:
            certificate = row
            break
        touched = _pivot(tableau, row, column, width, height)
        query.state[WORK_DONE] += 4 + height // 3 + width // 3 + touched * width // 50
    for row in range(height):
        tableau.weights[row] = 0.0
    for column in range(width + 1):
        if tableau.nonbasic[column] >= width:
            tableau.weights[tableau.nonbasic[column] - width] = tableau.cells[certificate, column]
    for row in range(1, height):
        if tableau.basic[row] < width:
            tableau.ones[tableau.basic[row]] ^= tableau.values[row] > 0.5
        elif row == certificate:
            tableau.weights[tableau.basic[row] - width] = 1.0
    for row in range(height):
        weight = tableau.weights[row]
        tableau.weights[row] = weight / table.spans[core.sources[row]] if 0 < weight < 1e12 else 0.0


@inline
def _start(table: Table, query: Query, core: Core, tableau: Tableau) -> float:
    """The level is the first share less its slack. Returns the least level within the limits."""
    width = core.shape[WIDTH]
    height = core.shape[HEIGHT]
    cells = tableau.cells
    wanted = np.inf
    for row in range(height):
        source = core.sources[row]
        is_objective = row < core.shape[OBJECTIVES]
        scale = 1 / table.spans[source]
        target = cells[row]
        dense = core.matrix[row]
        first = cells[0]
        for column in range(width):
            target[column] = dense[column] * scale
        limit = table.offsets[source] if is_objective else query.limits[source]
        tableau.values[row] = (limit - core.used[row]) * scale
        tableau.basic[row] = width + row
        target[width] = 1.0 if row == 0 else -1.0 if is_objective else 0.0
        if is_objective:
            wanted = min(wanted, (limit - query.limits[source]) * scale)
        if is_objective and row > 0:
            tableau.values[row] -= tableau.values[0]
            for column in range(width):
                target[column] -= first[column]
    for column in range(width + 1):
        tableau.nonbasic[column] = column
        tableau.ones[column] = 0
        if cells[0, column] < 0:
            _complement(tableau, column, height)
    return wanted


@inline
def _complement(tableau: Tableau, column: int, height: int) -> None:
    tableau.ones[tableau.nonbasic[column]] ^= 1
    for row in range(height):
        tableau.values[row] -= tableau.cells[row, column]
        tableau.cells[row, column] = -tableau.cells[row, column]


@inline
def _most_infeasible(tableau: Tableau, width: int, height: int) -> int:
    """The row to leave, turned so that its value is negative; 0 if there is none."""
    chosen = 0
    worst = _FEASIBLE
    for row in range(1, height):
        value = tableau.values[row]
        # Slacks are shares of a whole row, and a bit is about one part in `width` of that.
        excess = max(-value, value - 1) if tableau.basic[row] < width else -value * width
        if excess > worst:
            chosen = row
            worst = excess
    if chosen and tableau.values[chosen] > 0:
        tableau.ones[tableau.basic[chosen]] ^= 1
        tableau.values[chosen] = 1 - tableau.values[chosen]
        cells = tableau.cells[chosen]
        for column in range(width + 1):
            cells[column] = -cells[column]
    return chosen


@inline
def _ratio_test(tableau: Tableau, row: int, width: int, height: int) -> int:
    """Flip the cheapest bits while the row stays infeasible. Returns the column to enter, or -1."""
    cells = tableau.cells[row]
    costs = tableau.cells[0]
    keys = tableau.keys
    items = tableau.items
    count = 0
    for column in range(width + 1):
        # The small constant breaks ties in favour of large pivots.
        place = np.uint64(count)
        keys[place] = (costs[column] + 1e-13) / -cells[column]
        items[place] = column
        count += cells[column] < -_PIVOT
    heapify(keys, items, count)
    for size in range(count, 0, -1):
        entering = pop(keys, items, size)[1]
        if (
            tableau.nonbasic[entering] >= width
            or tableau.values[row] - cells[entering] > -_FEASIBLE
        ):
            return entering
        _complement(tableau, entering, height)
    return -1


@inline
def _pivot(tableau: Tableau, row: int, column: int, width: int, height: int) -> int:
    """Returns how many rows changed."""
    source = tableau.cells[row]
    touched = 1
    scale = 1 / source[column]
    for index in range(width + 1):
        source[index] *= scale
    source[column] = scale
    tableau.values[row] *= scale
    for other in range(height):
        target = tableau.cells[other]
        factor = target[column]
        if other != row and abs(factor) > 1e-15:
            for index in range(width + 1):
                target[index] -= factor * source[index]
            target[column] = -factor * scale
            tableau.values[other] -= factor * tableau.values[row]
            touched += 1
    tableau.basic[row], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[row]
    return touched
