"""The form that the solver works on: whole rows, and objectives to maximise."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .arrays import Array, Floats, Matrix
from .big_m import tighten_big_ms
from .problem import Problem
from .products import Products
from .spread import is_integral, is_mixed, magnitudes
from .tolerances import (
    CONTINUOUS,
    EPSILON,
    EXACT_BELOW,
    MOST_DECIMALS,
    REAL,
    RESOLUTION,
    SUMMATION,
    UNIT_GAP,
    is_short,
    row_tolerances,
)

WIDE = 4096
"""A stated range beyond this mostly means "no limit", and must not set the size of a tolerance."""


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """A Problem whose short decimals are scaled to integers. A point is its values less `origin`.

    If all variables are bounded integers, that is their lower bounds.
    """

    problem: Problem
    origin: Floats
    lower: Floats
    upper: Floats
    """The bounds that the rows imply. They may be infinite."""
    stated_ranges: Floats
    """What a string of bits covers: each range as stated, or if that is wide, as implied."""
    integer: Array
    rows: Matrix
    row_lower: Floats
    row_upper: Floats
    """The tolerance of a real row over integers is already in its limits."""
    integral_rows: Array
    """True for a row whose sums are whole, and small enough to be exact. It has no tolerance."""
    objectives: Matrix
    """One row a party, to be maximised. As stated, it is bases + objectives @ point / scales."""
    scales: tuple[int, ...]
    bases: tuple[Fraction, ...]
    integral: Array
    """True for a party whose objective is always an integer."""
    products: Products
    """Further terms of the objectives, in the same units."""

    @property
    def leader_count(self) -> int:
        """The number of the leader's variables, which stand first."""
        return self.problem.sizes[0]

    @cached_property
    def countable(self) -> bool:
        """Whether every variable is a bounded integer."""
        return bool(self.integer.all() and np.isfinite(self.stated_ranges).all())

    @cached_property
    def dtype(self) -> np.dtype:
        """The smallest type that holds every point."""
        return (
            np.min_scalar_type(int(self.stated_ranges.max())) if self.countable else np.dtype(float)
        )

    @cached_property
    def leader_objective(self) -> Floats:
        return self.objectives.dense_row(0)

    def values(self, point: Floats) -> Floats:
        """Every party's objective."""
        return self.objectives.dot(point) + self.products.evaluate(point, len(self.scales))

    def at_prices(self, point: Floats) -> "ScaledModel":
        """The linear model in which the x of all products stand at this point's values.

        A price that cancels a coefficient but for an LP's errors leaves a tie.
        """
        terms = self.products
        added = terms.values * point[terms.x]
        objectives = self.objectives.plus(terms.parties, terms.y, added, cancelled=REAL)
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[terms.x] = upper[terms.x] = point[terms.x]
        return replace(self, objectives=objectives, lower=lower, upper=upper, products=Products())

    def unscaled(self, party: int, value: float) -> float:
        """An objective's value in the user's sense and units."""
        if not math.isfinite(value):
            return value * self.scales[party]
        return float(self.bases[party] + Fraction(value) / self.scales[party])

    def scaled(self, party: int, objective: float) -> Fraction:
        """The inverse of `unscaled`."""
        return (decimal(objective) - self.bases[party]) * self.scales[party]

    @cached_property
    def _leader_tolerances(self) -> tuple[float, float]:
        """The absolute one, and the one relative to the value."""
        sizes = np.abs(self.leader_objective) * (self.lower < self.upper)
        if len(own := np.abs(self.products.values[self.products.parties == 0])):
            return CONTINUOUS * min(own.min(), sizes[sizes > 0].min(initial=np.inf)), CONTINUOUS
        if self.integral[0] or not sizes.any():
            return 0.0, 0.0
        smallest = sizes[sizes > 0].min()
        if sizes[~self.integer].any():
            return CONTINUOUS * min(100 * smallest, sizes.max()), CONTINUOUS
        ranges = self.upper - self.lower
        widest = sizes @ np.where(np.isinf(ranges), 1, ranges)
        return min(REAL * widest, RESOLUTION * smallest), 2 * SUMMATION

    def slack(self, value: float) -> float:
        """How much more than this value still counts as the same for the leader."""
        if not math.isfinite(value):
            return 0.0
        absolute, relative = self._leader_tolerances
        stated = value + float(self.bases[0]) * self.scales[0]
        return absolute + relative * min(abs(value), abs(stated))

    def beyond(self, value: float) -> float:
        """A bound below this shows that nothing is better than `value`."""
        return value + (1 - UNIT_GAP if self.integral[0] else self.slack(value))


