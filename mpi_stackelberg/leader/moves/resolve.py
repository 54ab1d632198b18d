"""A part of x anew, as one single-level MILP: for the y in hand, or with a y that it picks too."""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.branching import Branching
from ...linear.highs import Highs
from ...linear.milp import Solver
from ...model.arrays import Floats
from ...model.reaction import Reaction
from .move import Move, Task, is_general
from .neighbourhoods import Neighbourhoods

_FIRST_SIZES = 1.5, 3
"""Of a part, as powers of ten. No one size suits all models, so it is drawn, and then adapts."""
_GROWTH = 1.5
_SHRINKAGE = 0.6
"""Of the part after a MILP that was solved, and after one that was not: about half are."""
_LARGE = 1000
"""From this many leader's variables on, HiGHS's presolve and cuts pay for its slow start."""


class Resolve(Move):
    name = "resolve"
    solver: type[Solver] = Branching

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._neighbourhoods = oracle.kept(Neighbourhoods)
        rows = np.arange(self.bilevel.milp.matrix.height)
        self._follower_rows = np.isin(rows, self.bilevel.joint.rows)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        return (
            is_general(oracle)
            and not starting
            and any(bilevel.leader_objective[: bilevel.leader_count])
            and cls.solver.applies(bilevel.milp)
        )

    def first_size(self, random: np.random.Generator) -> float:
        return 10 ** random.uniform(*_FIRST_SIZES)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The part grows while its MILPs are solved, and shrinks while they are not."""
        oracle = self.oracle
        bilevel = self.bilevel
        current = self.parent(task, random)
        found = list[Reaction]()
        work = 0
        size = self.first_size(random)
        while work < task.work and not oracle.halt and size < 20 * bilevel.leader_count:
            point = bilevel.joint.objective.extended(oracle.point(current))
            proved, spent = self._improve(point, int(size) + 1, task.work // 2, random)
            size = size * (_GROWTH if proved else _SHRINKAGE)
            work += spent
            if oracle.key(point) != current.x:
                findings = oracle.value([point[: bilevel.width]])
                found = found + findings.reactions
                work += findings.work
                current = max(current, *findings.reactions, key=lambda each: each.merit)
        return Findings(sorted(found, key=lambda each: each.merit)[-2:], work, len(found))

    def _improve(
        self, point: Floats, size: int, work_limit: int, random: np.random.Generator
    ) -> tuple[bool, int]:
        """Change the point in place. Returns whether the MILP was solved, and the work."""
        bilevel = self.bilevel
        mode = random.integers(3)
        free = self._neighbourhoods.related(point[: bilevel.leader_count], size, random)
        cost = bilevel.leader_objective
        if mode == 0 and bilevel.follower_objective.any():
            # The leader picks y too, but with the followers' objective added or taken off.
            weight = (
                np.abs(cost[bilevel.leader_count :]).sum()
                / np.abs(bilevel.follower_objective).sum()
            )
            cost = (
                cost
                + bilevel.follower_objective
                * weight
                * random.normal()
                * 10 ** random.uniform(-1.5, 0.3)
            )
            free = np.append(free, bilevel.joint.columns)
        part = self._neighbourhoods.around(point, free)
        if mode == 1:  # If the followers' rows get no looser, y stays their reaction.
            rows = part.rows
            kept = self._follower_rows[rows] & (random.random(len(rows)) > random.choice([0, 0.1]))
            part = part.no_looser(kept)
        return self._neighbourhoods.improve(part, self.solver, cost, work_limit)


class LargeResolve(Resolve):
    name = "large resolve"
    solver = Highs
    share = 3.0
    grain = 20_000_000

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return oracle.bilevel.leader_count >= _LARGE and is_general(oracle)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """While no point keeps the rows, look for one in the whole relaxation."""
        if len(task.high_point) or (task.members and task.members[0].feasible):
            return super().run(task, random) if task.members else Findings([], 0, 0)
        bilevel = self.bilevel
        noise = 1 + random.normal(0, 0.05, len(self.bilevel.leader_objective))
        outcome = Highs(bilevel.milp, self.oracle.halt).maximise(
            bilevel.leader_objective * noise, bilevel.limits, None, 5 * task.work
        )
        findings = self.oracle.value(
            [] if outcome.point is None else [outcome.point[: bilevel.width]]
        )
        return findings._replace(work=findings.work + outcome.work)

    def first_size(self, random: np.random.Generator) -> float:
        return self.bilevel.leader_count * 10 ** random.uniform(-1, 0.1)
