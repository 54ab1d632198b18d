"""Successive linearisation of the followers' value, for followers with a large MILP.

With multipliers u of their LP at one x, that value is at most u (b - A x) plus a constant at
every x. A leader who loses k for each unit of it therefore solves

    max  F(x, y) + k (f(y) + u A x) - w |F_y| y   over the rows of both levels

The leader picks y too, so each step keeps the rows and none needs a reaction. The weight w makes it
rely on the followers less, and an x that leaves them little choice has a quick reaction. A step
frees a part of the variables, and u then moves towards the multipliers at the new x.
"""

from dataclasses import replace

import numpy as np

from ...followers.oracle import Findings, FollowerOracle, has_lp
from ...followers.staged.engine import KeptLp
from ...linear.branching import Branching
from ...linear.highs import Highs
from ...model.arrays import Floats
from .move import Move, Task, is_general
from .neighbourhoods import Neighbourhoods

_LARGE = 400
"""Variables of the followers. With fewer, a walk of reactions does as well."""
_PACES = 0.1, 0.5
"""The share of the way by which u moves. No one value suits all models, so each job draws one."""
_WEIGHTS = -1.0, 1.0
_STEP_WORK = 6.0, 6.8
"""As powers of ten: w in those jobs that have one, and the most work for one MILP."""
_NOISE = 0.03, 0.3
"""Of each multiplier and of each variable's w, so that steps end at different points."""
_FIRST_SIZE = 1000.0
_GROWTH = 1.3
_SHRINKAGE = 0.6
"""Of the part after a MILP that was solved, and after one that was not."""
_SHARE_OF_PROOF = 5
"""A reaction gets this fraction of a final check's work."""
_DIVE_WORK = 100_000_000
"""For a first point. A dive through thousands of columns takes seconds."""


class Linearisation(Move):
    name = "linearisation"
    share = 3.0
    grain = 40_000_000

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        self._neighbourhoods = oracle.kept(Neighbourhoods)
        own = bilevel.at_fixed_x(bilevel.joint)
        self._lp = Highs(replace(own, integer=0 * own.lower > 0), oracle.halt)
        rows = bilevel.milp.matrix.take(bilevel.joint.rows)
        self._by_x = rows.take_columns(np.arange(bilevel.leader_count))
        self._usage = self._by_x.transposed()
        self._loss = max(bilevel.harm, 0.0)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        """Any proved reaction must be feasible."""
        bilevel = oracle.bilevel
        return bool(
            bilevel.width - bilevel.leader_count >= _LARGE
            and is_general(oracle)
            and bilevel.has_one_objective
            and not bilevel.has_goals
            and ((bilevel.opposition or 0) > 0 or cls.is_alone(oracle))
            and bilevel.discrete
            and bilevel.x_in_rows
            and bilevel.milp.bounded
            and not (len(bilevel.coupling_rows) or oracle.interdiction)
            and oracle.kept(has_lp)
        )

    @classmethod
    def is_alone(cls, oracle: FollowerOracle) -> bool:
        """If no engine passed the trial, other moves would spend all on a few reactions."""
        return not oracle.usual_work

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """Only the x that does best against the followers' LP gets its reaction."""
        oracle = self.oracle
        self._lp.reset()
        self._work = 0
        if (point := self._start(task, random)) is None:
            return Findings([], self._work, 0)
        is_alone = self.is_alone(oracle)
        record, duals = self._relaxed(point)
        record = record if is_alone and task.members else -np.inf
        duals += random.random() * (self._relaxed(self.model.lower)[1] - duals)
        pace = random.uniform(*_PACES)
        has_weight = not self._loss or random.random() < 0.5
        weight = 10 ** random.uniform(*_WEIGHTS) * has_weight
        step_work = int(10 ** random.uniform(*_STEP_WORK))
        work_limit = max(task.work, self._work + 2 * self.grain * is_alone)
        known = {member.x for member in task.members}
        near = self._neighbourhoods
        size = _FIRST_SIZE
        best = None
        while self._work < work_limit and not oracle.halt:
            part = near.around(point, near.related(point, int(size) + 1, random))
            cost = self._cost(duals, weight, random)
            is_solved, work = near.improve(part, Branching, cost, step_work)
            size = min(size * (_GROWTH if is_solved else _SHRINKAGE), len(point))
            self._work += work
            estimate, own = self._relaxed(point)
            duals += pace * (own - duals)
            if estimate >= record and oracle.key(point) not in known:
                record = estimate
                best = point.copy()
        if best is None:
            return Findings([], self._work, 0)
        # An unproved value would flatter, so the work is ample. HiGHS would overrun it.
        ample = oracle.parameters.work.proof // _SHARE_OF_PROOF
        answer = oracle.call(KeptLp.name, best, -np.inf, ample)
        return Findings([oracle.concluded(KeptLp.name, answer)], self._work + answer.work, 1)

    def _start(self, task: Task, random: np.random.Generator) -> Floats | None:
        """A member, or the root's point. Without other moves to find one, a dive's end."""
        if task.members and task.members[0].feasible:
            return self.oracle.point(self.parent(task, random))
        if len(task.high_point):
            return task.high_point.copy()
        if not self.is_alone(self.oracle):
            return None
        milp = self.bilevel.milp
        cost = self._cost(np.zeros(self._usage.width), 10 ** _WEIGHTS[1], random)
        dive = Branching(milp, self.oracle.halt).maximise(
            cost, self.bilevel.limits, None, _DIVE_WORK
        )
        self._work += dive.work
        return dive.point

    def _relaxed(self, point: Floats) -> tuple[float, Floats]:
        """At the point's x: the leader's value if the followers solved their LP, and its duals."""
        bilevel = self.bilevel
        x = point[: bilevel.leader_count]
        used = self._by_x.dot(x)
        least, most = (side - used for side in bilevel.limits_of(bilevel.joint.rows))
        profits = bilevel.follower_objective[len(x) :]
        outcome = self._lp.run(profits, (least, most), False, None, self.grain)
        self._work += outcome.work
        if outcome.point is None:
            return -np.inf, np.zeros(len(least))
        return float(bilevel.leader_objective @ np.append(x, outcome.point)), self._lp.row_duals

    def _cost(self, duals: Floats, weight: float, random: np.random.Generator) -> Floats:
        bilevel = self.bilevel
        cost = bilevel.leader_objective + self._loss * bilevel.follower_objective
        x, y = np.split(cost, [bilevel.leader_count])
        x += self._loss * self._usage.dot(duals * random.normal(1, _NOISE[0], len(duals)))
        y -= (
            weight
            * np.abs(bilevel.leader_objective[len(x) :])
            * random.normal(1, _NOISE[1], len(y))
        )
        return cost
