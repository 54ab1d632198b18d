"""The general method for large, sparse or unbounded models: HiGHS on a growing relaxation.

    max  F(x, y)   subject to the rows of both levels, and the clauses found so far

Each optimum whose y is no reaction gives clauses (refutation.py), and the MILP is solved again with
them as rows, so HiGHS's presolve, cuts and sparse LP all see them (Lozano and Smith 2017). A clause
with a strict or unbounded literal cannot be a row, and is branched on.

It holds for every well scaled model. It is finite unless x and y both have continuous variables and
y has integers too, where a node may stay unresolved.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..linear.basis import MOST_ACTIVE
from ..linear.highs import Highs
from ..linear.milp import Limits, Outcome
from ..model.arrays import Floats
from ..model.reaction import Reaction
from ..model.tolerances import BARELY, FEASIBLE, STRICT, VIOLATED, row_units
from .facts import SAFE, Fact
from .ledger import Closed, Node, Part, Unresolved
from .method import Memory, Method
from .reformulation import split
from .refutation import Refuter
from .rows.disjunctions import STRICT_SLOT, Clause
from .rows.linearised import Linearised
from .rows.short_clauses import short_clauses

_FIRST_WORK = 6_000_000
"""For one MILP. It doubles whenever a MILP runs out of work and teaches nothing."""
_SPLIT_FROM = 16
"""Such a MILP is also split, for other islands to share, from this many times the first work."""
_SETUP_WORK = 50_000
_ENTRY_WORK = 40
"""What building a MILP costs, and more for each entry."""
_MOST_LITERALS = 200_000
"""The oldest clauses give way beyond this. It keeps a checkpoint small."""
_LONGEST_UNIT_CLAUSE = 6
"""Literals. Each may be a 0-1 column, so longer clauses wait until a point needs them."""
_MOST_DEPTH = 2000
_CREEPING_DEPTH = 30
"""Literals of a node. Where the method is not finite, deeper clauses only creep along a ray."""
_DENSE = 0.2
_FEW_ENTRIES = 20_000
"""On a larger matrix with this share of entries, HiGHS takes seconds to do what our tree does."""
_FAR = 1000
"""Times the model's largest number: the box in which a point stands in for an unbounded ray."""


class _Program(NamedTuple):
    highs: Highs
    cost: Floats
    limits: Limits


