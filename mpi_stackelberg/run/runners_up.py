"""The next best plans: the islands' best pairs, and a best-first search among their neighbours."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import chain, product

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Floats
from ..model.reaction import Reaction
from ..model.tolerances import PRINTED
from ..structure.decisions import decision_rows

_LEAST_WORK = 20_000_000
_MOST_BITS = 10
"""That work is for a few thousand quick reactions, and so for every x of so many bits."""
_REACTIONS = 10
"""On any model, there is work for so many usual reactions for each pair that is wanted."""
_STEP_WORK = 500
"""What the Python around one neighbour costs."""
_SPARE = 3
"""Candidates for each pair that is wanted, since a claim may fail its proof."""


def leading(reactions: Iterable[Reaction], wanted: int) -> list[Reaction]:
    """The candidates for so many pairs, best first. Their order and their grouping do not count."""
    ranked = sorted(reactions, key=lambda each: (each.proved, each.merit, each.x, each.y))
    return list({each.x: each for each in ranked}.values())[: -_SPARE * wanted - 1 : -1]


def best_pairs(
    oracle: FollowerOracle, candidates: list[Reaction], wanted: int, searches: bool
) -> list[Reaction]:
    """Up to so many proved pairs, best first. Of equal ones, the earlier candidate leads."""
    oracle.reset((oracle.parameters.seed,))
    search = _BestFirst(oracle, wanted)
    for candidate in candidates:
        search.offer(candidate)
    if not searches:
        return search.best
    work_limit = search.work + _LEAST_WORK + _REACTIONS * wanted * oracle.usual_work
    for point in search.untried():
        if search.work >= work_limit or oracle.halt:
            break
        search.visit(point)
    return search.best


class _BestFirst:
    def __init__(self, oracle: FollowerOracle, wanted: int) -> None:
        self._oracle = oracle
        self._wanted = wanted
        self._columns, self._rows, self._room = decision_rows(oracle.bilevel)
        self._seen: set[bytes] = set()
        self._queue: list[tuple[float, float, int, Reaction]] = []
        self.best: list[Reaction] = []
        self.work = 0

    def offer(self, pair: Reaction) -> None:
        """A claim is proved only if it would be among the best."""
        oracle = self._oracle
        if (mark := self._mark(oracle.point(pair))) in self._seen:
            return
        self._seen.add(mark)
        least = self.best[-1].leader_value if len(self.best) == self._wanted else -math.inf
        if pair.feasible and pair.leader_value > least and not (pair.proved or oracle.halt):
            pair, work = oracle.prove(pair, oracle.check_work)
            self.work += work
        if pair.proved and pair.feasible and least < pair.leader_value < math.inf:
            self.best.append(pair)
            self.best.sort(key=lambda each: -each.leader_value)
            del self.best[self._wanted :]
        heapq.heappush(self._queue, (pair.violation, -pair.leader_value, len(self._seen), pair))

    def untried(self) -> Iterator[Floats]:
        """Every x of a small model, since no step may keep its equalities. Else the neighbours."""
        milp = self._oracle.bilevel.milp
        columns = self._columns
        if not self._queue or np.log2(milp.ranges[columns] + 1).sum() > _MOST_BITS:
            yield from self._neighbours()
            return
        first = self._oracle.point(self._queue[0][-1])
        for values in product(*(np.arange(milp.lower[at], milp.upper[at] + 1) for at in columns)):
            point = first.copy()
            point[columns] = values
            yield point

    def _neighbours(self) -> Iterator[Floats]:
        """Around the best pair that has not had its turn: one step, or one up and another down."""
        milp = self._oracle.bilevel.milp
        columns = self._columns
        while self._queue:
            point = self._oracle.point(heapq.heappop(self._queue)[-1])
            ups = columns[point[columns] < milp.upper[columns]].tolist()
            downs = columns[point[columns] > milp.lower[columns]].tolist()
            steps = [([up], []) for up in ups] + [([], [down]) for down in downs]
            swaps = (([up], [down]) for up, down in product(ups, downs) if up != down)
            for raised, lowered in chain(steps, swaps):
                neighbour = point.copy()
                neighbour[raised] += 1
                neighbour[lowered] -= 1
                yield neighbour

    def visit(self, point: Floats) -> None:
        self.work += _STEP_WORK + (len(point) + len(self._rows.values)) // 8
        x = point[: self._oracle.bilevel.leader_count]
        if self._mark(point) not in self._seen and (self._rows.dot(x) <= self._room).all():
            pair, work = self._oracle.react(point)
            self.work += work
            assert pair is not None
            self.offer(pair)

    def _mark(self, point: Floats) -> bytes:
        """The same for two x that differ only by rounding, or in what the reaction chooses."""
        bilevel = self._oracle.bilevel
        x = np.delete(point[: bilevel.leader_count], bilevel.completed)
        return (np.round(x / PRINTED) + 0.0).tobytes()
