"""Lucky decisions, found by choosing x and y at once.

An x beats the trend only if its reaction happens to suit the leader, which is rare. So turn the
question round: of all pairs that beat the best so far, which has the y that comes nearest to the
followers' LP bound at its x? That y is often the true reaction, and it is quick to prove. The
enumeration answers this for a great many x in one pass. It passes over each x that the island has
tried, or that a neighbour has told it of, since the same few would otherwise win most passes.

Without a proof, luck counts for nothing. Both the guarantee and the chance of a proof grow as y
nears the bound, so the pair is then chosen for that, with a price on the trend that it gives up.
"""

import numpy as np

from ...followers.bits.table import FREE, tilted
from ...followers.enumeration.engine import Enumeration
from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Bits, Floats, Ints
from ...model.reaction import Reaction
from .move import Move, Task
from .slopes import has_trend, make_trend

_PYTHON_WORK = 25_000
"""What the Python around one pass costs."""
_EFFORTS = 4.7, 6.0
"""Of one pass, as powers of ten, up to `_USUAL_BITS` variables. Beyond, it grows in proportion."""
_USUAL_BITS = 300
_FURTHER = 0.9
"""The power of ten by which passes grow once the near x have all been tried."""
_EXHAUSTED = 300
"""Efforts rise by this power as so many x are tried, since small passes run dry."""
_UNUSED = 3
"""A pass may have so many times the work that is left, since it stops well short of them."""
_MOST_KEPT = 0.3
"""A random share of x, up to this, stays as in the parent, so that passes differ."""
_LUCKY_SHARE = 0.3
"""Of the passes while the best member has no proof. The others look for a good guarantee."""
_PRICES = 1.4, 2.3
"""As powers of ten: the leader's typical steps that are given for one of satisfaction."""
_KEPT_IN_MERGE = 0.15
"""A merge needs many cheap flips, so it holds little of x fixed."""
_FEW = 5
"""Without proofs, the members below these are far off the trend's top."""


class Pairs(Move):
    name = "pairs"
    share = 3.0

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._engine: Enumeration = oracle.get(Enumeration.name)
        self._table = self._engine.table
        self._trend = oracle.kept(make_trend)
        self._typical = np.abs(self.model.leader_objective).mean() or 1.0

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return not starting and has_trend(oracle)

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        leader = task.members[0]
        best = task.members[0].merit[1]
        if oracle.parameters.migrants:  # Else the islands search on their own.
            best = max(best, task.incumbent)
        found = list[Reaction]()
        tried = list[int]()
        work = 0
        while work < task.work and not oracle.halt:
            parent = self.parent(task, random, None if leader.proved else _FEW)
            if leader.proved or random.random() < _LUCKY_SHARE:
                barred = np.append(task.tried, np.array(tried, np.int64))
                effort = min(self._effort(len(barred), random), _UNUSED * (task.work - work))
                point, spent = self._lucky(parent, best, barred, effort, random)
            else:
                point, spent = self._sure(parent, random)
            work += spent + _PYTHON_WORK
            if point is not None:
                tried.append(self._engine.mark(point))
                findings = oracle.value([point], max(task.cutoff, best - self._typical))
                found = found + findings.reactions
                work += findings.work
                best = max([best, *(each.merit[1] for each in findings.reactions if each.feasible)])
        return Findings(found, work, len(tried), tried=tuple(tried))

    def _effort(self, tried: int, random: np.random.Generator) -> int:
        power = random.uniform(*_EFFORTS) + _FURTHER * min(tried / _EXHAUSTED, 1)
        return int(10**power * max(self._table.bits / _USUAL_BITS, 1))

    def _lucky(
        self,
        parent: Reaction,
        best: float,
        barred: Ints,
        work_limit: int,
        random: np.random.Generator,
    ) -> tuple[Floats | None, int]:
        """The pair near the parent that earns about `best`, with y nearest to its bound."""
        x, fixed = self._around(parent, _MOST_KEPT * random.random(), random)
        if (reading := self._trend.read(x)) is None:
            return None, 0
        wanted = max(best, reading.leader_value) + 1 + self._typical * random.normal() / 2
        table = tilted(self._table, reading.level_slopes, x, wanted)
        outcome = self._engine.best_level(fixed, work_limit, table, barred)
        return outcome.point, outcome.work

    def _sure(self, parent: Reaction, random: np.random.Generator) -> tuple[Floats | None, int]:
        """A pair near the parent with y very near to its bound, whatever its luck."""
        x, fixed = self._around(parent, _KEPT_IN_MERGE, random)
        if (reading := self._trend.read(x)) is None:
            return None, 0
        rate = self._trend.unit / (self._typical * 10 ** random.uniform(*_PRICES))
        table = tilted(self._table, reading.level_slopes - rate * reading.slopes, x, -np.inf)
        return self._engine.near_bound(fixed, table, random)

    def _around(
        self, parent: Reaction, share: float, random: np.random.Generator
    ) -> tuple[Bits, Bits]:
        """The parent's x, and all bits with about this share of it fixed."""
        x = self._engine.expansion.encode(self.oracle.point(parent))[: self._table.leader_bits]
        fixed = np.full(self._table.bits, FREE, np.uint8)
        fixed[: len(x)] = np.where(random.random(len(x)) < share, x, FREE)
        return x, fixed
