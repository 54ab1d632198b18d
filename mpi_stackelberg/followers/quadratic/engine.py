"""A reaction as a point of the followers' optimality conditions, with x held.

One such point comes from a few LPs. If the followers are monotone, it shows for most pairs which
member is 0 in all reactions, and one more LP settles the ties. Whatever is left goes to SCIP, as do
followers with integers, which get value-function rows.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.parameters import Parameters
from ...model.tolerances import BARELY, COMPLEMENTARY, CONTINUOUS
from ...nonlinear.local import LocalSolver, complementary, polished
from ...nonlinear.program import OBJECTIVE, Program
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from ...structure.scaled_level import ScaledLevel
from ...structure.value_rows import ValueRows
from ..engine import OPEN, PROVED, UNBOUNDED, Answer, Engine
from .responses import best_response, finely, gains_by

_SETUP_WORK = 100_000
_ENTRY_WORK = 40
"""What the Python around one program costs, and more for each of its entries."""


class _Best(NamedTuple):
    values: Floats | None
    status: int


class Quadratic(Engine):
    name = "quadratic"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self.level = ScaledLevel(bilevel)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return bilevel.is_quadratic

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        level = self.level
        self._work = _SETUP_WORK
        self._most = work_limit
        start = level.values_of(point)
        held = level.program.holding(level.given, start).folded()
        self._rows = ValueRows(level.unconstrained(held)) if level.discrete_followers else None
        first = self._any(level.unconstrained(held).without_constant_rows(), start)
        if first.values is None:
            return self._answer(point, first, False)
        if level.is_monotone and not level.discrete_followers:
            partners = held.pairs[:, ::-1][first.values[held.pairs] > COMPLEMENTARY]
            held = held.holding(partners, 0 * start)
        held = held.folded().without_constant_rows()
        if self.bilevel.pessimistic:
            best, feasible = self._worst(held)
        else:
            best = self._best(held)
            if best.values is None:  # An x from an LP may be a rounding error off a row.
                best = self._best(held.widened(level.leader_rows, COMPLEMENTARY))
            feasible = best.values is not None
        values = first.values if best.values is None else best.values
        return self._answer(point, _Best(values, best.status), feasible)

    def _answer(self, point: Floats, best: _Best, feasible: bool) -> Answer:
        level = self.level
        if best.values is not None:
            given = point[level.given]
            point = level.point_of(best.values)
            point[level.given] = given
        return Answer(best.status, point, np.inf, self._work, None if feasible else False)

    def _any(self, reactions: Program, start: Floats) -> _Best:
        """Some reaction. None is proved if a follower has no feasible or no best answer."""
        level = self.level
        guess, work = level.guess(start, self.halt)
        self._work += work
        if guess is not None:
            solver = LocalSolver(reactions, self.halt)
            found = complementary(solver, reactions, guess)
            self._work += solver.work
            if found is not None:
                return _Best(found, PROVED)
        if self._rows is not None and not level.is_game:
            for follower in level.discrete_followers:
                answer, proved, work = best_response(
                    reactions, follower, start, self.halt, self._left
                )
                self._work += work
                if answer is None or not proved:
                    return _Best(None, PROVED if proved else OPEN)
                self._rows.learn(follower, answer)
        return self._best(reactions.maximising(OBJECTIVE, 0.0))

    def _worst(self, held: Program) -> tuple[_Best, bool]:
        """The reaction that harms the leader most, and whether all keep the leader's rows."""
        level = self.level
        reactions = level.unconstrained(held)
        limited = held.joined(held.bounds_as_rows(level.duals))
        rows = np.append(level.leader_rows, np.arange(held.matrix.height, limited.matrix.height))
        for side, limits in ((1.0, limited.most), (-1.0, -limited.least)):
            for row in rows[limits[rows] < np.inf].tolist():
                breach = limited.taking(np.array([row]), side).relaxing(np.array([OBJECTIVE]))
                breach = breach.joined(reactions.taking(np.arange(1, held.matrix.height)))
                best = self._best(breach)
                if best.values is None or best.status == OPEN:
                    return _Best(None, OPEN), False
                if best.status == UNBOUNDED or breach.value(best.values) > limits[row] + CONTINUOUS:
                    return _Best(best.values, PROVED), False
        best = self._best(reactions.maximising(OBJECTIVE, -1.0))
        if best.status == UNBOUNDED:
            return _Best(best.values, PROVED), False
        return (_Best(None, OPEN), False) if best.values is None else (best, True)

    @property
    def _left(self) -> int:
        return self._most - self._work

    def _best(self, program: Program) -> _Best:
        """The best point that is a reaction."""
        self._work += _SETUP_WORK + _ENTRY_WORK * len(program.matrix.values)
        free = program.lower < program.upper
        if self._rows is None and not (program.integer[free].any() or program.live_products):
            solver = LocalSolver(program, self.halt)
            cost = program.matrix.dense_row(OBJECTIVE)
            values = solver.solve(cost, program.lower, program.upper)
            status = solver.status
            if status == "unbounded" and not len(program.open_pairs):
                values = solver.solve(0 * cost, program.lower, program.upper)
            self._work += solver.work
            if solver.status == "infeasible":
                return _Best(None, PROVED)
            if values is not None and program.violation(values) <= COMPLEMENTARY:
                return _Best(values, PROVED if status == "optimal" else UNBOUNDED)
        while True:
            tie = CONTINUOUS if self.bilevel.pessimistic else COMPLEMENTARY
            best = self._by_scip(
                self._rows.added_to(program, BARELY, tie) if self._rows else program
            )
            if best.values is None:
                return best
            values = best.values[: len(free)]
            if (stable := self._is_stable(program, values)) is not False:
                return _Best(values, best.status if stable else OPEN)

    def _by_scip(self, program: Program) -> _Best:
        solved = finely(program, self.halt, self._left)
        self._work += solved.work
        if solved.is_unbounded:
            anywhere = self._by_scip(program.maximising(OBJECTIVE, 0.0))
            return anywhere if anywhere.values is None else _Best(anywhere.values, UNBOUNDED)
        status = PROVED if solved.is_verdict else OPEN
        if not solved.points:
            return _Best(None, status)
        values, work = polished(program, solved.points[0], self.halt)
        self._work += work
        return _Best(solved.points[0] if values is None else values, status)

    def _is_stable(self, program: Program, values: Floats) -> bool | None:
        """Whether no follower of a game gains by changing alone. If one does, its row is added.

        None if that was not settled.
        """
        if self._rows is None or not self.level.is_game:
            return True
        stable: bool | None = True
        for follower in self.level.discrete_followers:
            answer, proved, work = best_response(program, follower, values, self.halt, self._left)
            self._work += work
            if answer is None or not proved:
                return None
            if gains_by(program, follower, values, answer):
                stable = False if self._rows.learn(follower, answer) else stable and None
        return stable
