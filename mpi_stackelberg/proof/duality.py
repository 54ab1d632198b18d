"""Interdiction of an LP, or of a network whose LP is whole: one MILP, by the followers' dual.

Shutting a variable is the same as fining its use, if the fine is at least what a unit of it can be
worth (Wood). The fines here are derived from the rows. Where none can be, the method declines.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from ..followers.reactor import Reactor
from ..model.arrays import Floats, Matrix
from ..model.propagation import one_sided
from ..structure.interdiction import Interdiction, is_droppable
from ..structure.networks import arc_worths, detour_costs, find_network
from .reformulation import Reformulation, suits_highs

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

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        bilevel, milp = reactor.bilevel, reactor.bilevel.milp
        found, profits = reactor.interdiction, bilevel.follower_objective[bilevel.joint.columns]
        if (
            found is None
            or not suits_highs(bilevel)
            or (bilevel.pessimistic and bilevel.ties_matter)
        ):
            return None
        fines, always = _fines(found, profits)
        if fines is None:
            return None
        # The bounds of y count as rows, but for a lower bound of 0, whose dual is a surplus.
        rest, count = found.rest, len(profits)
        identity = Matrix(np.arange(count + 1), np.arange(count), np.ones(count), count)
        at_zero = rest.lower == 0
        limits = (
            np.append(found.limits[0], np.where(at_zero, -np.inf, rest.lower)),
            np.append(found.limits[1], rest.upper),
        )
        sides, room, _ = one_sided(Matrix.stack([rest.matrix, identity]), limits)
        closures, shut = found.closures(bilevel.width)
        prices = Matrix.beside(closures.scaled(fines), sides.transposed())
        needed = profits - fines * shut
        most = np.where(at_zero, np.inf, needed)
        if always and not bilevel.ties_matter and (opposition := bilevel.opposition or 0) > 0:
            # The leader wants what the dual wants, so y need not appear at all.
            (leader, own), x = bilevel.upper_level, np.arange(bilevel.split)
            kept = np.append(x, np.arange(bilevel.width, prices.width))
            whole = leader.widened(prices.take_columns(kept), np.inf, False)
            limits = np.append(own[0], needed), np.append(own[1], most)
            return cls.if_believed(
                reactor, whole, limits, np.append(bilevel.leader_objective[x], -opposition * room)
            )
        strong = Matrix.from_dense(np.append(bilevel.follower_objective, -room)[None])
        integer = milp.integer & (bilevel.ties_matter | (np.arange(bilevel.width) < bilevel.split))
        whole = replace(milp, integer=integer).widened(
            Matrix.stack([prices, strong]), np.inf, False
        )
        least = np.concatenate([bilevel.limits[0], needed, [0.0]])
        most = np.concatenate([bilevel.limits[1], most, [np.inf]])
        return cls.if_believed(
            reactor, whole, (least, most), np.append(bilevel.leader_objective, np.zeros(len(room)))
        )
