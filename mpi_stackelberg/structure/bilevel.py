"""The core type: a leader's problem over a list of lower-level problems.

    max  F(x, y)   subject to the leader's rows, and for each lower-level problem i
                   y_i in argmax { f_i(given_i, y_i) : rows_i hold }

rules.py makes the list from a response rule. Engines and bounds do not know which rule it was.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Array, Floats, Ints, Matrix
from ..model.scaled import ScaledModel
from ..model.spread import is_mixed
from ..model.tolerances import HELD, TYPED
from .objectives import LinearObjective, Objective
from .stakes import find_stakes
from .trust import Trust


@dataclass(frozen=True, eq=False, slots=True)
class LowerLevel:
    """One lower-level problem. Its columns and rows are those of `Bilevel.milp`."""

    columns: Ints
    """The variables that it decides."""
    rows: Ints
    given: Ints
    """The other variables in its rows that are not fixed, whoever decides them."""
    objective: Objective
    objective_rows: Ints
    """Where the objective's rows stand."""


@dataclass(frozen=True, eq=False)
class Bilevel:
    model: ScaledModel
    milp: Milp
    """With `limits`, the high-point relaxation, in which the leader picks y too.

    It has the model's columns and rows, then any that an objective adds, and last the objective
    rows, which have no limits.
    """
    limits: Limits
    stated_box: Limits
    """The columns' bounds before dominance reductions."""
    lower_levels: Sequence[LowerLevel]
    pessimistic: bool
    is_quadratic: bool = False
    """Whether a reaction takes more than a linear program. `milp` is then a mere relaxation."""

    @property
    def leader_count(self) -> int:
        """The number of the leader's variables, which stand first."""
        return self.model.leader_count

    @property
    def width(self) -> int:
        """The number of the model's own variables."""
        return len(self.model.lower)

    @cached_property
    def joint(self) -> LowerLevel:
        """All lower-level problems as one, which they are unless they make a game."""
        levels = self.lower_levels
        if len(levels) == 1:
            return levels[0]
        columns, rows, given, objective_rows = (
            np.unique(np.concatenate([getattr(level, name) for level in levels]))
            for name in ("columns", "rows", "given", "objective_rows")
        )
        objective = LinearObjective(
            replace(self.milp, matrix=self.milp.matrix.take(objective_rows))
        )
        return LowerLevel(columns, rows, given, objective, objective_rows)

    @cached_property
    def blocks(self) -> Ints:
        """For each of the `joint` columns, the lower-level problem that decides it."""
        blocks = np.zeros(len(self.joint.columns), np.int64)
        for block, level in enumerate(self.lower_levels):
            blocks[level.columns - self.leader_count] = block
        return blocks

    def at_fixed_x(self, level: LowerLevel) -> Milp:
        """Its rows over its own columns. The given ones only move their limits."""
        return self.milp.part(level.rows, level.columns)

    def room(self, used: Floats) -> Limits:
        """What each row's limits leave to a reaction, if x uses this much of them."""
        return self._widened[0] - used, self._widened[1] - used

    @cached_property
    def _widened(self) -> Limits:
        return self.limits_for(np.flatnonzero(self._reacting))

    def limits_for(self, columns: Ints) -> Limits:
        """The limits for a program that chooses these columns, while the others are held.

        A row over integers has no tolerance of its own, but a held continuous value brings one in.
        It covers rounding alone. With more, two rows that stop a y at one x would part.
        """
        matrix = self.milp.matrix
        own = is_mixed(matrix.where(np.isin(matrix.columns, columns)), self.milp.integer)
        sizes = np.abs(np.nan_to_num(self.limits, posinf=0, neginf=0)).max(axis=0)
        sizes += matrix.sum_rows(np.abs(matrix.values))
        sizes[: self.model.rows.height] += np.abs(self.model.rows.dot(self.model.origin))
        slack = np.where(own, 0.0, np.minimum(HELD * sizes, self.milp.tolerances / 2))
        return self.limits[0] - slack, self.limits[1] + slack

    def limits_of(self, rows: Ints) -> Limits:
        return self.limits[0][rows], self.limits[1][rows]

    @cached_property
    def leader_objective(self) -> Floats:
        added = self.milp.matrix.width - self.width
        return np.append(self.model.leader_objective, np.zeros(added))

    @property
    def follower_objective(self) -> Floats:
        return self.joint.objective.coefficients

    @cached_property
    def linking(self) -> Ints:
        """The leader's variables that a lower-level problem is given, in rows or in products."""
        return self.joint.given[self.joint.given < self.leader_count]

    @cached_property
    def is_game(self) -> bool:
        """Whether some lower-level problem is given another's variables."""
        return len(self.linking) < len(self.joint.given)

    @property
    def has_goals(self) -> bool:
        """Whether the followers maximise their least satisfaction, and not a linear function."""
        return not self.joint.objective.is_linear

    @property
    def has_one_objective(self) -> bool:
        """Whether at every x, one program over `joint` with the same objective is the reaction."""
        return not (self.is_game or self.is_quadratic or self.model.products)

    @cached_property
    def discrete(self) -> bool:
        """Whether the `decisions` settle the reaction: no linking variable is continuous."""
        return bool(self.milp.integer[self.linking].all())

    @cached_property
    def x_in_rows(self) -> bool:
        """Whether x moves the limits of any follower's row."""
        return bool(np.isin(self.milp.matrix.take(self.joint.rows).columns, self.linking).any())

    @cached_property
    def integer_reactions(self) -> Array:
        """For each of the `joint` columns that can move, whether it is an integer."""
        columns = self.joint.columns
        return self.milp.integer[columns[self.milp.ranges[columns] > 0]]

    @cached_property
    def completed(self) -> Ints:
        """The leader's continuous or unbounded variables that no follower sees.

        They are not searched, but chosen along with the ties.
        """
        ranges = self.milp.ranges[: self.leader_count]
        late = (ranges > 0) & ~(self.milp.integer[: self.leader_count] & np.isfinite(ranges))
        late[self.linking] = False
        return np.flatnonzero(late)

    @cached_property
    def decisions(self) -> Ints:
        """The leader's integer variables that are searched."""
        return np.setdiff1d(np.flatnonzero(self.milp.integer[: self.leader_count]), self.completed)

    @cached_property
    def _reacting(self) -> Array:
        """True for a column that a reaction chooses."""
        marked = np.arange(self.milp.matrix.width) >= self.leader_count
        marked[self.completed] = True
        return marked

    @cached_property
    def _upper_rows(self) -> tuple[Ints, Ints]:
        matrix = self.milp.matrix
        upper = np.ones(matrix.height, bool)
        upper[self.joint.rows] = upper[self.joint.objective_rows] = False
        coupled = matrix.sum_rows(self._reacting[matrix.columns]) > 0
        return np.flatnonzero(upper & coupled), np.flatnonzero(upper & ~coupled)

    @property
    def coupling_rows(self) -> Ints:
        """The leader's rows that depend on the reaction."""
        return self._upper_rows[0]

    @property
    def leader_rows(self) -> Ints:
        """The rows over x alone."""
        return self._upper_rows[1]

    @cached_property
    def upper_level(self) -> tuple[Milp, Limits]:
        rows = self.leader_rows
        return self.milp.part(rows, np.arange(self.leader_count)), self.limits_of(rows)

    @cached_property
    def harm(self) -> float:
        """What the leader loses for each unit of the followers' value, by least squares."""
        theirs = self.follower_objective
        return -float(self.leader_objective @ theirs) / float(theirs @ theirs or 1.0)

    @cached_property
    def opposition(self) -> float | None:
        """What the leader loses for each unit of the followers' value, if it counts y only so."""
        leader = self.leader_objective[self.leader_count :]
        follower = self.follower_objective[self.leader_count :]
        if not leader.any():
            return 0.0
        pivot = int(np.abs(follower).argmax())
        crossed = leader * follower[pivot], follower * leader[pivot]
        if not follower[pivot] or not np.allclose(*crossed, TYPED, 0):
            return None
        if self.model.integral.all():
            one, other = (each.astype(np.int64).astype(object) for each in (leader, follower))
            if (one * other[pivot] != other * one[pivot]).any():
                return None
        return float(-leader[pivot] / follower[pivot])

    @cached_property
    def stakes(self) -> Floats | None:
        """[sum, lower-level problem]: what a unit of its value adds to the leader's objective, and
        to each coupling row. None if they count y in any other way."""
        if self.is_game or self.is_quadratic or self.has_goals:
            return None
        count = self.leader_count
        objective = Matrix.from_dense(self.leader_objective[None])
        sums = Matrix.stack([objective, self.milp.matrix.take(self.coupling_rows)])
        terms = replace(self.model.products, y=self.model.products.y - count)
        over_y = sums.take_columns(self.joint.columns)
        return find_stakes(over_y, self.follower_objective[count:], self.blocks, terms)

    @cached_property
    def is_adversary(self) -> bool:
        """Whether the leader has stakes, and only ever wants the followers' values lower."""
        if self.stakes is None or not self.stakes.any():
            return False
        least, most = (side[:, None] for side in self.limits_of(self.coupling_rows))
        rows = self.stakes[1:]
        wants_more = (rows > 0) & (least > -np.inf) | (rows < 0) & (most < np.inf)
        return not ((self.stakes[0] > 0).any() or wants_more.any())

    @cached_property
    def loss(self) -> float:
        """The k > 0 with F = c x - k f, or else 0. Any y then bounds what its x can earn."""
        if self.stakes is None or not self.is_adversary or len(self.coupling_rows):
            return 0.0
        return 0.0 if np.ptp(self.stakes[0]) else -float(self.stakes[0, 0])

    @cached_property
    def value_ranges(self) -> tuple[Floats, Floats, Array]:
        """Each lower-level problem's least and greatest value, and whether all are whole."""
        milp = self.milp
        rows = self.joint.objective.rows
        terms = self.model.products
        terms = terms.where(terms.parties > 0)
        ends = milp.lower, milp.upper
        corners = [terms.values * x[terms.x] * y[terms.y] for x in ends for y in ends]
        blocks = self.blocks[terms.y - self.leader_count]
        count = len(self.lower_levels)
        least, most = rows.matrix.extremes(*ends)
        least += np.bincount(blocks, np.min(corners, axis=0), count)
        most += np.bincount(blocks, np.max(corners, axis=0), count)
        return least, most, rows.integral & (not terms or bool(self.model.integral[1:].all()))

    @property
    def ties_matter(self) -> bool:
        return self.opposition is None or len(self.coupling_rows) + len(self.completed) > 0

    @cached_property
    def trust(self) -> Trust:
        objectives = Matrix.from_dense(np.vstack([self.follower_objective, self.leader_objective]))
        sums = replace(self.milp, matrix=Matrix.stack([self.milp.matrix, objectives]))
        return Trust(self.model, self.milp, sums, self._reacting, self.joint.objective)
