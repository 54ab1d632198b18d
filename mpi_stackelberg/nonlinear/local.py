"""The best point near a given one, with no regard to pairs and integers, by one kept LP.

Products are replaced by their tangents, again and again, while their factors keep to move limits
that shrink (successive linear programming; Griffith and Stewart 1961).
"""

import highspy
import numpy as np

from ..model.arrays import Floats
from ..model.milp import make_highs, run_highs
from ..model.tolerances import COMPLEMENTARY, FEASIBLE, LOOSE, NOISE
from ..runtime.halt import Halt
from .program import OBJECTIVE, Program

_MOST_STEPS = 120
_ROUNDS = 4
_SHRINK = 0.3
_GROW = 1.3
"""A move limit shrinks where the last two steps were opposed, and grows where both met it."""
_STALLED = 3
"""After so many steps without a gain, all limits shrink."""

# The work units that take about as long as each of these.
_SOLVE = 22_000
_LINE = 25
_PIVOT = 350
_PIVOT_LINE = 0.35
_TERM = 30


class LocalSolver:
    """Each call gives the program's columns their bounds."""

    def __init__(self, program: Program, halt: Halt) -> None:
        self.program = program
        self._halt = halt
        self._rows = np.flatnonzero(program.binding)
        self._columns = np.arange(len(program.lower), dtype=np.int32)
        terms = program.products
        self._curved = np.flatnonzero(np.isin(self._rows, terms.parties)).astype(np.int32)
        self._moving = program.taking(np.append(OBJECTIVE, self._rows[self._curved]))
        terms = self._moving.products
        places = self._moving.matrix.width * np.tile(terms.parties, 2) + np.append(terms.x, terms.y)
        self._cells = np.unique(places[places >= len(self._columns)])
        self.reset()

    def reset(self) -> None:
        program = self.program
        limits = tuple(side[self._rows] for side in program.limits)
        self.highs = make_highs(
            np.zeros(len(self._columns)),
            (program.lower, program.upper),
            np.zeros(len(self._columns), bool),
            program.matrix.take(self._rows),
            (limits[0], limits[1]),
        )
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue(
            "simplex_dual_edge_weight_strategy", 1
        )  # Devex starts at no cost.
        for kind in ("primal", "dual"):
            self.highs.setOptionValue(f"{kind}_feasibility_tolerance", FEASIBLE)
        self.work = 0
        self.status = ""
        """Of the last LP, as `run_highs` names it."""

    @property
    def reduced_costs(self) -> Floats:
        """Of the last LP: what a rise of each column gains."""
        return np.array(self.highs.getSolution().col_dual)

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The LP's best point, under the latest tangents."""
        highs = self.highs
        self.status = "open"
        if self._halt:
            return None
        highs.changeColsBounds(len(cost), self._columns, lower, upper)
        highs.changeColsCost(len(cost), self._columns, cost)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._halt.remaining, 0.001))
        solved = run_highs(highs)
        if solved.status == "failed":
            highs.clearSolver()
            solved = run_highs(highs)
        self._halt.refresh()
        lines = len(self._rows) + len(cost)
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        self.work += int(_SOLVE + _LINE * lines + pivots * (_PIVOT + _PIVOT_LINE * lines))
        self.status = solved.status
        if solved.point is None or solved.status != "optimal":
            return None
        return np.clip(solved.point, lower, upper)

    def gradient(self, point: Floats) -> Floats:
        """The objective's. From now on, the LP has the rows' tangents at this point."""
        tangent = self._moving.linearised(point)
        self.work += _TERM * len(self._moving.products)
        if len(self._curved):
            matrix = tangent.matrix
            entries = dict(
                zip(matrix.rows * matrix.width + matrix.columns, matrix.values, strict=True)
            )
            for cell in self._cells.tolist():
                row, column = divmod(cell, matrix.width)
                self.highs.changeCoeff(self._curved[row - 1], column, entries.get(cell, 0.0))
            least, most = (side[1:].copy() for side in tangent.limits)
            self.highs.changeRowsBounds(len(least), self._curved, least, most)
        return tangent.matrix.dense_row(OBJECTIVE)

    def climb(
        self,
        point: Floats,
        lower: Floats,
        upper: Floats,
        reach: float,
        finest: float = 10 * FEASIBLE,
    ) -> Floats | None:
        """A point that keeps the rows, if one is found. The move limits run from `reach` down to
        `finest`, as shares of each variable's size."""
        point = np.clip(point, lower, upper)
        terms = self._moving.products
        free = lower < upper
        both = free[terms.x] & free[terms.y]
        limited = np.isin(self._columns, np.append(terms.x[both], terms.y[both]))
        if not limited.any():
            return self.solve(self.gradient(point), lower, upper)
        sizes = 1 + np.abs(point)
        limits = np.where(limited, reach * sizes, np.inf)
        program = self.program.without_pairs()
        best = None
        record = -np.inf
        stalled = 0
        last = np.zeros(len(point))
        for _ in range(_MOST_STEPS):
            box = np.maximum(lower, point - limits), np.minimum(upper, point + limits)
            found = self.solve(self.gradient(point), *box)
            if found is None:
                if self.status != "infeasible" or (limits >= 100 * sizes).all():
                    break
                limits *= 10
                continue
            step = (found - point) * limited
            point = found
            value = program.value(point)
            stalled = 0 if value > record else stalled + 1
            holds = not len(self._curved) or program.violation(point) <= 10 * FEASIBLE
            if holds and value >= record - NOISE * (1 + abs(record)):
                best = point
                record = max(record, value)
            if (np.abs(step) <= finest * sizes).all():
                break
            is_full = np.abs(step) >= 0.99 * limits
            limits *= np.where(step * last < 0, _SHRINK, np.where(is_full, _GROW, 1.0))
            if stalled >= _STALLED:
                limits = np.where(limited, _SHRINK * np.minimum(limits, np.abs(step).max()), np.inf)
            last = step
        return best


