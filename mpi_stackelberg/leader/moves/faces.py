"""The best continuous x for the followers' present basis and integers, by one LP.

While the same limits stay tight, y stays their reaction. Letting go of one leads to a neighbouring
basis. Where an integer follower switches to a better y', x is held just short of letting y' fit.
"""

from dataclasses import replace

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.highs import Highs
from ...linear.milp import Limits
from ...model.arrays import Floats
from ...model.reaction import Reaction
from ...model.tolerances import STRICT, VIOLATED, row_units
from .move import Move, Task, is_general

_STEP_WORK = 8000
"""What the Python around one LP costs."""
_JUMPS = 0.2
"""The share of steps that go towards a random vertex, to leave the present region."""
_SWITCHES = 5
"""Better y' that one step may shut out."""
_FAR = 1000
"""Times the present values: the box for variables without bounds."""


class Faces(Move):
    name = "faces"

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        milp = self.bilevel.milp
        self._lp = Highs(replace(milp, integer=np.zeros(len(milp.lower), bool)), oracle.halt)
        self._units = row_units(milp.matrix)
        self._follower_rows = np.isin(np.arange(milp.matrix.height), self.bilevel.joint.rows)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        wanted = not bilevel.discrete and (
            bilevel.x_in_rows or bilevel.is_quadratic or not oracle.model.products
        )
        return is_general(oracle) and wanted and bilevel.trust.lp

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        self._lp.reset()
        self._work = 0
        self._found: dict[bytes, Reaction] = {}
        zero = np.clip(0.0, self.model.lower, self.model.upper)
        first = task.high_point if len(task.high_point) else zero
        current = self.parent(task, random) if task.members else self._value(first)
        while self._work < task.work and not oracle.halt:
            point = self.bilevel.joint.objective.extended(oracle.point(current))
            if not current.feasible or random.random() < _JUMPS:
                point = self._jumped(point, random)
                reached = self._value(point)
                point = self.bilevel.joint.objective.extended(oracle.point(reached))
                current = max(current, reached, key=lambda each: each.merit)
            current = max([current, *self._climbed(point, random)], key=lambda each: each.merit)
        best = sorted(self._found.values(), key=lambda each: each.merit)[-2:]
        return Findings(best, self._work, len(self._found))

    def _value(self, point: Floats) -> Reaction:
        if (key := self.oracle.key(point)) not in self._found:
            findings = self.oracle.value([point[: self.bilevel.width]])
            self._found[key] = findings.reactions[0]
            self._work += findings.work
        return self._found[key]

    def _box(self, point: Floats, held: Floats) -> Limits:
        milp = self.bilevel.milp
        far = _FAR * (1 + np.abs(point).max())
        lower = np.where(np.isinf(milp.lower), -far, milp.lower)
        upper = np.where(np.isinf(milp.upper), far, milp.upper)
        return np.where(held, point, lower), np.where(held, point, upper)

    def _solved(self, cost: Floats, limits: Limits) -> Floats | None:
        outcome = self._lp.run(cost, limits, False, None, 0)
        self._work += outcome.work + _STEP_WORK
        return outcome.point

    def _jumped(self, point: Floats, random: np.random.Generator) -> Floats:
        leaders = np.arange(len(point)) < self.bilevel.leader_count
        self._lp.box = self._box(point, self.bilevel.milp.integer & leaders)
        vertex = self._solved(random.normal(size=len(point)) * leaders, self.bilevel.limits)
        if vertex is None:
            return point
        return np.where(leaders, point + (vertex - point) * random.random() ** 3, point)

    def _climbed(self, point: Floats, random: np.random.Generator) -> list[Reaction]:
        bilevel = self.bilevel
        milp = bilevel.milp
        activity = milp.matrix.dot(point)
        near = np.abs(activity - np.array(bilevel.limits)).min(axis=0) <= VIOLATED * self._units
        at_bound = np.minimum(point - milp.lower, milp.upper - point) <= VIOLATED
        at_bound[: bilevel.leader_count] = False
        tight = np.append(near & self._follower_rows, at_bound & ~milp.integer)
        tight[random.permutation(np.flatnonzero(tight))[: random.integers(3)]] = False
        rows, columns = np.split(tight, [len(near)])
        if bilevel.integer_reactions.all():
            rows[:] = False
        least, most = (np.where(rows, activity, side) for side in bilevel.limits)
        self._lp.box = self._box(point, columns | milp.integer)

        reached = []
        for _ in range(_SWITCHES):
            if (best := self._solved(bilevel.leader_objective, (least, most))) is None:
                break
            reached.append(self._value(best))
            other = bilevel.joint.objective.extended(self.oracle.point(reached[-1]))
            if (other == best)[milp.integer].all():
                break
            other[: bilevel.leader_count] = point[: bilevel.leader_count]
            change = milp.matrix.dot(other) - activity
            excess = np.array(
                [bilevel.limits[0] - activity - change, activity + change - bilevel.limits[1]]
            )
            excess = np.where(self._follower_rows, excess / self._units, 0.0)
            side, row = np.unravel_index(excess.argmax(), excess.shape)
            if excess[side, row] <= 0:
                break
            margin = STRICT * self._units[row]
            if side:
                least[row] = max(least[row], bilevel.limits[1][row] - change[row] + margin)
            else:
                most[row] = min(most[row], bilevel.limits[0][row] - change[row] - margin)
            if least[row] > most[row]:
                break
        return reached
