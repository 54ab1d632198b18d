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
from ...model.arrays import Floats
from ...model.reaction import Reaction
from .move import Move, Task
from .slopes import has_trend, make_trend

_PYTHON_NODES = 25_000
_EFFORTS = 4.7, 6.0
"""Of one pass, as powers of ten, up to `_USUAL_BITS` variables. Beyond, it grows in proportion."""
_USUAL_BITS = 300
_MOST_KEPT = 0.7
"""A random share of x, up to this, stays as in the parent, so that passes differ."""
_LUCKY_SHARE = 0.3
"""Of the passes from a parent without a proof. The others look for a good guarantee."""
_FEW = 5
"""Without proofs, the members below these are far off the trend's top."""


class Pairs(Move):
    share = 3.0

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return not starting and has_trend(reactor)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, leader, known = (
            self.reactor,
            task.members[0],
            {member.x for member in task.members},
        )
        best, typical = leader.merit[1], np.abs(self.program.gains[0]).mean()
        found, work, runs = list[Reaction](), 0, 0
        while work < task.nodes and not reactor.halt:
            parent = self.parent(task, random, None if leader.proved else _FEW)
            point, nodes = self._nearest(parent, best, typical, random)
            work += nodes + _PYTHON_NODES
            if point is not None and reactor.key(point) not in known:
                known.add(reactor.key(point))
                findings = reactor.value([point], max(task.cutoff, best - typical))
                found, work, runs = found + findings.reactions, work + findings.nodes, runs + 1
                best = max([best, *(each.merit[1] for each in findings.reactions if each.feasible)])
        return Findings(found, work, runs)

    def _nearest(
        self, parent: Reaction, best: float, typical: float, random: np.random.Generator
    ) -> tuple[Floats | None, int]:
        """The pair near the parent that earns about `best`, with y nearest to its bound."""
        engine = self.reactor.get(Enumeration.name)
        table, split = engine.table, engine.table.leader_bits
        x = engine.expansion.encode(self.reactor.point(parent))[:split]
        if (reading := self.reactor.kept(make_trend).read(x)) is None:
            return None, 0
        fixed = np.full(table.bits, FREE, np.uint8)
        kept = np.flatnonzero(random.random(split) < _MOST_KEPT * random.random())
        fixed[kept], wanted = x[kept], max(best, reading.gain) + 1 + typical * random.normal() / 2
        if not parent.proved and random.random() > _LUCKY_SHARE:
            # Without a proof luck counts for nothing, so ask only for a high trend.
            table = with_gains(
                table, np.append(reading.slopes, np.zeros(table.bits - split)), False
            )
            wanted = reading.slopes @ x + typical * (random.normal() - 0.5)
        nodes = int(10 ** random.uniform(*_EFFORTS) * max(table.bits / _USUAL_BITS, 1))
        outcome = engine.best_level(fixed, nodes, tilted(table, reading.level_slopes, x, wanted))
        return outcome.point, outcome.nodes
