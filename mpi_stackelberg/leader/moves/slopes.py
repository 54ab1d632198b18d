"""Decisions at the top of the trend, which moves many variables at once."""

import numpy as np

from ...followers.bits.table import FREE, with_objective
from ...followers.choice import is_dense
from ...followers.enumeration.engine import Enumeration
from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Floats
from .move import Move, Task
from .trend import Trend

_STEPS = 60
"""Of one ascent, which by then has nearly stopped moving."""
_FIRST_ASCENTS = 3
"""For an island without members, whatever its work."""
_STEP_WORK = 8000
"""What the Python around one step costs."""
_LEAST_BITS = 40
"""With fewer variables among the followers, there is more noise than trend."""


def has_trend(oracle: FollowerOracle) -> bool:
    bilevel = oracle.bilevel
    plain = not len(bilevel.coupling_rows) and bilevel.width - bilevel.leader_count >= _LEAST_BITS
    has_goals = len(bilevel.joint.objective_rows) > 0
    enumerated = oracle.engine == Enumeration.name and oracle.parameters.reaction != "ga"
    return plain and is_dense(bilevel) and has_goals and enumerated


def make_trend(oracle: FollowerOracle) -> Trend:
    return Trend(oracle.get(Enumeration.name).table)


class Slopes(Move):
    name = "slopes"
    share = 0.2

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return has_trend(oracle) and oracle.parameters.search.relaxation > 0

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The trend has a top for each row that x may fill, so half of the starts lean to one."""
        trend = self.oracle.kept(make_trend)
        expansion = self.oracle.get(Enumeration.name).expansion
        cost = _STEPS * (_STEP_WORK + 10 * expansion.bits)
        points = []
        count = int(task.work / cost + random.random()) if task.members else _FIRST_ASCENTS
        for _ in range(count):
            loads = trend.sums[random.integers(len(trend.sums))]
            lean = (loads.mean() - loads) / (loads.std() or 1) * random.choice([0, 2])
            for mean in random.uniform(-3, 2, 4):
                if (
                    top := trend.ascend(lean + random.normal(mean, 1, len(lean)), _STEPS)
                ) is not None:
                    points += [
                        expansion.values(random.random(len(lean)) < top[0]),
                        *self._rounded(*top),
                    ]
                    break
        findings = self.oracle.value(points, task.cutoff)
        return findings._replace(work=findings.work + count * cost)

    def _rounded(self, x: Floats, slopes: Floats) -> list[Floats]:
        """The best x by the slopes, among the undecided bits, that leaves the followers some y."""
        engine = self.oracle.get(Enumeration.name)
        fixed = np.full(engine.table.bits, FREE, np.uint8)
        coefficients = np.zeros(engine.table.bits)
        fixed[: len(x)] = np.where(np.abs(x - 0.5) > 0.4999, x > 0.5, FREE)
        coefficients[: len(x)] = slopes
        point = engine.best_leader_value(
            fixed, _STEPS * _STEP_WORK // 4, with_objective(engine.table, coefficients, False)
        ).point
        return [] if point is None else [point]
