"""Independent sets of greatest weight, by branch and bound over bit sets.

    max p y   subject to   y_i + y_j <= 1 for each conflict, and a few more rows

The LP of such rows says little. The bound covers the candidates by cliques C with weights u_C whose
sum over the cliques of each j is at least p_j; then p y <= sum of u_C (Babel 1994).

It holds for 0-1 variables and integral rows, nearly all of which forbid pairs.
"""

from typing import NamedTuple

import numpy as np

from ...linear.milp import Limits, Milp, Outcome, Solver
from ...model.arrays import Array, Bits, Floats, Ints, Matrix
from ...model.propagation import one_sided
from ...model.tolerances import SUMMATION
from ...runtime.halt import Halt
from ...runtime.jit import as_int, copy, inline, inner, kernel
from ...runtime.lanes import lowest_bit
from .engine import Staged

_MOST_COLUMNS = 2000
"""The bit sets grow with its square."""
_MOST_OTHER_ROWS = 8
"""The bound ignores rows that are no conflicts, so with more an LP is better."""


class _Search(NamedTuple):
    conflicts: Array
    """A bit set for each column."""
    profits: Floats
    priced: Floats
    """The profits less the price of the loads."""
    loads: Floats
    """[row, column], for the rows that are no cliques."""
    prices: Floats
    room: Floats
    """From here on, one entry a depth."""
    candidates: Array
    order: Array
    bounds: Floats
    left: Ints
    values: Floats
    sets: Array
    rest: Floats
    best: Floats
    stop: Bits


def _pairs(milp: Milp) -> Array:
    """The rows of equal coefficients, which a limit below two of them makes a clique."""
    matrix = milp.matrix
    return np.abs(matrix.sum_rows(matrix.values)) == matrix.largest() * np.diff(matrix.starts)


class _Packer(Solver):
    finest = 2.0**45
    takes_side_rows = True

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        self._alike = _pairs(milp)
        self._units = milp.matrix.largest()
        self._signs = np.sign(milp.matrix.sum_rows(milp.matrix.values))
        self._cliques = np.zeros(0, bool)
        self._graph = np.zeros((0, 0), bool)

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        binary = milp.integer.all() and (milp.lower >= 0).all() and (milp.upper <= 1).all()
        others = (~_pairs(milp)).sum()
        few = others <= _MOST_OTHER_ROWS < milp.matrix.height - others
        return bool(binary and few and len(milp.lower) <= _MOST_COLUMNS and milp.integral.all())

    def _conflicts(self, cliques: Array) -> Array:
        if not np.array_equal(cliques, self._cliques):
            rows = self.milp.matrix.take(np.flatnonzero(cliques))
            width = len(self.milp.lower)
            pairs = rows.take(rows.rows)
            self._cliques = cliques
            self._graph = np.zeros((width, width), bool)
            self._graph[rows.columns[pairs.rows], pairs.columns] = True
        return self._graph

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        milp = self.milp
        matrix = self.milp.matrix
        used = matrix.dot(milp.lower)
        least = limits[0] - used
        most = limits[1] - used
        room = np.where(self._signs > 0, most, -least) / self._units
        floor = np.where(self._signs > 0, least, -most)
        packing = self._alike & (floor <= 0) & (room >= 0) & (room < 2)
        allowed = milp.ranges > 0
        allowed[matrix.columns[(packing & (room < 1))[matrix.rows]]] = False
        graph = self._conflicts(packing)
        others = np.flatnonzero(~packing)
        sides, room, _ = one_sided(matrix.take(others), (least[others], most[others]))
        binding = np.flatnonzero(sides.extremes(0 * cost, 1.0 * allowed)[1] > room)
        work = 5000 + len(matrix.values) // 2 + len(cost) ** 2 // 10
        if len(binding) > 2 * _MOST_OTHER_ROWS:
            return Outcome(None, False, np.inf, work)
        point = start if start is not None and milp.holds(start, limits) else None
        record = (
            np.minimum(cost, 0).sum() - 2 * milp.step(cost) - 1
            if point is None
            else cost @ (point - milp.lower)
        )
        loads = sides.take(binding)
        margin = max(0.5 * milp.step(cost) - SUMMATION * np.abs(cost).sum(), 0.0)
        columns = np.flatnonzero(allowed)
        prices = _best_prices(graph, cost * allowed, loads, room[binding])
        priced = cost - loads.transposed().dot(prices)
        _peel(graph.view(np.uint8), np.maximum(priced, 0) * allowed, np.zeros(len(cost)), columns)
        search = self._workspace(graph, columns, (cost, priced), loads, prices)
        search.room[0] = room[binding]
        finished, found, bound, more = _search(search, float(record), margin, work_limit)
        if found:
            point = milp.lower.copy()
            point[columns] = search.best
        return Outcome(point, finished, bound + float(cost @ milp.lower), work + more)

    def _workspace(
        self,
        graph: Array,
        columns: Ints,
        profits: tuple[Floats, Floats],
        loads: Matrix,
        prices: Floats,
    ) -> _Search:
        count = len(columns)
        words = len(columns) // 64 + 1
        sets = np.zeros((count + 1, 64 * words), bool)
        sets[:count, :count] = graph[columns][:, columns]
        sets[count, :count] = True
        sets[np.arange(count), np.arange(count)] = True
        packed = np.packbits(sets, axis=1, bitorder="little").view(np.int64)
        candidates = np.zeros((count + 2, words), np.int64)
        candidates[0] = packed[count]
        return _Search(
            packed,
            profits[0][columns],
            profits[1][columns],
            np.ascontiguousarray(loads.dense()[:, columns]),
            prices,
            np.zeros((count + 2, loads.height)),
            candidates,
            np.zeros((count + 2, count), np.int32),
            np.zeros((count + 2, count)),
            np.zeros(count + 2, np.int64),
            np.zeros(count + 2),
            np.zeros((2, words), np.int64),
            np.zeros(count),
            np.zeros(count),
            self.halt.flag,
        )


