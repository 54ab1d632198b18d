"""Complete enumeration: the reaction to every x that the rows allow.

    max { F(x, R(x)) : x in X }

It holds where integer variables settle the reaction, and pays where X is small. The x are numbered
in lexicographic order, and a node is a range of those numbers, so the work shares out evenly.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Floats, Ints
from ..runtime.jit import kernel
from ..structure.decisions import decision_rows
from .facts import Fact
from .ledger import Node, Part, Unresolved
from .method import Method

_MOST_STEPS = 30_000_000
"""For counting the x, which all ranks do: a tenth of a second."""
_MOST_CELLS = 200_000
"""Variables times rows. With more, even a small X takes too long to count."""
_MOST_POINTS = 4_000_000
"""Even at the quickest reactions, more x take minutes."""
_STRIDE = 64
"""Every so many x, one is stored. A node begins at one of those."""
_MOST_STORED = 4_000_000
"""Numbers in those: 32 MB."""
_POINT_WORK = 2500
"""What the Python around one x costs."""
_PARTS = 4
"""What is left of a node falls into so many, for other islands to take."""


class _Grid(NamedTuple):
    rows: Floats
    """[variable, row], as <= rows."""
    room: Floats
    """[k, row]: what the first k variables may use, if the others use least."""
    lower: Floats
    upper: Floats
    used: Floats
    """[k, row]: what the first k variables do use."""
    steps: Ints


class Exhaustive(Method):
    """A node's values are the end and the negated start of its range, as shares of all strides."""

    name = "enumeration of x"
    needs = Fact.DISCRETE | Fact.FINITE_DECISIONS
    likely = False
    steady = True

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        milp = self.bilevel.milp
        self._columns, sides, room = decision_rows(self.bilevel)
        rows = np.ascontiguousarray(sides.take_columns(self._columns).dense().T)
        lower = milp.lower[self._columns]
        upper = milp.upper[self._columns]
        least = np.minimum(rows * lower[:, None], rows * upper[:, None])
        later = np.vstack([np.cumsum(least[::-1], axis=0)[::-1], np.zeros(len(room))])
        self._grid = _Grid(rows, room - later, lower, upper, 0 * later, np.zeros(1, np.int64))
        most = min(_MOST_POINTS // _STRIDE, _MOST_STORED // (len(lower) + 1))
        starts = np.empty((most, len(lower)))
        self._strides = _count(self._grid, lower.copy(), starts)
        self.most_points = self._strides * _STRIDE
        self._starts = starts[: max(self._strides, 0)].copy()

    @classmethod
    def weight(cls, node: Node) -> float:
        return float(node.values.sum()) if len(node.values) else 1.0

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        columns, sides, _ = decision_rows(oracle.bilevel)
        if len(columns) * sides.height > _MOST_CELLS:
            return None
        method = cls(oracle)
        return method if method._strides >= 0 else None

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        """A third value is how many x of the first stride are done, over all x."""
        shares = node.values if len(node.values) else np.array([1.0, 0.0, 0.0])
        last, first, done = np.rint(shares * self._strides * [1, -1, -_STRIDE]).astype(int).tolist()
        place = first * _STRIDE + done
        self._all_proved = True
        while place < last * _STRIDE and self.work < work_limit and not self.oracle.halt:
            place = self._try_stride(place, work_limit)
        tried = self.searched if self._all_proved else Unresolved(node.bound)
        if place >= last * _STRIDE:
            return [tried]
        first, done = divmod(place, _STRIDE)
        cuts = np.unique(np.linspace(first, last, _PARTS + 1).astype(int))
        left = [
            node._replace(
                slots=np.zeros(3, np.int32),
                values=np.array([end, -start, -done * (start == first) / _STRIDE]) / self._strides,
            )
            for start, end in pairwise(cuts)
        ]
        return [tried, *left]

    def _try_stride(self, place: int, work_limit: int) -> int:
        """Value the x from this number on, to the end of its stride. Returns the next number."""
        stride, done = divmod(place, _STRIDE)
        x = self._starts[stride].copy()
        point = np.clip(0.0, self.model.lower, self.model.upper)
        _load(self._grid, x)
        for step in range(_STRIDE):
            if step >= done:
                if self.work >= work_limit or self.oracle.halt:
                    return stride * _STRIDE + step
                point[self._columns] = x
                self.work += _POINT_WORK
                reaction = self.value(point)
                self._all_proved &= reaction.proved
                point = self.oracle.point(reaction)
            if not _advance(self._grid, x, len(x) - 1, 1.0):
                break
        return (stride + 1) * _STRIDE


@kernel
def _load(grid: _Grid, x: Floats) -> None:
    grid.steps[0] = 0
    for depth in range(len(x)):
        for row in range(grid.rows.shape[1]):
            grid.used[depth + 1, row] = grid.used[depth, row] + grid.rows[depth, row] * x[depth]


@kernel
def _advance(grid: _Grid, x: Floats, depth: int, step: float) -> bool:
    """Raise x at this depth by `step`, and go on to the first x from there that keeps the rows."""
    if not len(x):
        return step == 0
    x[depth] += step
    while depth >= 0 and grid.steps[0] < _MOST_STEPS:
        if x[depth] > grid.upper[depth]:
            depth -= 1
            x[max(depth, 0)] += 1
            continue
        fits = True
        for row in range(grid.rows.shape[1]):
            grid.used[depth + 1, row] = grid.used[depth, row] + grid.rows[depth, row] * x[depth]
            fits &= grid.used[depth + 1, row] <= grid.room[depth + 1, row]
        grid.steps[0] += 1 + grid.rows.shape[1] // 4
        if not fits:
            x[depth] += 1
        elif depth + 1 == len(x):
            return True
        else:
            depth += 1
            x[depth] = grid.lower[depth]
    return False


@kernel
def _count(grid: _Grid, x: Floats, starts: Floats) -> int:
    """Store the first x of each stride. Returns how many strides there are; -1 if too many."""
    points = 0
    found = _advance(grid, x, 0, 0.0)
    while found:
        if points // _STRIDE == len(starts):
            return -1
        if points % _STRIDE == 0:
            for column in range(len(x)):
                starts[points // _STRIDE, column] = x[column]
        points += 1
        found = _advance(grid, x, len(x) - 1, 1.0)
    return (points + _STRIDE - 1) // _STRIDE if grid.steps[0] < _MOST_STEPS else -1
