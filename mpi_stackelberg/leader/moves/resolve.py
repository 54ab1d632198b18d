"""A part of x anew, as one single-level MILP: for the y in hand, or for a y that is mistrusted."""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.branching import Branching
from ...linear.highs import Highs
from ...linear.milp import Milp, Solver
from ...model.arrays import Floats, Ints, Matrix
from ...model.reaction import Reaction
from .move import Move, Task, is_general

_CALL_WORK = 20_000
"""What building one MILP costs."""
_FIRST_SIZES = 1.5, 3
"""Of a part, as powers of ten. No one size suits all models, so it is drawn, and then adapts."""
_GROWTH = 1.5
_SHRINKAGE = 0.6
"""Of the part after a MILP that was solved, and after one that was not: about half are."""
_MOST_FREED = 0.6
"""Of the variables in use. With more, the part is a new start and no neighbourhood."""
_JITTER = 0.1
"""Added at random to the variables' nearness, so that equal ones take turns."""
_HOPS = 4
"""From variables to their rows and back. Each can triple the part."""
_LARGE = 1000
"""From this many leader's variables on, HiGHS's presolve and cuts pay for its slow start."""


def related(
    rows: Matrix,
    columns: Matrix,
    leader_count: int,
    point: Floats,
    size: int,
    random: np.random.Generator,
) -> Ints:
    """About `size` of the leader's variables that can trade places.

    Rows are drawn one from the other, through the variables in use. A variable is as likely as
    the share of its rows that were drawn.
    """
    if size >= leader_count or not rows.height:
        return np.sort(random.permutation(leader_count)[:size])
    weights = 1 / np.sqrt(np.maximum(np.diff(rows.starts), 1))
    total = columns.dot(weights)[:leader_count] + 1e-9
    used = np.flatnonzero(point[:leader_count])
    drawn = np.zeros(rows.height)
    free = np.zeros(leader_count, bool)
    share = np.clip(size / leader_count * random.uniform(0.7, 3), 0, _MOST_FREED)
    free[random.choice(used if len(used) else leader_count)] = True

    def nearness() -> Floats:
        drawn[columns.take(np.flatnonzero(free)).columns] = 1
        shared = columns.dot(weights * drawn)[:leader_count] / total
        return shared + _JITTER * random.random(leader_count)

    for _ in range(_HOPS):
        nearest = used[np.argsort(-nearness()[used])]
        count = min(3 * free.sum(), int(share * len(used)) + 1) + int(share * len(used) / 4)
        free[nearest[:count]] = True
    near = nearness() + 2 * free
    return np.sort(np.argsort(-near)[:size])


class Resolve(Move):
    solver: type[Solver] = Branching

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._columns = self.bilevel.milp.matrix.transposed()
        self._follower_rows = np.isin(np.arange(self._columns.width), self.bilevel.joint.rows)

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
            proved, work_limit = self._improve(point, int(size) + 1, task.work // 2, random)
            size = size * (_GROWTH if proved else _SHRINKAGE)
            work += work_limit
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
        milp = self.bilevel.milp
        mode = random.integers(3)
        free = related(milp.matrix, self._columns, bilevel.leader_count, point, size, random)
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
        part = self._columns.take(free).transposed()
        rows = np.flatnonzero(np.diff(part.starts))
        part = part.take(rows)
        activity = milp.matrix.dot(point)[rows]
        own = part.dot(point[free])
        least, most = (side[rows] - activity + own for side in bilevel.limits)
        if mode == 1:  # If the followers' rows get no looser, y stays their reaction.
            kept = self._follower_rows[rows] & (random.random(len(rows)) > random.choice([0, 0.1]))
            least, most = (
                np.where(kept & (most < np.inf), np.maximum(least, own), least),
                np.where(kept & (least > -np.inf), np.minimum(most, own), most),
            )
        solver = self.solver(
            Milp(part, milp.lower[free], milp.upper[free], milp.integer[free]), self.oracle.halt
        )
        outcome = solver.maximise(cost[free], (least, most), point[free], work_limit)
        if outcome.point is not None:
            point[free] = outcome.point
        return outcome.proved, outcome.work + _CALL_WORK + len(milp.matrix.values)


class LargeResolve(Resolve):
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
