"""Branch and cut: a tree over a master problem, tightened by what true reactions say.

Whenever x is integral, its reaction is found, and each separator makes cuts or clauses of it
(Moore and Bard 1990). Between those points, the LP takes
the cuts that it breaks from the pool, and separators may look for more.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Self
from zlib import crc32

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.basis import WORK
from ...linear.clauses import add_clause, make_clauses
from ...linear.cut_pool import CutPool, slots_over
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
    make_tree,
    relax,
    reset_tree,
    slotted,
    spent,
)
from ...model.arrays import Floats
from ...model.reaction import Reaction
from ...model.tolerances import FEASIBLE, NOISE, VIOLATED, unit_of
from ...runtime.clock import now
from ..facts import Fact
from ..ledger import Node, Part, Unresolved
from ..method import Memory, Method
from ..rows.disjunctions import STRICT_SLOT, Clause
from .choice import master_for, separators_for
from .cover_search import CoverSearch
from .master import Master
from .separator import Cut, Separator

_MOST_CLAUSES = 300
"""Every node reads them all. Beyond a few hundred, that costs more than they save."""
_MOST_SHORT_CLAUSES = 1000
"""An LP's clauses come from single edges, and have few literals."""
_SLOTS = 40, 250
"""The least and the most cuts in the LP. Between, one for each linking variable: a basis. Of an
adversary's value rows, few are ever tight at once."""
_CLAUSE_HINTS = 1
"""Of the pool of y. Clauses that the tree did not ask for push out those that it did."""
_MOST_MARKS = 100
"""Of the y that a job has found, so that the next need not make their cuts again."""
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
_SEARCH_SHARE = 3
"""This fraction of a job goes to the search among the covers."""
_FIRST = 1e30
"""A priority that outweighs any score."""
_ROOT_WORK = 15_000_000
"""If the first LP takes longer, the tree would get nowhere."""

# What the Python around each of these costs.
_LOOK_WORK = 500
_ASK_WORK = 3000
_CUT_WORK = 2000
_CLAUSE_WORK = 6000


