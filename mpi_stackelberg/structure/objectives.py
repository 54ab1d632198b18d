"""What a lower-level problem maximises: a linear function, or the least of some satisfactions."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..linear.milp import Milp
from ..model.arrays import Floats, Matrix
from ..model.scaled import ScaledModel
from ..model.spread import least_steps, magnitudes
from ..model.tolerances import EXACT_BELOW, REAL, SUMMATION, real_tolerance, row_units


class Objective(ABC):
    """f(x, y), in two ways that suit a linear program.

    To maximise f, maximise `coefficients` over the `extended` point. To ask for a y as good as a
    given one, put `lower_bounds` on the objective rows, which are `rows`.
    """

    is_linear: bool
    highest: float
    """No value is higher."""
    goals: Floats | None = None
    """Those of the user's that it was made from, if any."""
    flat_below = np.zeros(0)
    """If given: with any objective row at or below its entry, every y is at least as good."""

    def __init__(self, rows: Milp) -> None:
        self.rows = rows

    @property
    @abstractmethod
    def coefficients(self) -> Floats: ...

    @abstractmethod
    def value(self, point: Floats) -> float: ...

    @abstractmethod
    def lower_bounds(self, point: Floats, higher: bool = False) -> Floats | None:
        """The least that each objective row may be at a y as good as this one, or at a better one.

        None if none can be better.
        """

    def extended(self, point: Floats) -> Floats:
        """The point with any columns that the objective adds."""
        return point

    def value_bound(self, bound: float) -> float:
        """A bound on `coefficients` over extended points, as a bound on f."""
        return bound

    def is_flat(self, point: Floats) -> bool:
        """Whether every y is at least as good as this one, though `coefficients` may differ."""
        return False

    def too_wide(self) -> str:
        """Any of its numbers, beyond its rows, that are too far apart for floating point."""
        return ""

    @cached_property
    def tolerances(self) -> Floats:
        """Within this, two values of a real objective row over integers are the same."""
        rows = self.rows
        widest = magnitudes(rows.matrix, np.zeros(rows.matrix.width), rows.ranges)
        real = real_tolerance(widest, rows.matrix.smallest())
        return np.where(rows.integral | rows.mixed, 0.0, real)


class LinearObjective(Objective):
    """f = d @ y. Where separate problems are joined, each one's part of that sum is a row."""

    is_linear = True
    highest = math.inf

    @cached_property
    def coefficients(self) -> Floats:
        matrix = self.rows.matrix
        return np.bincount(matrix.columns, matrix.values, matrix.width).astype(float)

    def value(self, point: Floats) -> float:
        return float(self.coefficients @ point)

    def lower_bounds(self, point: Floats, higher: bool = False) -> Floats:
        assert not higher, "maximising the coefficients proves that no y is better"
        return self.rows.matrix.dot(point) - self.tolerances


