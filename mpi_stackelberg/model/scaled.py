"""The form that the solver works on: whole rows, and objectives to maximise."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .arrays import Array, Floats, Matrix
from .big_m import tighten_big_ms
from .cutoff import Cutoff, Margin
from .held import decimal, less, total, with_products_from, without_held
from .problem import Problem
from .products import Products
from .spread import is_integral, is_mixed, magnitudes
from .tolerances import (
    CONTINUOUS,
    EPSILON,
    EXACT_BELOW,
    LOOSE,
    MEANT,
    MOST_DECIMALS,
    MOST_SPREAD,
    OPTIMALITY,
    REAL,
    RESOLUTION,
    SUMMATION,
    TYPED,
    is_short,
    row_tolerances,
)
from .units import objectives_in_units, shifted

WIDE = 4096
"""A stated range beyond this mostly means "no limit", and must not set the size of a tolerance."""
_FAR = 100
"""A variable that stays this far from 0 is counted from there, or an LP would lose its digits.
So is any factor of a product, or terms that cancel would set the size of the cutoff."""


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """A Problem whose short decimals are scaled to integers. A point is its values less `origin`.

    If all variables are bounded integers, that is their lower bounds. Else it is mostly 0.
    """

    problem: Problem
    """As presolved. Its objectives have the values of the stated ones."""
    stated: Problem
    powers: Array
    """A variable's unit is ten to this power of the user's."""
    origin: Floats
    lower: Floats
    upper: Floats
    """The bounds that the rows imply. They may be infinite."""
    stated_ranges: Floats
    """What a string of bits covers: each range as stated, or if that is wide, as implied."""
    integer: Array
    rows: Matrix
    """A row with products has no limits here. Only `problem` holds it."""
    row_lower: Floats
    row_upper: Floats
    """The tolerance of a real row over integers is already in its limits."""
    integral_rows: Array
    """True for a row whose sums are whole, and small enough to be exact. It has no tolerance."""
    objectives: Matrix
    """One row a party, to be maximised. As stated, it is bases + objectives @ point / scales."""
    scales: tuple[Fraction, ...]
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

    def stated_values(self, point: Floats) -> Floats:
        """The user's values of a point, or of its first variables."""
        own = slice(len(point))
        return shifted(point + self.origin[own], self.powers[own])

    def point_of(self, values: Floats) -> Floats:
        """The inverse of `stated_values`."""
        own = slice(len(values))
        return shifted(values, -self.powers[own]) - self.origin[own]

    def values(self, point: Floats) -> Floats:
        """Every party's objective."""
        return self.objectives.dot(point) + self.products.evaluate(point, len(self.scales))

    def excess_of_products(self, point: Floats) -> Floats:
        """For each row with products, how far it is broken, as a share of its terms."""
        problem = self.problem
        terms = problem.row_products
        values = point + self.origin
        gradients = terms.added_to(problem.matrix, values)
        sizes = gradients.sum_rows(np.abs(gradients.values))
        np.add.at(sizes, terms.parties, np.abs(terms.values))
        sums = problem.activities(values)
        excess = np.maximum(problem.row_lower - sums, sums - problem.row_upper)
        excess = np.maximum(excess, 0) * np.isin(np.arange(len(sums)), terms.parties)
        return np.where(excess > CONTINUOUS * sizes, excess / (sizes + excess + REAL), 0.0)

    def at_prices(self, point: Floats) -> "ScaledModel":
        """The linear model in which the x of all products stand at this point's values.

        Unless all is whole, a price that cancels a coefficient but for rounding leaves a tie.
        So does one that rounding left of 0.
        """
        terms = self.products
        prices = np.where(np.abs(point[terms.x]) <= REAL, 0.0, point[terms.x])
        added = terms.values * prices
        cancelled = 0.0 if self.integral[terms.parties[terms.parties > 0]].all() else REAL
        objectives = self.objectives.plus(terms.parties, terms.y, added, cancelled)
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[terms.x] = upper[terms.x] = point[terms.x]
        return replace(self, objectives=objectives, lower=lower, upper=upper, products=Products())

    def unscaled(self, party: int, value: float) -> float:
        """An objective's value in the user's sense and units."""
        if not math.isfinite(value):
            return value * float(self.scales[party])
        return float(self.bases[party] + Fraction(value) / self.scales[party])

    def scaled(self, party: int, objective: float) -> Fraction:
        """The inverse of `unscaled`. A rounded constant leaves no trace in a short decimal."""
        scale = self.scales[party]
        return total([decimal(objective) * scale, -self.bases[party] * scale])

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """The sizes of the leader's linear terms and of its products: what one unit of each
        variable is worth, or its whole range if that is less."""
        steps = np.where(self.integer, 1.0, np.minimum(self.upper - self.lower, 1.0))
        steps[steps < LOOSE] = 1.0
        terms = self.products
        products = np.abs(terms.values) * steps[terms.x] * steps[terms.y]
        return np.abs(self.leader_objective) * steps, products[terms.parties == 0]

    @cached_property
    def _slack(self) -> Margin:
        offset = float(self.bases[0] * self.scales[0])
        sizes, own = self._terms
        sizes = sizes * (self.lower < self.upper)
        if self.integral[0] or not (sizes.any() or len(own)):
            return Margin()
        smallest = np.append(own, sizes[sizes > 0]).min()
        if len(own):
            return Margin(CONTINUOUS * smallest, CONTINUOUS, offset)
        if sizes[~self.integer].any():
            return Margin(CONTINUOUS * min(100 * smallest, sizes.max()), CONTINUOUS, offset)
        ranges = self.upper - self.lower
        widest = sizes @ np.where(np.isinf(ranges), 1, ranges)
        return Margin(min(REAL * widest, RESOLUTION * smallest), 2 * SUMMATION, offset)

    def slack(self, value: float) -> float:
        """How much more than this value still counts as the same for the leader."""
        return self._slack.at(value)

    @cached_property
    def cutoff(self) -> Cutoff:
        """Its gap leaves room for the error of an LP's bound, unless no LP is believed anyway."""
        gap = self._slack
        linear, own = self._terms
        sizes = np.append(linear, own)
        sizes = sizes[sizes > 0]
        if len(sizes) and (len(own) or sizes.max() <= MOST_SPREAD * sizes.min()):
            unit = min(100 * sizes.min(), sizes.max())
            offset = float(self.bases[0] * self.scales[0])
            gap = Margin(
                gap.absolute + OPTIMALITY / 2 * unit, gap.relative + OPTIMALITY / 2, offset
            )
        return Cutoff(bool(self.integral[0]), gap, cancels=bool(len(own)))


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
    nearest = np.trunc(np.clip(0.0, lower, upper))
    moved = np.abs(nearest) >= _FAR
    moved[problem.products.x] = moved[problem.products.y] = True
    origin = np.where(fixed | countable, first, np.where(moved, nearest, 0.0))

    rows, taken = without_held(problem.matrix, problem)
    rows, factors, _ = _to_integers(rows, first, last, integer)
    whole = is_integral(rows) & ~is_mixed(rows, integer)
    least = -_scaled_limits(-less(problem.row_lower, taken), factors, whole)
    most = _scaled_limits(less(problem.row_upper, taken), factors, whole)
    if not as_stated:  # Strings of bits reach beyond the implied bounds.
        box = (first, last) if countable else (lower, upper)
        rows, (least, most) = tighten_big_ms(rows, (least, most), box, integer)
    used = rows.dot(origin)
    integral_rows = whole & (magnitudes(rows, first, last) < EXACT_BELOW)
    least, most = (_from_origin(side, used) for side in (least, most))
    slack = np.where(integral_rows | is_mixed(rows, integer), 0.0, row_tolerances(rows))

    linear, earned = without_held(problem.sparse_objectives, problem)
    terms = problem.products
    linear = with_products_from(origin, linear, terms)
    signed = replace(terms, values=terms.values * problem.signs[terms.parties])
    objectives, products, powers, integral = _scaled_objectives(
        linear.scaled(problem.signs), signed, (first, last), integer
    )
    pairs = zip(problem.signs.tolist(), powers.tolist(), strict=True)
    scales = tuple(int(sign) * Fraction(10) ** power for sign, power in pairs)
    at_origin = objectives.dot(origin) - products.evaluate(origin, len(scales))
    return ScaledModel(
        problem=problem,
        stated=problem,
        powers=np.zeros(len(origin), np.int64),
        origin=origin,
        lower=lower - origin,
        upper=upper - origin,
        stated_ranges=last - first,
        integer=integer,
        rows=rows,
        row_lower=least - slack,
        row_upper=most + slack,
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


def _scaled_objectives(
    linear: Matrix, terms: Products, box: tuple[Floats, Floats], integer: Array
) -> tuple[Matrix, Products, Array, Array]:
    """Also the power of ten that each was scaled by, and whether its values are whole.

    Each product counts as one more variable, so that whole prices give whole values.
    """
    added = linear.width + np.arange(len(terms))
    width = linear.width + len(terms)
    matrix = linear
    if terms:
        matrix = replace(linear, width=width).plus(terms.parties, added, terms.values)
    reach = np.maximum(-box[0], box[1])
    reach = np.where(np.isinf(reach), 1.0, reach)
    reach = np.append(reach, 4 * reach[terms.x] * reach[terms.y])
    integer = np.append(integer, integer[terms.x] & integer[terms.y])
    matrix, powers = objectives_in_units(matrix, integer)
    matrix, factors, integral = _to_integers(matrix, -reach, reach, integer)
    own = matrix.columns < linear.width
    values = np.bincount(matrix.columns[~own] - linear.width, matrix.values[~own], len(terms))
    powers += np.round(np.log10(factors)).astype(np.int64)
    objectives = replace(matrix.where(own), width=linear.width)
    return objectives, replace(terms, values=values.astype(float)), powers, integral


def _from_origin(limits: Floats, used: Floats) -> Floats:
    """What is left of the limits. A mere rounding error would pass for a very small limit."""
    left = limits - used
    return np.where(np.abs(left) <= np.minimum(TYPED * np.abs(used), MEANT), 0.0, left)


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
