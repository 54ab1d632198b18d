"""The 0-1 knapsack problem, by dynamic programming over the load (Bellman).

max  profits @ z   subject to  least <= weights @ z <= capacity,  z in {0, 1}^n
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bits, Floats, Ints
from ..runtime.jit import copy, inline, large

_MOST_CAPACITY = 1 << 19
"""Beyond it, a row of the table no longer fits the processor's cache."""
_MOST_CELLS = 1 << 24
"""Items times loads. Such a table takes 16 MB and about 10 ms, and a tree is then quicker."""


class Knapsack(NamedTuple):
    """The caller fills in the first items, and reads `chosen`. No weight may be negative."""

    weights: Ints
    profits: Floats
    chosen: Bits
    best: Floats
    """The most profit at each load, before and after an item."""
    taken: Bits


def make_knapsack(items: int, loads: int = _MOST_CAPACITY, cells: int = _MOST_CELLS) -> Knapsack:
    return Knapsack(
        np.zeros(items, np.int64),
        np.zeros(items),
        np.zeros(items, np.uint8),
        np.zeros((2, loads)),
        np.zeros(cells, np.uint8),
    )


@inline
def has_table(knapsack: Knapsack, count: int, capacity: float) -> bool:
    """Whether there is room for so many items at this capacity."""
    return 0 <= capacity < knapsack.best.shape[1] and (capacity + 1) * count <= len(knapsack.taken)


@large
def solve_knapsack(knapsack: Knapsack, count: int, least: int, capacity: int) -> bool:
    """Choose among the first `count` items. Returns False if no choice has such a load."""
    size = capacity + 1
    for load in range(size):
        knapsack.best[0, load] = -np.inf if load else 0.0
    for item in range(count):
        weight = min(knapsack.weights[item], size)
        profit = knapsack.profits[item]
        old = knapsack.best[item & 1]
        new = knapsack.best[1 - (item & 1)]
        copy(old[:weight], new)
        without = old[weight:]
        target = new[weight:]
        marks = knapsack.taken[item * size + weight :]
        for load in range(size - weight):
            target[load] = max(without[load], old[load] + profit)
            marks[load] = old[load] + profit > without[load]
    best = knapsack.best[count & 1]
    left = -1
    for load in range(max(least, 0), size):
        if best[load] > (best[left] if left >= 0 else -np.inf):
            left = load
    if left < 0:
        return False
    for item in range(count - 1, -1, -1):
        weight = knapsack.weights[item]
        knapsack.chosen[item] = left >= weight and knapsack.taken[item * size + left]
        left -= weight * knapsack.chosen[item]
    return True
