"""Promising decisions to start a population with, where reactions are enumerated."""

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...followers.table import FREE
from ...model.arrays import Floats
from .move import Move, Task
from .slopes import Slopes

_NODES = 20_000
_MOST_FIXED = 0.4


class Starts(Move):
    """Fix a random part of x, let the leader pick the rest and y too, and value that x truly."""

    share = 0.0

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return (
            starting
            and reactor.engine == Enumeration.name
            and not Slopes.applies(reactor, starting)
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        engine, points, work = self.reactor.get(Enumeration.name), list[Floats](), 0
        table = engine.table
        for _ in range(self.reactor.parameters.search.starts):
            fixed = (random.random(table.bits) < random.random()).astype(np.uint8)
            fixed[random.random(table.bits) > _MOST_FIXED * random.random()] = FREE
            fixed[table.leader_bits :] = FREE
            outcome = engine.best_gain(fixed, _NODES + 20 * len(table.values))
            points, work = (
                points + ([] if outcome.point is None else [outcome.point]),
                work + outcome.nodes,
            )
        findings = self.reactor.value(points)
        return findings._replace(nodes=findings.nodes + work)