class BranchAndCut(Method):
    name = "branch and cut"
    needs = Fact.SEPARATE
    likely = False

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        self.master = master
        self._separators = separators_for(oracle, master)
        nothing = np.zeros(0, np.int64)
        columns = np.unique(np.concatenate([nothing, *(s.columns for s in self._separators)]))
        has_few_tight = self.model.products and not master.has_y
        slots = _SLOTS[0] if has_few_tight else int(np.clip(len(bilevel.linking), *_SLOTS))
        slots += 2 * master.values.height
        slots *= len(columns) > 0
        milp = master.milp.widened(slots_over(columns, slots, len(master.cost)), 0, False)
        self.limits = slotted(
            np.concatenate([milp.lower, master.limits[0], np.full(slots, -np.inf)]),
            np.concatenate([milp.upper, master.limits[1], np.full(slots, np.inf)]),
        )
        most = _MOST_CLAUSES if bilevel.integer_reactions.any() else _MOST_SHORT_CLAUSES
        clauses = make_clauses(most, 100 * _MOST_CLAUSES + 2 * len(self.limits))
        has_prices = bool(self.model.products) and not bilevel.discrete
        asked = np.flatnonzero(milp.integer) if has_prices else bilevel.decisions
        self._tree = make_tree(milp, oracle.halt.flag, asked, clauses)
        if self.model.products and bilevel.discrete:  # With x fixed, all products are exact.
            self._tree.priorities[bilevel.linking] = _FIRST
        self._unit = 1.0 if self.model.integral[0] else unit_of(master.cost)
        self._tree.lp.cost[:] = master.cost / self._unit
        self._pool = CutPool(self._tree, self.limits, columns, slots, len(self._separators))
        self._searches_covers = CoverSearch.applies(oracle, master)
        self._places = np.full(len(master.cost), len(columns) + 1)
        self._places[columns] = np.arange(len(columns))

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        if (master := master_for(oracle)) is None:
            return None
        method = cls(oracle, master)
        method._pool.load({})
        method._stand_at(method.limits, True)
        return method if relax(method._tree, _ROOT_WORK) else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        tree = self._tree
        self._cold = True
        self._separating = 0
        self._derived_at = float(memory.get("cutoff", [self.cutoff])[0])
        tree.lp.counters[WORK] = tree.seen[:] = tree.clauses.size[0] = 0
        tree.losses[:] = memory.get("losses", 0)
        self._pool.load(memory)
        for name, array in tree.clauses._asdict().items():
            array[: len(memory.get(name, ()))] = memory.get(name, 0)
        for separator in self._separators:
            separator.reset()
        if not memory:
            self._collect(lambda each: each.at_start(), len(tree.clauses.uses) // 2)
        hints = hints[: _CLAUSE_HINTS if self.master.disjunctions else None]
        self._marks = [crc32(hint.y) for hint in hints]
        known = set(memory.get("marks", ()))
        for hint, mark in zip(hints, self._marks, strict=True):
            if mark not in known or self.master.disjunctions:
                self._learn(self.oracle.point(hint), None)
        first = self.oracle.point(hints[0]) if hints else self.model.lower
        self._x = memory.get("x", first[self.bilevel.linking])
        self._has_searched = not self._searches_covers
        self.work += spent(tree)

    def end(self) -> Memory:
        clauses = self._tree.clauses
        count = int(clauses.size[0])
        sizes = 1, count + 1, clauses.starts[count], clauses.starts[count], count
        parts = zip(clauses._asdict().items(), sizes, strict=True)
        for separator, brought in zip(self._separators, self._pool.brought.tolist(), strict=True):
            self.oracle.calls[separator.name] += brought
        return {
            **{name: array[:size].copy() for (name, array), size in parts},
            **self._pool.saved(),
            "losses": self._tree.losses.copy(),
            "cutoff": np.array([self._derived_at]),
            "x": self._x,
            "marks": np.array(
                self._marks + [crc32(each.y) for each in self.found.values()][-_MOST_MARKS:],
                np.int64,
            ),
        }

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        tree = self._tree
        beyond_box = []
        if not len(node.slots) and self.master.disjunctions and not self.bilevel.milp.bounded:
            beyond_box = [Unresolved(self._outside())]
            if beyond_box[0].bound == np.inf and self.bilevel.trust.lp:
                return beyond_box  # Row generation needs no box.
        self._search_covers(work_limit // _SEARCH_SHARE)
        limits = self.limits.copy()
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
        before = self.work
        point = self._point()
        is_new = self._collect(lambda each: each.separate(point))
        self._separating += self.work - before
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
        reaction = self._valued(point)
        self._learn(self.oracle.point(reaction), point)
        counters[FINAL] = reaction.proved and self.bilevel.discrete
        if self._pool.bring_in(miss) and not counters[FINAL]:
            counters[ASKED] = 0

    def _valued(self, point: Floats) -> Reaction:
        """The x of a point of the master. Any y in it is a start."""
        milp = self.master.milp
        start = np.clip(0.0, self.model.lower, self.model.upper)
        own = slice(self.bilevel.width if self.master.has_y else self.bilevel.leader_count)
        whole = np.where(milp.integer, np.round(point), point)
        start[own] = np.clip(whole, milp.lower, milp.upper)[own]
        self.work += _ASK_WORK + len(self.bilevel.milp.matrix.values) // 8
        return self.value(start)

    def _learn(self, answer: Floats, point: Floats | None) -> bool:
        usable = self.oracle.is_usable(answer)
        return usable and self._collect(lambda each: each.from_answer(answer, point))

    def _collect(
        self, ask: Callable[[Separator], Iterable[Cut | Clause]], most_clauses: float = np.inf
    ) -> bool:
        """Take what each separator gives, and what follows from that. True if some cut is new."""
        pool = self._pool
        new = self._from_each(ask, most_clauses)
        lines = np.array(new)
        if self._derived_at != self.cutoff and len(pool):
            self._derived_at = self.cutoff
            lines, kinds = pool.lines()
            derived = [kind for kind, each in enumerate(self._separators) if each.derives]
            lines = lines[~np.isin(kinds, derived)]
            pool.retire(derived)
        if len(lines):
            new += self._from_each(lambda each: each.from_cuts(lines, pool.columns), most_clauses)
        return bool(new)

    def _from_each(
        self, ask: Callable[[Separator], Iterable[Cut | Clause]], most_clauses: float
    ) -> list[Floats]:
        """Returns the lines that are new to the pool."""
        tree = self._tree
        new = []
        cutoff = self.cutoff
        for kind, separator in enumerate(self._separators):
            start = now()
            before = self.work
            separator.work = clauses = 0
            separator.cutoff = cutoff
            for cut in ask(separator):
                if isinstance(cut, Cut):
                    line = self._line(cut, separator.name)
                    self.work += _CUT_WORK
                    if self._pool.add(line, kind):
                        new.append(line)
                elif tree.clauses.size[0] < most_clauses:
                    # The tree knows no strict literal. "At least" holds wherever "more than" does.
                    add_clause(tree.lp, tree.clauses, cut.slots % STRICT_SLOT, cut.values)
                    clauses += 1
            self.work += separator.work + _CLAUSE_WORK * clauses
            self.oracle.count(separator.name, clauses, start, self.work - before)
        return new

    def _line(self, cut: Cut, name: str) -> Floats:
        size = len(self._pool.columns) + 1
        places = self._places[np.asarray(cut.columns, np.int64)]
        line = np.bincount(places, np.asarray(cut.coefficients, float), size).astype(float)
        if len(line) > size:
            raise IndexError(f"one of the {name} holds a column that is not among its `columns`")
        line[-1] = cut.least
        return line

    def _search_covers(self, work_limit: int) -> None:
        """Once a job: value each x that keeps all covers, which gives a new one."""
        if self._has_searched or self.incumbent == -np.inf:
            return
        self._has_searched = True
        search = CoverSearch(self.oracle, self.master, self._pool, self._x)
        point = np.clip(0.0, self.master.milp.lower, self.master.milp.upper)
        while not self.oracle.halt and search.finds(self.cutoff, work_limit - self.work):
            point[self.bilevel.linking] = search.x
            if self._collect(lambda each: each.separate(point)):
                continue
            if not self._learn(self.oracle.point(self._valued(point)), None):
                break
        self.work += search.work
        self._x = search.x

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
