"""The programs behind `verify`, over the user's own variables.

HiGHS only proposes points: each is judged again, so its tolerances cannot raise a false alarm.
That there is no point is believed only if HiGHS says so both with and without its presolve, and
only on well scaled rows. Others go to the solver in fractions.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Array, Floats, Matrix, recession
from ..model.milp import Solved, make_highs, run_highs
from ..model.problem import Problem
from ..model.spread import is_integral, is_mixed, is_safe_cost, is_safe_for_lp
from ..model.tolerances import HIGHS_INTEGRALITY, HIGHS_PRIMAL, MOST_DIGITS, SOLVED, SUMMATION
from ..rational.milp import Box, maximise
from ..rational.numbers import OutOfWorkError, bounds_of, rows_of, terms_of
from .allowance import Allowance
from .tolerances import Limits, LowerBound, outside, row_slack

_SCALE = 1e4
"""Rows and costs are scaled to at most this, where HiGHS's absolute tolerances still fit."""
_RETRIES = 6
"""Each widens the margin of a lower bound that HiGHS's point missed."""
_FRACTION_WORK = 10**9
"""About twenty seconds."""

# The work units that take about as long as HiGHS does for each of these.
_START = 100_000
_ENTRY = 40
_ITERATION = 2_000
_POLL = 15_000
_POLL_ENTRY = 120
_MOST_POLL = 400_000
_ROWS_PER_PIVOT = 4
"""A MILP's first LP takes at least so many pivots, and no count of work can stop it."""

_BRISK = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 10,
    "mip_lp_age_limit": 2,
}
"""For a short check, whose programs mostly have no point. It then takes a third of the time."""


class UndecidedError(Exception):
    """HiGHS could not settle a question."""


class UnboundedError(Exception):
    """The region holds points, and the cost has no limit over them."""


def _rounding(matrix: Matrix, point: Floats) -> Floats:
    return SUMMATION * matrix.sum_rows(np.abs(matrix.values * point[matrix.columns]))


