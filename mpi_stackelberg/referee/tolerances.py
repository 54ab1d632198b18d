"""How `verify` compares numbers: exactly over integers, and to six digits over the rest."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.held import decimal
from ..model.problem import Problem
from ..model.tolerances import PRINTED, REAL, ROUNDING, SOLVED, SUMMATION, row_tolerances

Limits = tuple[Floats, Floats]

_exact = lru_cache(maxsize=4096)(decimal)


def uncertainty(problem: Problem, point: Floats) -> Floats:
    """How far each stated value may be off, printed to six digits or six places."""
    return np.where(problem.integer | (point == 0), 0, PRINTED * (np.abs(point) + 0.1))


def chosen_part(problem: Problem, point: Floats) -> Floats:
    """Of each value, what its bounds do not force. Only that is rounded where a tie is judged."""
    return point - np.clip(0, problem.lower, problem.upper)


def broken_rows(problem: Problem, point: Floats) -> Array:
    """The rows that a stated point breaks by more than its continuous values explain."""
    limits = problem.row_lower, problem.row_upper
    return outside(problem.activities(point), limits, row_doubts(problem, point))


def row_doubts(problem: Problem, point: Floats) -> Floats:
    """How far each row's sum at a stated point may be off."""
    terms = problem.row_products
    matrix = problem.matrix
    if terms:
        sizes = replace(matrix, values=np.abs(matrix.values))
        matrix = replace(terms, values=np.abs(terms.values)).added_to(sizes, np.abs(point) + 1)
    printing = matrix.sum_rows(np.abs(matrix.values) * uncertainty(problem, point)[matrix.columns])
    return printing + row_slack(matrix, ~problem.integer, SOLVED)


def outside(values: Floats, limits: Limits, slack: Floats) -> Array:
    return (values < limits[0] - slack) | (values > limits[1] + slack)


def row_slack(matrix: Matrix, continuous: Array, share: float) -> Floats:
    """What each row may be off by. A big M must not excuse its row's continuous variables."""
    integral = matrix.sum_rows(matrix.values % 1) == 0
    exact = 2 * np.where(integral, REAL, row_tolerances(matrix))
    weight = matrix.sum_rows(np.abs(matrix.values) * continuous[matrix.columns])
    return exact + share * np.minimum(matrix.largest(), 1000 * weight)


class LowerBound(NamedTuple):
    """A sum must reach `least`."""

    form: "Form"
    least: float
    room: float
    """`least` may be raised by this much without losing a point that counts."""

    def is_met(self, point: Floats) -> bool:
        return float(self.form(point)) >= self.least - self.form.noise(point)


class Form:
    """A linear function of the variables, which is summed in exact fractions."""

    def __init__(self, row: Floats, integer: Array) -> None:
        self.row = row
        self._continuous = np.where(integer, 0, np.abs(row))
        denominator = math.lcm(*(_exact(value).denominator for value in set(row.tolist())))
        on_grid = denominator <= 10**6 and not self._continuous.any()
        self.step = Fraction(1, denominator) if on_grid else Fraction(0)
        """The grid that its values lie on; 0 for real data or continuous variables."""

    def __call__(self, point: Floats) -> Fraction:
        terms = np.flatnonzero(self.row * point)
        return sum((_exact(self.row[at]) * _exact(point[at]) for at in terms), Fraction(0))

    def noise(self, point: Floats) -> float:
        """What HiGHS's own continuous values leave open."""
        return float(REAL * self._continuous @ np.abs(point)) + self._unit * SOLVED / 10

    def rounding(self, point: Floats) -> float:
        """How far apart two values can be that are the same in exact arithmetic."""
        return (
            0.0 if self.step else ROUNDING * float(np.abs(self.row).sum()) + self.noise(point) / 10
        )

    def uncertainty(self, point: Floats) -> float:
        """What the stated continuous values leave open."""
        return float(2 * PRINTED * self._continuous @ np.abs(point)) + self._unit * 10 * SOLVED

    @property
    def _unit(self) -> float:
        return float(self._continuous.max(initial=0))

    def above(self, value: Fraction, near: Floats) -> LowerBound:
        """For more than `value`, beyond doubt at points like `near`."""
        if self.step:
            return self._from(math.floor(value / self.step) + 1)
        margin = 2 * REAL * float(np.abs(self.row).sum()) + self.uncertainty(near)
        return LowerBound(self, float(value) + margin, margin)

    def at_least(self, value: Fraction, near: Floats) -> LowerBound:
        if self.step:
            return self._from(math.ceil(value / self.step))
        # With more room, a large variable could pay for a step of a small one.
        size = np.abs(self.row).sum() / 10 + self._continuous @ np.abs(near)
        return LowerBound(self, float(value) - SUMMATION * float(size), 0.0)

    def _from(self, steps: int) -> LowerBound:
        return LowerBound(self, float((steps - Fraction(1, 4)) * self.step), float(self.step) / 5)
