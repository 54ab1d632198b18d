"""The game that bounds knapsack interdiction, and the compiled search over x that uses it.

Item by item, the leader may shut the item, and else the follower may take it. That favours the
leader, so the game's value bounds the follower's from below (Weninger and Fukasawa). Here the
leader's budget is priced instead of counted, so a table has one capacity, not two, and there is
one table for each of a few prices.

A priced budget would let the leader overspend until all open items fit. But of all x that leave so
few, one knapsack problem finds the best. So the game counts only plays in which something is left.
"""

from typing import NamedTuple

import numpy as np

from ..linear.knapsack import make_knapsack, solve_knapsack
from ..model.arrays import Array, Bits, Floats, Ints
from ..runtime.jit import as_int, copy, fill, inline, inner, kernel

MOST_BYTES = 400 * 2**20
"""For the tables of one rank."""
FULL = 2**28
"""All profits together, once scaled. Sums of four such numbers stay within 32 bits."""
FINISHED, PAUSED, LEAF = range(3)

_SPREAD = np.array([1, 1.03, 0.97, 1.1, 0.9, 1.35, 0.7, 4, 2, 0.35, 0, 30])
"""The prices, as multiples of the best one at the root, for as many as there is room."""
_MOST_WINDOW = 1024
"""How far below their load the open items are also packed, to make room for later ones."""


class Items(NamedTuple):
    """In the order of falling profit per weight."""

    profits: Ints
    weights: Ints
    costs: Ints
    capacity: int
    budget: int


class Search(NamedTuple):
    items: Items
    prices: Floats
    tables: Array
    """[price, item, phase, capacity used]: the game's value from that item on, with what is paid.

    In phase 1 the follower has taken every open item so far."""
    packed: Array
    """[depth, d]: the best profit from the open items so far, within d less than their load."""
    loads: Ints
    budgets: Ints
    bounds: Floats
    """[depth, shut]: the least that the follower gets after each choice."""
    all_fit: Bits
    shut: Bits
    second: Bits
    depth: Ints
    stop: Bits


