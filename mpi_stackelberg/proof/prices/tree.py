"""Branch and cut on the relaxation of a model with products (relaxation.py), in our own tree.

It holds where each priced y is 0-1, and all variables have bounds. Price rows come
from a pool, and from the followers' answer to the LP's prices.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ...followers.oracle import FollowerOracle
from ...followers.priced.engine import Priced
from ...linear.basis import WORK
from ...linear.milp import Limits, Milp
from ...linear.tree import (
    ASKED,
    ASKING,
    BOUND,
    CUTOFF,
    FINISHED,
    advance,
    make_tree,
    reset_tree,
    slotted,
    spent,
)
from ...model.arrays import Floats, Matrix
from ...model.reaction import Reaction
from ...model.tolerances import FEASIBLE, LOOSE, VIOLATED, unit_of
from ...structure.bilevel import Bilevel
from ...structure.prices import deterrents
from ..branch_and_cut import parts_left
from ..facts import SAFE, Fact
from ..ledger import Node, Part
from ..method import Memory, Method
from ..slots import Slots, spare_rows
from .relaxation import Relaxation, allowance, of_model

_SPARE = 30
"""Price rows in the LP, beyond those that a basis can hold."""
_MOST_PRICES = 400
"""Prices and blocks together. Price rows are dense over them."""
_POOL_CELLS = 200_000
"""Rows times columns of the pool. One look at it then takes about as long as one LP."""
_ADDED = 4
"""Rows that one look brings into the LP."""
_SLICE = 4000
"""The tree's work between two looks at a fractional point."""
_LOOK_WORK = 2500
_ROW_WORK = 8000
"""What the Python around one look costs, and around one answer."""
_FAR_OFF = 100 * VIOLATED
"""A fractional point that misses a row by less is left to the branching."""
_LOOKS = 8
"""Estimates that must agree with a point before a hard reaction is proved."""
_EARLY_JOBS = 5
"""Until then the incumbent is poor, and many poor points beat it."""
_ASKING_SHARE = 0.3
"""Of the tree's work, for answers to the prices of fractional points."""


