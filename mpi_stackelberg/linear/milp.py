"""A mixed-integer program whose objective and row limits change from call to call."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..model.propagation import one_sided
from ..model.spread import is_integral, is_mixed, is_safe_for_lp, magnitudes
from ..model.tolerances import CONTINUOUS, EXACT_BELOW, row_units
from ..runtime.halt import Halt

Limits = tuple[Floats, Floats]
"""Each row's least and greatest activity."""


@dataclass(frozen=True, eq=False)
class Milp:
    matrix: Matrix
    lower: Floats
    upper: Floats
    integer: Array

    @property
    def ranges(self) -> Floats:
        return self.upper - self.lower

    @cached_property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.ranges).all())

    @cached_property
    def mixed(self) -> Array:
        """True for a row that holds a continuous variable."""
        return is_mixed(self.matrix, self.integer)

    @cached_property
    def integral(self) -> Array:
        """True for a row whose activity is an integer that float64 holds exactly."""
        exact = magnitudes(self.matrix, self.lower, self.upper) < EXACT_BELOW
        return ~self.mixed & is_integral(self.matrix) & exact

    @cached_property
    def well_scaled(self) -> bool:
        """Whether an LP in floating point can be believed on these rows."""
        return bool(is_safe_for_lp(self.matrix, self.integer).all())

    @cached_property
    def tolerances(self) -> Floats:
        """How far a point may pass each row's limits: not at all, if it holds integers only."""
        return np.where(self.mixed, CONTINUOUS * row_units(self.matrix), 0.0)

    def part(self, rows: Array, columns: Array) -> "Milp":
        matrix = self.matrix.take(rows).take_columns(columns)
        return Milp(matrix, self.lower[columns], self.upper[columns], self.integer[columns])

    def widened(self, rows: Matrix, upper: float, integer: bool) -> "Milp":
        """With more rows. Any new columns that they have run from 0 to `upper`."""
        new = rows.width - self.matrix.width
        parts = (self.lower, 0.0), (self.upper, upper), (self.integer, integer)
        return Milp(
            Matrix.stack([self.matrix, rows]),
            *(np.append(old, np.full(new, value)) for old, value in parts),
        )

    def dual(self, limits: Limits) -> tuple[Matrix, Floats, Array]:
        """The dual of its LP, min { b u : u B >= d, u >= 0 }: B transposed, b, and which of its
        rows are inequalities. Bounds count as rows, but for a lower bound of 0."""
        at_zero = self.lower == 0
        least = np.append(limits[0], np.where(at_zero, -np.inf, self.lower))
        rows = Matrix.stack([self.matrix, Matrix.identity(len(at_zero))])
        sides, room, _ = one_sided(rows, (least, np.append(limits[1], self.upper)))
        return sides.transposed(), room, at_zero

    def holds(self, point: Floats, limits: Limits) -> bool:
        activity = self.matrix.dot(point)
        slack = self.tolerances
        within = (activity >= limits[0] - slack) & (activity <= limits[1] + slack)
        return bool(within.all() and (point >= self.lower).all() and (point <= self.upper).all())

    def step(self, cost: Floats) -> float:
        """The least difference between two values of an objective; 0 if they lie on no grid."""
        if cost[~self.integer].any() or (cost != np.round(cost)).any():
            return 0.0
        if np.abs(cost) @ np.maximum(self._reach, 1) >= EXACT_BELOW:
            return 0.0
        return float(np.gcd.reduce(cost.astype(np.int64)) or 1)

    @cached_property
    def _reach(self) -> Floats:
        return np.nan_to_num(np.maximum(-self.lower, self.upper), posinf=1.0)


class Outcome(NamedTuple):
    """What a search for the best point found."""

    point: Array | None
    proved: bool
    """True if no point is better, or if there is no point at all."""
    bound: float
    """No point is worth more than this, or than the one given."""
    work: int


class Solver(ABC):
    """Keeps what it has learnt of one program from call to call, until it is reset."""

    finest = 0.0
    """It tells whole objective values apart up to this size, so two objectives can go in one."""

    takes_side_rows = False
    """True for a special solver that a few more rows do not stop."""

    heuristics = True
    """Whether it may run sub-MILPs, which heed no work limit. With a good start they seldom pay."""

    def __init__(self, milp: Milp, halt: Halt) -> None:
        self.milp = milp
        self.halt = halt

    @classmethod
    @abstractmethod
    def applies(cls, milp: Milp) -> bool: ...

    @abstractmethod
    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        """The best point within about this work. `start` may be a point to improve on."""

    def reset(self) -> None:  # noqa: B027
        """Forget earlier calls, so that what follows is the same on every rank."""
