"""Decisions at the top of the trend, which moves many variables at once."""

import numpy as np

from ...followers.choice import is_dense
from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from .move import Move, Task
from .trend import Trend

_STEPS = 60
_ASCENTS = 2
_STEP_NODES = 8000
_LEAST_BITS = 40
"""With fewer variables among the followers, there is more noise than trend."""


def has_trend(reactor: Reactor) -> bool:
    bilevel = reactor.bilevel
    plain = not len(bilevel.coupling_rows) and bilevel.width - bilevel.split >= _LEAST_BITS
    return (
        plain and is_dense(bilevel) and bool(bilevel.ranges) and reactor.parameters.reaction != "ga"
    )


def make_trend(reactor: Reactor) -> Trend:
    return Trend(reactor.get(Enumeration.name).table)


class Slopes(Move):
    share = 0.0

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return starting and has_trend(reactor) and reactor.parameters.search.starts > 0

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        trend, expansion = (
            self.reactor.kept(make_trend),
            self.reactor.get(Enumeration.name).expansion,
        )
        points = []
        for _ in range(_ASCENTS):
            x = trend.ascend(random.normal(random.uniform(-2, 2), 1, expansion.leader_bits), _STEPS)
            for _ in range(0 if x is None else 2):
                points.append(expansion.values(random.random(expansion.leader_bits) < x))
        findings = self.reactor.value(points)
        return findings._replace(nodes=findings.nodes + _ASCENTS * _STEPS * _STEP_NODES)