def decimal(number: float) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def scale_model(
    problem: Problem, lower: Floats, upper: Floats, as_stated: bool = False
) -> ScaledModel:
    """The scaled model, with these bounds that the rows imply.

    `as_stated` keeps even wide ranges and big Ms.
    """
    fixed = problem.lower == problem.upper
    integer = problem.integer | fixed
    kept = problem.upper - problem.lower < (np.inf if as_stated else WIDE)
    first = np.where(kept, problem.lower, lower)
    last = np.where(kept, problem.upper, upper)
    countable = integer.all() and np.isfinite(last - first).all()
    origin = np.where(fixed | countable, first, 0.0)

    rows, taken = _without_fractions(problem.matrix, problem)
    rows, factors, _ = _to_integers(rows, first, last, integer)
    whole = is_integral(rows) & ~is_mixed(rows, integer)
    least = -_scaled_limits(-_less(problem.row_lower, taken), factors, whole)
    most = _scaled_limits(_less(problem.row_upper, taken), factors, whole)
    if not as_stated:  # Strings of bits reach beyond the implied bounds.
        box = (first, last) if countable else (lower, upper)
        rows, (least, most) = tighten_big_ms(rows, (least, most), box, integer)
    used = rows.dot(origin)
    integral_rows = whole & (magnitudes(rows, first, last) < EXACT_BELOW)
    slack = np.where(integral_rows | is_mixed(rows, integer), 0.0, row_tolerances(rows))

    linear, earned = _without_fractions(problem.sparse_objectives, problem)
    terms = problem.products
    if terms:  # Counted from the origin, each product has linear terms too.
        linear = linear.plus(terms.parties, terms.x, terms.values * origin[terms.y])
        linear = linear.plus(terms.parties, terms.y, terms.values * origin[terms.x])
    objectives, units, integral = _to_integers(linear.scaled(problem.signs), first, last, integer)
    integral[terms.parties] = False
    factors = units * problem.signs
    scales = tuple(int(scale) for scale in factors)
    products = replace(terms, values=terms.values * factors[terms.parties])
    at_origin = objectives.dot(origin) - products.evaluate(origin, len(scales))
    return ScaledModel(
        problem=problem,
        origin=origin,
        lower=lower - origin,
        upper=upper - origin,
        stated_ranges=last - first,
        integer=integer,
        rows=rows,
        row_lower=least - used - slack,
        row_upper=most - used + slack,
        integral_rows=integral_rows,
        objectives=objectives,
        scales=scales,
        bases=tuple(
            decimal(constant) + earned.get(party, 0) + Fraction(at_origin[party]) / scales[party]
            for party, constant in enumerate(problem.constants)
        ),
        integral=integral,
        products=products,
    )


def _without_fractions(matrix: Matrix, problem: Problem) -> tuple[Matrix, dict[int, Fraction]]:
    """Without the variables that are fixed at a fraction; and by row, what those add up to.

    Other fixed variables pass for integers. These would spoil sums that are taken to be whole.
    """
    values = problem.lower
    gone = ((values == problem.upper) & (values != np.floor(values)))[matrix.columns]
    sums: dict[int, Fraction] = {}
    for entry in np.flatnonzero(gone):
        row = int(matrix.rows[entry])
        term = decimal(matrix.values[entry]) * decimal(values[matrix.columns[entry]])
        sums[row] = sums.get(row, 0) + term
    return matrix.where(~gone) if sums else matrix, sums


def _less(limits: Floats, amounts: dict[int, Fraction]) -> Floats:
    limits = limits.astype(float)
    for row, amount in amounts.items():
        if math.isfinite(limits[row]):
            limits[row] = decimal(limits[row]) - amount
    return limits


def _scaled_limits(limits: Floats, factors: Floats, integral: Array) -> Floats:
    """Upper limits. 2.9999999999999996 means 3, and for a sum of integers 2.5 means 2."""
    scaled = np.where(np.isinf(limits), 0.0, limits) * factors
    noise = np.where(factors == 1, 0.0, EPSILON * np.abs(scaled)) + REAL * integral
    scaled = np.where(np.abs(np.round(scaled) - scaled) <= noise, np.round(scaled), scaled)
    return np.where(np.isinf(limits), limits, np.where(integral, np.floor(scaled), scaled))


def _to_integers(
    matrix: Matrix, lower: Floats, upper: Floats, integer: Array
) -> tuple[Matrix, Floats, Array]:
    """Scale each row by the least power of ten that makes its coefficients whole, if there is one.

    Also returns the factors, and the rows whose sums are whole.
    """
    factors = np.ones(matrix.height)
    scaled = np.zeros(matrix.height, bool)
    size = magnitudes(matrix, lower, upper)
    for factor in 10.0 ** np.arange(MOST_DECIMALS + 1):
        inexact = matrix.sum_rows(~is_short(matrix.values, factor))
        fits = ~scaled & (inexact == 0) & (size * factor < EXACT_BELOW)
        factors[fits] = factor
        scaled |= fits
        if scaled.all():
            break
    values = matrix.scaled(factors).values
    values = np.where(scaled[matrix.rows], np.round(values), values)
    return replace(matrix, values=values), factors, scaled & ~is_mixed(matrix, integer)
