"""Objectives with products, as `verify` sees them: linear, once x is fixed."""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ..model.arrays import Floats, Matrix
from ..model.held import decimal
from ..model.problem import Problem
from ..model.tolerances import REAL, SUMMATION, TYPED
from .tolerances import Form, LowerBound, chosen_part, uncertainty


class PricedForm(Form):
    """A linear function whose coefficients come from continuous prices, so are rounded.

    The doubt goes to the stated y both ways. Another y is better only by more than six digits of
    the prices explain, and is a rival for the tie only if it is as good to about eight digits.
    """

    def __init__(self, row: Floats, problem: Problem, doubts: Floats) -> None:
        """`doubts` is how far each coefficient may be off."""
        super().__init__(row, problem.integer)
        self._problem = problem
        if row.any():  # Else every y is worth exactly 0.
            self.step = Fraction(0)
        self._doubts = doubts

    def price_uncertainty(self, point: Floats) -> float:
        return float(2 * self._doubts @ np.abs(point))

    def uncertainty(self, point: Floats) -> float:
        return super().uncertainty(point) + self.price_uncertainty(point)

    def noise(self, point: Floats) -> float:
        """No grid keeps values apart, so HiGHS's tolerance shows even over integers.

        What every y must have of a variable adds nothing to the difference of two.
        """
        own = 2 * REAL * self._size(chosen_part(self._problem, point))
        return super().noise(point) + own + 2 * SUMMATION * self._size(point)

    def at_least(self, value: Fraction, near: Floats) -> LowerBound:
        """Over an LP, any more room would buy a long step along an edge that is nearly tied."""
        return LowerBound(self, float(value) - SUMMATION * self._size(near), 0.0)

    def _size(self, point: Floats) -> float:
        return float(np.abs(self.row) @ np.abs(point) + np.abs(self.row).max())


def has_continuous_prices(problem: Problem) -> bool:
    return not problem.integer[problem.products.x].all()


def objective_form(
    problem: Problem, party: int, point: Floats, weights: Floats | float = 1.0
) -> Form:
    """A party's objective at the x of `point`, with each coefficient times its weight."""
    row = problem.objective_of(party).astype(float)
    products = problem.products
    own = products.parties == party
    x, y, values = (each[own] for each in (products.x, products.y, products.values))
    added = defaultdict[int, Fraction](Fraction)
    for column, value, price in zip(y.tolist(), values.tolist(), point[x].tolist(), strict=True):
        added[column] += decimal(value) * decimal(price)
    for column, amount in added.items():
        row[column] = float(decimal(row[column]) + amount)
    row[np.abs(row) <= TYPED * np.bincount(y, np.abs(values * point[x]), len(row))] = 0
    if problem.integer[x].all():
        return Form(weights * row, problem.integer)
    # A price may take all of an item's worth, or be nearly 0.
    chosen = np.abs(chosen_part(problem, point)) + 1
    rounding = (REAL * chosen + SUMMATION * np.abs(point)) * ~problem.integer
    row[np.abs(row) <= np.bincount(y, np.abs(values) * rounding[x], len(row))] = 0
    doubts = np.bincount(y, np.abs(values) * uncertainty(problem, point)[x], len(row))
    return PricedForm(weights * row, problem, np.abs(weights) * doubts)


def magnitudes(problem: Problem, point: Floats) -> Matrix:
    """The size of the numbers that make up each objective's coefficients at this x.

    A price counts as at least 1, since one that is nearly 0 does not make the data any wider.
    """
    linear = problem.sparse_objectives
    products = problem.products
    if not products:
        return linear
    width = linear.width
    keys = np.append(linear.rows * width + linear.columns, products.parties * width + products.y)
    sizes = np.append(linear.values, products.values * np.maximum(np.abs(point[products.x]), 1))
    cells, places = np.unique(keys, return_inverse=True)
    totals = np.bincount(places, np.abs(sizes))
    return Matrix.from_entries(cells // width, cells % width, totals, (linear.height, width))