class PriceTree(Method):
    name = "price tree"
    needs = SAFE | Fact.PRODUCTS | Fact.FIXED_ROWS
    likely = False

    def __init__(self, oracle: FollowerOracle, relaxation: Relaxation) -> None:
        super().__init__(oracle)
        self._relaxation = relaxation
        count = self.bilevel.leader_count
        self._columns = np.append(np.arange(count), relaxation.u)
        milp, (least, most) = _with_envelopes(self.bilevel, relaxation)
        slots = len(self._columns) + _SPARE
        milp = milp.widened(spare_rows(slots, self._columns, len(milp.lower)), 0, False)
        self._limits = slotted(
            np.concatenate([milp.lower, least, np.full(slots, -np.inf)]),
            np.concatenate([milp.upper, most, np.full(slots, np.inf)]),
        )
        self._tree = make_tree(milp, oracle.halt.flag, np.flatnonzero(milp.integer))
        self._reach = np.maximum(-milp.lower, milp.upper)[self._columns]
        self._slots = Slots(self._tree, self._limits, slots, self._reach)
        self._unit = unit_of(relaxation.cost)
        self._tree.lp.cost[:] = relaxation.cost / self._unit
        self._capacity = max(_POOL_CELLS // len(self._columns), 2 * slots)

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        bilevel = oracle.bilevel
        milp = bilevel.milp
        items = oracle.model.products.y
        few = bilevel.leader_count + len(bilevel.lower_levels) <= _MOST_PRICES
        if not (few and milp.integer[items].all() and (milp.ranges[items] <= 1).all()):
            return None
        relaxation = of_model(bilevel)
        if not len(relaxation.z) or np.isinf(relaxation.milp.ranges[: relaxation.z[0]]).any():
            return None
        return cls(oracle, relaxation) if relaxation.milp.well_scaled else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        self._cold = True
        self._asked = 0
        self._jobs = int(memory.get("jobs", [0])[0])
        self._tree.seen[:] = 0
        self._tree.losses[:] = memory.get("losses", 0)
        self._slots.load(memory)
        self._pool = np.zeros((self._capacity, len(self._columns) + 1))
        """Each line holds a and b of a row a (x, u) >= b."""
        self._used = np.zeros(self._capacity)
        self._size = len(memory.get("used", ()))
        self._pool[: self._size] = memory.get("pool", 0)
        self._used[: self._size] = memory.get("used", 0)
        self._clock = float(self._used.max(initial=0)) + 1
        self._known = {line.tobytes() for line in self._pool[: self._size]}
        for hint in hints:
            self._learn(self.oracle.point(hint))

    def end(self) -> Memory:
        return {
            "pool": self._pool[: self._size].copy(),
            "used": self._used[: self._size].copy(),
            "jobs": np.array([self._jobs + 1]),
            "losses": self._tree.losses.copy(),
            **self._slots.saved(),
        }

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        tree = self._tree
        lp = tree.lp
        lp.limits[:] = self._limits
        np.minimum.at(lp.limits, node.slots, node.values)
        lp.counters[WORK] = 0
        reset_tree(tree, self._cold, False)
        tree.numbers[BOUND] = node.bound / self._unit
        self._cold = False
        while True:
            tree.numbers[CUTOFF] = self.cutoff / self._unit
            status = advance(tree, spent(tree) + _SLICE)
            if status == ASKING and not self._answer():
                self.work = work_limit
            if status == FINISHED or self.work + spent(tree) >= work_limit or self.oracle.halt:
                break
            if status != ASKING and not self._look(_FAR_OFF):
                affordable = self._asked < _ASKING_SHARE * (self.work + spent(tree))
                if affordable and self._estimate():
                    self._look(_FAR_OFF)
        self.work += spent(tree) + _LOOK_WORK
        return [self.searched, *parts_left(tree, status, node, self._unit)]

    def _answer(self) -> bool:
        """Cut the LP's integral point off by the pool, by estimates, or by the true reaction.

        False if that is hard, and should wait until the search has had its first turns.
        """
        least = 2 * FEASIBLE
        program = self.oracle.get(Priced.name).program
        for look in range(_LOOKS):
            if (not look or self._estimate()) and self._look(least):
                self._tree.counters[ASKED] = 0
                return True
            if look and not program.is_hard:
                break
        if program.is_hard and self._jobs < _EARLY_JOBS:
            return False
        reaction = self.value(self._point())
        if self._learn(self.oracle.point(reaction)) and self._look(least):
            self._tree.counters[ASKED] = 0
        return True

    def _point(self) -> Floats:
        model = self.model
        point = self._tree.lp.values[: len(model.lower)]
        return np.clip(np.where(model.integer, np.round(point), point), model.lower, model.upper)

    def _estimate(self) -> bool:
        """Learn from a good answer to the LP's prices. False if it is not new."""
        program = self.oracle.get(Priced.name).program
        x, y = np.split(self._point(), [self.bilevel.leader_count])
        outcome = program.estimate(x, program.profits(x), y, self.oracle.search_work)
        self.work += outcome.work
        self._asked += outcome.work + _ROW_WORK
        return outcome.point is not None and self._learn(np.append(x, outcome.point))

    def _learn(self, point: Floats) -> bool:
        """Put the rows of this point's y into the pool, in place of the longest unused ones."""
        self.work += _ROW_WORK
        if not self.is_usable(point):
            return False
        slopes, constants = self._relaxation.lines(self.bilevel, point)
        lines = np.column_stack([-slopes, np.eye(len(constants)), constants]) + 0.0
        new = [line for line in lines if line.tobytes() not in self._known]
        for line in new:
            place = self._size if self._size < self._capacity else int(self._used.argmin())
            self._known.discard(self._pool[place].tobytes())
            self._known.add(line.tobytes())
            self._size = max(self._size, place + 1)
            self._pool[place] = line
            self._used[place] = self._clock
        return bool(new)

    def _look(self, least: float) -> bool:
        """Bring the rows that the LP's point breaks most into the LP. False if there are none."""
        self.work += _LOOK_WORK + self._size * len(self._columns) // 40
        self._clock += 1
        lines = self._pool[: self._size]
        misses = -(lines @ np.append(self._tree.lp.values[self._columns], -1))
        broken = np.flatnonzero(misses > least)
        added = False
        for place in broken[np.argsort(-misses[broken], kind="stable")[:_ADDED]].tolist():
            coefficients = lines[place, :-1]
            noise = allowance(np.abs(coefficients) @ self._reach)
            visible = least * np.abs(coefficients).max() + noise
            if misses[place] > visible and self._slots.add(
                coefficients, lines[place, -1] - noise, False
            ):
                self._used[place] = self._clock
                self.oracle.calls["price rows"] += 1
                added = True
        return added


def _with_envelopes(bilevel: Bilevel, relaxation: Relaxation) -> tuple[Milp, Limits]:
    """With McCormick's rows, and bounds for z and u.

    A price that only deters may as well be at its top unless its one item is bought. That is an
    equation, and leaves the other rows of its product nothing to say.
    """
    milp = relaxation.milp
    x = relaxation.x
    y = relaxation.y
    z = relaxation.z
    u = relaxation.u
    lower = milp.lower.copy()
    upper = milp.upper.copy()
    ends = [a[x] * b[y] for a in (lower, upper) for b in (lower, upper)]
    lower[z] = np.min(ends, axis=0)
    upper[z] = np.max(ends, axis=0)
    lower[u] = upper[u] = 0
    defining = milp.matrix.transposed().take(u)
    values = milp.matrix.take(defining.columns[defining.starts[:-1]]).extremes(lower, upper)
    lower[u] = values[0] - LOOSE * (1 + np.abs(values[0]))
    upper[u] = values[1] + LOOSE * (1 + np.abs(values[1]))

    alone = (np.bincount(x)[x] == 1) & (lower[y] == 0) & (upper[y] == 1)
    topped = alone & deterrents(bilevel)[x] & (relaxation.cost[x] >= 0)
    parts = [milp.matrix]
    least, most = ([side] for side in relaxation.limits)
    for x_end, y_end in ((0, 0), (1, 0), (0, 1), (1, 1)):
        rows, limits = relaxation.corner(lower, upper, x_end, y_end)
        needed = np.diff(rows.starts) > 1  # Else it repeats a bound of z.
        if (x_end, y_end) == (0, 1):
            needed &= ~topped
        parts.append(rows.take(np.flatnonzero(needed)))
        least.append(limits[needed])
        most.append(np.where(topped & bool(x_end and y_end), limits, np.inf)[needed])
    return (
        Milp(Matrix.stack(parts), lower, upper, milp.integer),
        (np.concatenate(least), np.concatenate(most)),
    )
