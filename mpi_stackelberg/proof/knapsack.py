"""Knapsack interdiction: a search over x, bounded by a game in which the sides take turns.

Item by item, the leader may shut the item, and else the follower may take it. That favours the
leader, so the game's value bounds the follower's from below (Weninger and Fukasawa). Here the
leader's budget is priced instead of counted, so a table has one capacity, not two, and there is
one table for each of a few prices.

A priced budget would let the leader overspend until all open items fit. But of all x that leave so
few, one knapsack problem finds the best. So the game counts only plays in which something is left.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..followers.reactor import Reactor
from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Bits, Floats, Ints
from ..model.reaction import Reaction
from ..runtime.jit import copy, fill, inline, inner, kernel
from ..structure.bounds import one_sided
from ..structure.interdiction import find_interdiction
from .method import Method, Node

MOST_BYTES = 400 * 2**20
"""For the tables of one rank."""
_SPREAD = np.array([1, 1.03, 0.97, 1.1, 0.9, 1.35, 0.7, 4, 2, 0.35, 0, 30])
"""The prices, as multiples of the best one at the root, for as many as there is room."""
_FULL = 2**28
"""All profits together, once scaled. Sums of four such numbers stay within 32 bits."""
_MOST_WINDOW = 1024
"""How far below their load the open items are also packed, to make room for later ones."""
_FINISHED, _PAUSED, _LEAF = range(3)


class _Items(NamedTuple):
    """In the order of falling profit per weight."""

    profits: Ints
    weights: Ints
    costs: Ints
    capacity: int
    budget: int


class _Search(NamedTuple):
    items: _Items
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


class KnapsackTable(Method):
    name, likely = "knapsack table", False

    def __init__(
        self, reactor: Reactor, items: _Items, leaders: Ints, shutting: Floats, unit: float
    ) -> None:
        super().__init__(reactor)
        self._items, self._leaders, self._shutting, self._unit = items, leaders, shutting, unit

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        bilevel, milp, split = reactor.bilevel, reactor.bilevel.milp, reactor.bilevel.split
        found = find_interdiction(bilevel)
        if (
            found is None
            or bilevel.ties_matter
            or not (bilevel.opposition or 0) > 0
            or not reactor.program.countable
        ):
            return None
        rest, own, pairs = found.rest, bilevel.leader_rows, len(found.leader)
        weights, capacity = _one_row(rest, found.limits)
        leader = milp.part(own, np.arange(split))
        costs, budget = _one_row(leader, (bilevel.limits[0][own], bilevel.limits[1][own]))
        profits = bilevel.value[split:] * rest.upper
        if weights is None or costs is None or (rest.lower != 0).any() or (rest.upper > 1).any():
            return None
        # The leader's other variables must be free to stand where they use least of the budget.
        budget -= np.minimum(costs * leader.lower, costs * leader.upper).sum()
        resting = np.where(costs > 0, leader.lower, leader.upper)
        spent = costs[found.leader] * (2 * found.shutting - 1)
        one_to_one = len(set(found.leader)) == len(set(found.follower)) == pairs
        if (
            not one_to_one
            or (spent < 0).any()
            or (weights * rest.upper < 0).any()
            or bilevel.gain[:split].any()
        ):
            return None
        order = np.flatnonzero((profits > 0) & (weights <= capacity))
        order = order[np.argsort(weights[order] / profits[order], kind="stable")]
        step = rest.step(profits)
        if (
            min(budget, capacity) < 0
            or not step
            or not len(order)
            or profits[order].sum() / step > _FULL / 4
        ):
            return None
        # Coarser weights, rounded up, only narrow the follower's choice, so the bound stays true.
        common, most = (
            np.gcd.reduce(weights[order].astype(np.int64)) or 1,
            MOST_BYTES // (32 * (len(order) + 1)),
        )
        divisor = common * np.ceil((capacity // common + 1) / most)
        prices, leaders, shutting = (
            np.full(len(profits), budget + 1),
            np.full(len(profits), -1),
            np.zeros(len(profits)),
        )
        prices[found.follower], leaders[found.follower], shutting[found.follower] = (
            spent,
            found.leader,
            found.shutting,
        )
        scale = _FULL // (profits[order].sum() / step)
        parts = profits / step * scale, np.ceil(weights / divisor), prices
        items = _Items(
            *(part[order].astype(np.int64) for part in parts), int(capacity // divisor), int(budget)
        )
        method = cls(
            reactor, items, leaders[order], shutting[order], bilevel.opposition * step / scale
        )
        method._resting, method._scale = np.append(resting, 0 * profits), scale
        return method

    @cached_property
    def _search(self) -> _Search:
        items = self._items
        count, size = len(items.profits) + 1, items.capacity + 1

        phased = count * items.budget <= MOST_BYTES // 2  # Else `_greediest` has no room.

        def game(price: float, table: Array) -> float:
            _play(items, price, table)
            return table[0, int(phased), 0] - price * items.budget

        # The value is nearly concave in the price, so a shrinking grid finds its top.
        ratios, scratch = (
            items.profits / np.maximum(items.costs, 1),
            np.zeros((2, 2, size), np.int32),
        )
        best, reach = np.median(ratios), 30.0
        while reach > 1.005:
            grid = best * reach ** np.linspace(-1, 1, 7)
            best, reach = max(grid, key=lambda price: game(price, scratch)), reach ** (1 / 3)
        prices = best * _SPREAD[: MOST_BYTES // (8 * count * size)]
        tables = np.zeros((len(prices), count, 2, size), np.int32)
        for price, table in zip(prices, tables, strict=True):
            game(price, table)
        window = min(size, 3 * int(items.weights.max()) + 1, _MOST_WINDOW)
        return _Search(
            items,
            prices,
            tables,
            np.zeros((count + 1, window), np.int32),
            *np.zeros((2, count + 1), np.int64),
            np.zeros((count, 2)),
            np.full(count + 1, phased, np.uint8),
            *np.zeros((2, count), np.uint8),
            np.zeros(2, np.int64),
            self.reactor.halt.flag,
        )

    def _greediest(self) -> Array:
        """The items to shut that hold the most profit."""
        items, marks = self._items, []
        best = np.zeros(items.budget + 1, np.int32)
        for cost, profit in zip(items.costs.tolist(), items.profits.tolist(), strict=True):
            shifted = best[: max(len(best) - cost, 0)] + profit
            marks.append(shifted > best[cost:])
            np.maximum(best[cost:], shifted, out=best[cost:])
        shut, left = np.zeros(len(marks), bool), items.budget
        for item in reversed(range(len(marks))):
            shut[item] = left >= items.costs[item] and marks[item][left - items.costs[item]]
            left -= items.costs[item] * shut[item]
        return shut

    def _value(self, shut: Array) -> Reaction:
        point, known = self._resting.copy(), self._leaders >= 0
        point[self._leaders[known]] = np.where(shut, self._shutting, 1 - self._shutting)[known]
        return self.value(point)

    def explore(self, node: Node, nodes: int) -> list[Node]:
        """A node's slots are 2 * item, plus 1 if the item is shut; it names every item so far."""
        if (
            not len(node.slots)
            and self._search.all_fit[0]
            and not self._value(self._greediest()).proved
        ):
            self.doubt = node.bound
        search, first = self._search, len(node.slots)
        search.shut[:first], search.second[:first] = node.slots & 1, 1
        _descend(search, first)
        while True:
            # The follower's value is whole, so a bound just above one value means the next.
            enough = -self.floor / self._unit - self._scale + 0.5
            status, work = _advance(search, enough, nodes - self.work)
            self.work += work + 500
            if status != _LEAF:
                break
            if not self._value(search.shut[:-1]).proved:
                self.doubt = max(self.doubt, -self._unit * search.bounds[-2, search.shut[-2]])
        depth, parts = 0 if status == _FINISHED else int(search.depth[0]), []
        slots = 2 * np.arange(depth, dtype=np.int32) + search.shut[:depth]
        for level, flip in [(depth - 1, 0)] * (depth > 0) + [
            (at, 1) for at in range(first, depth) if not search.second[at]
        ]:
            least = search.bounds[level, search.shut[level] ^ flip]
            path = np.append(slots[:level], slots[level] ^ flip).astype(np.int32)
            bound = -self._unit * self._scale * np.ceil((least - 0.5) / self._scale)
            parts.append(Node(min(bound, node.bound), path, np.zeros(level + 1)))
        return parts if depth or status == _FINISHED else [node]


