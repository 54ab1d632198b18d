"""The relaxation that the tree works on, and that cuts are written over."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linear.milp import Limits, Milp
from ...model.arrays import Floats, Ints, Matrix
from ...model.tolerances import VIOLATED
from ...structure.bilevel import Bilevel
from ...structure.decisions import decision_rows
from ..rows.disjunctions import Disjunctions

_MOST_GROUPS = 30
"""Of lower-level problems, each with rows of its own. More would crowd each other out of the LP."""
_FARTHEST = 1e12
"""Of the box around a variable without bounds. Floats must still hold every integer in it."""


@dataclass(frozen=True, eq=False)
class Master:
    """Its first columns are x, and then y if it `has_y`. All have bounds.

    The lower-level problems fall into groups. A group's value is the weighted sum of theirs.
    """

    bilevel: Bilevel
    milp: Milp
    limits: Limits
    cost: Floats
    has_y: bool
    groups: Ints
    weights: Floats
    """Each lower-level problem's group, and its weight."""
    values: Matrix
    """Each group's value, as a row over the columns."""
    disjunctions: Disjunctions | None = None
    """If clauses can be stated on it."""

    @cached_property
    def value_columns(self) -> Ints:
        """The linking variables, and all columns that the values are made of."""
        return np.union1d(self.bilevel.linking, self.values.columns)

    def by_group(self, blocks: Ints, columns: Ints, terms: Floats, width: int) -> Floats:
        """[group, column]: the weighted sums of these terms of lower-level problems."""
        cells = self.groups[blocks] * width + columns
        sums = np.bincount(cells, self.weights[blocks] * terms, self.values.height * width)
        return sums.reshape(-1, width)

    def value_rows(self, slopes: Floats, constants: Floats) -> Iterator[tuple[Ints, Floats, float]]:
        """For each group: its value >= slopes @ (the linking variables) + constant."""
        linking = self.bilevel.linking
        for group, (slope, constant) in enumerate(zip(slopes, constants.tolist(), strict=True)):
            columns, factors = self.values.row(group)
            yield np.append(linking, columns), np.append(-slope, factors), constant


def high_point(bilevel: Bilevel) -> Master:
    """The leader picks y too. A variable without bounds gets a wide box."""
    milp = bilevel.milp
    numbers = np.abs(np.concatenate([*bilevel.limits, milp.lower, milp.upper]))
    far = min(1000 * np.ceil(numbers[numbers < np.inf].max(initial=1000)), _FARTHEST)
    lower = np.where(np.isinf(milp.lower), np.minimum(milp.upper, 0) - far, milp.lower)
    upper = np.where(np.isinf(milp.upper), np.maximum(milp.lower, 0) + far, milp.upper)
    disjunctions = Disjunctions(bilevel, (lower, upper))
    endless = np.full(disjunctions.milp.matrix.height - milp.matrix.height, np.inf)
    limits = np.append(bilevel.limits[0], -endless), np.append(bilevel.limits[1], endless)
    groups = _chunks(np.zeros(len(bilevel.lower_levels), np.int64))
    values = Matrix.from_entries(
        groups[bilevel.blocks],
        bilevel.joint.columns,
        bilevel.follower_objective[bilevel.leader_count :],
        (groups.max() + 1, milp.matrix.width),
    )
    cost = bilevel.leader_objective
    weights = np.ones(len(groups))
    return Master(
        bilevel, disjunctions.milp, limits, cost, True, groups, weights, values, disjunctions
    )


def projected(bilevel: Bilevel) -> Master | None:
    """Over x, and one column for each group's value, for a leader with `stakes`.

    The LP is small however large the followers' problem is (Israeli and Wood 2002).
    """
    stakes = bilevel.stakes
    assert stakes is not None
    milp = bilevel.milp
    count = bilevel.leader_count
    sizes = np.abs(stakes).max(axis=0)
    directions = stakes / np.where(sizes > 0, sizes, 1.0)
    groups = _chunks(np.unique(directions, axis=1, return_inverse=True)[1].ravel())
    firsts = np.unique(groups, return_index=True)[1]
    if len(firsts) > 4 * _MOST_GROUPS:
        return None
    factors = directions[:, firsts] * sizes.max()
    weights = sizes / sizes.max()
    least, most, is_whole = bilevel.value_ranges
    is_whole = np.bincount(groups, ~(is_whole & (weights == 1))) == 0
    ends = [np.bincount(groups, weights * each) for each in (least, most)]
    margins = VIOLATED * (1 + np.abs(ends)) * ~is_whole

    _, rows, room = decision_rows(bilevel)
    own = bilevel.coupling_rows
    over_x = milp.matrix.take(own).take_columns(np.arange(count))
    slack = milp.tolerances[own]
    columns = Milp(
        Matrix.stack([rows, Matrix.beside(over_x, Matrix.from_dense(factors[1:]))]),
        np.append(milp.lower[:count], ends[0] - margins[0]),
        np.append(milp.upper[:count], ends[1] + margins[1]),
        np.append(milp.integer[:count], is_whole),
    )
    limits = (
        np.append(np.full(len(room), -np.inf), bilevel.limits[0][own] - slack),
        np.append(room, bilevel.limits[1][own] + slack),
    )
    cost = np.append(bilevel.leader_objective[:count], factors[0])
    places = np.arange(len(firsts))
    values = Matrix.from_entries(places, count + places, 1 + 0 * places, (len(places), len(cost)))
    return Master(bilevel, columns, limits, cost, False, groups, weights, values)


def _chunks(classes: Ints) -> Ints:
    """Groups of about equal size, each within one class."""
    size = -(-len(classes) // _MOST_GROUPS)
    order = np.argsort(classes, kind="stable")
    places = np.empty_like(classes)
    places[order] = np.arange(len(classes)) - np.searchsorted(classes[order], classes[order])
    return np.unique(classes * len(classes) + places // size, return_inverse=True)[1]