class RowGeneration(Method):
    name = "row generation"
    needs = SAFE | Fact.SAFE_COST | Fact.ONE_OBJECTIVE
    likely = False
    overruns = True

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._refuter = Refuter(oracle)
        self._larger = self._refuter.bilevel
        self._rows = Linearised(self._refuter.disjunctions, self._larger.limits)
        self._units = row_units(self._rows.sums)
        self._discrete = self._refuter.disjunctions.discrete
        integers = self.bilevel.integer_reactions
        creeps = not self.bilevel.discrete and integers.any() and not integers.all()
        self._most_depth = _CREEPING_DEPTH if creeps else _MOST_DEPTH
        numbers = np.abs(self._rows.limits)
        self._far = _FAR * np.ceil(numbers[numbers < np.inf].max(initial=1))

    @classmethod
    def may_hold(cls, oracle: FollowerOracle) -> bool:
        bilevel = oracle.bilevel
        matrix = bilevel.milp.matrix
        dense = len(matrix.values) > max(_DENSE * matrix.height * matrix.width, _FEW_ENTRIES)
        small = bilevel.discrete and bilevel.milp.bounded and matrix.height <= MOST_ACTIVE
        return not (dense and small)

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        return cls(oracle)

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        self._refuter.reset()
        self._clauses: dict[bytes, Clause] = {}
        self._effort = int(memory.get("effort", [_FIRST_WORK])[0])
        for first, last in pairwise(memory.get("ends", ())):
            clause = Clause(memory["slots"][first:last], memory["values"][first:last])
            self._clauses[_key(clause)] = clause
        if not memory:
            self._add(self._refuter.at_start())
        if not memory and self._larger is self.bilevel:
            self._add(short_clauses(self.bilevel, self._refuter.disjunctions, _LONGEST_UNIT_CLAUSE))
        self._start = self.oracle.point(hints[0]) if hints and hints[0].feasible else None
        if self._start is not None and self.oracle.is_usable(self._start):
            self._add(self._refuter.from_pool(self._start))

    def end(self) -> Memory:
        clauses = list(self._clauses.values())
        kept = np.cumsum([len(slots) for slots, _ in reversed(clauses)]) <= _MOST_LITERALS
        clauses = clauses[len(clauses) - kept.sum() :]
        return {
            "effort": np.array([self._effort]),
            "ends": np.cumsum([0, *(len(slots) for slots, _ in clauses)]),
            "slots": np.concatenate([np.zeros(0, np.int64), *(slots for slots, _ in clauses)]),
            "values": np.concatenate([np.zeros(0), *(values for _, values in clauses)]),
        }

    def _add(self, clauses: Iterable[Clause]) -> list[Clause]:
        """Returns those that are new."""
        new = {_key(clause): clause for clause in clauses if _key(clause) not in self._clauses}
        self._clauses |= new
        self.oracle.calls["clauses"] += len(new)
        return list(new.values())

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        """One MILP, and what follows from its point."""
        program = self._program(node, STRICT)
        outcome = self._solve(program)
        unbounded = outcome.proved and outcome.bound == np.inf
        node = node._replace(bound=min(outcome.bound + self._allowance(node, outcome), node.bound))
        if self.closes(node.bound):
            return self._closed(node)
        if unbounded:
            lower, upper = program.highs.box
            program.highs.box = np.maximum(lower, -self._far), np.minimum(upper, self._far)
            outcome = self._solve(program)
        if self.oracle.halt:
            return [node]
        if outcome.point is not None:
            parts = self._cut_off(node, outcome.point[: self._larger.milp.matrix.width], unbounded)
            if self.closes(node.bound):
                return self._closed(node)
            if self.oracle.halt:  # Some clauses may be missing.
                return [node]
            if parts is not None and len(node.slots) < self._most_depth:
                return parts
        if (
            outcome.proved
            or len(node.slots) >= self._most_depth
            or outcome.work < self._effort // 100
        ):
            return [Unresolved(node.bound)]
        self._effort = min(2 * self._effort, 10**15)
        if self._effort < _SPLIT_FROM * _FIRST_WORK:
            return [node]
        return split(node, *program, self.bilevel.decisions) or [node]

    def _closed(self, node: Node) -> list[Part]:
        """The margins of strict literals may hide a thin part of the node. Its bound then stays."""
        if not (node.slots >= STRICT_SLOT).any():
            return [Closed(node.bound)]
        outcome = self._solve(self._program(node, BARELY))
        if outcome.point is not None and not self.closes(outcome.bound):
            self._value_face(node, BARELY, outcome.point)
        return [Closed(outcome.bound) if self.closes(outcome.bound) else Unresolved(outcome.bound)]

    def _program(self, node: Node, margin: float) -> _Program:
        """Strict literals hold by this margin. The least one never takes all of a sum's room."""
        limits = self._rows.limits.copy()
        slots = node.slots % STRICT_SLOT
        units = self._units[slots >> 1]
        margins = margin * units * (node.slots >= STRICT_SLOT)
        np.minimum.at(limits, slots, node.values)
        if margin <= BARELY:
            room = node.values + limits[slots ^ 1]
            margins = np.where(room > FEASIBLE * units, np.minimum(margins, room / 2), margins)
        np.minimum.at(limits, slots, node.values - margins)
        clauses = [clause for clause in self._clauses.values() if self._rows.takes(clause)]
        milp, row_limits = self._rows.program(clauses, limits)
        self.work += _SETUP_WORK + _ENTRY_WORK * len(milp.matrix.values) + 300 * len(self._clauses)
        cost = np.zeros(milp.matrix.width)
        cost[: len(self.bilevel.leader_objective)] = self.bilevel.leader_objective
        highs = Highs(milp, self.oracle.halt)
        highs.heuristics = False
        highs.cutoff = self.cutoff if self.bilevel.discrete else -np.inf
        return _Program(highs, cost, row_limits)

    def _solve(self, program: _Program) -> Outcome:
        highs, cost, limits = program
        if (highs.box[0] > highs.box[1]).any() or (limits[0] > limits[1]).any():
            return Outcome(None, True, -np.inf, 0)
        outcome = highs.run(cost, limits, False, None, self._effort)
        self.work += outcome.work
        settled = outcome.proved or (self.closes(outcome.bound) and self.bilevel.discrete)
        if settled or not highs.milp.integer.any():
            return outcome
        start = self._start if self._larger is self.bilevel else None
        if (
            start is not None
            and (start != np.clip(start, *(ends[: len(start)] for ends in highs.box))).any()
        ):
            start = None
        branched = highs.run(cost, limits, True, start, self._effort)
        self.work += branched.work
        return branched._replace(bound=min(branched.bound, outcome.bound))

    def _allowance(self, node: Node, outcome: Outcome) -> float:
        """What the margins of the strict literals cost."""
        if outcome.point is None or not (node.slots >= STRICT_SLOT).any():
            return 0.0
        closed = self._value_face(node, 0.0, outcome.point)  # The limit may be attained after all.
        return max(closed.bound - outcome.bound, 0.0)

    def _value_face(self, node: Node, margin: float, point: Floats) -> Outcome:
        """The LP with this point's integers, whose x is then valued.

        A MILP's own point will not do: its tolerance is wider than so small a margin.
        """
        highs, cost, limits = self._program(node, margin)
        lower, upper = (np.where(highs.milp.integer, point, ends) for ends in highs.box)
        highs.box = lower, upper
        outcome = highs.run(cost, limits, False, None, self._effort)
        self.work += outcome.work
        if outcome.point is not None and not self.closes(outcome.bound):
            self.value(outcome.point[: self.bilevel.width])
        return outcome

    def _cut_off(self, node: Node, point: Floats, unbounded: bool) -> list[Node] | None:
        """The node, with new rows or in parts, without this point. None if nothing cuts it off."""
        sums = self._rows.sums.dot(point)
        waiting = [each for each in self._clauses.values() if not self._rows.takes(each)]
        broken = [clause for clause in waiting if self._breaks(sums, clause)]
        if not broken or unbounded:
            reaction = self.value(point[: self.bilevel.width])
            pair = self.oracle.point(reaction)
            self._refuter.work = 0
            found = self._refuter.against(point, pair if self.oracle.is_usable(pair) else None)
            new = self._add(clause for clause in found if self._breaks(sums, clause))
            self.work += self._refuter.work
            if not (new or broken) and self.bilevel.discrete and reaction.proved:
                new = self._add([self._other_than(point)])
            if not unbounded and any(map(self._rows.takes, new)):
                return [node]
            broken += new
        if not broken:
            return None
        # Along a ray, only a clause on its rows' slacks leaves each part with fewer directions.
        width = len(point)
        values = width + self._larger.joint.objective_rows
        slots, limits = min(
            broken,
            key=lambda each: (unbounded and np.isin(each[0] >> 1, values).any(), len(each[0])),
        )
        own = slots % STRICT_SLOT
        opposites = -limits - self._discrete[own >> 1]
        return [
            node.narrowed(
                node.bound,
                np.append(own[:at] ^ 1, slots[at]),
                np.append(opposites[:at], limits[at]),
            )
            for at in range(len(slots))
        ]

    def _breaks(self, sums: Floats, clause: Clause) -> bool:
        slots = clause[0] % STRICT_SLOT
        excess = (sums[slots >> 1] * (1 - 2 * (slots & 1)) - clause[1]) / self._units[slots >> 1]
        return bool((excess > np.where(clause[0] >= STRICT_SLOT, -STRICT / 2, VIOLATED / 10)).all())

    def _other_than(self, point: Floats) -> Clause:
        """The no-good clause of an x that has been valued."""
        columns = self.bilevel.decisions
        slots = np.append(2 * columns, 2 * columns + 1)
        values = np.append(point[columns], -point[columns]) - 1
        possible = -values <= self._rows.limits[slots ^ 1]
        return Clause(slots[possible], values[possible])


def _key(clause: Clause) -> bytes:
    return clause[0].astype(np.int64).tobytes() + clause[1].tobytes()
