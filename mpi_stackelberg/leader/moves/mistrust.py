"""Large neighbourhood search for followers so large that their reactions must be few.

    max  F(x, y) - w |F_y| y   over the rows of both levels, with most variables held fixed

The leader picks y too, so every step keeps the rows and none needs a reaction. The weight w makes
it rely on the followers as little as it can. An x that leaves them little to choose also makes
their reaction quick.
"""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle, has_lp
from ...followers.staged.engine import KeptLp
from ...linear.branching import Branching
from ...model.arrays import Floats
from ...model.reaction import Reaction
from .move import Move, Task, is_general
from .neighbourhoods import Neighbourhoods

_LARGE = 1000
"""Variables of the followers. With fewer, a walk of reactions is better."""
_WEIGHTS = 0.5, 1.5
"""As powers of ten. No one weight suits all models, so each chain of steps draws one."""
_NOISE = 0.3
"""Of each variable's weight, so that chains end at different points."""
_FIRST_SIZE = 1000
_GROWTH = 1.3
_SHRINKAGE = 0.6
"""Of the part after a MILP that was solved, and after one that was not."""
_STEP_WORK = 1_000_000
"""The most for one MILP. Many small ones gain more than a few large ones."""
_SHARE_OF_PROOF = 5
"""A reaction gets this fraction of a final check's work."""
_DIVE_WORK = 100_000_000
"""For a first point. A dive through thousands of columns takes seconds."""


class Mistrust(Move):
    name = "mistrust"
    grain = 50_000_000
    alone = True

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._neighbourhoods = oracle.kept(Neighbourhoods)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        """Only if no engine passed the trial. Any proved reaction must be feasible."""
        bilevel = oracle.bilevel
        return bool(
            bilevel.width - bilevel.leader_count >= _LARGE
            and not oracle.usual_work
            and is_general(oracle)
            and bilevel.has_one_objective
            and bilevel.discrete
            and bilevel.milp.bounded
            and bilevel.leader_objective[bilevel.leader_count :].any()
            and not len(bilevel.coupling_rows)
            and not (oracle.model.products or oracle.interdiction)
            and oracle.kept(has_lp)
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """Each chain of steps goes on for at least as long as the last reaction took."""
        oracle = self.oracle
        if not (task.members and task.members[0].feasible):
            return self._first_point(task, random)
        current = self.parent(task, random)
        known = {member.x for member in task.members}
        found = list[Reaction]()
        self._size = float(_FIRST_SIZE)
        work = 0
        chain = self.grain
        while work < task.work and not oracle.halt:
            point = self.bilevel.joint.objective.extended(oracle.point(current))
            work += self._descend(point, chain, random)
            if oracle.key(point) not in known:
                known.add(oracle.key(point))
                findings = self._react(point)
                found += findings.reactions
                chain = max(chain, findings.work)
                work += findings.work
                current = max(current, *findings.reactions, key=lambda each: each.merit)
        return Findings(sorted(found, key=lambda each: each.merit)[-2:], work, len(found))

    def _react(self, point: Floats) -> Findings:
        """An unproved value would flatter, so the work is ample. HiGHS would overrun it."""
        oracle = self.oracle
        point = point[: self.bilevel.width]
        work_limit = oracle.parameters.work.proof // _SHARE_OF_PROOF
        answer = oracle.call(KeptLp.name, point, -np.inf, work_limit)
        return Findings([oracle.concluded(KeptLp.name, answer)], answer.work, 1)

    def _cost(self, random: np.random.Generator) -> Floats:
        cost = self.bilevel.leader_objective.copy()
        y = cost[self.bilevel.leader_count :]
        y -= np.abs(y) * 10 ** random.uniform(*_WEIGHTS) * random.normal(1, _NOISE, len(y))
        return cost

    def _descend(self, point: Floats, work_limit: int, random: np.random.Generator) -> int:
        """A chain of steps under one weight, which change the point in place. Returns the work."""
        near = self._neighbourhoods
        cost = self._cost(random)
        work = 0
        while work <= work_limit and not self.oracle.halt:
            part = near.around(point, near.related(point, int(self._size) + 1, random))
            solved, spent = near.improve(part, Branching, cost, _STEP_WORK)
            self._size = min(self._size * (_GROWTH if solved else _SHRINKAGE), len(point))
            work += spent
        return work

    def _first_point(self, task: Task, random: np.random.Generator) -> Findings:
        """From the root's point, or else from a dive into the whole relaxation."""
        bilevel = self.bilevel
        point = task.high_point
        work = 0
        if not len(point):
            tree = Branching(bilevel.milp, self.oracle.halt)
            dive = tree.maximise(self._cost(random), bilevel.limits, None, _DIVE_WORK)
            if dive.point is None:
                return Findings([], dive.work, 0)
            point = dive.point
            work = dive.work
        point = bilevel.joint.objective.extended(point[: bilevel.width].copy())
        self._size = float(_FIRST_SIZE)
        work += self._descend(point, 2 * self.grain, random)
        findings = self._react(point)
        return findings._replace(work=findings.work + work)