class Conflicts(Staged):
    name = "conflicts"
    solver = _Packer


def _best_prices(graph: Array, profits: Floats, loads: Matrix, room: Floats) -> Floats:
    """For each row in turn, the least price at which a greedy set keeps it."""
    prices = np.zeros(loads.height)
    dense = loads.dense()
    for row in range(loads.height):
        usual = np.abs(profits).sum() / (np.abs(dense[row]).sum() or 1)
        low = -5.0
        high = 5.0
        for power in (-np.inf, *[None] * 5):
            middle = (low + high) / 2 if power is None else power
            prices[row] = usual * 2**middle
            left = profits - prices @ dense
            load = 0.0
            while left[column := left.argmax()] > 0:
                left[graph[column]] = 0
                left[column] = 0
                load = load + dense[row, column]
            if load <= room[row] and power is not None:
                break
            low, high = (low, middle) if load <= room[row] else (max(low, middle), high)
    return prices


@kernel
def _peel(graph: Bits, weights: Floats, around: Floats, columns: Ints) -> None:
    """Order the columns so that each has the heaviest neighbourhood among those up to it.

    The search branches on the last first. On sparse graphs, that saves nine tenths of its work.
    """
    for column in columns:
        for other in range(len(weights)):
            around[other] += weights[column] * graph[column, other]
    for last in range(len(columns) - 1, 0, -1):
        top = last
        for place in range(last):
            if around[columns[place]] > around[columns[top]]:
                top = place
        column = columns[top]
        columns[top] = columns[last]
        columns[last] = column
        for other in range(len(weights)):
            around[other] -= weights[column] * graph[column, other]


@inline
def _first(bits: Array) -> int:
    for word in range(len(bits)):
        if bits[word]:
            return 64 * word + lowest_bit(bits[word])
    return -1


@inner
def _cover(search: _Search, depth: int, profits: Floats, sign: float, total: float) -> int:
    """Order the candidates so that each one's bound covers those before it. Returns the work."""
    uncovered = search.sets[0]
    open_ = search.sets[1]
    rest = search.rest
    order = search.order[depth]
    bounds = search.bounds[depth]
    count = 0
    work = 0
    copy(search.candidates[depth], uncovered)
    copy(uncovered, open_)
    while _first(open_) >= 0:
        column = _first(open_)
        open_[column >> 6] ^= 1 << (column & 63)
        rest[column] = sign * profits[column]
        work += 1
        if rest[column] <= 0:
            uncovered[column >> 6] ^= 1 << (column & 63)
            order[count] = column
            bounds[count] = total
            count += 1
    clique = search.order[depth + 1]
    while _first(uncovered) >= 0:
        copy(uncovered, open_)
        size = 0
        least = np.inf
        while _first(open_) >= 0:
            column = _first(open_)
            for word in range(len(open_)):
                open_[word] &= search.conflicts[column, word]
            open_[column >> 6] ^= 1 << (column & 63)
            clique[size] = column
            size += 1
            least = min(least, rest[column])
        total = total + least
        work = work + size + 1
        for place in range(size):
            column = as_int(clique[place])
            rest[column] -= least
            if rest[column] <= 0:
                uncovered[column >> 6] ^= 1 << (column & 63)
                order[count] = column
                bounds[count] = total
                count += 1
    search.left[depth] = count
    return 2 + work * (len(open_) + 4) // 16


@kernel
def _search(
    search: _Search, record: float, margin: float, work_limit: int
) -> tuple[bool, bool, float, int]:
    """Whether it finished and whether it beat the record, a bound on the rest, and the work."""
    depth = 0
    work = 0
    found = False
    fresh = True
    while depth >= 0:
        if fresh:
            fits = search.values[depth] > record
            for row in range(len(search.prices)):
                fits &= search.room[depth, row] >= 0
            if fits:
                record = search.values[depth]
                found = True
                for column in range(len(search.best)):
                    search.best[column] = 0
                for level in range(depth):
                    search.best[search.order[level, search.left[level]]] = 1
            total = search.values[depth]
            fresh = False
            alive = True
            for row in range(len(search.prices)):
                room = search.room[depth, row]
                total += search.prices[row] * room
                if room < 0 and alive:  # Can the candidates still relieve this row?
                    work += _cover(search, depth, search.loads[row], -1.0, room)
                    alive = (
                        search.left[depth] > 0 and search.bounds[depth, search.left[depth] - 1] >= 0
                    )
            search.left[depth] = 0
            work += _cover(search, depth, search.priced, 1.0, total) if alive else 0
        last = search.left[depth] - 1
        if (
            last < 0
            or search.bounds[depth, last] + SUMMATION * abs(search.bounds[depth, last])
            <= record + margin
        ):
            depth -= 1
            continue
        if work > work_limit or search.stop[0]:
            return False, found, search.bounds[0, min(search.left[0], len(search.best) - 1)], work
        column = as_int(search.order[depth, last])
        search.left[depth] = last
        for word in range(search.candidates.shape[1]):
            search.candidates[depth + 1, word] = (
                search.candidates[depth, word] & ~search.conflicts[column, word]
            )
        search.candidates[depth, column >> 6] ^= 1 << (column & 63)
        search.values[depth + 1] = search.values[depth] + search.profits[column]
        for row in range(len(search.prices)):
            search.room[depth + 1, row] = search.room[depth, row] - search.loads[row, column]
        depth += 1
        fresh = True
    return True, found, -np.inf, work
