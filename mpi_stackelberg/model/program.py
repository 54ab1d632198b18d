"""The form that the search works on: bits, <= rows, and objectives to maximise."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .arrays import Array, Bits, Floats, Ints, Matrix
from .problem import TOLERANCE, Problem, row_tolerances

EXACT_BELOW = 2.0**52
"""Sums of integers below this are exact in float64, and so are their differences."""

_MOST_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Program:
    """A Problem over bits, the leader's first. Short decimals are scaled to integers."""

    problem: Problem
    leader_bits: int
    variables: Ints
    """The user's variable that each bit belongs to."""
    weights: Floats
    """What each bit adds to its variable."""
    rows: Matrix
    limits: Floats
    """rows @ bits <= limits; the tolerance of a real row is already in its limit."""
    leader_rows: Array
    whole_rows: Array
    """True for a row of integers."""
    gains: Floats
    """A party's objective is bases + gains @ bits / scales."""
    scales: tuple[int, ...]
    bases: tuple[Fraction, ...]
    whole: Array
    """True for a party whose gains are integers."""

    @property
    def bits(self) -> int:
        return len(self.weights)

    def values(self, point: Bits) -> Ints:
        """The user's integers for a string of all bits."""
        added = np.bincount(self.variables, self.weights * point, len(self.problem.lower))
        return (self.problem.lower + added).astype(np.int64)

    def objective(self, party: int, gain: float) -> float:
        """A gain in the user's sense and units."""
        if not math.isfinite(gain):
            return gain * self.scales[party]
        return float(self.bases[party] + Fraction(gain) / self.scales[party])

    def gain(self, party: int, objective: float) -> Fraction:
        """The inverse of `objective`."""
        return (decimal(objective) - self.bases[party]) * self.scales[party]


def decimal(number: float) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def make_program(problem: Problem) -> Program:
    """Expand the integers into bits, and bring rows and objectives into one form."""
    leader, followers = problem.blocks[0], slice(problem.sizes[0], sum(problem.sizes))
    leader_bits = _expand(problem, leader)
    variables, weights = map(np.array, zip(*leader_bits, *_expand(problem, followers), strict=True))
    reach = np.maximum(np.abs(problem.lower), np.abs(problem.upper))

    def over_bits(matrix: Matrix) -> Matrix:
        return matrix.transposed().take(variables).scaled(weights).transposed()

    has_upper, has_lower = np.isfinite(problem.row_upper), np.isfinite(problem.row_lower)
    source = np.concatenate([np.flatnonzero(has_upper), np.flatnonzero(has_lower)])
    sides = np.repeat([1.0, -1.0], [has_upper.sum(), has_lower.sum()])
    rows, factors, whole_rows = _to_integers(problem.matrix.take(source).scaled(sides), reach)
    limits = np.concatenate([problem.row_upper[has_upper], -problem.row_lower[has_lower]])
    for row in np.flatnonzero(whole_rows):
        limits[row] = _whole_limit(decimal(limits[row]) * int(factors[row]))
    limits += np.where(whole_rows, 0.0, row_tolerances(rows)) - rows.dot(problem.lower)

    signed = Matrix.from_dense(problem.objectives).scaled(problem.signs)
    objectives, factors, whole = _to_integers(signed, reach)
    scales = tuple(int(scale) for scale in factors * problem.signs)
    at_lower = objectives.dot(problem.lower)
    objectives = over_bits(objectives)
    gains = np.zeros((objectives.height, len(weights)))
    gains[objectives.rows, objectives.columns] = objectives.values
    blurred = ~whole_rows & (row_tolerances(rows) > 0.01 * rows.smallest())
    names = [f"the row {problem.row_names[row]!r}" for row in source[blurred]]
    for party in np.flatnonzero(~whole):
        sizes = np.abs(objectives.row(int(party))[1])
        if len(sizes) and TOLERANCE * sizes.sum() > 0.01 * np.median(sizes):
            names.append(f"the objective of {problem.party_names[party]}")
    for name in names[:3]:
        cause = "differ so much in size that the tolerance for real data hides the small ones"
        warnings.warn(f"the coefficients of {name} {cause}; use smaller integers", stacklevel=2)
    return Program(
        problem=problem,
        leader_bits=len(leader_bits),
        variables=variables,
        weights=weights,
        rows=over_bits(rows),
        limits=limits,
        leader_rows=problem.leader_rows[source],
        whole_rows=whole_rows,
        gains=gains,
        scales=scales,
        bases=tuple(
            decimal(constant) + Fraction(gain) / scale
            for constant, gain, scale in zip(problem.constants, at_lower, scales, strict=True)
        ),
        whole=whole,
    )


def _whole_limit(limit: Fraction) -> int:
    """What a limit means for a sum of integers: 2.9999999999999996 is 3, but 2.5 is 2."""
    return math.floor(limit + decimal(TOLERANCE))


def _expand(problem: Problem, block: slice) -> list[tuple[int, float]]:
    """(variable, weight) of each bit. The last weight is cut, so no string leaves the bounds."""
    bits = []
    for variable in range(block.start, block.stop):
        left, weight = int(problem.upper[variable] - problem.lower[variable]), 1
        while left > 0:
            bits.append((variable, float(min(weight, left))))
            left -= weight
            weight *= 2
    return bits or [(0, 0.0)]  # A level with nothing to decide gets one bit of no effect.


def _to_integers(matrix: Matrix, reach: Floats) -> tuple[Matrix, Floats, Array]:
    """Scale each row by the least power of ten that makes it whole, if there is one."""
    factors, whole = np.ones(matrix.height), np.zeros(matrix.height, bool)
    size = matrix.sum_rows(np.abs(matrix.values) * reach[matrix.columns])
    for factor in 10.0 ** np.arange(_MOST_DECIMALS + 1):
        inexact = matrix.sum_rows(np.round(matrix.values * factor) / factor != matrix.values)
        fits = ~whole & (inexact == 0) & (size * factor < EXACT_BELOW)
        factors[fits] = factor
        whole |= fits
    values = matrix.scaled(factors).values
    values = np.where(whole[matrix.rows], np.round(values), values)
    return Matrix(matrix.starts, matrix.columns, values, matrix.width), factors, whole
