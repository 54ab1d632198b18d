"""Dual substitution (Wu, Iori, Martello and Yagiura 2022), for an adversary of the followers.

Where x stands in their objective alone, the dual of their LP makes the problem one MILP:

    max  c x - u   subject to   v B >= d + C x,   u >= b v - gap,   u >= f(x, y') for known y'

The LP overrates the followers by about the gap that it has at the x in hand. So this is only a
guide: each x that it finds gets its reaction, which adds a row. Only a core of x and y takes part,
those that the two levels' LPs come nearest to using.
"""

from dataclasses import replace

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...followers.priced.engine import Priced
from ...linear.branching import Branching
from ...linear.milp import Limits, Milp, Outcome
from ...model.arrays import Floats, Ints, Matrix
from ...model.products import Products
from ...model.reaction import Reaction
from ...nonlinear.program import Program
from ...nonlinear.scip import maximise
from .move import Move, Task, is_general
from .neighbourhoods import Neighbourhoods

_GAPS = 0.8, 1.6
"""Times that of the x in hand."""
_CORE = 2.0, 4.0
_LEAST_CORE = 40
"""A core has so many variables for each that is not 0, and so many more."""
_GROWTH = 1.3
_SHRINKAGE = 0.7
"""Of the free part after a MILP that was solved in vain, and after one that was not solved."""
_KNOWN = 8
"""Members whose y give rows from the start."""
_HARD = 300_000
_MANY_ROWS = 100
"""With more work for a usual reaction, or more rows, the MILP needs a sparse LP."""
_SPARSE = 2
"""SCIP's pivots on these rows are so many times as quick as its usual ones."""
_CALL_WORK = 60_000
_ENTRY_WORK = 5
"""What building one MILP costs, and more for each entry."""


def _has_dual_guide(oracle: FollowerOracle) -> bool:
    bilevel = oracle.bilevel
    return bool(
        is_general(oracle)
        and oracle.model.products
        and oracle.model.countable
        and bilevel.is_adversary
        and not (bilevel.x_in_rows or len(bilevel.coupling_rows))
    )


def _is_hard(oracle: FollowerOracle) -> bool:
    return oracle.usual_work > _HARD or len(oracle.bilevel.joint.rows) > _MANY_ROWS


