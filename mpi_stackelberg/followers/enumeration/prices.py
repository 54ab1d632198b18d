"""What each flip away from the rounded relaxation costs, and how much may be spent.

Add up the core's rows with the multipliers. A point within the limits keeps that sum too, so
the costs of its flips cannot exceed the gap, which is the sum's slack at the base point.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.tolerances import ACCUMULATION, MOST_INFEASIBLE, REAL, ROUNDING
from ...runtime.heap import heapify, pop
from ...runtime.jit import inline, inner
from ..bits.table import Table
from .core import COMPLETE, HEIGHT, OBJECTIVES, WIDTH, Core
from .query import MODE, WITH_TIES, WORK_DONE, Query
from .simplex import Tableau

_CELLS = 96
"""Of the histogram that estimates how many sets lie within a reach. It need only be rough."""


class Prices(NamedTuple):
    weights: Floats
    """The multipliers, shared with the tableau."""
    base: Floats
    """Each core row's activity at the base point."""
    margin: Floats
    """One number, added to the gap to cover rounding."""
    by_column: Floats
    order: Ints
    """The columns that are worth flipping, cheapest first."""
    costs: Floats
    """Their costs, in that order."""
    counts: Array


def make_prices(tableau: Tableau) -> Prices:
    height, width = tableau.cells.shape
    return Prices(
        tableau.weights,
        np.zeros(height),
        np.zeros(1),
        np.zeros(width),
        np.zeros(width, np.int64),
        np.zeros(width),
        np.zeros((2, 2 * _CELLS), np.float32),
    )


@inner
def price(table: Table, core: Core, tableau: Tableau, prices: Prices) -> None:
    """Work out the costs, and put the base point into core.point."""
    width = core.shape[WIDTH]
    costs = prices.by_column
    ones = tableau.ones
    for column in range(width):
        costs[column] = 0.0
        core.point[core.bits[column]] = ones[column]
    margin = 0.0
    for row in range(core.shape[HEIGHT]):
        dense = core.matrix[row]
        weight = prices.weights[row]
        source = core.sources[row]
        active = core.used[row]
        for column in range(width):
            active += dense[column] * ones[column]
        for column in range(width):
            costs[column] += weight * dense[column]
        prices.base[row] = active
        margin += ACCUMULATION * weight * (abs(core.lowest[source]) + abs(core.highest[source]))
        margin += ROUNDING * weight * abs(table.offsets[source])
    for column in range(width):
        cost = costs[column] * (1.0 - 2.0 * ones[column])
        costs[column] = max(cost, 0.0)
        margin += costs[column] - cost
    prices.margin[0] = margin


@inline
def room(query: Query, core: Core, prices: Prices, row: int) -> float:
    """A core row's slack at the base point."""
    source = core.sources[row]
    return min(query.limits[source], core.highest[source]) - prices.base[row]


@inline
def gap(query: Query, core: Core, prices: Prices) -> float:
    total = prices.margin[0]
    for row in range(core.shape[HEIGHT]):
        total += prices.weights[row] * room(query, core, prices, row)
    return total


@inner
def follower_bound(table: Table, query: Query, core: Core, prices: Prices, spent: float) -> float:
    """No point whose flips cost at least `spent` has a higher level."""
    total = prices.margin[0] - spent
    unit = 0.0
    for row in range(core.shape[HEIGHT]):
        weight = prices.weights[row]
        source = core.sources[row]
        if row < core.shape[OBJECTIVES]:
            total += weight * (table.offsets[source] - prices.base[row])
            unit += weight * table.spans[source]
        else:
            total += weight * room(query, core, prices, row)
    return min(max(total / unit, 0.0), 1.0) if unit > MOST_INFEASIBLE else 1.0


@inner
def sort_flips(query: Query, core: Core, tableau: Tableau, prices: Prices, most: float) -> int:
    """Fill `order` and `costs` with the flips that cost up to `most`. Returns their number."""
    may_skip = (
        query.state[MODE] != WITH_TIES and core.shape[COMPLETE] == 1 and not len(query.barred)
    )
    count = 0
    for column in range(core.shape[WIDTH]):
        if prices.by_column[column] <= most and not (may_skip and _is_useless(core, column)):
            tableau.keys[count] = prices.by_column[column]
            tableau.items[count] = column
            count += 1
    heapify(tableau.keys, tableau.items, count)
    for place in range(count):
        prices.costs[place], prices.order[place] = pop(tableau.keys, tableau.items, count - place)
    query.state[WORK_DONE] += 5 * count + core.shape[WIDTH] * core.shape[HEIGHT] // 8
    return count


@inline
def direction(core: Core, column: int) -> float:
    """1 if a flip sets the column's bit, -1 if it clears it."""
    return 1.0 - 2.0 * core.point[core.bits[column]]


@inline
def _is_useless(core: Core, column: int) -> bool:
    sign = direction(core, column)
    for row in range(core.shape[HEIGHT]):  # noqa: SIM110
        if sign * core.matrix[row, column] < 0:
            return False
    return True


@inner
def reach_for(prices: Prices, count: int, most: float, wanted: float) -> tuple[float, float]:
    """A cost up to `most` within which about `wanted` sets of flips lie, and their number."""
    top = 0.0
    sets = 1.0
    for place in range(count):  # All subsets of these flips are within their total cost.
        top = top + prices.costs[place]
        sets = 2 * sets
        if sets > 8 * wanted:
            break
    if sets <= wanted:
        return most, sets
    top = min(top, most)
    if top <= REAL * most or top == 0:
        return min(REAL * most + top, most), sets
    for cell in range(_CELLS):
        prices.counts[0, _CELLS + cell] = 1.0
    side = 0
    for place in range(count):
        shift = int(min(prices.costs[place] / top, 2.0) * (_CELLS - 1) + 0.5)
        if shift >= _CELLS:
            break
        old = prices.counts[side, _CELLS:]
        new = prices.counts[1 - side, _CELLS:]
        shifted = prices.counts[side, _CELLS - shift :]
        for cell in range(_CELLS):
            new[cell] = old[cell] + shifted[cell]
        side = 1 - side
    within = prices.counts[side, _CELLS:]
    if top == most and within[_CELLS - 1] <= 6 * wanted:  # Finishing now saves another pass.
        return most, float(within[_CELLS - 1])
    last = 0
    while last < _CELLS - 2 and within[last + 1] <= wanted:
        last += 1
    return top * (last + 0.5) / (_CELLS - 1), min(float(within[last]), 1e30)
