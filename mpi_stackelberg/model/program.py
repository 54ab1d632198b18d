"""The form that the solver works on: whole rows, and objectives to maximise."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from .arrays import Array, Floats, Matrix
from .problem import TOLERANCE, Problem, row_tolerances, row_units, unit_of

EXACT_BELOW = 2.0**52
"""Sums of integers below this are exact in float64, and so are their differences."""

CONTINUOUS_TOLERANCE = 1e-7
"""Of a row's unit or an objective's value, where a variable is continuous."""

WIDE = 4096
"""A stated range beyond this mostly means "no limit", and must not set the size of a tolerance."""

_MOST_DECIMALS = 6
_ROUNDING = 2e-15
"""A product such as 0.6 * 42 is written as 25.200000000000003, and means 25.2."""


@dataclass(frozen=True, eq=False)
class Program:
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
    whole_rows: Array
    gains: Floats
    """A party's objective is bases + gains @ point / scales."""
    scales: tuple[int, ...]
    bases: tuple[Fraction, ...]
    whole: Array
    """True for a party whose gain is always an integer."""

    @property
    def split(self) -> int:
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

    def objective(self, party: int, gain: float) -> float:
        """A gain in the user's sense and units."""
        if not math.isfinite(gain):
            return gain * self.scales[party]
        return float(self.bases[party] + Fraction(gain) / self.scales[party])

    def gain(self, party: int, objective: float) -> Fraction:
        """The inverse of `objective`."""
        return (decimal(objective) - self.bases[party]) * self.scales[party]

    @cached_property
    def _gain_tolerances(self) -> tuple[float, float]:
        sizes, ranges = np.abs(self.gains[0]) * (self.lower < self.upper), self.upper - self.lower
        if sizes[~self.integer].any():
            return CONTINUOUS_TOLERANCE * unit_of(sizes), CONTINUOUS_TOLERANCE
        return 0.0 if self.whole[0] else TOLERANCE * (
            sizes @ np.where(np.isinf(ranges), 1, ranges)
        ), 0.0

    def slack(self, gain: float) -> float:
        """How much more than this gain still counts as the same for the leader."""
        absolute, relative = self._gain_tolerances
        return absolute + relative * abs(gain) if math.isfinite(gain) else 0.0

    def beyond(self, gain: float) -> float:
        """A bound below this shows that nothing is better than `gain`."""
        return gain + (0.999 if self.whole[0] else self.slack(gain))


def decimal(number: float) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def make_program(
    problem: Problem, lower: Floats, upper: Floats, as_stated: bool = False
) -> Program:
    """The program, with these bounds that the rows imply. `as_stated` keeps even wide ranges."""
    stated, fixed = problem.upper - problem.lower, problem.lower == problem.upper
    kept, integer = stated < (np.inf if as_stated else WIDE), problem.integer | fixed
    first, last = np.where(kept, problem.lower, lower), np.where(kept, problem.upper, upper)
    origin = np.where(fixed | (integer.all() & np.isfinite(last - first).all()), first, 0.0)
    reach = np.maximum(-first, last)
    reach = np.where(np.isinf(reach), 1.0, reach)

    rows, factors, whole_rows, mixed = _to_integers(problem.matrix, reach, integer)
    used, slack = rows.dot(origin), np.where(whole_rows | mixed, 0.0, row_tolerances(rows))

    def limit(stated: Floats, sign: int) -> Floats:
        """For a sum of integers, 2.9999999999999996 means 3, but 2.5 means 2."""
        scaled = sign * stated * factors
        noise = TOLERANCE + np.where(np.isinf(stated) | (factors == 1), 0.0, 2e-16 * np.abs(scaled))
        left = scaled - sign * used
        return sign * np.where(whole_rows, np.floor(left + noise), left + slack)

    signed = Matrix.from_dense(problem.objectives).scaled(problem.signs)
    objectives, units, whole, real = _to_integers(signed, reach, integer)
    scales = tuple(int(scale) for scale in units * problem.signs)
    tolerances = np.where(mixed, 1e3 * CONTINUOUS_TOLERANCE * row_units(rows), row_tolerances(rows))
    blurred = ~whole_rows & (tolerances > 0.0101 * rows.smallest())
    names = [f"the row {problem.row_names[row]!r}" for row in np.flatnonzero(blurred)]
    for party in np.flatnonzero(~whole):
        columns, values = objectives.row(int(party))
        sizes = np.abs(values)
        noise = TOLERANCE * (sizes.max(initial=0) / 100 if real[party] else sizes @ reach[columns])
        if len(sizes) and noise > 0.01 * (sizes.min() if real[party] else np.median(sizes)):
            names.append(f"the objective of {problem.party_names[party]}")
    for name in names[:3]:
        cause = "differ so much in size that the tolerance for real data hides the small ones"
        warnings.warn(f"the coefficients of {name} {cause}; use smaller integers", stacklevel=2)
    at_origin = objectives.dot(origin)
    return Program(
        problem=problem,
        origin=origin,
        lower=lower - origin,
        upper=upper - origin,
        stated_ranges=last - first,
        integer=integer,
        rows=rows,
        row_lower=limit(problem.row_lower, -1),
        row_upper=limit(problem.row_upper, 1),
        whole_rows=whole_rows,
        gains=objectives.dense(),
        scales=scales,
        bases=tuple(
            decimal(constant) + Fraction(gain) / scale
            for constant, gain, scale in zip(problem.constants, at_origin, scales, strict=True)
        ),
        whole=whole,
    )


def _to_integers(
    matrix: Matrix, reach: Floats, integer: Array
) -> tuple[Matrix, Floats, Array, Array]:
    """Scale each row by the least power of ten that makes its coefficients whole, if there is one.

    Also returns the factors, the rows whose sums are whole, and those with a continuous variable.
    """
    factors, whole = np.ones(matrix.height), np.zeros(matrix.height, bool)
    size = matrix.sum_rows(np.abs(matrix.values) * reach[matrix.columns])
    for factor in 10.0 ** np.arange(_MOST_DECIMALS + 1):
        error = np.abs(np.round(matrix.values * factor) / factor - matrix.values)
        inexact = matrix.sum_rows(error > np.minimum(_ROUNDING * np.abs(matrix.values), 1e-9))
        fits = ~whole & (inexact == 0) & (size * factor < EXACT_BELOW)
        factors[fits] = factor
        whole |= fits
        if whole.all():
            break
    values = matrix.scaled(factors).values
    values = np.where(whole[matrix.rows], np.round(values), values)
    mixed = matrix.sum_rows(~integer[matrix.columns]) > 0
    return (
        Matrix(matrix.starts, matrix.columns, values, matrix.width),
        factors,
        whole & ~mixed,
        mixed,
    )
