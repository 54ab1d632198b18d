"""A reaction as a few single-level programs.

    phi(x) = max { f(x, y) : B y <= b - A x },   then   max or min { F(x, y) : f(x, y) >= phi(x) }

Where f and F take integer values and the solver can tell them apart, one objective w f + F or
w f - F does both, with w above the range of F. It holds for every model that its solver takes.
"""

from functools import cached_property

import numpy as np

from ...linear.branching import Branching
from ...linear.greedy import Greedy
from ...linear.highs import Highs
from ...linear.milp import Limits, Outcome, Solver
from ...linear.size import is_vast
from ...linear.sparse import add_product, by_column
from ...linear.twins import Joined
from ...model.arrays import Floats
from ...model.parameters import Parameters
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from ..engine import OPEN, PROVED, Answer, Engine
from .bundles import Bundles
from .guess import raise_level
from .ties import Ties

_CALL_WORK = 2500
"""What the Python around one reaction costs."""


class Staged(Engine):
    """An engine made of a single-level solver."""

    solver: type[Solver]
    splits = False
    """Whether that solves separate blocks one by one. One tree would multiply their ties."""

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self._first = self.solver(bilevel.at_fixed_x(bilevel.joint), halt)
        matrix = bilevel.milp.matrix
        fixed = np.arange(matrix.width) < bilevel.leader_count
        fixed[bilevel.completed] = False
        self._fixed = by_column(
            matrix.where(fixed[matrix.columns]).take_columns(np.arange(bilevel.leader_count))
        )
        rows = bilevel.leader_rows
        slack = bilevel.milp.tolerances
        self._own = bilevel.limits[0][rows] - slack[rows], bilevel.limits[1][rows] + slack[rows]
        stated = bilevel.follower_objective[bilevel.joint.columns]
        self._cost = _evened(bilevel, stated)
        self._added = self._cost - stated
        self._weight = 1.0
        self._is_joint_lp = len(bilevel.lower_levels) > 1 and not bilevel.integer_reactions.any()
        self._settles_ties = self._join_objectives()

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return cls.solver.applies(bilevel.at_fixed_x(bilevel.joint))

    def _join_objectives(self) -> bool:
        """Put the leader's value below the followers' in one objective, if the solver can tell."""
        bilevel = self.bilevel
        milp = self._first.milp
        leader_objective = bilevel.leader_objective[bilevel.joint.columns] * (
            -1 if bilevel.pessimistic else 1
        )
        if bilevel.opposition is not None:
            return True
        steps = milp.step(self._cost), milp.step(leader_objective)
        if not (all(steps) and milp.bounded):
            return False
        weight = (
            np.bincount(bilevel.blocks, np.abs(leader_objective) * milp.ranges).max() / steps[1] + 1
        )
        cost = self._cost / steps[0] * weight + leader_objective / steps[1]
        if np.abs(cost) @ np.maximum(-milp.lower, milp.upper) > self.solver.finest:
            return False
        self._slack = (
            -np.minimum(leader_objective * milp.lower, leader_objective * milp.upper).sum()
            / steps[1]
        )
        self._cost = cost
        self._weight = weight / steps[0]
        return True

    @cached_property
    def _ties(self) -> Ties:
        """A solver without an LP is kept only if one objective holds the value and the tie rule."""
        bilevel = self.bilevel
        kinds: list[type[Solver]] = [Bundles, Branching, Highs]
        if self.solver is Highs or is_vast(self._first.milp):
            kinds = [Bundles, Highs]
        if self.splits and bilevel.integer_reactions.any():
            kinds.insert(1, self.solver)
        joins = (
            self._settles_ties and bilevel.joint.objective.is_linear and not len(bilevel.completed)
        )
        if joins and self.solver.takes_side_rows:
            return Ties(bilevel, [self.solver, *kinds], self.halt, self._cost)
        return Ties(bilevel, kinds, self.halt)

    def reset(self, key: tuple[int, ...]) -> None:
        self._first.reset()
        if "_ties" in self.__dict__:
            self._ties.reset()

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        bilevel = self.bilevel
        rows = self.bilevel.joint.rows
        used = np.zeros(len(bilevel.limits[0]))
        work = _CALL_WORK + (add_product(self._fixed, point, 1.0, used) + 3 * len(used)) // 16
        own = used[bilevel.leader_rows]
        if len(own) and ((own < self._own[0]) | (own > self._own[1])).any():
            return Answer(PROVED, point, -np.inf, work, False)
        limits = bilevel.room(used)
        start = bilevel.joint.objective.extended(point)[bilevel.leader_count :]
        first = self._best_y((limits[0][rows], limits[1][rows]), start, work_limit)
        work += first.work
        bound = self._follower_bound(first)
        if first.point is None:
            return (
                Answer(PROVED, point, bound, work, False)
                if first.proved
                else Answer(OPEN, point, bound, work)
            )
        point = np.concatenate(
            [point[: bilevel.leader_count], first.point[: bilevel.width - bilevel.leader_count]]
        )
        if not first.proved:
            return Answer(OPEN, point, bound, work)
        plain = (
            self._settles_ties and not len(bilevel.completed) and bilevel.joint.objective.is_linear
        )
        if plain and not len(bilevel.coupling_rows):
            return Answer(PROVED, point, bound, work, True)
        if bilevel.stakes is not None and not len(bilevel.completed):  # All ties are alike.
            return Answer(PROVED, point, bound, work)
        status, point, feasible, more = self._ties.settle(point, used, plain, work_limit)
        return Answer(status, point, bound, work + more, None if status == OPEN else feasible)

    def _best_y(self, limits: Limits, start: Floats, work_limit: int) -> Outcome:
        """A start may be within the tolerance of a joint LP, and yet poor for one of its parts."""
        hint = None if self._is_joint_lp else start
        return self._first.maximise(self._cost, limits, hint, work_limit)

    def _follower_bound(self, first: Outcome) -> float:
        if self.bilevel.has_goals:
            return self.bilevel.joint.objective.value_bound(first.bound)
        if self._added.any() and np.isfinite(first.bound):  # No problem's gap is negative.
            return np.inf if first.point is None else first.bound - self._added @ first.point
        return first.bound if self._weight == 1 else (first.bound + self._slack) / self._weight


