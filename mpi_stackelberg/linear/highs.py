"""One HiGHS model as a solver. Each point that it gives is checked in our own arithmetic.

Its bounds and its "infeasible" are believed on well scaled programs alone. For any other, the
verdict comes from fractions, or there is none.
"""

import weakref
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.milp import Solved, make_highs, run_highs
from ..model.spread import divisors, is_safe_cost
from ..model.tolerances import (
    CONTINUOUS,
    HIGHS_INTEGRALITY,
    HIGHS_PRIMAL,
    MOST_DIGITS,
    NOISE,
    unit_of,
)
from ..runtime.halt import Halt
from .exact import in_fractions
from .milp import Limits, Milp, Outcome, Solver

_LARGEST = 1e4
"""Rows and objectives are scaled to at most this, which suits HiGHS's absolute tolerances."""
_HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"

# The work units that take about as long as HiGHS does for each of these.
_LP_START = 20_000
_LP_ENTRY = 8
_MILP_START = 400_000
_MILP_ENTRY = 300
_ITERATION = 2_000
_ROOT_ITERATION = 6_000
_ROOT_ITERATIONS = 3_000
"""A MILP's first pivots cost more, for the cuts and the probing between them."""
_ITERATIONS_PER_POLL = 5
_FIRST_POLLS = 10

_SECONDS_PER_ENTRY = 3e-7
"""About what it takes to hand a model over and set it up, during which HiGHS looks at no clock."""
_WATCHED_ENTRIES = 20_000
"""On larger models, one step of HiGHS can take seconds."""


