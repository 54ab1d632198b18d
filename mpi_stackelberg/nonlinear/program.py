"""A program with products of two variables, and with pairs of which one must be 0."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Array, Floats, Ints, Matrix, recession
from ..model.products import Products
from ..model.tolerances import ACCUMULATION

OBJECTIVE = 0
"""The row that is maximised. It has no limits."""


@dataclass(frozen=True, eq=False)
class Program:
    """Each row is its constant, plus its line of `matrix`, plus its products."""

    matrix: Matrix
    products: Products
    constants: Floats
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    integer: Array
    pairs: Ints
    """Lines of two columns, neither of which can be negative."""

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """For the rows without their constants. What rounding left of 0 is 0."""
        left = np.array([self.least, self.most]) - self.constants
        left[np.abs(left) <= ACCUMULATION * np.abs(self.constants)] = 0
        return left[0], left[1]

    @property
    def binding(self) -> Array:
        """True for a row with a limit."""
        return (self.least > -np.inf) | (self.most < np.inf)

    @property
    def open_pairs(self) -> Ints:
        """Those that the bounds do not settle."""
        return self.pairs[(self.upper[self.pairs] > 0).all(axis=1)]

    @property
    def live_products(self) -> Products:
        """Those of the objective and of the rows with limits."""
        rows = self.products.parties
        return self.products.where(self.binding[rows] | (rows == OBJECTIVE))

    def values(self, point: Floats) -> Floats:
        linear = self.matrix.dot(point) + self.constants
        return linear + self.products.evaluate(point, len(linear))

    def value(self, point: Floats) -> float:
        return float(self.values(point)[OBJECTIVE])

    def violation(self, point: Floats) -> float:
        """The most by which a row or a pair is broken."""
        values = self.values(point)
        excess = np.maximum(self.least - values, values - self.most).max()
        return float(max(excess, point[self.pairs].min(axis=1).max(initial=0)))

    def holding(self, columns: Array, point: Floats) -> "Program":
        """With these columns fixed as in the point."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = upper[columns] = point[columns]
        return replace(self, lower=lower, upper=upper)

    def on_face(self, point: Floats) -> "Program":
        """With the integers as in the point, and of each pair, the smaller one at 0."""
        pairs = self.open_pairs
        smaller = pairs[np.arange(len(pairs)), point[pairs].argmin(axis=1)]
        held = self.holding(self.integer, np.round(point))
        return held.holding(smaller, 0 * point)

    def relaxing(self, rows: Array) -> "Program":
        """Without the limits of these rows."""
        least = self.least.copy()
        most = self.most.copy()
        least[rows] = -np.inf
        most[rows] = np.inf
        return replace(self, least=least, most=most)

    def boxed(self, reach: Floats | float, centre: Floats | None = None) -> "Program":
        """Within this reach of the point that is nearest to the centre, or else to 0."""
        centre = np.clip(0.0 if centre is None else centre, self.lower, self.upper)
        lower = np.maximum(self.lower, centre - reach)
        return replace(self, lower=lower, upper=np.minimum(self.upper, centre + reach))

    def cone(self) -> "Program":
        """The directions in which the bounds and the rows' linear terms let a point go for ever."""
        least, most, lower, upper = recession(self.least, self.most, self.lower, self.upper)
        linear = replace(self, products=Products(), constants=0 * self.constants)
        return replace(linear, least=least, most=most, lower=lower, upper=upper)

    def widened(self, rows: Array, room: float) -> "Program":
        """With the limits of these rows moved out."""
        moves = np.zeros(self.matrix.height)
        moves[rows] = room
        return replace(self, least=self.least - moves, most=self.most + moves)

    def without_constant_rows(self) -> "Program":
        """Without the limits of rows that hold no column, even if they are broken."""
        is_empty = np.diff(self.matrix.starts) == 0
        is_empty[self.products.parties] = False
        return self.relaxing(is_empty)

    def without_pairs(self) -> "Program":
        return replace(self, pairs=self.pairs[:0])

    def bounds_as_rows(self, columns: Ints) -> "Program":
        """With a row for each of these columns, and no others."""
        count = len(columns)
        matrix = Matrix(np.arange(count + 1), columns, np.ones(count), len(self.lower))
        limits = {"least": self.lower[columns], "most": self.upper[columns]}
        return replace(
            self, matrix=matrix, products=Products(), constants=np.zeros(count), **limits
        )

    def taking(self, rows: Array, factors: Floats | float = 1.0) -> "Program":
        """These rows, each times its factor, which must be positive for a row with limits."""
        rows = np.asarray(rows, np.int64)
        factors = np.broadcast_to(factors, len(rows))
        sizes = np.where(factors > 0, factors, 1.0)
        terms = self.products
        order = np.argsort(terms.parties, kind="stable")
        starts = np.searchsorted(terms.parties[order], np.arange(self.matrix.height + 1))
        taken = Matrix(starts, order, terms.values[order], len(terms)).take(rows).scaled(factors)
        return replace(
            self,
            matrix=self.matrix.take(rows).scaled(factors),
            products=Products(
                taken.rows, terms.x[taken.columns], terms.y[taken.columns], taken.values
            ),
            constants=self.constants[rows] * factors,
            least=self.least[rows] * sizes,
            most=self.most[rows] * sizes,
        )

    def maximising(self, row: int, factor: float = 1.0) -> "Program":
        """With a multiple of this row as the objective."""
        rows = np.arange(self.matrix.height)
        first = rows == OBJECTIVE
        return self.taking(np.where(first, row, rows), np.where(first, factor, 1.0)).relaxing(first)

    def joined(self, other: "Program") -> "Program":
        """With the other's rows below these, and with its columns and pairs."""
        mine = self.products
        theirs = other.products
        return replace(
            other,
            matrix=Matrix.stack([self.matrix, other.matrix]),
            products=Products(
                np.append(mine.parties, theirs.parties + self.matrix.height),
                np.append(mine.x, theirs.x),
                np.append(mine.y, theirs.y),
                np.append(mine.values, theirs.values),
            ),
            constants=np.append(self.constants, other.constants),
            least=np.append(self.least, other.least),
            most=np.append(self.most, other.most),
        )

    def linearised(self, point: Floats, which: Array | bool = True) -> "Program":
        """With these products replaced by their tangents at the point."""
        which = np.broadcast_to(which, len(self.products))
        if not which.any():
            return self
        terms = self.products.where(which)
        return replace(
            self,
            matrix=terms.added_to(self.matrix, point),
            products=self.products.where(~which),
            constants=self.constants - terms.evaluate(point, len(self.constants)),
        )

    def folded(self) -> "Program":
        """The same, with the fixed columns in the constants, and so in no product."""
        fixed = self.lower == self.upper
        point = np.where(fixed, self.lower, 0.0)
        program = self.linearised(point, fixed[self.products.x] | fixed[self.products.y])
        matrix = program.matrix
        return replace(
            program,
            matrix=matrix.where(~fixed[matrix.columns]),
            constants=program.constants + matrix.dot(point),
        )

    def counted_from(self, origin: Floats) -> "Program":
        """Over the points less the origin, which is 0 in every pair."""
        return replace(
            self,
            matrix=self.products.added_to(self.matrix, origin),
            constants=self.values(origin),
            lower=self.lower - origin,
            upper=self.upper - origin,
        )

    def in_units(self, units: Floats) -> "Program":
        """Over the points divided by the units, which are 1 for integers."""
        matrix = self.matrix
        terms = self.products
        return replace(
            self,
            matrix=replace(matrix, values=matrix.values * units[matrix.columns]),
            products=replace(terms, values=terms.values * units[terms.x] * units[terms.y]),
            lower=self.lower / units,
            upper=self.upper / units,
        )
