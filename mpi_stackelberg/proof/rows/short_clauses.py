"""The improving-direction clauses that can be read off the rows, before any y is known.

Their steps are a single variable that the followers want higher or lower, and for an LP, two
variables of an equation that trade places: the dearer one is unused, or the cheaper one is full.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from ...structure.bilevel import Bilevel
from .disjunctions import Clause, Disjunctions

_MOST_SWAPS = 2000
"""Trying them takes a tenth of a second."""
_LONGEST_SWAP = 3
"""Literals. Longer clauses are better found where the LP's point needs them."""


def short_clauses(bilevel: Bilevel, disjunctions: Disjunctions, longest: int) -> list[Clause]:
    if bilevel.has_goals:
        return []
    swaps = () if bilevel.integer_reactions.any() else _from_swaps(bilevel, disjunctions)
    return [*disjunctions.from_unit_steps(longest), *swaps]


def _from_swaps(bilevel: Bilevel, disjunctions: Disjunctions) -> Iterator[Clause]:
    rows = bilevel.joint.rows
    matrix = bilevel.milp.matrix.take(rows[bilevel.limits[0][rows] == bilevel.limits[1][rows]])
    alone = np.bincount(matrix.columns, minlength=matrix.width) == 1
    alone &= (np.arange(matrix.width) >= bilevel.leader_count) & (bilevel.milp.ranges > 0)
    matrix = matrix.where(alone[matrix.columns])
    if (np.diff(matrix.starts) ** 2).sum() > _MOST_SWAPS:
        return
    for row in range(matrix.height):
        for (rising, gives), (falling, takes) in permutations(
            zip(*matrix.row(row), strict=True), 2
        ):
            step = np.zeros(matrix.width)
            step[rising] = 1 / gives
            step[falling] = -1 / takes
            block = bilevel.blocks[rising - bilevel.leader_count]
            clauses = disjunctions.from_step(block, step, bilevel.follower_objective)
            yield from (clause for clause in clauses if len(clause[0]) <= _LONGEST_SWAP)
