"""A bound from the followers' LP, for interdiction of a packing problem with m rows.

A vertex of their LP has at most m fractional variables. Rounding those down loses at most the m
largest profits, L. With s_j(x) = 1 if y_j is shut, duality then gives

    phi(x) >= min over u >= 0 of { b u + sum over j of (d_j - u B_j)+ (1 - s_j(x)) } - L

A node is a box of u. There each product has McCormick's (1976) linear bounds, which leaves one LP
over x and u. It holds where F = c x - k f with k > 0, x only shuts variables, and B >= 0.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..linear.highs import Highs
from ..linear.milp import Milp
from ..linear.tree import slotted
from ..model.arrays import Floats, Matrix
from ..model.propagation import one_sided
from ..structure.interdiction import Interdiction
from .facts import SAFE, Fact
from .ledger import Closed, Node, Part, Unresolved
from .method import Method

_MOST_ROWS = 30
"""Boxes in more dimensions are never small enough."""
_MOST_LOST = 0.25
"""Of all profits. With a larger L, the pool's rows give the better bound."""
_FINEST = 1e-3
"""Of the best dual value in a box. A narrower box is not split."""
_SETUP_WORK = 60_000
"""What building one LP costs."""
_EASY = 3
"""HiGHS's pivots on these rows of three entries are so many times as quick as its usual ones."""


class Rounding(Method):
    name = "rounding"
    needs = SAFE | Fact.BOUNDED | Fact.OPPOSED | Fact.INTERDICTION
    likely = False
    bounds_only = True

    def __init__(self, oracle: FollowerOracle, found: Interdiction) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        sides, self._room = _binding(found)
        self._profits = np.maximum(bilevel.follower_objective[bilevel.joint.columns], 0.0)
        self._usage = sides.transposed()
        self._closures, self._shut = found.closures(bilevel.leader_count)
        self._upper = bilevel.stated_box[1][bilevel.joint.columns]
        self.loss = np.sort(self._profits * found.rest.integer)[::-1][: sides.height].sum()
        self.total = self._profits @ self._upper
        # Any u that costs more than all profits together is beaten by u = 0.
        self._box = slotted(0 * self._room, self.total / self._room)

    @classmethod
    def may_hold(cls, oracle: FollowerOracle) -> bool:
        bilevel = oracle.bilevel
        found = oracle.interdiction
        assert found is not None
        sides, room = _binding(found)
        lower, upper = (ends[bilevel.joint.columns] for ends in bilevel.stated_box)
        unreduced = (lower == found.rest.lower).all() and (upper == found.rest.upper).all()
        packing = (sides.values > 0).all() and (room > 0).all() and not lower.any()
        return bool(packing and unreduced and 0 < len(room) <= _MOST_ROWS)

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        assert oracle.interdiction is not None
        method = cls(oracle, oracle.interdiction)
        return method if method.loss <= _MOST_LOST * method.total else None

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        box = self._box.copy()
        np.minimum.at(box, node.slots, node.values)
        upper = box[::2]
        lower = -box[1::2]
        bound = min(self._bound(lower, upper), node.bound)
        if self.closes(bound):
            return [Closed(bound)]
        widths = (upper - lower) * self._usage.transposed().dot(self._upper)
        if widths.max() <= _FINEST * (self._room @ upper) or len(node.slots) > 40 * len(widths):
            return [Unresolved(bound)]
        row = int(widths.argmax())
        middle = (lower[row] + upper[row]) / 2
        return [
            node.narrowed(bound, [2 * row], [middle]),
            node.narrowed(bound, [2 * row + 1], [-middle]),
        ]

    def _bound(self, lower: Floats, upper: Floats) -> float:
        """The columns are x, u, and w_j >= (d_j - u B_j)+ (1 - s_j(x))."""
        bilevel = self.bilevel
        leader, own = bilevel.upper_level
        most = np.maximum(self._profits - self._usage.dot(lower), 0.0)
        least = np.maximum(self._profits - self._usage.dot(upper), 0.0)
        # Rounding the margins outwards keeps the bounds true, and the rows well scaled.
        grid = self._profits.max() * _FINEST / 10
        most = np.ceil(most / grid) * grid
        least = np.floor(least / grid) * grid
        items = np.flatnonzero(most > 0)
        count = len(items)
        identity = Matrix.identity(count)
        closures = self._closures.take(items)
        usage = self._usage.take(items)
        first = Matrix.beside(Matrix.beside(closures.scaled(most[items]), usage), identity)
        second = Matrix.beside(
            closures.scaled(least[items]), Matrix.beside(usage.scaled(0.0), identity)
        )
        useful = np.flatnonzero(least[items] > 0)
        milp = leader.widened(Matrix.stack([first, second.take(useful)]), np.inf, False)
        duals = slice(bilevel.leader_count, bilevel.leader_count + len(lower))
        milp.lower[duals] = lower
        milp.upper[duals] = upper
        needed = np.append(
            (self._profits - most * self._shut)[items], (least * (1 - self._shut))[items][useful]
        )
        opposition = bilevel.opposition or 0.0
        cost = np.concatenate(
            [
                bilevel.leader_objective[: bilevel.leader_count],
                -opposition * self._room,
                -opposition * self._upper[items],
            ]
        )
        highs = Highs(
            Milp(milp.matrix, milp.lower, milp.upper, 0 * milp.integer > 0), self.oracle.halt
        )
        self.work += _SETUP_WORK
        if not highs.is_believed(cost):
            return np.inf
        limits = np.append(own[0], needed), np.append(own[1], np.full(len(needed), np.inf))
        outcome = highs.run(cost, limits, False, None, 0)
        self.work += outcome.work // _EASY
        return outcome.bound + opposition * self.loss


def _binding(found: Interdiction) -> tuple[Matrix, Floats]:
    rest = found.rest
    sides, room, _ = one_sided(rest.matrix, found.limits)
    binding = np.flatnonzero(sides.extremes(rest.lower, rest.upper)[1] > room)
    return sides.take(binding), room[binding]
