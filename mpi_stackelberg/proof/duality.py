"""Interdiction of an LP, or of a network whose LP is whole: one MILP, by the followers' dual.

Shutting a variable is the same as fining its use, if the fine is at least what a unit of it can be
worth (Wood). The fines here are derived from the rows. Where none can be, the method declines.
"""

from typing import Self

import numpy as np

from ..followers.reactor import Reactor
from ..linear.milp import Milp
from ..model.arrays import Floats, Matrix
from ..structure.bounds import one_sided
from ..structure.interdiction import Interdiction, find_interdiction, is_droppable
from ..structure.networks import arc_worths, detour_costs, find_network
from .reformulation import Reformulation, suits_highs


def _fines(found: Interdiction, profits: Floats) -> Floats | None:
    rest = found.rest
    fines = np.where(is_droppable(rest, found.limits), np.maximum(profits, 0.0), np.inf)
    if (network := find_network(rest, found.limits)) is not None:
        never_shut = ~np.isin(np.arange(len(profits)), found.follower)
        detours = detour_costs(network, rest, profits, never_shut)
        fines = np.minimum.reduce([fines, arc_worths(network, profits), detours])
    elif rest.integer.any():
        return None
    return np.nan_to_num(fines, posinf=0) if np.isfinite(fines[found.follower]).all() else None


class Duality(Reformulation):
    name = "duality"

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        bilevel, milp = reactor.bilevel, reactor.bilevel.milp
        found, profits = find_interdiction(bilevel), bilevel.value[bilevel.theirs]
        if (
            found is None
            or not suits_highs(bilevel)
            or (bilevel.pessimistic and bilevel.ties_matter)
        ):
            return None
        if (fines := _fines(found, profits)) is None:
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
        strong = Matrix.from_dense(np.append(bilevel.value, -room)[None])
        integer = milp.integer & (bilevel.ties_matter | (np.arange(bilevel.width) < bilevel.split))
        whole = Milp(
            Matrix.stack([milp.matrix, prices, strong]),
            np.append(milp.lower, np.zeros(len(room))),
            np.append(milp.upper, np.full(len(room), np.inf)),
            np.append(integer, np.zeros(len(room), bool)),
        )
        least = np.concatenate([bilevel.limits[0], needed, [0.0]])
        most = np.concatenate([bilevel.limits[1], np.where(at_zero, np.inf, needed), [np.inf]])
        return cls(reactor, whole, (least, most), np.append(bilevel.gain, np.zeros(len(room))))