@dataclass(frozen=True, eq=False)
class Region:
    """The points that keep some rows. Its methods raise UndecidedError if the allowance ends."""

    matrix: Matrix
    limits: Limits
    bounds: Limits
    integer: Array
    allowance: Allowance
    presolve: bool = True

    @classmethod
    def of(cls, problem: Problem, allowance: Allowance) -> "Region":
        limits = (problem.row_lower, problem.row_upper)
        bounds = (problem.lower, problem.upper)
        return cls(problem.matrix, limits, bounds, problem.integer, allowance)

    def with_rows(self, kept: Array) -> "Region":
        rows = np.flatnonzero(kept)
        (least, most) = self.limits
        return replace(self, matrix=self.matrix.take(rows), limits=(least[rows], most[rows]))

    def fixing(self, fixed: Array, point: Floats) -> "Region":
        """With these variables as in `point`, and without the rows that hold no others."""
        lower, upper = (np.where(fixed, point, bound) for bound in self.bounds)
        open_rows = self.matrix.sum_rows(~fixed[self.matrix.columns]) > 0
        return replace(self, bounds=(lower, upper)).with_rows(open_rows)

    def joined(self, matrix: Matrix, least: Floats | float, most: Floats | float) -> "Region":
        """With these rows too."""
        least, most = (
            np.append(side, np.broadcast_to(more, matrix.height))
            for side, more in zip(self.limits, (least, most), strict=True)
        )
        return replace(self, matrix=Matrix.stack([self.matrix, matrix]), limits=(least, most))

    def cone(self) -> "Region":
        """The directions in which its points can go on for ever."""
        least, most, lower, upper = recession(*self.limits, *self.bounds)
        integer = np.zeros_like(self.integer)
        return replace(self, limits=(least, most), bounds=(lower, upper), integer=integer)

    def admitting(self, point: Floats, rows: Array | bool = True) -> "Region":
        """With these rows just wide enough for `point`."""
        activity = np.where(rows, self.matrix.dot(point), np.nan)
        (least, most) = self.limits
        return replace(self, limits=(np.fmin(least, activity), np.fmax(most, activity)))

    def relaxation_excludes(self, lower_bounds: Sequence[LowerBound]) -> bool:
        """Whether an LP is enough to show that no point meets the lower bounds."""
        relaxed = replace(self, integer=np.zeros_like(self.integer))
        nothing = np.zeros(len(self.integer))
        return relaxed._solve(nothing, *self._program(lower_bounds)[:2], 0).status == "infeasible"

    def any_point(self, lower_bounds: Sequence[LowerBound], cost: Floats) -> Floats | None:
        """A point that meets the lower bounds, if there is one. A high cost is only preferred."""
        try:
            return self.best(cost, lower_bounds, optimal=False)
        except UnboundedError:
            return self.best(0 * cost, lower_bounds, optimal=False)

    def best(
        self, cost: Floats, lower_bounds: Sequence[LowerBound] = (), optimal: bool = True
    ) -> Floats | None:
        """The point of highest cost that meets the lower bounds; None if there is none.

        Raises:
            UnboundedError: if there are such points, and the cost has no limit.
        """
        matrix, (least, most), factors = self._program(lower_bounds)
        margins = np.zeros(matrix.height)
        safe = not optimal or is_safe_cost(cost, self.integer, MOST_DIGITS)
        for retry in range(_RETRIES):
            solved = self._solve(cost, matrix, (least + margins, most), retry, safe)
            if solved.status == "infeasible":
                return None
            if solved.status == "unbounded":
                if cost.any() and self.best(0 * cost, lower_bounds, optimal=False) is not None:
                    raise UnboundedError
                return None
            if solved.point is not None and (solved.finished or not optimal):
                whole = np.where(self.integer, np.round(solved.point), solved.point)
                point = np.clip(whole, *self.bounds) + 0.0
                missed = [at for at, each in enumerate(lower_bounds) if not each.is_met(point)]
                if not missed and self._holds(point):
                    return point
                for at in missed:  # HiGHS took a tie for a gain.
                    row = self.matrix.height + at
                    margins[row] = min(
                        10.0 ** (retry - 8) * retry, lower_bounds[at].room * factors[row]
                    )
        raise UndecidedError("the numbers differ by less than HiGHS's tolerances")

    def _program(self, lower_bounds: Sequence[LowerBound]) -> tuple[Matrix, Limits, Floats]:
        """The rows and then the lower bounds, scaled, with the factor of each."""
        extra = np.array([each.form.row for each in lower_bounds]).reshape(-1, len(self.integer))
        matrix = Matrix.stack([self.matrix, Matrix.from_dense(extra)])
        least = np.append(self.limits[0], [each.least for each in lower_bounds])
        most = np.append(self.limits[1], np.full(len(lower_bounds), np.inf))
        fixed = (self.bounds[0] == self.bounds[1])[matrix.columns]
        used = matrix.where(fixed).dot(self.bounds[0])
        noise = _rounding(matrix.where(fixed & ~self.integer[matrix.columns]), self.bounds[0])
        matrix = matrix.where(~fixed)
        # HiGHS would take a limit just short of a whole number for that number.
        whole = (noise > 0) & is_integral(matrix) & ~is_mixed(matrix, self.integer)
        least = np.where(whole, np.ceil(least - used - noise), least - used)
        most = np.where(whole, np.floor(most - used + noise), most - used)
        largest = matrix.largest()
        factors = np.clip(largest, 1, _SCALE) / largest
        if not is_safe_for_lp(matrix, self.integer).all():
            factors = np.ones(matrix.height)
        return matrix.scaled(factors), (least * factors, most * factors), factors

    @property
    def _moving(self) -> Array:
        return ~self.integer & (self.bounds[0] < self.bounds[1])

    def _holds(self, point: Floats) -> bool:
        """Where x stops just short of making room for some integers, there is no room."""
        matrix = self.matrix
        slack = row_slack(matrix, self._moving, SOLVED / 10)
        held = is_mixed(matrix, self.integer) & ~is_mixed(matrix, ~self._moving)
        slack[held] = _rounding(matrix, point)[held]
        return not outside(matrix.dot(point), self.limits, slack).any()

    def _solve(
        self, cost: Floats, matrix: Matrix, limits: Limits, retry: int, safe_cost: bool = True
    ) -> Solved:
        if safe_cost and is_safe_for_lp(matrix, self.integer).all():
            return self._by_highs(cost, matrix, limits, retry)
        with suppress(OutOfWorkError):
            return self._in_fractions(cost, matrix, limits)
        factors = 1 / matrix.largest()
        scaled = limits[0] * factors, limits[1] * factors
        point = self._by_highs(cost, matrix.scaled(factors), scaled, retry).point
        if point is None:
            raise UndecidedError("the numbers are too far apart for HiGHS")
        return Solved("open", point)

    def _in_fractions(self, cost: Floats, matrix: Matrix, limits: Limits) -> Solved:
        budget = self.allowance.part(work=_FRACTION_WORK)
        box = Box(bounds_of(self.bounds[0]), bounds_of(self.bounds[1]), list(self.integer))
        terms = terms_of(np.arange(len(cost)), cost)
        point, unbounded = maximise(terms, rows_of(matrix, *limits), box, budget)
        if point is None or unbounded:
            return Solved("unbounded" if unbounded else "infeasible", None)
        return Solved("optimal", np.array(point, float))

    def _by_highs(self, cost: Floats, matrix: Matrix, limits: Limits, retry: int) -> Solved:
        allowance = self.allowance
        allowance.note(_START + _ENTRY * (len(matrix.values) + len(cost)))
        iteration = _ITERATION + len(cost)
        is_milp = (self.integer & (self.bounds[0] < self.bounds[1])).any()
        if allowance.work <= is_milp * iteration * matrix.height / _ROWS_PER_PIVOT:
            raise UndecidedError("HiGHS did not finish within the time limit")
        cost = cost * (_SCALE / (np.abs(cost).max() or 1))
        highs = make_highs(cost, self.bounds, self.integer, matrix, limits)
        options: dict[str, object] = {
            "time_limit": max(allowance.seconds, 0.001),
            "presolve": "choose" if self.presolve else "off",
            "mip_heuristic_run_feasibility_jump": False,  # Five times a small program's time.
        }
        if retry or self._moving.any():  # Continuous variables use up any slack that they get.
            names = "mip_feasibility_tolerance", "primal_feasibility_tolerance"
            options |= dict.fromkeys(names, HIGHS_INTEGRALITY[1] if retry else HIGHS_PRIMAL)
        if allowance.work < math.inf:
            options |= _BRISK
            if is_milp:  # Presolve counts no work, and "no point" needs a run without it anyway.
                options["presolve"] = "off"
            options["simplex_iteration_limit"] = int(min(allowance.work // iteration, 2**30))
        for option, value in options.items():
            highs.setOptionValue(option, value)

        def poll(event: Any) -> None:
            """HiGHS asks at fixed points of its work on a MILP, so these can be counted."""
            allowance.note(min(_POLL + _POLL_ENTRY * len(matrix.values), _MOST_POLL))
            event.interrupt(allowance.work <= 0)

        highs.cbMipInterrupt.subscribe(poll)
        before = allowance.spent
        solved = run_highs(highs)
        pivots = iteration * highs.getInfo().simplex_iteration_count
        allowance.note(max(pivots + iteration - (allowance.spent - before), 0))
        return solved
