"""Branch and cut: a tree over a master problem, tightened by what true reactions say.

Whenever x is integral, its reaction is found, and each separator makes cuts or clauses of it
(Moore and Bard 1990). Between those points, the LP takes the cuts that it breaks from the pool, and
separators may look for more.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.basis import WORK
from ...linear.domain import negated
from ...linear.highs import Highs
from ...linear.tree import (
    ASKED,
    ASKING,
    BOUND,
    CUTOFF,
    DEPTH,
    FINAL,
    FINISHED,
    UNRESOLVED,
    advance,
    relax,
    reset_tree,
    spent,
)
from ...model.arrays import Floats
from ...model.reaction import Reaction
from ...model.tolerances import FEASIBLE, NOISE, VIOLATED, unit_of
from ..facts import Fact
from ..ledger import Node, Part, Unresolved
from ..method import Memory, Method
from .choice import master_for
from .master import Master
from .separation import Separation

_SLICE = 2000
"""The tree's work between two looks at a fractional point."""
_FAR_OFF = 100 * VIOLATED
"""A fractional point that misses a cut by less is left to the branching."""
_STALL = 30
"""Rounds of cuts at a node that leave its bound as it is, before the tree takes over."""
_SHALLOW = 6
"""Down to this depth, a node's own LP is worth any separator's work."""
_SEPARATING_SHARE = 0.25
"""Of all work, for separators at the other fractional points."""
_FIRST = 1e30
"""A priority that outweighs any score."""
_ROOT_WORK = 15_000_000
"""If the first LP takes longer, the tree would get nowhere."""
_LOOK_WORK = 500
_ASK_WORK = 3000
"""What the Python around one look at the pool costs, and that around one whole x."""