def _one_row(milp: Milp, limits: Limits) -> tuple[Floats | None, float]:
    """The only limit that can bind, as a <= row, if it is whole."""
    sides, room, source = one_sided(milp.matrix, limits)
    binding = np.flatnonzero(sides.extremes(milp.lower, milp.upper)[1] > room)
    if len(binding) != 1 or not milp.whole[source[binding[0]]]:
        return (None if len(binding) else 0 * milp.lower), 0.0
    return sides.take(binding).dense()[0], float(room[binding[0]])


@kernel
def _play(items: _Items, price: float, table: Array) -> None:
    """Fill the table from the last item back. With two lines, only the first item's is kept."""
    lines, count, reach = len(table), len(items.profits), 0
    for weight in items.weights:
        reach += weight
    fill(table[count % lines, 0], 0)
    fill(table[count % lines, 1], _FULL)
    for item in range(count - 1, -1, -1):
        weight, profit = items.weights[item], np.int32(items.profits[item])
        fine = np.int32(
            min(price * items.costs[item], _FULL) if items.costs[item] <= items.budget else _FULL
        )
        reach -= weight
        size = min(reach, items.capacity) + 1
        fits, free = min(size, items.capacity + 1 - weight), table[(item + 1) % lines, 0]
        for phase in range(2):
            after, line = table[(item + 1) % lines, phase], table[item % lines, phase]
            taken = after[weight:]
            for used in range(fits):
                best = max(free[used], min(np.int32(taken[used] + profit), np.int32(2 * _FULL)))
                line[used] = min(np.int32(after[used] + fine), best)
            for used in range(fits, size):
                line[used] = min(np.int32(after[used] + fine), free[used])


