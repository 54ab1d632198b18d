"""The one list of facts about a model, from which each method says what it needs."""

from collections.abc import Callable
from enum import Flag, auto

import numpy as np

from ..followers.oracle import FollowerOracle
from ..structure.bilevel import Bilevel
from .copies import is_worst, needs_copies


class Fact(Flag):
    SAFE_SUMS = auto()
    """Floating point can settle a reaction (structure/trust.py has this and the next two)."""
    SAFE_LP = auto()
    """It can settle an LP over all rows."""
    SAFE_COST = auto()
    """It can tell the leader's values apart in such an LP."""
    CONDITIONS = auto()
    """It can settle the followers' optimality conditions, and the model is one for those."""
    ONE_OBJECTIVE = auto()
    """At every x, the reaction maximises the same function: there is no product and no game."""
    SEPARATE = auto()
    """At every x, the reaction is a linear program, mixed-integer or not, for each block of y."""
    LINEAR = auto()
    """That function is linear, and not the least of some satisfactions."""
    PRODUCTS = auto()
    DISCRETE = auto()
    """Every x that the followers see is an integer."""
    FINITE_DECISIONS = auto()
    """The leader's integers that are searched have bounds."""
    BINARY_LINKS = auto()
    """The followers see some x, and each is 0 or 1."""
    EXACT_CLAUSES = auto()
    """Clauses need no strict literal: x is discrete, or the followers solve an optimistic LP."""
    BOUNDED = auto()
    FIXED_ROWS = auto()
    """No follower's row holds an x."""
    UNCOUPLED = auto()
    """No leader's row holds a y, and no x is chosen after the reaction."""
    BEST_TIES = auto()
    """Ties are optimistic, or do not matter."""
    OPPOSED = auto()
    """The leader loses what the followers gain, and counts y in no other way."""
    INTERDICTION = auto()
    """x reaches the followers only by shutting their variables."""


SAFE = Fact.SAFE_SUMS | Fact.SAFE_LP
PENALTY_ROWS = Fact.SAFE_SUMS | Fact.ONE_OBJECTIVE | Fact.LINEAR | Fact.BOUNDED | Fact.BINARY_LINKS
VALUE_ROWS = SAFE | Fact.PRODUCTS | Fact.FIXED_ROWS
"""What the rows of rows/penalty.py need, and those of rows/value_function.py."""


def _has_binary_links(bilevel: Bilevel) -> bool:
    milp = bilevel.milp
    linking = bilevel.linking
    binary = milp.integer[linking] & (milp.lower[linking] == 0) & (milp.upper[linking] == 1)
    return len(linking) > 0 and bool(binary.all())


_TESTS: dict[Fact, Callable[[Bilevel], object]] = {
    Fact.SAFE_SUMS: lambda bilevel: bilevel.trust.sums,
    Fact.SAFE_LP: lambda bilevel: bilevel.trust.lp,
    Fact.SAFE_COST: lambda bilevel: bilevel.trust.cost,
    Fact.ONE_OBJECTIVE: lambda bilevel: bilevel.has_one_objective,
    Fact.SEPARATE: lambda bilevel: not (bilevel.is_game or bilevel.is_quadratic),
    Fact.LINEAR: lambda bilevel: bilevel.joint.objective.is_linear,
    Fact.PRODUCTS: lambda bilevel: bilevel.model.products and not bilevel.is_quadratic,
    Fact.DISCRETE: lambda bilevel: bilevel.discrete,
    Fact.FINITE_DECISIONS: lambda bilevel: np.isfinite(
        bilevel.milp.ranges[bilevel.decisions]
    ).all(),
    Fact.BINARY_LINKS: _has_binary_links,
    Fact.EXACT_CLAUSES: lambda bilevel: (
        bilevel.discrete or not (bilevel.integer_reactions.any() or needs_copies(bilevel))
    ),
    Fact.BOUNDED: lambda bilevel: bilevel.milp.bounded,
    Fact.FIXED_ROWS: lambda bilevel: not bilevel.x_in_rows,
    Fact.UNCOUPLED: lambda bilevel: not len(bilevel.coupling_rows) + len(bilevel.completed),
    Fact.BEST_TIES: lambda bilevel: not is_worst(bilevel),
    Fact.OPPOSED: lambda bilevel: (bilevel.opposition or 0) > 0,
}


def holds(oracle: FollowerOracle, needs: Fact) -> bool:
    """Whether all these facts are true."""
    if not all(_TESTS[fact](oracle.bilevel) for fact in needs if fact in _TESTS):
        return False
    if Fact.CONDITIONS in needs and not oracle.has_conditions:
        return False
    return Fact.INTERDICTION not in needs or oracle.interdiction is not None