def polished(program: Program, point: Floats, halt: Halt) -> tuple[Floats | None, int]:
    """The best point of the face that this one is nearly on, and the work done."""
    face = program.on_face(point).folded()
    solver = LocalSolver(face, halt)
    return solver.climb(point, face.lower, face.upper, 3e-3), solver.work


def complementary(solver: LocalSolver, program: Program, guess: Floats) -> Floats | None:
    """A point that keeps the pairs, if a few LPs find one from a guess at their first members.

    Each LP minimises the tangent of the sum of the pairs' products.
    """
    pairs = program.open_pairs
    members = np.column_stack([guess[pairs[:, 0]], guess[pairs[:, 0]] <= LOOSE])
    members[members <= LOOSE] = 0
    for _ in range(_ROUNDS):
        solver.gradient(guess)
        cost = -np.bincount(pairs.ravel(), members[:, ::-1].ravel(), len(guess))
        if (point := solver.solve(cost, program.lower, program.upper)) is None:
            break
        if program.violation(point) <= COMPLEMENTARY:
            return point
        guess = point
        members = point[pairs]
    return None


def inner_point(face: Program, point: Floats, halt: Halt) -> tuple[Floats, int]:
    """A point of the face near this one, with every member of a pair positive that can be."""
    solver = LocalSolver(face, halt)
    solver.gradient(point)
    box = np.maximum(face.lower, point - 1), np.minimum(face.upper, point + 1)
    wanted = np.isin(np.arange(len(point)), face.pairs) & (face.upper > 0) & (point <= LOOSE)
    found = [point]
    while wanted.any() and (other := solver.solve(1.0 * wanted, *box)) is not None:
        if not (other[wanted] > LOOSE).any():
            break
        found.append(other)
        wanted &= other <= LOOSE
    return np.mean(found, axis=0), solver.work


def convex_optimum(program: Program, halt: Halt) -> tuple[Floats | None, int]:
    """By HiGHS, for linear rows and a concave objective over continuous variables. It is rough."""
    rows = np.flatnonzero(program.binding)
    least, most = (side[rows] for side in program.limits)
    cost = program.matrix.dense_row(OBJECTIVE)
    bounds = program.lower, program.upper
    highs = make_highs(cost, bounds, 0 * cost > 0, program.matrix.take(rows), (least, most))
    terms = program.live_products
    order = np.lexsort((terms.y, terms.x))
    if terms:
        highs.passHessian(
            len(cost),
            len(terms),
            highspy.HessianFormat.kTriangular,
            np.searchsorted(terms.x[order], np.arange(len(cost) + 1)).astype(np.int32),
            terms.y[order].astype(np.int32),
            (terms.values * (1 + (terms.x == terms.y)))[order],
        )
    lines = len(rows) + len(cost)
    highs.setOptionValue("qp_iteration_limit", 100 + 20 * lines)
    highs.setOptionValue("time_limit", max(halt.remaining, 0.001))
    highs.setOptionValue("presolve", "off")
    point = run_highs(highs).point
    halt.refresh()
    steps, pivots = (
        max(highs.getInfoValue(f"{kind}_iteration_count")[1], 0) for kind in ("qp", "simplex")
    )
    return point, 4 * _SOLVE + (_PIVOT + 5 * lines) * steps + _PIVOT * pivots
