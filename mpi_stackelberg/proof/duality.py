"""Interdiction of an LP, or of a network whose LP is integral: one MILP, by the follower's dual.

Let s_j(x) count the leader's variables that shut y_j. If a fine M_j is at least what a unit of y_j
can be worth, then fining it is the same as shutting it (Wood 1993), and

    phi(x) = max { (d - M s(x)) y : B y <= b } = min { b u : u B >= d - M s(x), u >= 0 }

So the rows `u B >= d - M s(x)` and `d y >= b u` make y a reaction. It holds where

- x reaches the followers only by shutting variables (structure/interdiction.py), and f is linear;
- the rest is an LP, or a network with integral data;
- the rows give a fine for each y_j, of at most `_LOOSEST` times the largest profit;
- ties are optimistic, or do not matter;
- and the MILP is scaled well enough for HiGHS to be believed.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Floats, Matrix
from ..structure.interdiction import Interdiction, is_droppable
from ..structure.networks import arc_worths, detour_costs, find_network
from .facts import Fact
from .reformulation import Reformulation

_LOOSEST = 5
"""With fines of more times the largest profit, the MILP is weaker than branch and cut."""


def _fines(found: Interdiction, profits: Floats) -> tuple[Floats | None, bool]:
    """The fines, and whether the followers have a feasible y at every x if they have one at all."""
    rest = found.rest
    fines = np.where(is_droppable(rest, found.limits), np.maximum(profits, 0.0), np.inf)
    if (network := find_network(rest, found.limits)) is not None:
        never_shut = ~np.isin(np.arange(len(profits)), found.follower)
        fines = np.minimum(fines, detour_costs(network, rest, profits, never_shut))
    elif rest.integer.any():
        return None, False
    always = np.isfinite(fines[found.follower]).all() or rest.holds(0 * profits, found.limits)
    fines = fines if network is None else np.minimum(fines, arc_worths(network, profits))
    known = (fines[found.follower] <= _LOOSEST * np.abs(profits).max()).all()
    return np.nan_to_num(fines, posinf=0) if known else None, bool(always)


class Duality(Reformulation):
    name = "duality"
    needs = Reformulation.needs | Fact.BEST_TIES | Fact.INTERDICTION

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        bilevel = oracle.bilevel
        milp = oracle.bilevel.milp
        found = oracle.interdiction
        profits = bilevel.follower_objective[bilevel.joint.columns]
        assert found is not None
        fines, always = _fines(found, profits)
        if fines is None:
            return None
        usage, room, at_zero = found.rest.dual(found.limits)
        closures, shut = found.closures(bilevel.width)
        prices = Matrix.beside(closures.scaled(fines), usage)
        needed = profits - fines * shut
        most = np.where(at_zero, np.inf, needed)
        if always and not bilevel.ties_matter and (opposition := bilevel.opposition or 0) > 0:
            # The leader wants what the dual wants, so y need not appear at all.
            (leader, own) = bilevel.upper_level
            x = np.arange(bilevel.leader_count)
            kept = np.append(x, np.arange(bilevel.width, prices.width))
            single_level = leader.widened(prices.take_columns(kept), np.inf, False)
            limits = np.append(own[0], needed), np.append(own[1], most)
            return cls.if_believed(
                oracle,
                single_level,
                limits,
                np.append(bilevel.leader_objective[x], -opposition * room),
            )
        strong = Matrix.from_dense(np.append(bilevel.follower_objective, -room)[None])
        integer = milp.integer & (
            bilevel.ties_matter | (np.arange(bilevel.width) < bilevel.leader_count)
        )
        single_level = replace(milp, integer=integer).widened(
            Matrix.stack([prices, strong]), np.inf, False
        )
        least = np.concatenate([bilevel.limits[0], needed, [0.0]])
        most = np.concatenate([bilevel.limits[1], most, [np.inf]])
        return cls.if_believed(
            oracle,
            single_level,
            (least, most),
            np.append(bilevel.leader_objective, np.zeros(len(room))),
        )
