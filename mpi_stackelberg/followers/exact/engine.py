"""The enumeration as an engine, and the calls through which other kernels may use it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...linear.milp import Outcome
from ...model.arrays import Bits, Floats, Ints
from ...model.parameters import Parameters
from ...model.program import WIDE
from ...model.tolerances import ACCUMULATION, REAL
from ...runtime.halt import Halt
from ...runtime.jit import copy, expect, inline
from ...runtime.lanes import WIDTH as LANES
from ...structure.bilevel import Bilevel
from ..engine import Answer, Engine
from ..levels import prefers
from ..table import FREE, Aim, Table, expand, fits_bits, level_at, make_table
from .core import AIMS, HEIGHT, WIDTH
from .merging import Relaxation, merged
from .query import FOUND, NODES, mark
from .reaction import demand_gain, impose, react
from .solver import Solver, make_solver, maximise, relax

_CALL_NODES = 600


class Enumeration(Engine):
    """For a few dense rows over bits."""

    name = "enumeration"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self.expansion = expand(bilevel.program)
        self.table = make_table(bilevel, self.expansion)
        self.solver = make_solver(self.table, halt.flag)
        expect(react, self.table, self.solver, self.solver.query.best, 0.0, 0)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        rows = bilevel.milp.matrix.take(bilevel.joint.rows)
        shared = (rows.sum_rows(rows.columns >= bilevel.split) > 1).sum()
        narrow = bilevel.program.stated_ranges.max() <= WIDE
        return (
            narrow and not bilevel.too_wide and fits_bits(bilevel.program) and shared <= 4 * LANES
        )

    def react(self, point: Floats, cutoff: float, nodes: int) -> Answer:
        bits, state = self.expansion.encode(point), self.solver.query.state
        state[NODES] = _CALL_NODES
        status, bound = react(self.table, self.solver, bits, cutoff, nodes)
        bound = level_at(self.bilevel, self.table, bound)
        return Answer(status, self.expansion.values(bits), bound, int(state[NODES]))

    def best_gain(self, fixed: Bits, nodes: int, table: Table | None = None) -> Outcome:
        """The FREE bits that keep all rows and earn the leader most, if it picks y too.

        Another `table` of the same shape may stand in for the engine's own.
        """
        table = table or self.table
        outcome, row = self._maximise(fixed, table.gain, nodes, table), table.gain_row
        bound = min(outcome.bound + ACCUMULATION, 1.0) * table.spans[row] - table.offsets[row]
        return outcome._replace(bound=-np.inf if outcome.proved else bound)

    def least_gain(self, point: Floats, nodes: int) -> tuple[float, int]:
        """The least that x earns at any y as good as this, leader's rows aside; and the work."""
        table, fixed, limits = self.table, self.expansion.encode(point), self.table.limits.copy()
        aims, row = slice(*table.satisfaction), table.gain_row + 1
        spans, offsets = table.spans[aims], table.offsets[aims]
        level = min(((offsets - table.matrix.dot(fixed)[aims]) / spans).min(), 1) - 2 * REAL
        limits[aims], fixed[table.leader_bits :] = (
            offsets - spans * level if level > 0 else np.inf,
            self.solver.query.part[table.leader_bits :],
        )
        worst = self._maximise(fixed, (row, row + 1), nodes, table._replace(limits=limits))
        gains = self.bilevel.program.leader_objective
        least = (
            np.inf
            if worst.proved
            else table.offsets[row] - (worst.bound + ACCUMULATION) * table.spans[row]
        )
        seen = np.inf if worst.point is None else float(gains @ worst.point)
        return min(least, float(gains @ point), seen), worst.nodes

    def best_level(self, fixed: Bits, nodes: int, table: Table, barred: Ints) -> Outcome:
        """As `best_gain`, for the followers' level. It passes over the x with these marks."""
        solver = self.solver._replace(query=self.solver.query._replace(barred=barred))
        return self._maximise(fixed, table.satisfaction, nodes, table, solver)

    def relaxation(self, fixed: Bits, table: Table) -> Relaxation:
        """The LP of `best_level`. Nothing true rests on it: without a solution it is arbitrary."""
        self._maximise(fixed, table.satisfaction, 0, table)
        core, prices = self.solver.core, self.solver.prices
        width, height, aims = core.shape[[WIDTH, HEIGHT, AIMS]]
        bits, rows = core.bits[:width].copy(), core.sources[:height]
        limits, spans = (
            np.where(np.arange(height) < aims, table.offsets[rows], table.limits[rows]),
            table.spans[rows],
        )
        return Relaxation(
            core.point.copy(),
            bits,
            prices.by_column[:width].copy(),
            core.matrix[:height, :width] * (2.0 * core.point[bits] - 1) / spans[:, None],
            (limits - prices.base[:height]) / spans,
            prices.weights[:height] * spans,
            int(aims),
        )

    def near_bound(
        self, fixed: Bits, table: Table, random: np.random.Generator
    ) -> tuple[Floats | None, int]:
        """A point near the bound of `best_level`, by merging lists of flips; and the work."""
        bits, nodes = merged(self.relaxation(fixed, table), random, self.halt)
        return None if bits is None else self.expansion.values(bits), nodes

    def mark(self, point: Floats) -> int:
        """What bars this x from `best_level`."""
        return mark(self.expansion.encode(point), self.table.leader_bits)

    def undecided(self, point: Floats, count: int) -> Ints:
        """The bits of y that the followers' LP cares least about at this x."""
        fixed, split = self.expansion.encode(point), self.table.leader_bits
        fixed[split:] = FREE
        lp, costs = self.relaxation(fixed, self.table), np.full(len(fixed), np.inf)
        costs[lp.bits] = lp.costs
        return split + np.argsort(costs[split:], kind="stable")[:count]

    @contextmanager
    def confined(self, bits: Ints, number: int) -> Iterator[None]:
        """Let `react` and `least_gain` look only at the y in which these bits spell `number`."""
        part = self.solver.query.part
        part[bits] = number >> np.arange(len(bits)) & 1
        try:
            yield
        finally:
            part[bits] = FREE

    def prefers(self, point: Floats, other: Floats) -> bool:
        """Whether the followers would rather take the first y, ties included."""
        return prefers(self.table, self.expansion.encode(point), self.expansion.encode(other))

    def _maximise(
        self, fixed: Bits, aim: Aim, nodes: int, table: Table, solver: Solver | None = None
    ) -> Outcome:
        query = self.solver.query
        query.fixed[:], query.limits[:], query.state[NODES] = fixed, table.limits, _CALL_NODES
        query.best[:] = np.where(fixed == FREE, 0, fixed)
        proved, bound = maximise(table, solver or self.solver, aim, nodes)
        point = self.expansion.values(query.best) if query.state[FOUND] else None
        return Outcome(point, proved, bound, int(query.state[NODES]))


@inline
def gain_bound(table: Table, solver: Solver, fixed: Bits, floor: float, level: float) -> float:
    """The LP bound of `best_gain` from this level up. Minus infinity if it is below the floor."""
    query, row = solver.query, table.gain_row
    query.state[NODES] += 20 + len(table.values) // 5
    copy(fixed, query.fixed)
    impose(table, query, table.constraint_end)
    demand_gain(table, query, floor)
    for aim in range(table.constraint_end, table.gain_row if level > 0 else 0):
        query.limits[aim] = table.offsets[aim] - level * table.spans[aim]
    share = relax(table, solver, (row, row + 1))
    bound = (share + ACCUMULATION) * table.spans[row] - table.offsets[row]
    return -np.inf if share < 0 else bound if table.tolerances[row] else np.floor(bound)


@inline
def charge(solver: Solver, nodes: int) -> int:
    """Add to the work that the solver counts. Returns the count."""
    solver.query.state[NODES] += nodes
    return solver.query.state[NODES]


@inline
def halted(solver: Solver) -> bool:
    return bool(solver.query.stop[0])
