"""Rows by which a 0-1 variable of the leader shuts one of the followers' variables."""

from typing import NamedTuple

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Floats, Ints, Matrix
from ..model.propagation import one_sided
from ..model.tolerances import TYPED
from .bilevel import Bilevel


class Interdiction(NamedTuple):
    """x[leader[i]] == shutting[i] forces y[follower[i]] to 0, and x has no other hold on y."""

    leader: Ints
    shutting: Floats
    follower: Ints
    """Counts from the followers' first variable."""
    rest: Milp
    """The followers' other rows, over y alone."""
    limits: Limits

    def closures(self, width: int) -> tuple[Matrix, Floats]:
        """For each y, the number of the leader's variables that shut it: a row and a constant."""
        shape = self.rest.matrix.width, width
        matrix = Matrix.from_entries(self.follower, self.leader, 2 * self.shutting - 1, shape)
        return matrix, np.bincount(self.follower, 1 - self.shutting, shape[0]).astype(float)


def find_interdiction(bilevel: Bilevel) -> Interdiction | None:
    """None unless every row that holds both x and y is of this kind, however it is written."""
    milp = bilevel.milp
    leader_count = bilevel.leader_count
    rows = bilevel.joint.rows
    linking = bilevel.linking
    binary = milp.integer[linking] & (milp.lower[linking] == 0) & (milp.upper[linking] == 1)
    if bilevel.has_goals or not bilevel.trust.sums or not len(linking) or not binary.all():
        return None
    matrix = milp.matrix.take(rows)
    searched = np.isin(np.arange(bilevel.width), linking)
    fixed = (np.arange(bilevel.width) < leader_count) & ~searched
    used = matrix.dot(np.where(fixed, milp.lower, 0.0))
    matrix = matrix.where(~fixed[matrix.columns])
    limits = [side[rows] - used for side in bilevel.limits]
    linked = matrix.sum_rows(searched[matrix.columns]) > 0
    own = np.flatnonzero(linked)
    other = np.flatnonzero(~linked)
    sides, room, _ = one_sided(matrix.take(own), (limits[0][own], limits[1][own]))
    binding = np.flatnonzero(sides.extremes(milp.lower, milp.upper)[1] > room)
    sides = sides.take(binding)
    room = room[binding]
    if not len(room) or (np.diff(sides.starts) != 2).any():
        return None
    (x, y) = sides.columns.reshape(-1, 2).T
    (on_x, on_y) = sides.values.reshape(-1, 2).T
    if (on_y < 0).any() or (milp.lower[y] != 0).any():
        return None
    shut = room - np.maximum(on_x, 0)
    wide = (room - np.minimum(on_x, 0)) / on_y
    closes = np.where(milp.integer[y], (shut >= 0) & (shut < on_y), shut == 0)
    opens = wide >= milp.upper[y] * np.where(milp.integer[y], 1, 1 - TYPED)
    if not (closes & opens).all():
        return None
    pairs = np.unique(np.column_stack([x, on_x > 0, y - leader_count]), axis=0)
    if len(np.unique(pairs[:, [0, 2]], axis=0)) < len(pairs):
        return None
    rest = milp.part(rows[other], bilevel.joint.columns)
    return Interdiction(
        pairs[:, 0], 1.0 * pairs[:, 1], pairs[:, 2], rest, (limits[0][other], limits[1][other])
    )


def is_droppable(milp: Milp, limits: Limits) -> np.ndarray:
    """For each column, whether lowering it to 0 keeps every row that held."""
    sides, room, _ = one_sided(milp.matrix, limits)
    needed = (sides.values < 0) & (sides.extremes(milp.lower, milp.upper)[1] > room)[sides.rows]
    return (np.bincount(sides.columns[needed], minlength=len(milp.lower)) == 0) & (milp.lower == 0)
