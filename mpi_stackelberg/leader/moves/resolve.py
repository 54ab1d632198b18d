"""A part of x anew, as one single-level MILP: for the y in hand, or for a y that is mistrusted."""

import numpy as np

from ...followers.reactor import Findings, Reactor
from ...linear.branching import Branching
from ...linear.highs import Highs
from ...linear.milp import Milp, Solver
from ...model.arrays import Floats
from ...model.reaction import Reaction
from .move import Move, Task, is_general
from .neighbourhood import related

_CALL_NODES = 20_000
_LARGE = 1000
"""From this many leader's variables on, HiGHS's presolve and cuts pay for its slow start."""


class Resolve(Move):
    solver: type[Solver] = Branching

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._columns = self.bilevel.milp.matrix.transposed()
        self._theirs = np.isin(np.arange(self._columns.width), self.bilevel.joint.rows)

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        bilevel = reactor.bilevel
        return (
            is_general(reactor)
            and not starting
            and any(bilevel.leader_objective[: bilevel.split])
            and cls.solver.applies(bilevel.milp)
        )

    def first_size(self, random: np.random.Generator) -> float:
        return 10 ** random.uniform(1.5, 3)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The part grows while its MILPs are solved, and shrinks while they are not."""
        reactor, bilevel = self.reactor, self.bilevel
        current, found, work, size = (
            self.parent(task, random),
            list[Reaction](),
            0,
            self.first_size(random),
        )
        while work < task.nodes and not reactor.halt and size < 20 * bilevel.split:
            point = bilevel.joint.objective.extended(reactor.point(current))
            proved, nodes = self._improve(point, int(size) + 1, task.nodes // 2, random)
            size, work = size * (1.5 if proved else 0.6), work + nodes
            if reactor.key(point) != current.x:
                findings = reactor.value([point[: bilevel.width]])
                found, work = found + findings.reactions, work + findings.nodes
                current = max(current, *findings.reactions, key=lambda each: each.merit)
        return Findings(sorted(found, key=lambda each: each.merit)[-2:], work, len(found))

    def _improve(
        self, point: Floats, size: int, nodes: int, random: np.random.Generator
    ) -> tuple[bool, int]:
        """Change the point in place. Returns whether the MILP was solved, and the work."""
        bilevel, milp, mode = self.bilevel, self.bilevel.milp, random.integers(3)
        free, cost = (
            related(milp.matrix, self._columns, bilevel.split, point, size, random),
            bilevel.leader_objective,
        )
        if mode == 0 and bilevel.follower_objective.any():
            # The leader picks y too, but with the followers' objective added or taken off.
            weight = np.abs(cost[bilevel.split :]).sum() / np.abs(bilevel.follower_objective).sum()
            cost = (
                cost
                + bilevel.follower_objective
                * weight
                * random.normal()
                * 10 ** random.uniform(-1.5, 0.3)
            )
            free = np.append(free, bilevel.joint.columns)
        part = self._columns.take(free).transposed()
        rows = np.flatnonzero(np.diff(part.starts))
        part, activity = part.take(rows), milp.matrix.dot(point)[rows]
        own = part.dot(point[free])
        least, most = (side[rows] - activity + own for side in bilevel.limits)
        if mode == 1:  # If the followers' rows get no looser, y stays their reaction.
            kept = self._theirs[rows] & (random.random(len(rows)) > random.choice([0, 0.1]))
            least, most = (
                np.where(kept & (most < np.inf), np.maximum(least, own), least),
                np.where(kept & (least > -np.inf), np.minimum(most, own), most),
            )
        solver = self.solver(
            Milp(part, milp.lower[free], milp.upper[free], milp.integer[free]), self.reactor.halt
        )
        outcome = solver.maximise(cost[free], (least, most), point[free], nodes)
        if outcome.point is not None:
            point[free] = outcome.point
        return outcome.proved, outcome.nodes + _CALL_NODES + len(milp.matrix.values)


class LargeResolve(Resolve):
    solver, share, grain = Highs, 3.0, 20_000_000

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return reactor.bilevel.split >= _LARGE and is_general(reactor)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """While no point keeps the rows, look for one in the whole relaxation."""
        if len(task.anchor) or (task.members and task.members[0].feasible):
            return super().run(task, random) if task.members else Findings([], 0, 0)
        bilevel, noise = (
            self.bilevel,
            1 + random.normal(0, 0.05, len(self.bilevel.leader_objective)),
        )
        outcome = Highs(bilevel.milp, self.reactor.halt).maximise(
            bilevel.leader_objective * noise, bilevel.limits, None, 5 * task.nodes
        )
        findings = self.reactor.value(
            [] if outcome.point is None else [outcome.point[: bilevel.width]]
        )
        return findings._replace(nodes=findings.nodes + outcome.nodes)

    def first_size(self, random: np.random.Generator) -> float:
        return self.bilevel.split * 10 ** random.uniform(-1, 0.1)
