"""What products mean for each lower-level problem, and bounds for prices that have none."""

import numpy as np

from ..linear.branching import Branching
from ..linear.highs import Highs
from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Floats
from ..model.propagation import one_sided
from ..runtime.halt import Halt
from .bilevel import Bilevel

_WORK = 2_000_000
"""For a program. The clock does not stop it, since all ranks must agree."""
_MOST_ITEMS = 300
"""With more, no replacements are sought: each takes a millisecond to set up."""


def deterrents(bilevel: Bilevel) -> Array:
    """True for an x whose rise only makes items dearer to the followers, and breaks no row."""
    milp = bilevel.milp
    terms = bilevel.model.products
    own = terms.parties > 0
    marked = np.isin(np.arange(milp.matrix.width), terms.x[own])
    marked[terms.x[own & ((terms.values > 0) | (milp.lower[terms.y] < 0))]] = False
    sides = one_sided(milp.matrix, bilevel.limits)[0]
    marked[sides.columns[sides.values > 0]] = False
    marked[milp.matrix.take(bilevel.joint.rows).columns] = False
    return marked[: bilevel.leader_count]


def search_box(bilevel: Bilevel) -> tuple[Floats, Floats]:
    """The bounds of x. A missing one is put where nobody would buy, with room to spare."""
    milp = bilevel.milp
    count = bilevel.leader_count
    terms = bilevel.model.products
    reach = np.nan_to_num(np.maximum(-milp.lower, milp.upper), posinf=1.0)
    worth = np.bincount(bilevel.blocks, (np.abs(bilevel.follower_objective) * reach)[count:])
    own = terms.parties > 0
    ratios = worth[bilevel.blocks[terms.y[own] - count]] / np.abs(terms.values[own])
    far = np.ceil(2 * ratios.max(initial=1))
    lower = np.where(np.isinf(milp.lower), np.minimum(milp.upper, 0) - far, milp.lower)
    upper = np.where(np.isinf(milp.upper), np.maximum(milp.lower, 0) + far, milp.upper)
    beyond = 2 * price_caps(bilevel) - lower[:count] + 1
    return lower[:count], np.minimum(upper[:count], beyond)


def value_units(bilevel: Bilevel) -> Floats:
    """For each lower-level problem, the largest coefficient of its products; 1 if it has none."""
    terms = bilevel.model.products
    units = np.zeros(len(bilevel.lower_levels))
    blocks = bilevel.blocks[terms.y - bilevel.leader_count]
    np.maximum.at(units, blocks, np.abs(terms.values) * (terms.parties > 0))
    return np.where(units > 0, units, 1.0)


def may_fall(bilevel: Bilevel) -> Array:
    """True for a price that can be lowered at no loss to the leader, while nobody pays it."""
    count = bilevel.leader_count
    terms = bilevel.model.products
    own = terms.parties > 0
    pairs = terms.x * bilevel.width + terms.y
    sides = one_sided(bilevel.milp.matrix, bilevel.limits)[0]
    marked = np.isin(np.arange(count), terms.x[own]) & (bilevel.leader_objective[:count] <= 0)
    marked[terms.x[~np.isin(pairs, pairs[own])]] = False
    marked[sides.columns[(sides.values < 0) & (sides.columns < count)]] = False
    return marked


def price_caps(bilevel: Bilevel) -> Floats:
    """Upper bounds for x, with one for each price above which nobody buys.

    If every product is a cost to the followers, an item's price is at most what they lose without
    the item. A higher price then changes nothing but that tie. Under pessimistic ties, a whole
    price may go one higher, so that the best x stays within the bounds, and not just its value.
    """
    milp = bilevel.milp
    count = bilevel.leader_count
    terms = bilevel.model.products
    own = terms.parties > 0
    plain = (terms.values[own] < 0).all() and (milp.lower[terms.y] == 0).all()
    if not (plain and milp.integer[terms.y].all() and np.isfinite(milp.lower[terms.x]).all()):
        return milp.upper[:count]
    lowest = np.bincount(terms.y[own], (terms.values * milp.lower[terms.x])[own], bilevel.width)
    profits = (bilevel.follower_objective + lowest)[count:]
    priced = np.isin(np.arange(count, bilevel.width), terms.y[own])
    losses = _replacements(bilevel, profits, priced)
    if np.isinf(losses[priced]).any() and np.isinf(milp.upper[terms.x]).any():
        losses = np.minimum(losses, _loss_without_any(bilevel, profits, priced))
    rises = np.zeros(count)
    np.maximum.at(rises, terms.x[own], losses[terms.y[own] - count] / -terms.values[own])
    caps = np.nan_to_num(milp.lower[:count], neginf=0) + rises
    caps = np.where(milp.integer[:count], np.ceil(caps) + bilevel.pessimistic, caps)
    return np.where(may_fall(bilevel), np.minimum(caps, milp.upper[:count]), milp.upper[:count])


def _replacements(bilevel: Bilevel, profits: Floats, priced: Array) -> Floats:
    """For each priced item, the most that the followers lose by dropping it.

    Rows that the item helps to keep must then be kept by unpriced items that break no row.
    """
    milp = bilevel.at_fixed_x(bilevel.joint)
    sides, room = one_sided(milp.matrix, _room(bilevel))[:2]
    spare = ~priced & (milp.lower == 0) & np.isfinite(milp.upper)
    spare[sides.columns[sides.values > 0]] = False
    spare = np.flatnonzero(spare)
    with np.errstate(invalid="ignore"):
        room = room - sides.extremes(milp.lower, milp.upper)[1]
    costs = np.maximum(-profits[spare], 0)
    helped = sides.where(sides.values < 0).transposed()
    losses = np.where(np.diff(helped.starts) > 0, np.inf, profits)
    hard = np.flatnonzero(priced & np.isinf(losses))
    over_spare = Milp(sides, milp.lower, milp.upper, milp.integer).part(np.arange(len(room)), spare)
    if len(spare) and len(hard) <= _MOST_ITEMS:
        for item in hard:
            rows = helped.row(item)[0]
            if np.isfinite(room[rows]).all():
                solver = Branching(over_spare.part(rows, np.arange(len(spare))), Halt())
                limits = np.full(len(rows), -np.inf), room[rows]
                point = solver.maximise(-costs, limits, None, _WORK // len(hard)).point
                losses[item] = np.inf if point is None else profits[item] + costs @ point
    return losses


def _loss_without_any(bilevel: Bilevel, profits: Floats, priced: Array) -> float:
    """The followers' best value at the lowest prices, less that without any priced item."""
    milp = bilevel.at_fixed_x(bilevel.joint)
    solver = Highs(milp, Halt())
    best = solver.run(profits, _room(bilevel), False, None, _WORK).bound
    solver.box = milp.lower, np.where(priced, 0, milp.upper)
    without = solver.maximise(profits, _room(bilevel), None, _WORK).point
    return np.inf if without is None or not np.isfinite(best) else float(best - profits @ without)


def _room(bilevel: Bilevel) -> Limits:
    """The limits of the followers' rows, in which only fixed x may stand."""
    milp = bilevel.milp
    given = np.arange(bilevel.width) < bilevel.leader_count
    least, most = bilevel.room(milp.matrix.dot(given * np.nan_to_num(milp.lower, neginf=0)))
    return least[bilevel.joint.rows], most[bilevel.joint.rows]
