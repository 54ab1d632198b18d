"""Knapsack interdiction, by a search over x with the bound of turns.py.

    min over x with c x <= C  of  max { p y : w y <= W, y <= 1 - x }

A node fixes the first items, and is bounded by the value of the game on the rest (Weninger and
Fukasawa 2023). It holds for one budget, one capacity, integral data and opposed objectives.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Array
from ..model.reaction import Reaction
from ..model.tolerances import ROUNDING
from ..structure.knapsack import Knapsack, find_knapsack
from . import turns
from .facts import Fact
from .ledger import Node, Part, Unresolved
from .method import Method

_LEAST_TABLES = 4
"""Prices of the budget that must fit the memory. Weights are coarsened until they do."""
_CALL_WORK = 500
"""What the Python around one call costs."""


class KnapsackTable(Method):
    name = "knapsack table"
    needs = Fact.SAFE_SUMS | Fact.OPPOSED | Fact.INTERDICTION
    likely = False

    def __init__(self, oracle: FollowerOracle, found: Knapsack) -> None:
        super().__init__(oracle)
        step, common = (
            np.gcd.reduce(each.astype(np.int64)) or 1 for each in (found.profits, found.weights)
        )
        self._found = found
        self._scale = turns.FULL // (found.profits.sum() / step)
        self._unit = found.harm * step / self._scale
        # Coarser weights, rounded up, only narrow the follower's choice, so the bound stays true.
        most = turns.MOST_BYTES // (8 * _LEAST_TABLES * (len(found.profits) + 1))
        divisor = common * np.ceil((found.capacity // common + 1) / most)
        parts = found.profits / step * self._scale, np.ceil(found.weights / divisor), found.costs
        profits, weights, costs = (part.astype(np.int64) for part in parts)
        self._items = turns.Items(
            profits, weights, costs, int(found.capacity // divisor), int(found.budget)
        )

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        found = find_knapsack(oracle.bilevel, oracle.interdiction)
        return cls(oracle, found) if found and found.profits.sum() <= turns.FULL / 4 else None

    @cached_property
    def _search(self) -> turns.Search:
        return turns.make_search(self._items, self.oracle.halt.flag)

    def _value(self, shut: Array) -> Reaction:
        found = self._found
        point = self.model.lower.copy()
        point[: self.bilevel.leader_count] = found.resting
        known = found.leaders >= 0
        point[found.leaders[known]] = np.where(shut, found.shutting, 1 - found.shutting)[known]
        return self.value(point)

    def _bound(self, least: float) -> float:
        """The follower's value is whole, so a bound just above one value means the next."""
        bound = -self._unit * self._scale * np.ceil((least - 0.5) / self._scale)
        return bound * (1 - ROUNDING * np.sign(-bound))

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        """A node's slots are 2 * item, plus 1 if the item is shut; it names every item so far."""
        search = self._search
        first = len(node.slots)
        parts: list[Part] = []
        if not first and search.all_fit[0] and not self._value(turns.greediest(self._items)).proved:
            parts.append(Unresolved(node.bound))
        search.shut[:first] = node.slots & 1
        search.second[:first] = 1
        turns.descend(search, first)
        while True:
            enough = -self.incumbent / self._unit - self._scale + 0.5
            status, work = turns.advance(search, enough, work_limit - self.work)
            self.work += work + _CALL_WORK
            if status == turns.FINISHED:
                return [*parts, self.searched]
            if status == turns.PAUSED:
                break
            if not self._value(search.shut[:-1]).proved:
                parts.append(Unresolved(self._bound(search.bounds[-2, search.shut[-2]])))
        depth = int(search.depth[0])
        left = []
        slots = 2 * np.arange(depth) + search.shut[:depth]
        for level in range(first, depth):
            for flip in [0] * (level == depth - 1) + [1] * (not search.second[level]):
                path = np.append(slots[first:level], slots[level] ^ flip)
                left.append(
                    node.narrowed(self._bound(search.bounds[level, path[-1] & 1]), path, 0.0 * path)
                )
        return [*parts, self.searched, *(left or [node])]
