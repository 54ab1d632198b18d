"""A pool of >= rows, of which a tree's LP holds those that its points break.

The LP's last rows are slots for them. A row that has not been in the LP for the longest time gives
way to a new one.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Bits, Floats, Ints, Matrix
from ..runtime.jit import inline, kernel
from .basis import WORK
from .tree import Tree, set_row

_SIZE, _CLOCK, _NEXT = range(3)
"""The places in _Arrays.counters."""

_CELLS = 400_000
"""Rows times columns. A look at them all then takes about as long as one LP."""
_ADDED = 4
"""Rows that one look brings into the LP."""
_ANY = 1 / 3
"""Leaves room for any coefficient, and is not taken for an integral row."""


class _Arrays(NamedTuple):
    columns: Ints
    reach: Floats
    """The largest magnitude of each column."""
    coefficients: Floats
    """[column, row]"""
    least: Floats
    scales: Floats
    point: Floats
    slacks: Floats
    """At `point`, where the last look was."""
    used: Floats
    kinds: Ints
    in_lp: Bits
    held: Ints
    """The row in each slot, or -1."""
    brought: Ints
    """How many rows of each kind went into the LP."""
    limits: Floats
    line: Floats
    counters: Ints


def slots_over(columns: Ints, count: int, width: int) -> Matrix:
    """The rows that must stand last in the LP, without limits."""
    starts = len(columns) * np.arange(count + 1)
    return Matrix(starts, np.tile(columns, count), np.full(starts[-1], _ANY), width)


class CutPool:
    """A line is a row's coefficients over `columns`, and then its least value.

    `limits` are those that the tree's nodes start from. Rows are of `kinds` kinds.
    """

    def __init__(self, tree: Tree, limits: Floats, columns: Ints, slots: int, kinds: int) -> None:
        self._tree = tree
        self.columns = columns
        self.capacity = capacity = max(_CELLS // len(columns), 2 * slots) if slots else 0
        self._arrays = _Arrays(
            columns=columns,
            reach=limits.reshape(-1, 2)[columns].max(axis=1),
            coefficients=np.zeros((len(columns), capacity)),
            least=np.zeros(capacity),
            scales=np.ones(capacity),
            point=np.zeros(len(columns)),
            slacks=np.zeros(capacity),
            used=np.zeros(capacity),
            kinds=np.zeros(capacity, np.int64),
            in_lp=np.zeros(capacity, np.uint8),
            held=np.zeros(slots, np.int64),
            brought=np.zeros(kinds, np.int64),
            limits=limits,
            line=np.zeros(len(columns)),
            counters=np.zeros(3, np.int64),
        )

    def __len__(self) -> int:
        return int(self._arrays.counters[_SIZE])

    @property
    def brought(self) -> Ints:
        """How many rows of each kind went into the LP since `load`."""
        return self._arrays.brought

    def lines(self) -> tuple[Floats, Ints]:
        """All of them, and their kinds."""
        own = self._arrays
        size = len(self)
        return np.column_stack([own.coefficients[:, :size].T, own.least[:size]]), own.kinds[:size]

    def saved(self) -> dict[str, Array]:
        own = self._arrays
        size = len(self)
        return {
            "coefficients": own.coefficients[:, :size].copy(),
            "held": own.held.copy(),
            **{name: getattr(own, name)[:size].copy() for name in _OF_ROWS},
        }

    def load(self, memory: Mapping[str, Array]) -> None:
        """What `saved` gave, or nothing. The LP must start without a basis."""
        own = self._arrays
        if not self.capacity:
            return
        size = len(memory.get("used", ()))
        own.coefficients[:, :size] = memory.get("coefficients", 0)
        for name in _OF_ROWS:
            getattr(own, name)[:size] = memory.get(name, 0)
        own.held[:] = memory.get("held", -1)
        own.point[:] = own.brought[:] = own.in_lp[:] = 0
        own.slacks[:size] = -own.least[:size]
        own.counters[:] = size, own.used[:size].max(initial=0) + 1, 0
        _install_all(self._tree, own)

    def add(self, line: Floats, kind: int) -> bool:
        """False if the row is known."""
        return bool(_add(self._arrays, line, kind))

    def retire(self, kinds: Sequence[int]) -> None:
        """Let the rows of these kinds be the first to give way."""
        own = self._arrays
        own.used[np.isin(own.kinds, kinds)] = -1

    def bring_in(self, miss: float) -> bool:
        """The rows that the LP's point breaks most, by more than this share of a coefficient."""
        return bool(self.capacity and _bring_in(self._tree, self._arrays, miss))