class DualSubstitution(Move):
    """The MILP's columns are x, v and u."""

    name = "dual substitution"
    share = 8.0
    grain = 20_000_000

    step_work = 3_000_000
    """The most for one MILP."""
    parents = 6
    """It starts from one of so many best members."""

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        assert bilevel.stakes is not None
        count = bilevel.leader_count
        self._neighbourhoods = oracle.kept(Neighbourhoods)
        self._weights = -bilevel.stakes[0][bilevel.blocks]
        own = bilevel.at_fixed_x(bilevel.joint)
        leader, self._own_limits = bilevel.upper_level
        self._lps = [
            Branching(replace(each, integer=0 * each.lower > 0), oracle.halt)
            for each in (leader, own)
        ]
        size = len(own.lower)
        terms = self.model.products.where(self.model.products.parties > 0)
        slopes = Matrix.from_entries(terms.y - count, terms.x, terms.values, (size, count))
        self._by_y = slopes.scaled(self._weights)
        self._slopes = self._by_y.transposed()
        self._profits = self._weights * bilevel.follower_objective[count:]

        self._limits = oracle.get(Priced.name).program.limits(self.model.lower[:count])
        usage, room, at_zero = own.dual(self._limits)
        duals = Matrix.beside(self._by_y.scaled(-1.0), usage)
        value = Matrix.from_dense(np.concatenate([np.zeros(count), -room, [1.0]])[None])
        reach = np.abs(bilevel.value_ranges[:2]).sum(axis=0) @ -bilevel.stakes[0]
        self._milp = Milp(
            Matrix.stack([leader.matrix, duals, value]),
            np.concatenate([leader.lower, 0 * room, [-reach]]),
            np.concatenate([leader.upper, reach / usage.transposed().largest(), [reach]]),
            np.append(leader.integer, np.zeros(len(room) + 1, bool)),
        )
        self._dual_rows = leader.matrix.height + np.arange(size)
        self._middle = (own.lower + own.upper) / 2
        self._least = np.append(self._own_limits[0], self._profits)
        self._most = np.append(self._own_limits[1], np.where(at_zero, np.inf, self._profits))
        self._cost = np.concatenate([bilevel.leader_objective[:count], 0 * room, [-1.0]])

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return not starting and _has_dual_guide(oracle) and not _is_hard(oracle)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        count = self.bilevel.leader_count
        current = self.parent(task, random, self.parents)
        if not current.feasible:
            return Findings([], 0, 0)
        self._work = 0
        for lp in self._lps:
            lp.reset()
        known = (each for each in (current, *task.members[:_KNOWN]) if each.feasible)
        pairs = list(map(oracle.point, known))
        gap, core, idle = self._survey(pairs[0], random)
        size = len(core) * random.uniform(0.5, 1.5)
        found = list[Reaction]()
        while self._work < task.work and not oracle.halt and size < 5 * len(core):
            point = oracle.point(current)
            near = self._neighbourhoods.related(
                point[:count], int(size * count / len(core)), random
            )
            used = np.flatnonzero(np.any(pairs, axis=0))
            free = np.intersect1d(near, np.union1d(core, used))
            left_out = np.setdiff1d(idle, used - count)
            solved = self._improve(point, pairs, gap * random.uniform(*_GAPS), free, left_out)
            is_new = not any((point[:count] == each[:count]).all() for each in pairs)
            size *= _SHRINKAGE if not solved else 1 if is_new else _GROWTH
            if is_new:
                findings = oracle.value([point], current.leader_value)
                self._work += findings.work
                found += findings.reactions
                pairs += [oracle.point(each) for each in findings.reactions if each.feasible]
                if found[-1].merit > current.merit:
                    current = found[-1]
                    gap, core, idle = self._survey(oracle.point(current), random)
        return Findings(sorted(found, key=lambda each: each.merit)[-3:], self._work, len(found))

    def _survey(self, pair: Floats, random: np.random.Generator) -> tuple[float, Ints, Ints]:
        """At this pair: the gap of the followers' LP, the core of x, and the y outside theirs."""
        x, y = np.split(pair, [self.bilevel.leader_count])
        leaders, followers = self._lps
        profits = self._profits + self._by_y.dot(x)
        theirs = followers.maximise(profits, self._limits, None, self.grain)
        cost = self._cost[: len(x)] - self._slopes.dot((y + self._middle) / 2)
        ours = leaders.maximise(cost, self._own_limits, None, self.grain)
        self._work += theirs.work + ours.work
        share = random.uniform(*_CORE)
        near_x, near_y = (np.argsort(-lp.reduced_costs, kind="stable") for lp in self._lps)
        sizes = [int(share * np.count_nonzero(each)) + _LEAST_CORE for each in (x, y)]
        gap = 0.0 if theirs.point is None else float(profits @ (theirs.point - y))
        return max(gap, 0.0), near_x[: sizes[0]], near_y[sizes[1] * 3 // 2 :]

    def _improve(
        self, point: Floats, pairs: list[Floats], gap: float, free: Ints, idle: Ints
    ) -> bool:
        """Change the point's x in place. Returns whether the MILP was solved."""
        count = self.bilevel.leader_count
        known = np.zeros((len(pairs), len(self._cost)))
        known[:, :count] = [-self._slopes.dot(each[count:]) for each in pairs]
        known[:, -1] = 1
        milp = self._milp.widened(Matrix.from_dense(known), 0, False)
        least = np.concatenate([self._least, [-gap], np.array(pairs)[:, count:] @ self._profits])
        most = np.append(self._most, np.full(len(pairs) + 1, np.inf))

        held = np.append(point[:count], np.zeros(len(self._cost) - count))
        held[free] = 0
        used = milp.matrix.dot(held)
        rows = np.setdiff1d(np.arange(len(used)), self._dual_rows[idle])
        duals = milp.matrix.take(np.delete(self._dual_rows, idle)).columns
        columns = np.unique(np.concatenate([free, duals[duals >= count], [len(held) - 1]]))
        part = milp.part(rows, columns)
        needed = self.model.cutoff.beyond(self.model.values(point)[0]) - self._cost @ held
        limits = (least - used)[rows], (most - used)[rows]
        outcome = self.solve(part, self._cost[columns], limits, needed)
        self._work += outcome.work + _CALL_WORK + _ENTRY_WORK * len(milp.matrix.values)
        if outcome.point is not None:
            point[free] = outcome.point[: len(free)]
        return outcome.work < self.step_work

    def solve(self, milp: Milp, cost: Floats, limits: Limits, least: float) -> Outcome:
        """For a point that is worth at least so much."""
        milp = milp.widened(Matrix.from_dense(cost[None]), 0, False)
        limits = np.append(limits[0], least), np.append(limits[1], np.inf)
        return Branching(milp, self.oracle.halt).maximise(cost, limits, None, self.step_work)


class LargeDualSubstitution(DualSubstitution):
    """SCIP without cuts is several times as quick here as HiGHS."""

    grain = 80_000_000
    step_work = 70_000_000
    parents = 1

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return not starting and _has_dual_guide(oracle) and _is_hard(oracle)

    def solve(self, milp: Milp, cost: Floats, limits: Limits, least: float) -> Outcome:
        program = Program(
            Matrix.stack([Matrix.from_dense(cost[None]), milp.matrix]),
            Products(),
            np.zeros(1 + milp.matrix.height),
            np.append(-np.inf, limits[0]),
            np.append(np.inf, limits[1]),
            milp.lower,
            milp.upper,
            milp.integer,
            np.zeros((0, 2), np.int64),
        )
        solved = maximise(program, self.oracle.halt, _SPARSE * self.step_work, cutoff=least)
        point = np.round(solved.points[0]) if solved.value >= least else None
        return Outcome(point, solved.finished, solved.bound, solved.work // _SPARSE)
