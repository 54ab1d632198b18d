"""The separators, and the master problem that suits a model."""

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.size import is_vast
from ...model.propagation import one_sided
from ...structure.bilevel import Bilevel
from ..facts import PENALTY_ROWS, SAFE, VALUE_ROWS, Fact, holds
from ..rows.clauses import ImprovingDirections, ValueClauses
from ..rows.cover import Covers
from ..rows.penalty import Penalties
from ..rows.value_function import ValueFunction
from .master import Master, high_point, projected
from .products import linearised
from .separator import Separator

SEPARATORS: tuple[type[Separator], ...] = (
    ValueClauses,
    ImprovingDirections,
    ValueFunction,
    Penalties,
    Covers,
)

_MOST_LINKS = 1000
"""Of a vast follower. Penalty rows are dense over them."""
_MOST_PRICES = 400
"""The leader's variables and the blocks together. Value-function rows are dense over them."""


def separators_for(oracle: FollowerOracle, master: Master) -> list[Separator]:
    kinds = (kind for kind in SEPARATORS if holds(oracle, kind.needs))
    return [kind(oracle, master) for kind in kinds if kind.applies(oracle, master)]


def master_for(oracle: FollowerOracle) -> Master | None:
    """The smallest on which some separator bounds the followers' value."""
    bilevel = oracle.bilevel
    if _is_projected(oracle) and (master := projected(bilevel)):
        return master
    if holds(oracle, VALUE_ROWS):
        few = bilevel.leader_count + len(bilevel.lower_levels) <= _MOST_PRICES
        return linearised(bilevel) if few and _has_binary_items(bilevel) else None
    is_linear = holds(oracle, Fact.ONE_OBJECTIVE | Fact.EXACT_CLAUSES)
    is_small = not is_vast(bilevel.at_fixed_x(bilevel.joint))
    return high_point(bilevel) if is_linear and is_small else None


def _is_projected(oracle: FollowerOracle) -> bool:
    bilevel = oracle.bilevel
    if not holds(oracle, SAFE | Fact.DISCRETE | Fact.BOUNDED) or not bilevel.is_adversary:
        return False
    if holds(oracle, VALUE_ROWS):  # The conditions state an LP's value exactly.
        return bool(bilevel.integer_reactions.any())
    if len(bilevel.linking) > _MOST_LINKS and is_vast(bilevel.at_fixed_x(bilevel.joint)):
        return False
    return holds(oracle, PENALTY_ROWS) and _has_lone_links(bilevel)


def _has_lone_links(bilevel: Bilevel) -> bool:
    """Penalty rows say little if a row holds several x, or an x both helps and hurts."""
    rows = bilevel.joint.rows
    linking = bilevel.milp.matrix.take(rows).take_columns(bilevel.linking)
    sides = one_sided(linking, bilevel.limits_of(rows))[0]
    both_ways = np.intersect1d(sides.columns[sides.values > 0], sides.columns[sides.values < 0])
    return not ((np.diff(linking.starts) > 1).any() or len(both_ways))


def _has_binary_items(bilevel: Bilevel) -> bool:
    items = bilevel.model.products.y
    return bool(bilevel.milp.integer[items].all() and (bilevel.milp.ranges[items] <= 1).all())