_OF_ROWS = "least", "scales", "used", "kinds"


@kernel
def _add(pool: _Arrays, line: Floats, kind: int) -> bool:
    width = len(pool.columns)
    size = pool.counters[_SIZE]
    oldest = 0
    for row in range(size):
        same = 0
        if pool.least[row] == line[width]:
            while same < width and pool.coefficients[same, row] == line[same]:
                same += 1
        if same == width:
            pool.used[row] = pool.counters[_CLOCK]
            return False
        if pool.used[row] < pool.used[oldest]:
            oldest = row
    row = oldest if size == len(pool.least) and size else size
    if size < len(pool.least) and size and pool.used[oldest] < 0:
        row = oldest
    pool.counters[_SIZE] = max(size, row + 1)
    for slot in range(len(pool.held)):
        if pool.held[slot] == row:
            pool.held[slot] = -1
    pool.in_lp[row] = 0
    pool.least[row] = line[width]
    pool.kinds[row] = kind
    pool.used[row] = pool.counters[_CLOCK]
    pool.slacks[row] = -line[width]
    largest = 0.0
    for column in range(width):
        pool.coefficients[column, row] = line[column]
        pool.slacks[row] += line[column] * pool.point[column]
        largest = max(largest, abs(line[column]))
    pool.scales[row] = largest if largest else 1.0
    return True


@inline
def _install(tree: Tree, pool: _Arrays, slot: int, row: int) -> None:
    """A row of -1 empties the slot."""
    most = 1.0
    for column in range(len(pool.columns)):
        pool.line[column] = pool.coefficients[column, row] if row >= 0 else 0.0
        most += abs(pool.line[column]) * pool.reach[column]
    least = pool.least[row] if row >= 0 else 0.0
    variable = len(pool.limits) // 2 - len(pool.held) + slot
    pool.limits[2 * variable + 1] = -least
    set_row(tree, variable - len(tree.lp.cost), pool.line, least, most)
    pool.held[slot] = row
    if row >= 0:
        pool.in_lp[row] = 1
    tree.lp.counters[WORK] += 12 * len(pool.columns)


@kernel
def _install_all(tree: Tree, pool: _Arrays) -> None:
    for slot in range(len(pool.held)):
        _install(tree, pool, slot, pool.held[slot])


@inline
def _free_slot(tree: Tree, pool: _Arrays) -> int:
    """The next one in turn whose row is not in the basis; -1 if there is none."""
    count = len(pool.held)
    for _ in range(count):
        slot = pool.counters[_NEXT] % count
        pool.counters[_NEXT] += 1
        if tree.lp.places[len(tree.lp.places) - count + slot] < 0:
            return slot
        if pool.held[slot] >= 0:
            pool.used[pool.held[slot]] = pool.counters[_CLOCK]
    return -1


@kernel
def _bring_in(tree: Tree, pool: _Arrays, miss: float) -> int:
    lp = tree.lp
    size = pool.counters[_SIZE]
    slacks = pool.slacks[:size]
    pool.counters[_CLOCK] += 1
    for column in range(len(pool.columns)):
        change = lp.values[pool.columns[column]] - pool.point[column]
        if change:
            pool.point[column] = lp.values[pool.columns[column]]
            coefficients = pool.coefficients[column]
            for row in range(size):
                slacks[row] += change * coefficients[row]
            lp.counters[WORK] += size // 3
    added = 0
    while added < _ADDED:
        chosen = -1
        worst = miss
        for row in range(size):
            if -slacks[row] > worst * pool.scales[row] and not pool.in_lp[row]:
                chosen = row
                worst = -slacks[row] / pool.scales[row]
        lp.counters[WORK] += size + len(pool.columns)
        slot = _free_slot(tree, pool) if chosen >= 0 else -1
        if slot < 0:
            break
        if pool.held[slot] >= 0:
            pool.in_lp[pool.held[slot]] = 0
        _install(tree, pool, slot, chosen)
        pool.used[chosen] = pool.counters[_CLOCK]
        pool.brought[pool.kinds[chosen]] += 1
        added += 1
    return added
