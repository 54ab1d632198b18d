"""The enumeration as an engine, and the calls through which other kernels may use it.

    max  min over i of satisfaction_i(x, y)   subject to   B y <= b - A x,   y in bits

Any multipliers u >= 0 of the rows give each flip j away from the LP's rounded solution a cost
c_j >= 0, and a y beats the best in hand only if the costs of its flips add up to less than the gap.
Those sets of flips are enumerated, meeting in the middle (Horowitz and Sahni 1974).

It holds for bounded integers, and pays for a few dense rows.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...linear.milp import Outcome
from ...model.arrays import Bits, Floats, Ints
from ...model.parameters import Parameters
from ...model.scaled import WIDE
from ...model.tolerances import ACCUMULATION, REAL
from ...runtime.halt import Halt
from ...runtime.jit import copy, expect, fill, inline, inner
from ...runtime.lanes import WIDTH as LANES
from ...structure.bilevel import Bilevel
from ..bits.levels import prefers
from ..bits.table import FREE, Criterion, Table, expand, fits_bits, level_at, make_table
from ..engine import Answer, Engine
from .core import HEIGHT, OBJECTIVES, WIDTH
from .merging import Relaxation, merged
from .query import FOUND, WORK_DONE, mark
from .reaction import impose, react, require_leader_value
from .solver import Solver, make_solver, maximise, relax

_CALL_WORK = 600
"""What the Python around one call costs."""


class Enumeration(Engine):
    """For a few dense rows over bits."""

    name = "enumeration"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self.expansion = expand(bilevel.model)
        self.table = make_table(bilevel, self.expansion)
        self.solver = make_solver(self.table, halt.flag)
        expect(react, self.table, self.solver, self.solver.query.best, 0.0, 0)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        rows = bilevel.milp.matrix.take(bilevel.joint.rows)
        shared = (rows.sum_rows(rows.columns >= bilevel.leader_count) > 1).sum()
        narrow = bilevel.model.stated_ranges.max() <= WIDE
        return narrow and bilevel.trust.sums and fits_bits(bilevel.model) and shared <= 4 * LANES

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        bits = self.expansion.encode(point)
        state = self.solver.query.state
        state[WORK_DONE] = _CALL_WORK
        status, bound = react(self.table, self.solver, bits, cutoff, work_limit)
        bound = level_at(self.bilevel, self.table, bound)
        return Answer(status, self.expansion.values(bits), bound, int(state[WORK_DONE]))

    def best_leader_value(
        self, fixed: Bits, work_limit: int, table: Table | None = None
    ) -> Outcome:
        """The FREE bits that keep all rows and earn the leader most, if it picks y too.

        Another `table` of the same shape may stand in for the engine's own.
        """
        table = table or self.table
        outcome = self._maximise(fixed, table.leader_criterion, work_limit, table)
        row = table.leader_row
        bound = min(outcome.bound + ACCUMULATION, 1.0) * table.spans[row] - table.offsets[row]
        return outcome._replace(bound=-np.inf if outcome.proved else bound)

    def least_leader_value(self, point: Floats, work_limit: int) -> tuple[float, int]:
        """The least that x earns at any y as good as this, leader's rows aside; and the work."""
        table = self.table
        fixed = self.expansion.encode(point)
        limits = self.table.limits.copy()
        objectives = slice(*table.satisfaction)
        row = table.leader_row + 1
        spans = table.spans[objectives]
        offsets = table.offsets[objectives]
        level = min(((offsets - table.matrix.dot(fixed)[objectives]) / spans).min(), 1) - 2 * REAL
        limits[objectives] = offsets - spans * level if level > 0 else np.inf
        fixed[table.leader_bits :] = self.solver.query.part[table.leader_bits :]
        worst = self._maximise(fixed, (row, row + 1), work_limit, table._replace(limits=limits))
        coefficients = self.bilevel.model.leader_objective
        least = (
            np.inf
            if worst.proved
            else table.offsets[row] - (worst.bound + ACCUMULATION) * table.spans[row]
        )
        seen = np.inf if worst.point is None else float(coefficients @ worst.point)
        return min(least, float(coefficients @ point), seen), worst.work

    def best_level(self, fixed: Bits, work_limit: int, table: Table, barred: Ints) -> Outcome:
        """The followers' highest level over the free bits, but for the x with these marks."""
        solver = self.solver._replace(query=self.solver.query._replace(barred=barred))
        return self._maximise(fixed, table.satisfaction, work_limit, table, solver)

    def relaxation(self, fixed: Bits, table: Table) -> Relaxation:
        """The LP of `best_level`. Nothing true rests on it: without a solution it is arbitrary."""
        self._maximise(fixed, table.satisfaction, 0, table)
        core = self.solver.core
        prices = self.solver.prices
        width, height, objectives = core.shape[[WIDTH, HEIGHT, OBJECTIVES]]
        bits = core.bits[:width].copy()
        rows = core.sources[:height]
        limits = np.where(np.arange(height) < objectives, table.offsets[rows], table.limits[rows])
        spans = table.spans[rows]
        return Relaxation(
            core.point.copy(),
            bits,
            prices.by_column[:width].copy(),
            core.matrix[:height, :width] * (2.0 * core.point[bits] - 1) / spans[:, None],
            (limits - prices.base[:height]) / spans,
            prices.weights[:height] * spans,
            int(objectives),
        )

    def near_bound(
        self, fixed: Bits, table: Table, random: np.random.Generator
    ) -> tuple[Floats | None, int]:
        """A point near the bound of `best_level`, by merging lists of flips; and the work."""
        bits, work = merged(self.relaxation(fixed, table), random, self.halt)
        return None if bits is None else self.expansion.values(bits), work

    def mark(self, point: Floats) -> int:
        """What bars this x from `best_level`."""
        return mark(self.expansion.encode(point), self.table.leader_bits)

    def undecided(self, point: Floats, count: int) -> Ints:
        """The bits of y that the followers' LP cares least about at this x."""
        fixed = self.expansion.encode(point)
        leader_count = self.table.leader_bits
        fixed[leader_count:] = FREE
        lp = self.relaxation(fixed, self.table)
        costs = np.full(len(fixed), np.inf)
        costs[lp.bits] = lp.costs
        return leader_count + np.argsort(costs[leader_count:], kind="stable")[:count]

    @contextmanager
    def confined(self, bits: Ints, number: int) -> Iterator[None]:
        """Confine reactions and guarantees to the y in which these bits spell `number`."""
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
        self,
        fixed: Bits,
        criterion: Criterion,
        work_limit: int,
        table: Table,
        solver: Solver | None = None,
    ) -> Outcome:
        query = self.solver.query
        query.fixed[:] = fixed
        query.limits[:] = table.limits
        query.state[WORK_DONE] = _CALL_WORK
        query.best[:] = np.where(fixed == FREE, 0, fixed)
        proved, bound = maximise(table, solver or self.solver, criterion, work_limit)
        point = self.expansion.values(query.best) if query.state[FOUND] else None
        return Outcome(point, proved, bound, int(query.state[WORK_DONE]))