class Highs(Solver):
    """Tries the kept LP first, since flows, paths and assignments come out whole."""

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        largest = milp.matrix.largest()
        self._factors = np.clip(largest, 1, _LARGEST) / largest
        scaled_down = largest.max(initial=0) > _LARGEST
        self._steps = divisors(milp.matrix, milp.integer) if scaled_down else 0 * largest
        self._start_work = _MILP_START + _MILP_ENTRY * len(milp.matrix.values)
        self._lp_work = _LP_START + _LP_ENTRY * len(milp.matrix.values)
        self._step_seconds = _SECONDS_PER_ENTRY * len(milp.matrix.values)
        self._kept: dict[bool, Any] = {}
        self.cutoff = -np.inf
        """A MILP may stop once its bound is below this."""
        self.enough = np.inf
        """It may also stop once it has a point that is worth this."""
        self.trusted = True
        """False where the caller knows of numbers, beyond the matrix, that are not safe."""
        self.box = milp.lower, milp.upper
        """The columns' bounds, which a caller may narrow."""

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        return True

    @property
    def row_duals(self) -> Floats:
        """Those of the last LP that was solved; 0 if fractions did that."""
        if False not in self._kept:
            return 0 * self._factors
        return np.array(self._kept[False].getSolution().row_dual) * self._factors / self._unit

    def reset(self) -> None:
        self._kept.clear()

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        """An objective without limit gives no point, and a bound of infinity that is proved."""
        if start is not None and not self.milp.holds(start, limits):
            start = None
        if not len(cost):
            holds = self.milp.holds(cost, limits)
            return Outcome(cost if holds else None, True, -np.inf, 0)
        if work_limit < self._lp_work:
            return Outcome(start, False, np.inf, 0)
        outcome = self.run(cost, limits, False, None, work_limit)
        worth = self.milp.integer.any() and work_limit >= self._start_work
        if worth and (not outcome.proved or outcome.bound == np.inf):
            branched = self.run(cost, limits, True, start, work_limit)
            bound = min(branched.bound, outcome.bound)
            outcome = branched._replace(bound=bound, work=branched.work + outcome.work)
        if start is None or (outcome.bound == np.inf and outcome.proved):
            return outcome
        if outcome.point is None or cost @ outcome.point < cost @ start:
            value = float(cost @ start)
            agrees = outcome.point is not None and value - float(
                cost @ outcome.point
            ) <= CONTINUOUS * abs(value)
            # If HiGHS missed a point that we hold, its proof and its bound are worthless.
            suspect = outcome.proved and not agrees
            return Outcome(
                start,
                outcome.proved and agrees,
                np.inf if suspect else outcome.bound,
                outcome.work,
            )
        return outcome

    def run(
        self, cost: Floats, limits: Limits, integer: bool, start: Floats | None, work_limit: int
    ) -> Outcome:
        """One run, of the MILP or of its LP. The LP's point counts only if it is whole.

        `start` may give only the first columns.
        """
        if self.halt or self.halt.remaining < self._step_seconds:
            return Outcome(None, False, np.inf, 0)
        if self.is_believed(cost):
            return self._run(cost, limits, integer, start, work_limit)
        exact = in_fractions(self.milp, self.box, cost, limits, integer, work_limit // 2, self.halt)
        if exact.proved or exact.bound < np.inf:
            return exact
        found = self._run(cost, limits, integer, start, work_limit)
        return Outcome(found.point, False, np.inf, exact.work + found.work)

    def is_believed(self, cost: Floats) -> bool:
        safe = self.trusted and self.milp.well_scaled
        return safe and is_safe_cost(cost, self.milp.integer, MOST_DIGITS)

    def _run(
        self, cost: Floats, limits: Limits, integer: bool, start: Floats | None, work_limit: int
    ) -> Outcome:
        milp = self.milp
        largest = np.abs(cost).max() or 1.0
        self._unit = unit = np.clip(largest, 1, 100 * _LARGEST) / largest
        step = milp.step(cost)
        size = unit_of(cost)
        highs = self._model(cost * unit, limits, integer)
        iteration = _ITERATION + len(cost) * (1 + integer)
        self._polls = _FIRST_POLLS + work_limit // (iteration * _ITERATIONS_PER_POLL)
        self._cutoff = (self.cutoff - 2 * CONTINUOUS * (size + abs(self.cutoff))) * unit
        elapsed = 0.0 if integer else highs.getRunTime()  # An LP's limit counts all its runs.
        highs.setOptionValue("time_limit", elapsed + max(self.halt.remaining, 0.001))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        work = self._start_work if integer else self._lp_work
        for tolerance in HIGHS_INTEGRALITY:
            highs.setOptionValue("mip_feasibility_tolerance", tolerance)
            if (solved := self._solve(highs)) is None:
                return Outcome(None, False, np.inf, work)
            info = highs.getInfo()
            self.halt.refresh()  # HiGHS may have seen the deadline before the watching thread did.
            pivots = max(info.simplex_iteration_count, 0)
            work += iteration * pivots + _ROOT_ITERATION * min(pivots, _ROOT_ITERATIONS) * integer
            work += 10 * len(cost)
            if solved.status in ("infeasible", "unbounded"):
                return Outcome(
                    None, True, np.inf if solved.status == "unbounded" else -np.inf, work
                )
            bound = info.mip_dual_bound if integer else info.objective_function_value
            stopped = integer and solved.status == "open" and abs(bound) < 1e29
            bound = bound / unit if solved.finished or stopped else np.inf
            point = None if solved.point is None else self._checked(solved.point, limits)
            slack = step / 2 or CONTINUOUS * (size + abs(bound))
            proved = solved.finished and point is not None and bool(bound <= cost @ point + slack)
            if proved or not (integer and solved.finished):
                break
            highs.clearSolver()
        return Outcome(point, proved, bound + CONTINUOUS * (size + abs(bound)), work)

    def relaxed(self, cost: Floats, limits: Limits) -> Floats:
        """The LP's point, or else any point within the columns' bounds."""
        solved = self._solve(self._model(cost, limits, False))
        point = solved and solved.point
        return np.clip(0.0 if point is None else point, *self.box)

    def _solve(self, highs: Any) -> Solved | None:
        """None if HiGHS overran the deadline. It is then left to come to an end by itself."""
        if len(self.milp.matrix.values) < _WATCHED_ENTRIES:
            return run_highs(highs)
        solved = self.halt.abandoning(partial(run_highs, highs))
        if solved is None:
            self.reset()
        return solved

    def _checked(self, values: Floats, limits: Limits) -> Floats | None:
        near = self.milp.integer | (np.abs(values - np.round(values)) < 10 * NOISE)
        point = np.clip(np.where(near, np.round(values), values), *self.box) + 0.0
        return point if self.milp.holds(point, limits) else None

    def _model(self, cost: Floats, limits: Limits, integer: bool) -> Any:
        milp = self.milp
        least = -self._reachable(-limits[0]) * self._factors
        most = self._reachable(limits[1]) * self._factors
        if (highs := self._kept.get(integer)) is None:
            matrix = milp.matrix.scaled(self._factors)
            highs = make_highs(cost, self.box, milp.integer & integer, matrix, (least, most))
            # HiGHS holds its callback where Python's collector cannot see it.
            owner = weakref.proxy(self)
            highs.cbMipInterrupt.subscribe(lambda event: owner._interrupt(event))
            highs.setOptionValue("primal_feasibility_tolerance", HIGHS_PRIMAL)
            if not self.heuristics:
                for name in _HEURISTICS:
                    highs.setOptionValue(f"mip_heuristic_run_{name}", False)
            self._kept[integer] = highs
        else:
            rows, columns = (np.arange(len(each), dtype=np.int32) for each in (least, cost))
            highs.changeRowsBounds(len(rows), rows, least, most)
            highs.changeColsBounds(len(columns), columns, *self.box)
            highs.changeColsCost(len(columns), columns, cost)
        return highs

    def _reachable(self, most: Floats) -> Floats:
        """Whole limits, down to a multiple of the row's step.

        Scaled down, a limit of 1e11 - 1 would lie within HiGHS's tolerances of a sum that breaks
        it, and its presolve then cuts true points off.
        """
        rows = np.flatnonzero((self._steps > 1) & np.isfinite(most) & (most == np.floor(most)))
        most = most.copy()
        most[rows] -= most[rows] % self._steps[rows]
        return most

    def _interrupt(self, event: Any) -> None:
        """HiGHS asks at fixed points of its work, so counting them limits even its root node."""
        self._polls -= 1
        beaten = event.data_out.mip_dual_bound < self._cutoff
        has_enough = self.enough * self._unit <= event.data_out.mip_primal_bound < np.inf
        event.interrupt(self._polls < 0 or beaten or has_enough or bool(self.halt))
