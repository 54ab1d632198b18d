"""The high-point relaxation of a model with products, made linear.

A column z stands for each product x y, and a column u for the value of each lower-level problem:

    u = d y + sum of c z

McCormick's (1976) rows tie z to x y, exactly where y is at a bound. Any y' in hand gives the row

    u >= d y' + sum of c x y'

(Bui, Carvalho and Neto 2025). It holds where x is in no follower's row. It takes ties as
optimistic, which bounds the pessimistic value too.
"""

from dataclasses import dataclass

import numpy as np

from ...linear.milp import Limits, Milp
from ...model.arrays import Floats, Ints, Matrix
from ...model.products import Products
from ...model.tolerances import FEASIBLE, ROUNDING
from ...structure.bilevel import Bilevel
from ...structure.prices import price_caps, value_rows, value_units


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Its columns are x, the followers', z and u. The last two have no bounds."""

    milp: Milp
    limits: Limits
    cost: Floats
    x: Ints
    y: Ints
    z: Ints
    """The columns of each product."""
    u: Ints
    units: Floats
    """What a unit of each u is worth to its follower."""

    def lines(self, bilevel: Bilevel, point: Floats) -> tuple[Floats, Floats]:
        """The rows u >= slopes x + constants of this point's y, one for each u."""
        slopes, constants = value_rows(bilevel, point)
        return slopes.dense() / self.units[:, None], constants / self.units

    def corner(self, lower: Floats, upper: Floats, x_end: int, y_end: int) -> tuple[Matrix, Floats]:
        """For a corner (a, b) of each product's box, the >= row s (x - a)(y - b) >= 0.

        An end is 0 for the lower bound, and 1 for the upper. An infinite corner has no row.
        """
        a = np.where((lower == upper)[self.y], 0.0, (lower, upper)[x_end][self.x])
        b = (lower, upper)[y_end][self.y]
        kept = np.flatnonzero(np.isfinite(a) & np.isfinite(b))
        sign = 1 if x_end == y_end else -1
        rows = Matrix.from_entries(
            np.tile(np.arange(len(kept)), 3),
            np.concatenate([self.z[kept], self.x[kept], self.y[kept]]),
            sign * np.concatenate([np.ones(len(kept)), -b[kept], -a[kept]]),
            (len(kept), len(self.cost)),
        )
        return rows, -sign * a[kept] * b[kept]


def allowance(size: Floats) -> Floats:
    """What a price row of this size gives way by, where rounding outgrows the LP's tolerance.

    Any more would move the LP's prices off their ties, to the wrong side.
    """
    return np.maximum(ROUNDING * size - FEASIBLE / 10, 0.0)


def of_model(bilevel: Bilevel) -> Relaxation:
    """Over the model's own y."""
    milp = bilevel.milp
    count = bilevel.leader_count
    upper = np.append(price_caps(bilevel), milp.upper[count:])
    rows = np.setdiff1d(np.arange(milp.matrix.height), bilevel.joint.objective_rows)
    return linearised(
        Milp(milp.matrix.take(rows), milp.lower, upper, milp.integer),
        bilevel.limits_of(rows),
        (bilevel.leader_objective, bilevel.joint.objective.rows.matrix),
        (bilevel.model.products, bilevel.blocks[bilevel.model.products.y - count]),
        value_units(bilevel),
    )


def linearised(
    milp: Milp,
    limits: Limits,
    linear: tuple[Floats, Matrix],
    products: tuple[Products, Ints],
    units: Floats,
) -> Relaxation:
    """`linear` has the objectives of the leader and the blocks; `products`, each term's block."""
    terms, blocks = products
    width = milp.matrix.width
    pairs, places = np.unique(terms.x * width + terms.y, return_inverse=True)
    z = width + np.arange(len(pairs))
    u = width + len(pairs) + np.arange(len(units))
    own = terms.parties > 0
    values = Matrix(linear[1].starts, linear[1].columns, linear[1].values, int(u[-1]) + 1)
    values = values.plus(blocks[own], z[places[own]], terms.values[own])
    values = values.plus(np.arange(len(u)), u, -units).scaled(1 / units)
    free = np.full(len(z) + len(u), np.inf)
    return Relaxation(
        Milp(
            Matrix.stack([milp.matrix, values]),
            np.append(milp.lower, -free),
            np.append(milp.upper, free),
            np.append(milp.integer, np.zeros(len(free), bool)),
        ),
        (np.append(limits[0], 0 * units), np.append(limits[1], 0 * units)),
        np.concatenate([linear[0], np.bincount(places, terms.values * ~own, len(z)), 0 * units]),
        pairs // width,
        pairs % width,
        z,
        u,
        units,
    )
