"""Dynamic programming for a core with one whole row, where costs are too alike to prune."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits, Floats
from ...runtime.jit import copy, inner
from ..table import Table
from .core import AIMS, COMPLETE, HEIGHT, Core
from .prices import Prices, direction, room
from .query import MODE, NODES, WITH_TIES, Query

_MOST_CAPACITY = 1 << 19
_MOST_CELLS = 1 << 24
_CELLS_PER_NODE = 40


class Knapsack(NamedTuple):
    values: Floats
    taken: Bits


def make_knapsack() -> Knapsack:
    return Knapsack(np.zeros((2, _MOST_CAPACITY)), np.zeros(_MOST_CELLS, np.uint8))


@inner
def pack(
    table: Table, query: Query, parts: tuple[Core, Prices, Knapsack], count: int, effort: int
) -> bool:
    """Put the best use of the first `count` flips into query.trial.

    Returns False if the core is no knapsack, or one too large for `effort`.
    """
    core, prices, knapsack = parts
    if core.shape[HEIGHT] != 2 or core.shape[AIMS] != 1 or not core.shape[COMPLETE]:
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
    if not 0 <= capacity < _MOST_CAPACITY or cells > min(_MOST_CELLS, 4 * effort * _CELLS_PER_NODE):
        return False
    size = int(capacity) + 1
    for used in range(size):
        knapsack.values[0, used] = 0.0
    for item in range(count):
        column = prices.order[item]
        sign = 1.0 - 2.0 * query.trial[core.bits[column]]
        weight, profit = int(min(abs(core.matrix[1, column]), size)), -sign * core.matrix[0, column]
        old, new = knapsack.values[item & 1], knapsack.values[1 - (item & 1)]
        taken = knapsack.taken[item * size :]
        for used in range(weight):
            new[used], taken[used] = old[used], 0
        without, target, marks = old[weight:], new[weight:], taken[weight:]
        for used in range(size - weight):
            target[used] = max(without[used], old[used] + profit)
            marks[used] = old[used] + profit > without[used]
    left = size - 1
    for item in range(count - 1, -1, -1):
        if knapsack.taken[item * size + left]:
            query.trial[core.bits[prices.order[item]]] ^= 1
            left -= int(abs(core.matrix[1, prices.order[item]]))
    query.state[NODES] += int(cells) // _CELLS_PER_NODE
    return True
