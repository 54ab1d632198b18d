"""Dual substitution (Kasperski and Zielinski 2006), for a leader who opposes the followers.

Where x stands in their objective alone, the dual of their LP makes the problem one MILP:

    max  c x - u   subject to   v B >= d + C x,   u >= b v - gap,   u >= f(x, y') for known y'

The LP overrates the followers by about the gap that it has at the x in hand. So this is only a
guide: each x that it finds gets its reaction, which adds a row. Most of x is held fixed.
"""

from dataclasses import replace

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...followers.priced.engine import Priced
from ...linear.branching import Branching
from ...linear.milp import Milp
from ...model.arrays import Floats, Matrix
from ...model.propagation import one_sided
from ...model.reaction import Reaction
from .move import Move, Task, is_general
from .neighbourhoods import Neighbourhoods

_GAPS = 0.6, 1.6
"""Times that of the x in hand."""
_FIRST_SIZE = 40
_GROWTH = 1.3
_SHRINKAGE = 0.7
"""Of the free part after a MILP that was solved, and after one that was not."""
_STEP_SHARE = 8
"""One MILP gets at most this fraction of the job."""
_KNOWN = 8
"""Members whose y give rows from the start."""
_CALL_WORK = 30_000
_ENTRY_WORK = 5
"""What building one MILP costs, and more for each entry."""


class DualSubstitution(Move):
    """The MILP's columns are x, v and u."""

    name = "dual substitution"
    share = 8.0
    grain = 30_000_000

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        assert bilevel.stakes is not None
        count = bilevel.leader_count
        self._neighbourhoods = oracle.kept(Neighbourhoods)
        self._program = oracle.get(Priced.name).program
        self._weights = -bilevel.stakes[0][bilevel.blocks]
        own = bilevel.at_fixed_x(bilevel.joint)
        self._lp = Branching(replace(own, integer=0 * own.integer > 0), oracle.halt)
        size = len(own.lower)
        terms = self.model.products.where(self.model.products.parties > 0)
        slopes = Matrix.from_entries(terms.y - count, terms.x, terms.values, (size, count))
        self._slopes = slopes.scaled(self._weights).transposed()
        self._profits = self._weights * bilevel.follower_objective[count:]

        least, most = self._program.limits(self.model.lower[:count])
        at_zero = own.lower == 0
        identity = Matrix(np.arange(size + 1), np.arange(size), np.ones(size), size)
        limits = np.append(least, np.where(at_zero, -np.inf, own.lower)), np.append(most, own.upper)
        sides, room, _ = one_sided(Matrix.stack([own.matrix, identity]), limits)
        duals = Matrix.beside(self._slopes.transposed().scaled(-1.0), sides.transposed())
        value = Matrix.from_dense(np.concatenate([np.zeros(count), -room, [1.0]])[None])
        leader, (least, most) = bilevel.upper_level
        reach = np.abs(bilevel.value_ranges[:2]).sum(axis=0) @ -bilevel.stakes[0]
        self._milp = Milp(
            Matrix.stack([leader.matrix, duals, value]),
            np.concatenate([leader.lower, 0 * room, [-reach]]),
            np.concatenate([leader.upper, reach / sides.largest(), [reach]]),
            np.append(leader.integer, np.zeros(len(room) + 1, bool)),
        )
        self._least = np.append(least, self._profits)
        self._most = np.append(most, np.where(at_zero, np.inf, self._profits))
        self._cost = np.concatenate([bilevel.leader_objective[:count], 0 * room, [-1.0]])

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        return bool(
            is_general(oracle)
            and not starting
            and oracle.model.products
            and bilevel.is_adversary
            and oracle.model.countable
            and not (bilevel.x_in_rows or len(bilevel.coupling_rows))
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        current = self.parent(task, random)
        if not current.feasible:
            return Findings([], 0, 0)
        self._work = 0
        self._lp.reset()
        self._program = oracle.get(Priced.name).program
        answers = [
            oracle.point(each) for each in (current, *task.members[:_KNOWN]) if each.feasible
        ]
        gap = self._gap(answers[0], task.work)
        size = float(_FIRST_SIZE)
        found = list[Reaction]()
        while self._work < task.work and not oracle.halt and size < 10 * self.bilevel.leader_count:
            point = oracle.point(current)
            milp, limits = self._with_rows(answers, gap * random.uniform(*_GAPS), current)
            free = self._neighbourhoods.related(
                point[: len(self._slopes.starts) - 1], int(size), random
            )
            solved = self._improve(point, milp, limits, free, task.work // _STEP_SHARE)
            if oracle.key(point) == current.x or not solved:
                size *= _GROWTH if solved else _SHRINKAGE
            if oracle.key(point) != current.x:
                findings = oracle.value([point])
                self._work += findings.work
                found += findings.reactions
                answers += [oracle.point(each) for each in findings.reactions if each.feasible]
                if found[-1].merit > current.merit:
                    current = found[-1]
                    gap = self._gap(answers[-1], task.work)
        return Findings(sorted(found, key=lambda each: each.merit)[-3:], self._work, len(found))

    def _gap(self, pair: Floats, work_limit: int) -> float:
        x, y = np.split(pair, [self.bilevel.leader_count])
        profits = self._weights * self._program.profits(x)
        outcome = self._lp.maximise(profits, self._program.limits(x), None, work_limit)
        self._work += outcome.work
        return 0.0 if outcome.point is None else max(float(profits @ (outcome.point - y)), 0.0)

    def _with_rows(
        self, answers: list[Floats], gap: float, current: Reaction
    ) -> tuple[Milp, tuple[Floats, Floats]]:
        """With those of the known y, and one that asks for more than the x in hand earns."""
        count = self.bilevel.leader_count
        rows = np.zeros((len(answers) + 1, len(self._cost)))
        rows[:-1, :count] = [-self._slopes.dot(each[count:]) for each in answers]
        rows[:-1, -1] = 1
        rows[-1] = self._cost
        needed = [self._profits @ each[count:] for each in answers]
        needed += [self.model.cutoff.beyond(current.leader_value)]
        least = np.concatenate([self._least, [-gap], needed])
        most = np.append(self._most, np.full(len(rows) + 1, np.inf))
        return self._milp.widened(Matrix.from_dense(rows), 0, False), (least, most)

    def _improve(
        self, point: Floats, milp: Milp, limits: tuple[Floats, Floats], free: Floats, most: int
    ) -> bool:
        """Change the point's x in place. Returns whether the MILP was solved."""
        count = self.bilevel.leader_count
        held = np.append(point[:count], np.zeros(len(self._cost) - count))
        held[free] = 0
        used = milp.matrix.dot(held)
        columns = np.append(free, np.arange(count, len(self._cost)))
        part = milp.part(np.arange(milp.matrix.height), columns)
        room = limits[0] - used, limits[1] - used
        outcome = Branching(part, self.oracle.halt).maximise(self._cost[columns], room, None, most)
        self._work += outcome.work + _CALL_WORK + _ENTRY_WORK * len(milp.matrix.values)
        if outcome.point is not None:
            point[free] = outcome.point[: len(free)]
        return outcome.work < most