def make_search(items: Items, stop: Bits) -> Search:
    count = len(items.profits) + 1
    size = items.capacity + 1
    phased = (count + 16) * items.budget <= MOST_BYTES // 2  # Else `greediest` has no room.

    def value(price: float, table: Array) -> float:
        _play(items, price, table)
        return table[0, int(phased), 0] - price * items.budget

    # The value is nearly concave in the price, so a shrinking grid finds its top.
    best = np.median(items.profits / np.maximum(items.costs, 1))
    reach = 30.0
    scratch = np.zeros((2, 2, size), np.int32)
    while reach > 1.005:
        grid = best * reach ** np.linspace(-1, 1, 7)
        best = max(grid, key=lambda price: value(price, scratch))
        reach = reach ** (1 / 3)
    prices = best * _SPREAD[: MOST_BYTES // (8 * count * size)]
    tables = np.zeros((len(prices), count, 2, size), np.int32)
    for price, table in zip(prices, tables, strict=True):
        value(price, table)
    packed = np.zeros((count + 1, min(size, 3 * items.weights.max() + 1, _MOST_WINDOW)), np.int32)
    (loads, budgets) = np.zeros((2, count + 1), np.int64)
    (shut, second) = np.zeros((2, count), np.uint8)
    all_fit = np.full(count + 1, phased, np.uint8)
    depth = np.zeros(2, np.int64)
    return Search(
        items,
        prices,
        tables,
        packed,
        loads,
        budgets,
        np.zeros((count, 2)),
        all_fit,
        shut,
        second,
        depth,
        stop,
    )


def greediest(items: Items) -> Array:
    """The items to shut that hold the most profit."""
    count = len(items.costs)
    loads = min(items.budget, int(items.costs.sum())) + 1
    knapsack = make_knapsack(count, loads, count * loads)
    knapsack.weights[:] = items.costs
    knapsack.profits[:] = items.profits
    solve_knapsack(knapsack, count, 0, loads - 1)
    return knapsack.chosen


@kernel
def _play(items: Items, price: float, table: Array) -> None:
    """Fill the table from the last item back. With two lines, only the first item's is kept."""
    lines = len(table)
    count = len(items.profits)
    reach = 0
    for weight in items.weights:
        reach += weight
    fill(table[count % lines, 0], 0)
    fill(table[count % lines, 1], FULL)
    for item in range(count - 1, -1, -1):
        weight = items.weights[item]
        profit = np.int32(items.profits[item])
        fine = np.int32(
            min(price * items.costs[item], FULL) if items.costs[item] <= items.budget else FULL
        )
        reach -= weight
        size = min(reach, items.capacity) + 1
        fits = min(size, items.capacity + 1 - weight)
        free = table[(item + 1) % lines, 0]
        for phase in range(2):
            after = table[(item + 1) % lines, phase]
            line = table[item % lines, phase]
            taken = after[weight:]
            for used in range(fits):
                best = max(free[used], min(np.int32(taken[used] + profit), np.int32(2 * FULL)))
                line[used] = min(np.int32(after[used] + fine), best)
            for used in range(fits, size):
                line[used] = min(np.int32(after[used] + fine), free[used])


@inner
def _step(search: Search, depth: int, shut: int) -> float:
    """Work out the state after this choice, and the least that the follower then gets."""
    items = search.items
    old = search.packed[depth]
    new = search.packed[depth + 1]
    budget = search.budgets[depth] - shut * items.costs[depth]
    load = search.loads[depth]
    if budget < 0:
        return np.inf
    copy(old, new)
    search.all_fit[depth + 1] = search.all_fit[depth] and (
        shut or load + items.weights[depth] <= items.capacity
    )
    if not shut:
        weight = items.weights[depth]
        profit = np.int32(items.profits[depth])
        window = len(old)
        rise = min(load + weight, items.capacity) - load
        for less in range(min(rise, window)):
            new[less] = old[0]
        copy(old[: max(window - rise, 0)], new[rise:])
        before = old[weight - rise :]
        for less in range(min(len(before), load + rise - weight + 1)):
            new[less] = max(new[less], np.int32(before[less] + profit))
        load += rise
    search.budgets[depth + 1] = budget
    search.loads[depth + 1] = load
    least = -np.inf
    count = min(len(new), load + 1)
    for price in range(len(search.prices)):
        line = search.tables[price, depth + 1, 0, load + 1 - count : load + 1]
        most = np.int32(0)
        for less in range(count):
            most = max(most, np.int32(new[less] + line[np.uint64(count - 1 - less)]))
        if search.all_fit[depth + 1]:
            most = max(most, np.int32(new[0] + search.tables[price, depth + 1, 1, load]))
        least = max(least, most - search.prices[price] * budget)
    return least


@kernel
def descend(search: Search, depth: int) -> None:
    search.budgets[0] = search.items.budget
    search.depth[0] = depth
    search.depth[1] = 0
    for level in range(depth):
        search.bounds[level, search.shut[level]] = _step(search, level, as_int(search.shut[level]))


@inline
def _backtrack(search: Search, depth: int, enough: float) -> int:
    """Take the deepest choice that is still worth trying. Returns the new depth, or -1."""
    while depth > 0:
        depth -= 1
        other = 1 - as_int(search.shut[depth])
        if not search.second[depth] and search.bounds[depth, other] <= enough:
            search.shut[depth] = other
            search.second[depth] = 1
            _step(search, depth, other)
            return depth + 1
    return -1


@kernel
def advance(search: Search, enough: float, work_limit: int) -> tuple[int, int]:
    """Go on to the next x that may leave the follower `enough` or less. Also returns the work."""
    depth = search.depth[0]
    count = len(search.items.profits)
    work = 0
    if search.depth[1]:
        depth = _backtrack(search, depth, enough)
    while 0 <= depth < count and work < work_limit and not search.stop[0]:
        work += 3 + search.packed.shape[1] * (len(search.prices) + 4) // 500
        shut_bound = _step(search, depth, as_int(1))
        open_bound = _step(search, depth, as_int(0))
        search.bounds[depth, 0] = open_bound
        search.bounds[depth, 1] = shut_bound
        if min(open_bound, shut_bound) > enough:
            depth = _backtrack(search, depth, enough)
            continue
        search.shut[depth] = shut_bound <= open_bound
        search.second[depth] = shut_bound == np.inf
        if search.shut[depth]:
            _step(search, depth, as_int(1))
        depth += 1
    search.depth[0] = depth
    search.depth[1] = depth == count
    return FINISHED if depth < 0 else LEAF if depth == count else PAUSED, work
