"""What the rows demand of the leader's integers alone."""

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from ..model.propagation import one_sided
from ..model.spread import magnitudes
from ..model.tolerances import REAL, SUMMATION
from .bilevel import Bilevel


def decision_rows(bilevel: Bilevel) -> tuple[Ints, Matrix, Floats]:
    """The decisions that can move, and the <= rows over x that can bind them, with their limits.

    The other variables of each row stand where they help most, so every true pair keeps them.
    """
    milp = bilevel.milp
    movable = bilevel.decisions[milp.ranges[bilevel.decisions] > 0]
    sides, room, source = one_sided(milp.matrix, bilevel.limits)
    noise = milp.tolerances[source] + SUMMATION * magnitudes(sides, milp.lower, milp.upper)
    own = np.isin(sides.columns, movable)
    room = room - sides.where(~own).extremes(milp.lower, milp.upper)[0]
    room += np.where(milp.integral[source], 0.0, noise) + REAL
    sides = sides.where(own).take_columns(np.arange(bilevel.leader_count))
    binding = np.flatnonzero(sides.extremes(milp.lower, milp.upper)[1] > room)
    return movable, sides.take(binding), room[binding]