@inner
def _step(search: _Search, depth: int, shut: int) -> float:
    """Work out the state after this choice, and the least that the follower then gets."""
    items, old, new = search.items, search.packed[depth], search.packed[depth + 1]
    budget, load = search.budgets[depth] - shut * items.costs[depth], search.loads[depth]
    if budget < 0:
        return np.inf
    copy(old, new)
    search.all_fit[depth + 1] = search.all_fit[depth] and (
        shut or load + items.weights[depth] <= items.capacity
    )
    if not shut:
        weight, profit, window = items.weights[depth], np.int32(items.profits[depth]), len(old)
        rise = min(load + weight, items.capacity) - load
        for less in range(min(rise, window)):
            new[less] = old[0]
        copy(old[: max(window - rise, 0)], new[rise:])
        before = old[weight - rise :]
        for less in range(min(len(before), load + rise - weight + 1)):
            new[less] = max(new[less], np.int32(before[less] + profit))
        load += rise
    search.budgets[depth + 1], search.loads[depth + 1] = budget, load
    least, count = -np.inf, min(len(new), load + 1)
    for price in range(len(search.prices)):
        line, most = search.tables[price, depth + 1, 0, load + 1 - count : load + 1], np.int32(0)
        for less in range(count):
            most = max(most, np.int32(new[less] + line[np.uint64(count - 1 - less)]))
        if search.all_fit[depth + 1]:
            most = max(most, np.int32(new[0] + search.tables[price, depth + 1, 1, load]))
        least = max(least, most - search.prices[price] * budget)
    return least


@kernel
def _descend(search: _Search, depth: int) -> None:
    search.budgets[0], search.depth[0], search.depth[1] = search.items.budget, depth, 0
    for level in range(depth):
        search.bounds[level, search.shut[level]] = _step(
            search, level, np.int64(search.shut[level])
        )


@inline
def _backtrack(search: _Search, depth: int, enough: float) -> int:
    """Take the deepest choice that is still worth trying. Returns the new depth, or -1."""
    while depth > 0:
        depth -= 1
        other = 1 - np.int64(search.shut[depth])
        if not search.second[depth] and search.bounds[depth, other] <= enough:
            search.shut[depth], search.second[depth] = other, 1
            _step(search, depth, other)
            return depth + 1
    return -1


@kernel
def _advance(search: _Search, enough: float, nodes: int) -> tuple[int, int]:
    """Go on to the next x that may leave the follower `enough` or less. Also returns the work."""
    depth, count, work = search.depth[0], len(search.items.profits), 0
    if search.depth[1]:
        depth = _backtrack(search, depth, enough)
    while 0 <= depth < count and work < nodes and not search.stop[0]:
        work += 3 + search.packed.shape[1] * (len(search.prices) + 4) // 500
        shut_bound, open_bound = (
            _step(search, depth, np.int64(1)),
            _step(search, depth, np.int64(0)),
        )
        search.bounds[depth, 0], search.bounds[depth, 1] = open_bound, shut_bound
        if min(open_bound, shut_bound) > enough:
            depth = _backtrack(search, depth, enough)
            continue
        search.shut[depth], search.second[depth] = shut_bound <= open_bound, shut_bound == np.inf
        if search.shut[depth]:
            _step(search, depth, np.int64(1))
        depth += 1
    search.depth[0], search.depth[1] = depth, depth == count
    return _FINISHED if depth < 0 else _LEAF if depth == count else _PAUSED, work
