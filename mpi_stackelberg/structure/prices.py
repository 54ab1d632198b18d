"""What products mean for each lower-level problem, and bounds for prices that have none."""

import numpy as np

from ..linear.highs import Highs
from ..model.arrays import Floats, Matrix
from ..model.propagation import one_sided
from ..runtime.halt import Halt
from .bilevel import Bilevel

_WORK = 2_000_000
"""For each of two programs. The clock does not stop them, since all ranks must agree."""


def value_rows(bilevel: Bilevel, point: Floats) -> tuple[Matrix, Floats]:
    """Each lower-level problem's value at this point's y, as a row over x and a constant."""
    terms = bilevel.model.products
    own = terms.parties > 0
    count = len(bilevel.lower_levels)
    blocks = bilevel.blocks[terms.y[own] - bilevel.leader_count]
    nothing = Matrix(
        np.zeros(count + 1, np.int64), terms.x[:0], terms.values[:0], bilevel.leader_count
    )
    slopes = nothing.plus(blocks, terms.x[own], (terms.values * point[terms.y])[own])
    return slopes, bilevel.joint.objective.rows.matrix.dot(point)


def price_caps(bilevel: Bilevel) -> Floats:
    """Upper bounds for x, with one for each price above which nobody buys.

    If every product is a cost to the followers, they pay at most their best value at the lowest
    prices, less that of their best y without a priced item. A higher price then changes nothing.
    """
    milp = bilevel.milp
    count = bilevel.leader_count
    upper = milp.upper[:count].copy()
    terms = bilevel.model.products
    own = terms.parties > 0
    plain = (terms.values[own] < 0).all() and (milp.lower[terms.y] == 0).all()
    plain &= milp.integer[terms.y].all() and np.isfinite(milp.lower[terms.x]).all()
    if not plain or np.isfinite(upper[terms.x]).all():
        return upper
    columns = bilevel.joint.columns
    solver = Highs(bilevel.at_fixed_x(bilevel.joint), Halt())
    used = milp.matrix.dot(
        np.where(np.arange(bilevel.width) < count, np.nan_to_num(milp.lower, neginf=0), 0)
    )
    least, most = (side[bilevel.joint.rows] for side in bilevel.room(used))
    lowest = np.bincount(terms.y[own], (terms.values * milp.lower[terms.x])[own], bilevel.width)
    cost = (bilevel.follower_objective + lowest)[columns]
    best = solver.run(cost, (least, most), False, None, _WORK).bound
    solver.box = (
        milp.lower[columns],
        np.where(np.isin(columns, terms.y[own]), 0, milp.upper[columns]),
    )
    without = solver.maximise(cost, (least, most), None, _WORK).point
    if without is None or not np.isfinite(best):
        return upper

    rates = np.full(count, np.inf)
    np.minimum.at(rates, terms.x[own], -terms.values[own])
    pairs = terms.x * bilevel.width + terms.y
    sides = one_sided(milp.matrix, bilevel.limits)[0]
    wanted = bilevel.leader_objective[:count] > 0
    wanted[terms.x[~np.isin(pairs, pairs[own])]] = True
    wanted[sides.columns[(sides.values < 0) & (sides.columns < count)]] = True
    caps = np.ceil(milp.lower[:count] + (best - cost @ without) / rates) + 1
    return np.where(np.isinf(upper) & np.isfinite(rates) & ~wanted, caps, upper)
