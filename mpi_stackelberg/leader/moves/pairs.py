"""Lucky decisions, found by choosing x and y at once.

An x beats the trend only if its reaction happens to suit the leader, which is rare. So turn the
question round: of all pairs that beat the best so far, which has the y that comes nearest to the
followers' LP bound at its x? That y is often the true reaction, and it is quick to prove. The
enumeration answers this for a great many x in one pass.

Without a proof, luck counts for nothing. Both the guarantee and the chance of a proof grow as y
nears the bound, so the pair is then chosen for that, with a price on the trend that it gives up.
"""

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.exact.merging import merged
from ...followers.reactor import Findings, Reactor
from ...followers.table import FREE, tilted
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
"""Of the passes while the best member has no proof. The others look for a good guarantee."""
_PRICES = 1.4, 2.3
"""As powers of ten: the typical gains that are given for one typical step of satisfaction."""
_KEPT_IN_MERGE = 0.15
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
            lucky = leader.proved or random.random() < _LUCKY_SHARE
            point, nodes = self._nearest(parent, best if lucky else None, typical, random)
            work += nodes + _PYTHON_NODES
            if point is not None and reactor.key(point) not in known:
                known.add(reactor.key(point))
                findings = reactor.value([point], max(task.cutoff, best - typical))
                found, work, runs = found + findings.reactions, work + findings.nodes, runs + 1
                best = max([best, *(each.merit[1] for each in findings.reactions if each.feasible)])
        return Findings(found, work, runs)

    def _nearest(
        self, parent: Reaction, best: float | None, typical: float, random: np.random.Generator
    ) -> tuple[Floats | None, int]:
        """The pair near the parent with y nearest to its bound. It earns about `best`, if any."""
        engine = self.reactor.get(Enumeration.name)
        table, split = engine.table, engine.table.leader_bits
        trend, x = (
            self.reactor.kept(make_trend),
            engine.expansion.encode(self.reactor.point(parent)),
        )
        x, fixed = x[:split], np.full(table.bits, FREE, np.uint8)
        if (reading := trend.read(x)) is None:
            return None, 0
        share = _KEPT_IN_MERGE if best is None else _MOST_KEPT * random.random()
        fixed[:split] = np.where(random.random(split) < share, x, FREE)
        if best is None:
            rate = trend.unit / (typical * 10 ** random.uniform(*_PRICES))
            table = tilted(table, reading.level_slopes - rate * reading.slopes, x, -np.inf)
            bits, nodes = merged(engine.relaxation(fixed, table), random, self.reactor.halt)
            return None if bits is None else engine.expansion.values(bits), nodes
        wanted = max(best, reading.gain) + 1 + typical * random.normal() / 2
        nodes = int(10 ** random.uniform(*_EFFORTS) * max(table.bits / _USUAL_BITS, 1))
        outcome = engine.best_level(fixed, nodes, tilted(table, reading.level_slopes, x, wanted))
        return outcome.point, outcome.nodes
