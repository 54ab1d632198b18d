"""The integer programs behind `verify`, over the user's own variables.

They share nothing with the search but the problem. HiGHS only proposes points: each is judged in
exact fractions, so its tolerances cannot raise a false alarm.
"""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.milp import make_highs, run_highs
from ..model.problem import TOLERANCE, Problem, row_tolerances
from ..model.program import decimal

Demand = tuple[Floats, float]
"""Coefficients over all variables, and the least that their sum may be."""

_SCALE = 1e4
_RETRIES = 6


class UndecidedError(Exception):
    """HiGHS could not settle a question."""


def broken_rows(problem: Problem, point: Floats) -> Array:
    activity, slack = problem.matrix.dot(point), 2 * row_tolerances(problem.matrix)
    whole = problem.matrix.sum_rows(problem.matrix.values % 1) == 0
    slack = np.where(whole, 2 * TOLERANCE, slack)
    return (activity > problem.row_upper + slack) | (activity < problem.row_lower - slack)


class Referee:
    """Every method raises UndecidedError once the seconds are used up."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._problem, self._deadline = problem, time.monotonic() + seconds
        self._gains = problem.objectives * problem.signs[:, None]
        self._steps = [_step(row) for row in self._gains]

    def extreme(self, party: int, side: int) -> float:
        """The party's worst (0) or best (1) value over all rows."""
        problem, cost = self._problem, self._gains[party] * (1 if side else -1)
        point = self._find(cost, None, True, [], lambda _: True)
        if point is None:
            raise UndecidedError("HiGHS finds no point that keeps the rows")
        return float(_sum(problem.objectives[party], point) + decimal(problem.constants[party]))

    def exceeds(self, party: int, side: int, bound: float) -> bool:
        """Whether some point lies beyond this bound on the party's worst (0) or best (1) value."""
        problem, sign = self._problem, (1 if side else -1) * int(self._problem.signs[party])
        cost, value = (
            sign * problem.objectives[party],
            decimal(bound) - decimal(problem.constants[party]),
        )
        demand = cost, _above(cost, sign * value, self._steps[party], True)
        return self._meet(cost, None, True, [demand]) is not None

    def better_reaction(self, point: Floats, goals: Floats | None) -> Floats | None:
        """The followers' best reaction to this x, if it beats the one in `point`."""
        best = None
        while (demands := self._demands(point, goals, higher=True)) is not None:
            cost = np.sum([row / (np.abs(row).sum() or 1) for row, _ in demands], axis=0)
            if (found := self._meet(cost, point, False, demands)) is None:
                break
            point = best = found
        return best

    def other_tie(self, point: Floats, goals: Floats | None, pessimistic: bool) -> Floats | None:
        """An equally good reaction that the rule for ties puts first."""
        problem, demands = self._problem, self._demands(point, goals, higher=False) or []
        for row in np.flatnonzero(problem.leader_rows).tolist() if pessimistic else ():
            dense = np.bincount(*problem.matrix.row(row), len(point)).astype(float)
            for sign, limit in ((1, problem.row_upper[row]), (-1, -problem.row_lower[row])):
                if limit < np.inf:
                    breach = sign * dense, _above(dense, decimal(limit), _step(dense), True)
                    if (
                        found := self._meet(sign * dense, point, False, [*demands, breach])
                    ) is not None:
                        return found
        cost = self._gains[0] * (-1 if pessimistic else 1)
        demands.append((cost, _above(cost, _sum(cost, point), self._steps[0], True)))
        return self._meet(cost, point, not pessimistic, demands)

    def _demands(self, point: Floats, goals: Floats | None, higher: bool) -> list[Demand] | None:
        """What each follower needs for a level as high as the point's. None if none is higher."""
        problem, gains = self._problem, self._gains
        if goals is None:
            return [(gains[1], _above(gains[1], _sum(gains[1], point), self._steps[1], higher))]
        ranges: dict[int, tuple[Fraction, Fraction]] = {}
        for party in range(1, len(gains)):
            sign, constant = int(problem.signs[party]), decimal(problem.constants[party])
            worst, best = (sign * (decimal(goal) - constant) for goal in goals[party])
            noise = 0 if self._steps[party] else 1e-14 * np.abs(gains[party]).sum()
            ranges |= {party: (worst, best - worst)} if best - worst > noise else {}
        shares = [
            (_sum(gains[party], point) - worst) / span for party, (worst, span) in ranges.items()
        ]
        level = max(min([*shares, Fraction(1)]), Fraction(0))
        if not all(self._steps[party] for party in ranges):  # Real data: levels have a tolerance.
            level += decimal(2 * TOLERANCE) if higher else 0
        if level >= 1 if higher else level == 0:
            return None
        return [
            (gains[party], _above(gains[party], worst + level * span, self._steps[party], higher))
            for party, (worst, span) in ranges.items()
        ]

    def _meet(
        self, cost: Array, at: Floats | None, all_rows: bool, demands: list[Demand]
    ) -> Floats | None:
        def accept(point: Floats) -> bool:
            return all(float(_sum(row, point)) >= least for row, least in demands)

        return self._find(cost, at, all_rows, demands, accept)

    def _find(
        self,
        cost: Array,
        at: Floats | None,
        all_rows: bool,
        demands: list[Demand],
        accept: Callable[[Floats], bool],
    ) -> Floats | None:
        """The point of highest cost that keeps the rows and demands, with the x of `at`."""
        problem, lower, upper = (
            self._problem,
            self._problem.lower.copy(),
            self._problem.upper.copy(),
        )
        if at is not None:
            lower[problem.blocks[0]] = upper[problem.blocks[0]] = at[problem.blocks[0]]
        rows = np.flatnonzero(all_rows | ~problem.leader_rows)
        extra = np.array([row for row, _ in demands]).reshape(-1, len(cost))
        matrix = Matrix.stack([problem.matrix.take(rows), Matrix.from_dense(extra)])
        least = np.append(problem.row_lower[rows], [least for _, least in demands])
        most = np.append(problem.row_upper[rows], np.full(len(demands), np.inf))
        factors = np.clip(matrix.largest(), 1, _SCALE) / matrix.largest()
        cost = cost * (_SCALE / (np.abs(cost).max() or 1))
        margins = np.zeros(matrix.height)
        for retry in range(_RETRIES):
            limits = least * factors + margins, most * factors
            highs = make_highs(
                cost, (lower, upper), np.ones(len(cost), bool), matrix.scaled(factors), limits
            )
            highs.setOptionValue("time_limit", max(self._deadline - time.monotonic(), 0.001))
            highs.setOptionValue("mip_feasibility_tolerance", 1e-9 if retry else 1e-6)
            solved = run_highs(highs)
            finished, values = solved.finished, solved.point
            if values is not None:
                point = np.round(values) + 0.0
                if (
                    not broken_rows(problem, point)[rows].any()
                    and accept(point)
                    and (finished or demands)
                ):
                    return point
            if not finished:
                raise UndecidedError("HiGHS did not finish within the time limit")
            if values is None:
                return None
            margins[len(rows) :] = 10.0 ** (retry - 8) * retry  # It took a tie for a gain.
        raise UndecidedError("the numbers differ by less than HiGHS's tolerances")


def _sum(row: Floats, point: Floats) -> Fraction:
    return sum(
        (decimal(row[at]) * int(point[at]) for at in np.flatnonzero(row * point)), Fraction(0)
    )


def _step(row: Floats) -> Fraction:
    """The grid that the row's sums lie on; 0 for real data."""
    denominator = math.lcm(*(decimal(value).denominator for value in np.unique(row)))
    return Fraction(1, denominator) if denominator <= 10**6 else Fraction(0)


def _above(row: Floats, value: Fraction, step: Fraction, strictly: bool) -> float:
    """A threshold that the row's sums pass if they are above `value`, or at least equal it."""
    if not step:
        size = float(np.abs(row).sum())
        return float(value) + size * (2 * TOLERANCE if strictly else -1e-14)
    first = math.floor(value / step) + 1 if strictly else math.ceil(value / step)
    return float((first - Fraction(1, 4)) * step)