class LeastSatisfaction(Objective):
    """f = min over i of (z_i - worst_i) / span_i, clipped to [0, 1]: the paper's objective.

    The rows are the z_i of the followers that can be unsatisfied. One more column, the level t,
    makes f linear: z_i - span_i * t / unit >= worst_i.
    """

    is_linear = False
    highest = 1.0

    def __init__(self, model: ScaledModel, goals: Floats) -> None:
        self._model = model
        self.goals = goals
        self.ranges: dict[int, tuple[Fraction, Fraction]] = {}
        """The worst value and the span of each of those followers."""
        for party in range(1, len(goals)):
            worst, best = (model.scaled(party, goal) for goal in goals[party])
            if best > worst:
                self.ranges[party] = worst, best - worst
        self.worst, self._spans = np.array(list(self.ranges.values()), float).reshape(-1, 2).T
        self.flat_below = self.worst
        self._unit = self._spans.max(initial=1.0)
        self._matrix = model.objectives.take(np.array(list(self.ranges), np.int64))
        least = self._matrix.extremes(model.lower, model.upper)[0]
        lowest = ((least - self.worst) / self._spans).min(initial=0.0) * self._unit - 1
        super().__init__(
            Milp(
                Matrix.beside(self._matrix, Matrix.from_dense(np.zeros((len(least), 1)))),
                np.append(model.lower, lowest),
                np.append(model.upper, self._unit),
                np.append(model.integer, False),
            )
        )

    @property
    def level_rows(self) -> Matrix:
        """Their lower limits are `worst`."""
        return Matrix.beside(self._matrix, Matrix.from_dense(-self._spans[:, None] / self._unit))

    @cached_property
    def coefficients(self) -> Floats:
        return 1.0 * (np.arange(self.rows.matrix.width) == self._matrix.width)

    def _least_share(self, point: Floats) -> float:
        return float(((self._matrix.dot(point) - self.worst) / self._spans).min(initial=1))

    def value(self, point: Floats) -> float:
        return max(self._least_share(point), 0.0)

    def extended(self, point: Floats) -> Floats:
        return np.append(point[: self._matrix.width], self._least_share(point) * self._unit)

    def value_bound(self, bound: float) -> float:
        return min(bound / self._unit, 1.0)

    def is_flat(self, point: Floats) -> bool:
        slack = np.where(self.rows.mixed, REAL * row_units(self._matrix), self.tolerances)
        return bool((self._matrix.dot(point) - self.worst <= slack).any())

    def lower_bounds(self, point: Floats, higher: bool = False) -> Floats | None:
        if self.rows.integral.all():
            pairs = zip(self._matrix.dot(point), self.ranges.values(), strict=True)
            shares = [(int(total) - worst) / span for total, (worst, span) in pairs]
            exact = max(min([*shares, Fraction(1)]), Fraction(0))
            needs = [worst + exact * span for worst, span in self.ranges.values()]
            found = np.array([math.floor(n) + 1 if higher else math.ceil(n) for n in needs], float)
            lowest = exact == 0
            highest = exact == 1
        else:
            tolerance = 0.0 if self.rows.mixed.any() and not higher else self.level_tolerance
            level = self.value(point) + (tolerance if higher else -tolerance)
            found = self.worst + level * self._spans
            if not tolerance:  # A row over integers has none of its own to cover this rounding.
                found -= SUMMATION * (np.abs(self.worst) + self._spans) * ~self.rows.mixed
            lowest = self.is_flat(point)
            highest = level >= 1
        if higher:
            return None if highest else found
        return np.full(len(found), -np.inf) if lowest else found

    @cached_property
    def is_exact(self) -> bool:
        """Whether every satisfaction is a ratio of integers that float64 holds."""
        model = self._model
        widest = magnitudes(self._matrix, np.zeros(self._matrix.width), model.stated_ranges)
        for (party, (worst, span)), size in zip(self.ranges.items(), widest, strict=True):
            factor = math.lcm(worst.denominator, (worst + span).denominator)
            largest = max(Fraction(size) + abs(worst), span, Fraction(1)) * factor
            if not model.integral[party] or largest >= EXACT_BELOW:
                return False
        return True

    @cached_property
    def level_tolerance(self) -> float:
        """Within this, two satisfactions that are not exact are the same."""
        steps = least_steps(self._matrix, self.rows.integer, self.rows.ranges)
        return float((real_tolerance(self._spans, steps) / self._spans).min(initial=REAL))

    def too_wide(self) -> str:
        if self.is_exact:
            return ""
        rows = self.rows
        counted = self._matrix.where(rows.integer[self._matrix.columns])
        sizes = magnitudes(counted, rows.lower, rows.upper) + np.abs(self.worst) + self._spans
        for at in np.flatnonzero(SUMMATION * sizes / self._spans > 10 * self.level_tolerance)[:1]:
            name = self._model.problem.party_names[list(self.ranges)[at]]
            return f"the goals of {name}, and the steps of the followers' objectives,"
        return ""