def _evened(bilevel: Bilevel, cost: Floats) -> Floats:
    """With each separate problem's part as large as the largest, lest an LP's tolerance hide it."""
    if bilevel.milp.integer[bilevel.joint.columns][cost != 0].all():
        return cost
    sizes = np.zeros(len(bilevel.lower_levels))
    np.maximum.at(sizes, bilevel.blocks, np.abs(cost))
    powers = np.floor(np.log2(sizes.max() / np.where(sizes > 0, sizes, sizes.max())))
    return cost * 2 ** powers[bilevel.blocks]


class KeptLp(Staged):
    """Branch and bound over our own LP, which is kept from one x to the next."""

    name = "simplex"
    solver = Joined


class KeptHighs(Staged):
    """For programs that are large, hard or unbounded."""

    name = "highs"
    solver = Highs

    def _best_y(self, limits: Limits, start: Floats, work_limit: int) -> Outcome:
        """On a vast program, HiGHS may find no y in time, so it starts from a guess."""
        milp = self._first.milp
        if not is_vast(milp):
            return super()._best_y(limits, start, work_limit)
        guess = Greedy(milp, self.halt).maximise(self._cost, limits, start, work_limit)
        if guess.point is not None and self.bilevel.has_goals:
            ties = self._ties
            if not (ties.raises_level and ties.falls_apart):  # Else their first step does it all.
                raised = raise_level(
                    milp, limits, guess.point, work_limit, self.halt, ties.raises_level
                )
                guess = raised._replace(work=raised.work + guess.work)
            if ties.raises_level:  # They prove the level, without its slow LP.
                return guess._replace(proved=True)
        found = super()._best_y(limits, start if guess.point is None else guess.point, work_limit)
        return found._replace(work=found.work + guess.work)
