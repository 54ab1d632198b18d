"""Lucky decisions, found by choosing x and y at once.

An x beats the trend only if its reaction happens to suit the leader, which is rare. So turn the
question round: of all pairs that beat the best so far, which has the y that comes nearest to the
followers' LP bound at its x? That y is often the true reaction, and it is quick to prove. The
enumeration answers this for a great many x in one pass.
"""

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...followers.table import FREE, tilted
from .move import Move, Task
from .slopes import has_trend, make_trend
import os

T = [float(t) for t in os.environ.get("PT", "3,4.7,6,0.7,0.5").split(",")]
_PYTHON_NODES = 25_000


class Pairs(Move):
    share = T[0]

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return not starting and has_trend(reactor)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, trend = self.reactor, self.reactor.kept(make_trend)
        engine, found, work, runs = reactor.get(Enumeration.name), [], 0, 0
        table, split = engine.table, engine.table.leader_bits
        gains = np.abs(self.program.gains[0])
        best = task.members[0].gain if task.members[0].feasible else -np.inf
        while work < task.nodes and not reactor.halt:
            work += _PYTHON_NODES
            x = engine.expansion.encode(reactor.point(self.parent(task, random)))[:split]
            if (tilt := trend.level_slopes(x)) is None:
                continue
            fixed = np.full(table.bits, FREE, np.uint8)
            kept = np.flatnonzero(random.random(split) < T[3] * random.random())
            fixed[kept] = x[kept]
            wanted = best + 1 + gains.mean() * T[4] * random.normal()
            outcome = engine.best_level(
                fixed, int(10 ** random.uniform(T[1], T[2])), tilted(table, tilt, x, wanted)
            )
            work += outcome.nodes
            if outcome.point is not None:
                reaction, nodes = reactor.react(outcome.point, task.cutoff)
                found, work, runs = (
                    found + [reaction] * (reaction is not None),
                    work + nodes,
                    runs + 1,
                )
                if os.environ.get("PV"):
                    print(
                        int(wanted),
                        self.program.gains[0] @ outcome.point,
                        reaction and (reaction.gain, reaction.proved),
                        outcome.proved,
                        outcome.nodes,
                        nodes,
                        len(kept),
                    )
                if reaction is not None and reaction.feasible:
                    best = max(best, reaction.gain)
        return Findings(found, work, runs)
