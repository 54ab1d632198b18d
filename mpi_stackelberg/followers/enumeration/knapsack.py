"""Dynamic programming for a core with one whole row, where costs are too alike to prune."""

from ...linear.knapsack import Knapsack, has_table, solve_knapsack
from ...runtime.jit import copy, inner
from ..bits.table import Table
from .core import COMPLETE, HEIGHT, OBJECTIVES, Core
from .prices import Prices, direction, room
from .query import MODE, WITH_TIES, WORK_DONE, Query

_CELLS_PER_UNIT = 40
"""The table's loop runs in vector registers."""


@inner
def pack(
    table: Table, query: Query, parts: tuple[Core, Prices, Knapsack], count: int, effort: int
) -> bool:
    """Put the best use of the first `count` flips into query.trial.

    Returns False if the core is no knapsack, or one too large for `effort`.
    """
    core, prices, knapsack = parts
    if core.shape[HEIGHT] != 2 or core.shape[OBJECTIVES] != 1 or not core.shape[COMPLETE]:
        return False
    if query.state[MODE] == WITH_TIES or len(query.barred) or table.tolerances[core.sources[1]] > 0:
        return False
    copy(core.point, query.trial)
    capacity = room(query, core, prices, 1)
    for column in prices.order[:count]:  # Start from the lightest point.
        load = core.matrix[1, column] * direction(core, column)
        if load < 0:
            capacity -= load
            query.trial[core.bits[column]] ^= 1
    cells = (capacity + 1) * count
    if not has_table(knapsack, count, capacity) or cells > 4 * effort * _CELLS_PER_UNIT:
        return False
    for item in range(count):
        column = prices.order[item]
        sign = 1.0 - 2.0 * query.trial[core.bits[column]]
        knapsack.weights[item] = int(abs(core.matrix[1, column]))
        knapsack.profits[item] = -sign * core.matrix[0, column]
    solve_knapsack(knapsack, count, 0, int(capacity))
    for item in range(count):
        query.trial[core.bits[prices.order[item]]] ^= knapsack.chosen[item]
    query.state[WORK_DONE] += int(cells) // _CELLS_PER_UNIT
    return True
