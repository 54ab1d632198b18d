"""All separators of one master, and the pool and the clauses that hold what they have made."""

from collections.abc import Callable, Iterable, Sequence
from zlib import crc32

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.clauses import add_clause, make_clauses
from ...linear.cut_pool import CutPool, slots_over
from ...linear.tree import make_tree, slotted
from ...model.arrays import Floats, Ints
from ...model.reaction import Reaction
from ...runtime.clock import now
from ..method import Memory
from ..rows.disjunctions import STRICT_SLOT, Clause
from .choice import separators_for
from .master import Master
from .separator import Cut, Separator

Ask = Callable[[Separator], Iterable[Cut | Clause]]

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
_CUT_WORK = 2000
_CLAUSE_WORK = 6000
"""What the Python around one of each costs."""


class Separation:
    """`tree` is over the master and the pool's slots, and asks about the `decisions`.

    Its nodes start from `limits`.
    """

    def __init__(self, oracle: FollowerOracle, master: Master, decisions: Ints) -> None:
        bilevel = oracle.bilevel
        self._oracle = oracle
        self.master = master
        self._separators = separators = separators_for(oracle, master)
        columns = np.unique(np.concatenate([decisions[:0], *(s.columns for s in separators)]))
        has_few_tight = oracle.model.products and not master.has_y
        slots = _SLOTS[0] if has_few_tight else int(np.clip(len(bilevel.linking), *_SLOTS))
        slots = slots + 2 * master.values.height if len(columns) else 0
        milp = master.milp.widened(slots_over(columns, slots, len(master.cost)), 0, False)
        self.limits = slotted(
            np.concatenate([milp.lower, master.limits[0], np.full(slots, -np.inf)]),
            np.concatenate([milp.upper, master.limits[1], np.full(slots, np.inf)]),
        )
        most = _MOST_CLAUSES if bilevel.integer_reactions.any() else _MOST_SHORT_CLAUSES
        clauses = make_clauses(most, 100 * _MOST_CLAUSES + 2 * len(self.limits))
        self.tree = make_tree(milp, oracle.halt.flag, decisions, clauses)
        self.pool = CutPool(self.tree, self.limits, columns, slots, len(separators))
        self.pool.load({})
        self._places = np.full(len(master.cost), len(columns) + 1)
        self._places[columns] = np.arange(len(columns))

    def load(self, memory: Memory, hints: Sequence[Reaction], cutoff: float) -> int:
        """Begin a job, and learn from the hints that are new. Returns the work."""
        clauses = self.tree.clauses
        self._derived_at = float(memory.get("cutoff", [cutoff])[0])
        self.pool.load(memory)
        clauses.size[0] = 0
        for name, array in clauses._asdict().items():
            array[: len(memory.get(name, ()))] = memory.get(name, 0)
        for separator in self._separators:
            separator.reset()
        work = 0
        if not memory:
            work += self._collect(lambda each: each.at_start(), cutoff, len(clauses.uses) // 2)[1]
        has_clauses = self.master.disjunctions is not None
        hints = hints[:_CLAUSE_HINTS] if has_clauses else hints
        self._marks = [crc32(hint.y) for hint in hints]
        known = set(memory.get("marks", ()))
        for hint, mark in zip(hints, self._marks, strict=True):
            if has_clauses or mark not in known:
                work += self.learn(hint, None, cutoff)
        return work

    def saved(self, found: Iterable[Reaction]) -> Memory:
        """End a job, which has learnt from these reactions."""
        for separator, brought in zip(self._separators, self.pool.brought.tolist(), strict=True):
            self._oracle.calls[separator.name] += brought
        clauses = self.tree.clauses
        count = int(clauses.size[0])
        sizes = 1, count + 1, clauses.starts[count], clauses.starts[count], count
        parts = zip(clauses._asdict().items(), sizes, strict=True)
        marks = self._marks + [crc32(each.y) for each in found][-_MOST_MARKS:]
        return {
            **{name: array[:size].copy() for (name, array), size in parts},
            **self.pool.saved(),
            "cutoff": np.array([self._derived_at]),
            "marks": np.array(marks, np.int64),
        }

    def separate(self, point: Floats, cutoff: float) -> tuple[bool, int]:
        """Whether some cut against the point is new, and the work."""
        return self._collect(lambda each: each.separate(point), cutoff)

    def learn(self, reaction: Reaction, point: Floats | None, cutoff: float) -> int:
        """Returns the work."""
        answer = self._oracle.point(reaction)
        if not self._oracle.is_usable(answer):
            return 0
        return self._collect(lambda each: each.from_answer(answer, point), cutoff)[1]

    def _collect(self, ask: Ask, cutoff: float, most_clauses: float = np.inf) -> tuple[bool, int]:
        """Take what each separator gives, and then what follows from that."""
        pool = self.pool
        new, work = self._from_each(ask, cutoff, most_clauses)
        lines = np.array(new)
        derived = [kind for kind, each in enumerate(self._separators) if each.derives]
        if derived and self._derived_at != cutoff:
            self._derived_at = cutoff
            lines, kinds = pool.lines()
            lines = lines[~np.isin(kinds, derived)]
            pool.retire(derived)
        if not (derived and len(lines)):
            return bool(new), work
        more, spent = self._from_each(lambda each: each.from_cuts(lines, pool.columns), cutoff, 0)
        return bool(new or more), work + spent

    def _from_each(self, ask: Ask, cutoff: float, most_clauses: float) -> tuple[list[Floats], int]:
        """The lines that are new to the pool, and the work."""
        tree = self.tree
        new = []
        work = 0
        for kind, separator in enumerate(self._separators):
            start = now()
            separator.work = clauses = 0
            separator.cutoff = cutoff
            for cut in ask(separator):
                if isinstance(cut, Cut):
                    line = self._line(cut, separator)
                    separator.work += _CUT_WORK
                    if self.pool.add(line, kind):
                        new.append(line)
                elif tree.clauses.size[0] < most_clauses:
                    # The tree knows no strict literal. "At least" holds wherever "more than" does.
                    add_clause(tree.lp, tree.clauses, cut.slots % STRICT_SLOT, cut.values)
                    separator.work += _CLAUSE_WORK
                    clauses += 1
            work += separator.work
            self._oracle.count(separator.name, clauses, start, separator.work)
        return new, work

    def _line(self, cut: Cut, separator: Separator) -> Floats:
        size = len(self.pool.columns) + 1
        places = self._places[np.asarray(cut.columns, np.int64)]
        line = np.bincount(places, np.asarray(cut.coefficients, float), size).astype(float)
        if len(line) > size:
            raise IndexError(f"one of the {separator.name} holds a column beyond its `columns`")
        line[-1] = cut.least
        return line