class BranchAndCut(Method):
    name = "branch and cut"
    needs = Fact.SEPARATE
    likely = False

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        self.master = master
        has_prices = bool(self.model.products) and not bilevel.discrete
        asked = np.flatnonzero(master.milp.integer) if has_prices else bilevel.decisions
        self._cuts = Separation(oracle, master, asked)
        self._tree = self._cuts.tree
        self._pool = self._cuts.pool
        if self.model.products and bilevel.discrete:  # With x fixed, all products are exact.
            self._tree.priorities[bilevel.linking] = _FIRST
        self._unit = 1.0 if self.model.integral[0] else unit_of(master.cost)
        self._tree.lp.cost[:] = master.cost / self._unit

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        if (master := master_for(oracle)) is None:
            return None
        method = cls(oracle, master)
        method._stand_at(method._cuts.limits, True)
        return method if relax(method._tree, _ROOT_WORK) else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        tree = self._tree
        self._cold = True
        self._separating = 0
        tree.lp.counters[WORK] = tree.seen[:] = 0
        tree.losses[:] = memory.get("losses", 0)
        self.work += self._cuts.load(memory, hints, self.cutoff) + spent(tree)

    def end(self) -> Memory:
        return {**self._cuts.saved(self.found.values()), "losses": self._tree.losses.copy()}

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        tree = self._tree
        beyond_box = []
        if not len(node.slots) and self.master.disjunctions and not self.bilevel.milp.bounded:
            beyond_box = [Unresolved(self._outside())]
            if beyond_box[0].bound == np.inf and self.bilevel.trust.lp:
                return beyond_box  # Row generation needs no box.
        limits = self._cuts.limits.copy()
        np.minimum.at(limits, node.slots, node.values)
        self._stand_at(limits, self._cold)
        self._cold = False
        tree.numbers[BOUND] = node.bound / self._unit
        if self._pool.capacity:
            self._tighten(len(node.slots) < _SHALLOW, work_limit)
        while True:
            tree.numbers[CUTOFF] = self.cutoff / self._unit
            left = work_limit - self.work
            status = advance(tree, spent(tree) + _SLICE if self._pool.capacity else left)
            if status == ASKING:
                self._answer()
            if status == FINISHED or self.work + spent(tree) >= work_limit or self.oracle.halt:
                break
            if status != ASKING:
                if not self._pool.capacity:
                    break
                affordable = self._separating < _SEPARATING_SHARE * (self.work + spent(tree))
                self._cut_off(_FAR_OFF, affordable)
        self.work += spent(tree) + _ASK_WORK
        return [*beyond_box, self.searched, *self._parts_left(status, node)]

    def _stand_at(self, limits: Floats, cold: bool) -> None:
        tree = self._tree
        tree.lp.limits[:] = limits
        tree.lp.counters[WORK] = 0
        reset_tree(tree, cold, False)
        tree.counters[FINAL] = self.bilevel.discrete

    def _tighten(self, separates: bool, work_limit: int) -> None:
        """Add cuts at the node's own LP for as long as they help."""
        tree = self._tree
        record = np.inf
        stalled = 0
        while stalled < _STALL and self.work + spent(tree) < 2 * work_limit:
            if not relax(tree, spent(tree) + work_limit) or self.oracle.halt:
                return
            bound = float(tree.lp.cost @ tree.lp.values[: len(tree.lp.cost)]) * self._unit
            stalled = 0 if bound < record - VIOLATED * abs(bound) else stalled + 1
            record = min(record, bound)
            if self.closes(bound) or not self._cut_off(_FAR_OFF, separates):
                return

    def _cut_off(self, miss: float, separates: bool) -> bool:
        """Whether a cut of the pool, or else a new one, has gone into the LP against its point."""
        self.work += _LOOK_WORK
        if self._pool.bring_in(miss):
            return True
        if not separates:
            return False
        is_new, work = self._cuts.separate(self._point(), self.cutoff)
        self.work += work
        self._separating += work
        return is_new and self._pool.bring_in(miss)

    def _point(self) -> Floats:
        """The LP's, with what is nearly whole made so."""
        lp = self._tree.lp
        upper, opposite = lp.limits[: 2 * len(lp.cost)].reshape(-1, 2).T
        point = np.clip(lp.values[: len(lp.cost)], -opposite, upper)
        near = np.abs(point - np.round(point)) < np.where(self.master.milp.integer, VIOLATED, NOISE)
        return np.where(near, np.round(point), point)

    def _answer(self) -> None:
        """Cut the LP's integral x off, or else value it and learn from its reaction."""
        counters = self._tree.counters
        miss = _FAR_OFF if self.bilevel.discrete else 2 * FEASIBLE
        if self._pool.capacity and self._cut_off(miss, True):
            counters[ASKED] = 0
            return
        point = self._point()
        pair = self._pair_of(point)
        if self.oracle.refutes_early and self._is_refuted(pair, point, miss):
            counters[ASKED] = 0
            return
        reaction = self.value(pair)
        self.work += self._cuts.learn(reaction, point, self.cutoff)
        counters[FINAL] = reaction.proved and self.bilevel.discrete
        if self._pool.bring_in(miss) and not counters[FINAL]:
            counters[ASKED] = 0

    def _is_refuted(self, pair: Floats, point: Floats, miss: float) -> bool:
        """Whether a y without a proof is enough to cut the point off."""
        if (key := self.oracle.key(pair)) in self.found:
            return False
        reaction, work = self.oracle.react(pair, self.incumbent)
        assert reaction is not None
        self.note(key, reaction, work)
        if reaction.proved:
            return False
        self.work += self._cuts.learn(reaction, point, self.cutoff)
        if reaction.leader_value <= self.incumbent and self._pool.bring_in(miss):
            return True
        self.value(self.oracle.point(reaction), self.oracle.check_work)
        return False

    def _pair_of(self, point: Floats) -> Floats:
        """The x of a point of the master. Any y in it is a start."""
        milp = self.master.milp
        start = np.clip(0.0, self.model.lower, self.model.upper)
        own = slice(self.bilevel.width if self.master.has_y else self.bilevel.leader_count)
        whole = np.where(milp.integer, np.round(point), point)
        start[own] = np.clip(whole, milp.lower, milp.upper)[own]
        self.work += _ASK_WORK + len(self.bilevel.milp.matrix.values) // 8
        return start

    def _outside(self) -> float:
        """The tree works within a wide box. This bounds the points beyond it, by one LP a side."""
        milp = self.bilevel.milp
        box = self.master.milp.lower, self.master.milp.upper
        bound = -np.inf
        lp = Highs(milp, self.oracle.halt)
        for side, ends in enumerate((milp.lower, milp.upper)):
            for column in np.flatnonzero(np.isinf(ends)):
                lp.box = milp.lower.copy(), milp.upper.copy()
                lp.box[1 - side][column] = box[side][column]
                outcome = lp.run(self.bilevel.leader_objective, self.bilevel.limits, False, None, 0)
                bound = max(bound, outcome.bound)
                self.work += outcome.work
                if bound == np.inf:
                    return bound
        return bound

    def _parts_left(self, status: int, node: Node) -> list[Part]:
        """What the tree has left undecided or unseen below this node."""
        tree = self._tree
        undecided = Unresolved(tree.numbers[UNRESOLVED] * self._unit)
        if status == FINISHED:
            return [undecided]
        stack = tree.stack
        depth = int(tree.counters[DEPTH])
        slots = stack.slots[:depth]
        values = stack.values[:depth]
        waiting = [
            node.narrowed(
                stack.bounds[level] * self._unit,
                np.append(slots[:level], slots[level] ^ 1),
                np.append(values[:level], negated(tree.domain, slots[level], values[level])),
            )
            for level in np.flatnonzero(stack.second[:depth] == 0)
        ]
        return [undecided, node.narrowed(tree.numbers[BOUND] * self._unit, slots, values), *waiting]
