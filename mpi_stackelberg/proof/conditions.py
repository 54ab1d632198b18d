"""The followers' optimality conditions, with products removed and derived bounds, in SCIP.

    max { F(x, y) : all rows hold, and y meets its follower's conditions at x }

is the optimistic problem, and bounds the pessimistic one. A follower with integers has no such
conditions. It gets a value-function row for each answer that refutes one of SCIP's points.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..followers.quadratic.responses import best_response
from ..model.arrays import Floats
from ..model.reaction import Reaction
from ..model.tolerances import BARELY, STRICT
from ..nonlinear.program import Program
from ..nonlinear.scip import Solved
from ..structure.value_rows import ValueRows
from .by_scip import ByScip
from .facts import Fact
from .ledger import Node, Part, Unresolved
from .method import Memory

_HINTS = 4
"""Of the pool, for each job. More rows slow SCIP down more than they tighten the program."""


class Conditions(ByScip):
    name = "conditions"
    needs = Fact.CONDITIONS
    uses_pool = True

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._level = level = oracle.level
        self.base = level.tight
        self.unit = level.unit
        self.relaxes = bool(level.discrete_followers) or self.bilevel.pessimistic
        self._rows = ValueRows(self.base)
        self._answers: list[Floats] = []

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        return cls(oracle)

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        self._rows.clear()
        self._answers = []
        for line in memory.get("answers", ()):
            self._learn(line[1:], [int(line[0])])
        for hint in hints[:_HINTS]:
            self._learn(self.oracle.point(hint))

    def end(self) -> Memory:
        return {"answers": np.array(self._answers)} if self._answers else {}

    def completed(self, program: Program) -> Program:
        return self._rows.added_to(program, BARELY)

    def _learn(self, point: Floats, places: Sequence[int] | None = None) -> bool:
        """From the answers of these followers, or of all, in a point of the model."""
        followers = self._level.discrete_followers
        known = len(self._answers)
        if followers and self.oracle.is_believed(point):
            values = self._level.values_of(point)
            for place in range(len(followers)) if places is None else places:
                if self._rows.learn(followers[place], values):
                    self._answers.append(np.append(place, point))
        return len(self._answers) > known

    def examine(self, program: Program, solved: Solved) -> bool:
        level = self._level
        known = len(self._answers)
        if not solved.points:
            return False
        strict = self._rows.added_to(program, STRICT)
        for values in solved.points:
            if self.closes(strict.value(values) * self.unit):
                break
            better = self.polished(strict, values)
            for each in [values] if better is None else [better, values]:
                if not self.closes(strict.value(each) * self.unit):
                    self._try(strict, each)
                if better is not None and not level.discrete_followers:
                    break
        self.oracle.calls["value rows"] += len(self._answers) - known
        return len(self._answers) > known

    def _try(self, program: Program, values: Floats) -> None:
        level = self._level
        oracle = self.oracle
        reaction = self.value(level.point_of(values))
        if self.closes(program.value(values) * self.unit):
            return
        learnt = not level.is_game and self._learn(oracle.point(reaction))
        if level.is_game or not (learnt or reaction.feasible):
            own = values[: len(self.base.lower)]
            for place, follower in enumerate(level.discrete_followers):
                answer, _, work = best_response(
                    level.stated, follower, own, oracle.halt, self.grain
                )
                self.work += work
                if answer is not None:
                    learnt |= self._learn(level.point_of(answer, clipped=False), [place])
        if self.bilevel.pessimistic and not learnt:
            points, work = level.inside(program, values, oracle.halt)
            self.work += work
            for point in points:
                self.value(point)

    def undecided(self, node: Node, program: Program, solved: Solved) -> Sequence[Part]:
        """Split on an integer of x. Once all x that they see are fixed, the followers tell."""
        level = self._level
        free = level.given[(program.lower < program.upper)[level.given]]
        if not len(free):
            reaction = self.value(level.point_of(np.clip(0.0, program.lower, program.upper)))
            return [self.searched if reaction.proved else Unresolved(node.bound)]
        free = free[(program.integer & np.isfinite(program.upper - program.lower))[free]]
        if not (len(free) and solved.points):
            return [Unresolved(node.bound)]
        column = int(free[0])
        below = min(round(solved.points[0][column]), program.upper[column] - 1)
        literals = (2 * column, below), (2 * column + 1, -below - 1)
        return self.divided(node, {(literal,): node.bound for literal in literals})