@inline
def _ask_for_more(table: Table, solver: Solver, fixed: Bits, floor: float) -> None:
    """Set up an LP below these fixed bits, in which the leader must beat `floor`."""
    query = solver.query
    query.state[WORK_DONE] += 20 + len(table.values) // 5
    copy(fixed, query.fixed)
    impose(table, query, table.constraint_end)
    require_leader_value(table, query, floor)
    solver.core.shape[HEIGHT] = 0


@inline
def leader_bound(table: Table, solver: Solver, fixed: Bits, floor: float, level: float) -> float:
    """The leader's LP bound from this level up; minus infinity if below the incumbent."""
    query = solver.query
    row = table.leader_row
    _ask_for_more(table, solver, fixed, floor)
    if level > 0:
        for criterion in range(table.constraint_end, table.leader_row):
            query.limits[criterion] = table.offsets[criterion] - level * table.spans[criterion]
    share = relax(table, solver, (row, row + 1))
    bound = (share + ACCUMULATION) * table.spans[row] - table.offsets[row]
    return -np.inf if share < 0 else bound if table.tolerances[row] else np.floor(bound)


@inner
def price_level(table: Table, solver: Solver, fixed: Bits, floor: float) -> None:
    """Solve the LP for the highest level at which the leader beats the incumbent."""
    _ask_for_more(table, solver, fixed, floor)
    relax(table, solver, (table.constraint_end, table.leader_row))


@inline
def last_lp(solver: Solver, multipliers: Floats, limits: Floats) -> bool:
    """Fill in each row's, from `leader_bound` or `price_level`. False if that needed no LP."""
    core = solver.core
    fill(multipliers, 0.0)
    for row in range(core.shape[HEIGHT]):
        multipliers[core.sources[row]] = solver.prices.weights[row]
    copy(solver.query.limits, limits)
    return bool(core.shape[HEIGHT] > 0)


@inline
def charge(solver: Solver, work_limit: int) -> int:
    """Add to the work that the solver counts. Returns the count."""
    solver.query.state[WORK_DONE] += work_limit
    return solver.query.state[WORK_DONE]


@inline
def halted(solver: Solver) -> bool:
    return bool(solver.query.stop[0])
