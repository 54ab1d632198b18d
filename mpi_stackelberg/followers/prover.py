"""Exact answers from whichever method suits the rows: our enumeration, or HiGHS."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..model.arrays import Bits, Floats
from ..runtime.halt import Halt
from ..runtime.lanes import WIDTH
from . import highs
from .exact.core import HEIGHT
from .exact.query import FOUND, NODES
from .exact.reaction import PROVED, react
from .exact.solver import make_solver, maximise, relax
from .outcome import Outcome
from .table import FREE, Aim, Table

Method = Callable[[Bits | None, int], Outcome]
"""Takes a point to improve on, and a node limit."""

_QUICK_NODES = 300_000
_HIGHS_NODES_PER_BIT = 100_000
"""With few rows and a smaller budget, HiGHS would not get past its root node."""


class Prover:
    """Enumeration suits a few dense rows, and HiGHS many sparse ones."""

    def __init__(self, table: Table, halt: Halt) -> None:
        self.table, self.halt, self.solver = table, halt, make_solver(table, halt.flag)
        rows = table.matrix.take(np.arange(table.follower_end))
        self.sparse = (rows.sum_rows(rows.columns >= table.leader_bits) > 1).sum() > WIDTH

    def enumerate_reaction(
        self, point: Bits, nodes: int, cutoff: float = -np.inf
    ) -> tuple[int, Outcome]:
        """The status and outcome of the compiled search for the reaction to the x in `point`."""
        point, state = point.copy(), self.solver.query.state
        state[NODES] = 0
        status, bound = react(self.table, self.solver, point, cutoff, nodes)
        return status, Outcome(point, status == PROVED, bound, int(state[NODES]))

    def enumerate_best(
        self, fixed: Bits, aim: Aim, start: Bits | None, nodes: int, table: Table | None = None
    ) -> Outcome:
        """The compiled search for the FREE bits that keep all rows and suit the aim best.

        Another `table` of the same shape may stand in for the prover's own.
        """
        query, table = self.solver.query, table or self.table
        query.fixed[:], query.limits[:], query.state[NODES] = fixed, table.limits, 0
        query.best[:] = fixed & 1 if start is None else start
        proved, bound = maximise(table, self.solver, aim, nodes)
        point = query.best.copy() if query.state[FOUND] else None
        return Outcome(point, proved, bound, int(query.state[NODES]))

    def multipliers(self, point: Bits) -> Floats:
        """Each table row's multiplier in the followers' LP at the x in `point`, or else 0."""
        table, query, core = self.table, self.solver.query, self.solver.core
        query.fixed[:], query.limits[:] = point, table.limits
        query.fixed[table.leader_bits :], query.limits[table.follower_end :] = FREE, np.inf
        weights = np.zeros(len(table.limits))
        if relax(table, self.solver, table.satisfaction) >= 0:
            weights[core.sources[: core.shape[HEIGHT]]] = self.solver.prices.weights[
                : core.shape[HEIGHT]
            ]
        return weights

    def reaction(self, point: Bits, nodes: int) -> Outcome:
        """The true reaction to the x in `point`, or the best one found within `nodes`."""

        def ours(start: Bits | None, nodes: int) -> Outcome:
            return self.enumerate_reaction(point if start is None else start, nodes)[1]

        def theirs(start: Bits | None, nodes: int) -> Outcome:
            return highs.react(self.table, point if start is None else start, nodes, self.halt)

        return self._in_turn(ours, theirs, nodes)

    def best(self, fixed: Bits, aim: Aim, nodes: int) -> Outcome:
        """As `enumerate_best`, by both methods."""
        theirs = partial(highs.maximise, self.table, fixed, self.table.limits, aim, halt=self.halt)
        return self._in_turn(partial(self.enumerate_best, fixed, aim), theirs, nodes)

    def _in_turn(self, ours: Method, theirs: Method, nodes: int) -> Outcome:
        """Try each method until one finishes. Each starts from the best point so far."""
        turns = [(ours, min(nodes, _QUICK_NODES)), (theirs, nodes), (ours, nodes // 10)]
        if not self.sparse:
            turns = [
                (ours, nodes // 10),
                (theirs, nodes // 10),
                (ours, nodes),
                (theirs, nodes // 2),
            ]
            least = _HIGHS_NODES_PER_BIT * self.table.bits
            turns = [(method, own) for method, own in turns if method is ours or own >= least]
        point, bound, spent = None, 1.0, 0
        for method, own in turns:
            outcome = method(point, own)
            point = point if outcome.point is None else outcome.point
            bound, spent = min(bound, outcome.bound), spent + outcome.nodes
            if outcome.proved or self.halt:
                break
        return Outcome(point, outcome.proved, bound, spent)
