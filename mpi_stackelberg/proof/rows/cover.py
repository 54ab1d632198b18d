"""Cover rows (Israeli and Wood 2002), for a leader who opposes the followers.

The cutoff, and any of the leader's rows on the followers' value f, hold that value below some
U(x). With a row f >= L(x) of the pool, U(x) >= L(x) follows. Over 0-1 variables z_j, each x_j or
1 - x_j, that reads: sum of l_j z_j >= n with l_j >= 0. No l_j need then exceed n:

    sum over j of min(l_j, n) z_j  >=  n
"""

from collections.abc import Iterator

import numpy as np

from ...followers.oracle import FollowerOracle
from ...model.arrays import Floats, Ints, Matrix
from ...model.propagation import one_sided
from ...model.tolerances import REAL
from ..cuts.master import Master
from ..cuts.separator import Cut, Separator
from ..facts import Fact

_CALL_WORK = 6000
"""What the Python around one call costs."""
_MOST_CEILINGS = 4
"""Each gives a cover for every row of the pool."""


class Ceilings:
    """The rows f + slopes @ (the linking variables) <= room, on the sum f of the groups' values."""

    def __init__(self, master: Master) -> None:
        milp = master.milp
        count = master.bilevel.leader_count
        linking = master.bilevel.linking
        sides, room, _ = one_sided(milp.matrix, master.limits)
        held = np.flatnonzero(sides.sum_rows((sides.columns >= count) & (sides.values > 0)))
        held = held[:_MOST_CEILINGS]
        sums = np.vstack([-master.cost, sides.take(held).dense()])
        factors = sums[:, -1]
        kept = (factors > 0) & (sums[:, count:] == factors[:, None]).all(axis=1)
        others = ~np.isin(np.arange(sums.shape[1]), linking) & (np.arange(sums.shape[1]) < count)
        least = Matrix.from_dense(sums * others).extremes(milp.lower, milp.upper)[0]
        self._kept = kept
        self._factors = factors[kept]
        self._room = np.append(0.0, room[held]) - least
        self.slopes = sums[kept][:, linking] / self._factors[:, None]
        self._is_whole = milp.integer[count:].all() & (self.slopes == np.round(self.slopes)).all(1)

    def room(self, cutoff: float) -> Floats:
        room = np.append(self._room[0] - cutoff, self._room[1:])[self._kept] / self._factors
        room += REAL * np.abs(room)
        return np.where(self._is_whole, np.floor(room), room)

    def most(self, cutoff: float) -> float:
        """At any x that beats the cutoff, f is at most this."""
        return float((self.room(cutoff) - np.minimum(self.slopes, 0).sum(1)).min(initial=np.inf))


class Covers(Separator):
    name = "cover rows"
    needs = Fact.BINARY_LINKS | Fact.ONE_OBJECTIVE
    derives = True

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle, master)
        self._ceilings = Ceilings(master)

    @classmethod
    def applies(cls, oracle: FollowerOracle, master: Master) -> bool:
        return not master.has_y

    def from_cuts(self, lines: Floats, columns: Ints) -> Iterator[Cut]:
        self.work += _CALL_WORK + lines.size
        linking = self.bilevel.linking
        is_linking = np.isin(columns, linking, kind="table")
        is_value = columns >= self.bilevel.leader_count
        lines = lines[(lines[:, :-1] == is_value)[:, ~is_linking].all(axis=1)]
        own = lines[:, :-1][:, is_linking]
        for slopes, room in zip(
            self._ceilings.slopes, self._ceilings.room(self.cutoff), strict=True
        ):
            if room < np.inf:
                for coefficients, least in zip(
                    *clipped(own - slopes, lines[:, -1] - room), strict=True
                ):
                    yield Cut(linking, coefficients, least)


def clipped(coefficients: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """Of the >= rows over 0-1 variables, those that say something, with no coefficient above 1."""
    needs = limits - np.minimum(coefficients, 0).sum(axis=1)
    kept = needs > REAL * (1 + np.abs(limits))
    needs = needs[kept]
    rows = np.clip(coefficients[kept], -needs[:, None], needs[:, None])
    units = np.maximum(np.abs(rows).max(axis=1, initial=0), REAL)
    limits = (needs + np.minimum(rows, 0).sum(axis=1)) / units
    return rows / units[:, None], limits - REAL * (1 + rows.shape[1])
