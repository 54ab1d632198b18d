"""The two clauses of disjunctions.py, as separators. They hold for any integer x, on any rows."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...followers.oracle import FollowerOracle
from ...model.arrays import Floats, Ints
from ..cuts.master import Master
from ..cuts.separator import Separator
from ..facts import Fact
from .disjunctions import Clause
from .short_clauses import short_clauses

_LONGEST_AT_START = 24
"""Literals. A longer clause hardly ever propagates."""


class _Clauses(Separator):
    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle, master)
        assert master.disjunctions
        self._rows = master.disjunctions

    @classmethod
    def applies(cls, oracle: FollowerOracle, master: Master) -> bool:
        return master.disjunctions is not None

    @property
    def columns(self) -> Ints:
        return np.zeros(0, np.int64)


class ValueClauses(_Clauses):
    name = "value clauses"

    def from_answer(self, answer: Floats, point: Floats | None) -> Iterator[Clause]:
        better = self.bilevel.joint.objective.extended(answer)
        for block in self._rows.beaten(better, point):
            yield from self._rows.from_value(block, better)


class ImprovingDirections(_Clauses):
    name = "direction clauses"
    needs = Fact.LINEAR

    def at_start(self) -> Iterable[Clause]:
        if not self.bilevel.trust.sums:
            return ()
        clauses = short_clauses(self.bilevel, self._rows, _LONGEST_AT_START)
        return sorted(clauses, key=lambda clause: len(clause.slots))

    def from_answer(self, answer: Floats, point: Floats | None) -> Iterator[Clause]:
        if point is None:
            return
        for block in self._rows.beaten(answer, point):
            step = answer - point
            if not self.bilevel.integer_reactions.any():
                step, work = self._rows.shortened(block, point, step, self.oracle.halt)
                self.work += work
            yield from self._rows.from_step(block, step, self.bilevel.follower_objective)
