"""Lucky decisions, found by choosing x and y at once.

An x beats the trend only if its reaction happens to suit the leader, which is rare. So turn the
question round: of all pairs that beat the best so far, which has the y that comes nearest to the
followers' LP bound at its x? That y is often the true reaction, and it is quick to prove. The
enumeration answers this for a great many x in one pass.
"""

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...followers.table import FREE, tilted, with_gains
from .move import Move, Task
from .slopes import has_trend, make_trend
import os

T = [float(t) for t in os.environ.get("PT", "3,4.7,6,0.7,0.5,0.7,1,1,5").split(",")]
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
        known = {member.x for member in task.members}
        best, typical = task.members[0].merit[1], np.abs(self.program.gains[0]).mean()
        while work < task.nodes and not reactor.halt:
            work += _PYTHON_NODES
            parent = self.parent(task, random, int(T[8]) if not task.members[0].proved else None)
            x = engine.expansion.encode(reactor.point(parent))[:split]
            if (reading := trend.read(x)) is None:
                continue
            fixed = np.full(table.bits, FREE, np.uint8)
            kept = np.flatnonzero(random.random(split) < T[3] * random.random())
            fixed[kept], own = x[kept], table
            wanted = max(best, reading.gain) + 1 + typical * T[4] * random.normal()
            if not parent.proved and random.random() < T[5]:
                # Without a proof, luck counts for nothing: a y near the bound is a good guarantee.
                own = with_gains(
                    table, np.append(reading.slopes, np.zeros(table.bits - split)), False
                )
                wanted = reading.slopes @ x + typical * T[6] * (random.normal() - 0.5)
            nodes = int(10 ** random.uniform(T[1], T[2]) * max(table.bits / 300, 1) ** T[7])
            outcome = engine.best_level(fixed, nodes, tilted(own, reading.level_slopes, x, wanted))
            work += outcome.nodes
            if outcome.point is not None and reactor.key(outcome.point) not in known:
                known.add(reactor.key(outcome.point))
                reaction, nodes = reactor.react(outcome.point, max(task.cutoff, best - typical))
                found, work, runs = (
                    found + [reaction] * (reaction is not None),
                    work + nodes,
                    runs + 1,
                )
                if os.environ.get("PV"):
                    print(
                        own is table,
                        int(wanted),
                        int(reading.gain),
                        self.program.gains[0] @ outcome.point,
                        reaction and (reaction.gain, reaction.guarantee),
                        outcome.proved,
                        outcome.nodes,
                        nodes,
                        len(kept),
                    )
                if reaction is not None and reaction.feasible:
                    best = max(best, reaction.merit[1])
        return Findings(found, work, runs)
