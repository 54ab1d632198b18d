"""The high-point relaxation of a model with products, made linear.

A column z stands for each product x y, and a column u for the value of each lower-level problem:

    u = d y + sum of c z

McCormick's (1976) rows tie z to x y. They are exact where x or y is at a bound, and so for every
product with a 0-1 factor. Ties count as optimistic, which bounds the pessimistic value too.
"""

import numpy as np

from ...linear.milp import Milp
from ...model.arrays import Floats, Ints, Matrix
from ...model.tolerances import LOOSE
from ...structure.bilevel import Bilevel
from ...structure.prices import deterrents, price_caps, value_units
from .master import Master


def linearised(bilevel: Bilevel) -> Master | None:
    """None if some variable has no bound. The columns are x, y, z and u."""
    milp = bilevel.milp
    count = bilevel.leader_count
    terms = bilevel.model.products
    width = milp.matrix.width
    lower = milp.lower
    upper = np.append(price_caps(bilevel), milp.upper[count:])
    if np.isinf(upper - lower).any():
        return None
    pairs, places = np.unique(terms.x * width + terms.y, return_inverse=True)
    x, y = np.divmod(pairs, width)
    units = value_units(bilevel)
    z = width + np.arange(len(pairs))
    blocks = np.arange(len(units))
    u = width + len(pairs) + blocks
    total = int(u[-1]) + 1
    own = terms.parties > 0
    cost = np.concatenate(
        [bilevel.leader_objective, np.bincount(places, terms.values * ~own, len(z)), 0 * units]
    )

    corners = [a[x] * b[y] for a in (lower, upper) for b in (lower, upper)]
    lower = np.append(lower, np.min(corners, axis=0))
    upper = np.append(upper, np.max(corners, axis=0))
    linear = bilevel.joint.objective.rows.matrix
    values = Matrix(linear.starts, linear.columns, linear.values, total)
    values = values.plus(bilevel.blocks[terms.y[own] - count], z[places[own]], terms.values[own])
    values = values.scaled(1 / units)
    ends = values.extremes(lower, upper)
    lower = np.append(lower, ends[0] - LOOSE * (1 + np.abs(ends[0])))
    upper = np.append(upper, ends[1] + LOOSE * (1 + np.abs(ends[1])))
    integer = np.append(milp.integer, np.zeros(total - width, bool))

    rows = np.setdiff1d(np.arange(milp.matrix.height), bilevel.joint.objective_rows)
    parts = [milp.matrix.take(rows), values.plus(blocks, u, -np.ones(len(u)))]
    if not Milp(Matrix.stack(parts), lower, upper, integer).well_scaled:
        return None
    least, most = ([side, 0 * units] for side in bilevel.limits_of(rows))

    # A price that only deters may as well be at its top unless its one item is bought. That is an
    # equation, and leaves the other rows of its product nothing to say.
    alone = (np.bincount(x)[x] == 1) & (lower[y] == 0) & (upper[y] == 1) & integer[y]
    topped = alone & deterrents(bilevel)[x] & (cost[x] >= 0)
    for x_end, y_end in ((0, 0), (1, 0), (0, 1), (1, 1)):
        a = np.where((lower == upper)[y], 0.0, (lower, upper)[x_end][x])
        sides, limits = _corner((z, x, y), a, (lower, upper)[y_end][y], x_end == y_end, total)
        needed = np.diff(sides.starts) > 1  # Else it repeats a bound of z.
        if (x_end, y_end) == (0, 1):
            needed &= ~topped
        parts.append(sides.take(np.flatnonzero(needed)))
        least.append(limits[needed])
        most.append(np.where(topped & bool(x_end and y_end), limits, np.inf)[needed])
    return Master(
        bilevel,
        Milp(Matrix.stack(parts), lower, upper, integer),
        (np.concatenate(least), np.concatenate(most)),
        cost,
        has_y=True,
        groups=blocks,
        weights=1 / units,
        values=Matrix.from_entries(blocks, u, np.ones(len(u)), (len(u), total)),
    )


def _corner(
    columns: tuple[Ints, Ints, Ints], a: Floats, b: Floats, is_positive: bool, width: int
) -> tuple[Matrix, Floats]:
    """For a corner (a, b) of each product's box, (x - a)(y - b) has one sign: a >= row."""
    sign = 1 if is_positive else -1
    rows = Matrix.from_entries(
        np.tile(np.arange(len(a)), 3),
        np.concatenate(columns),
        sign * np.concatenate([np.ones(len(a)), -b, -a]),
        (len(a), width),
    )
    return rows, -sign * a * b
