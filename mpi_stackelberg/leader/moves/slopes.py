"""Decisions at the top of the trend, which moves many variables at once."""

import numpy as np

from ...followers.choice import is_dense
from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...followers.table import FREE, with_gains
from ...model.arrays import Floats
from .move import Move, Task
from .trend import Trend

_STEPS = 60
_FIRST_ASCENTS = 3
_STEP_NODES = 8000
_LEAST_BITS = 40
"""With fewer variables among the followers, there is more noise than trend."""


def has_trend(reactor: Reactor) -> bool:
    bilevel = reactor.bilevel
    plain = not len(bilevel.coupling_rows) and bilevel.width - bilevel.split >= _LEAST_BITS
    has_goals = len(bilevel.joint.objective_rows) > 0
    return plain and is_dense(bilevel) and has_goals and reactor.parameters.reaction != "ga"


def make_trend(reactor: Reactor) -> Trend:
    return Trend(reactor.get(Enumeration.name).table)


class Slopes(Move):
    share = 0.2

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return has_trend(reactor) and reactor.parameters.search.starts > 0

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The trend has a top for each row that x may fill, so half of the starts lean to one."""
        trend, expansion = (
            self.reactor.kept(make_trend),
            self.reactor.get(Enumeration.name).expansion,
        )
        cost, points = _STEPS * (_STEP_NODES + 10 * expansion.bits), []
        count = int(task.nodes / cost + random.random()) if task.members else _FIRST_ASCENTS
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
        findings = self.reactor.value(points, task.cutoff)
        return findings._replace(nodes=findings.nodes + count * cost)

    def _rounded(self, x: Floats, slopes: Floats) -> list[Floats]:
        """The best x by the slopes, among the undecided bits, that leaves the followers some y."""
        engine = self.reactor.get(Enumeration.name)
        fixed, gains = np.full(engine.table.bits, FREE, np.uint8), np.zeros(engine.table.bits)
        fixed[: len(x)], gains[: len(x)] = np.where(np.abs(x - 0.5) > 0.4999, x > 0.5, FREE), slopes
        point = engine.best_gain(
            fixed, _STEPS * _STEP_NODES // 4, with_gains(engine.table, gains, False)
        ).point
        return [] if point is None else [point]
