"""The questions that `verify` asks about the followers, with all of x held fixed.

They share nothing with the search but the problem.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..model.arrays import Array, Floats
from ..model.problem import Problem
from ..model.program import decimal
from .aims import Aim, LeastSatisfaction, OwnObjective
from .region import Region
from .tolerances import SOLVED, Demand, Form


class Referee:
    """Judges one point that keeps the rows. With no goals, each follower is on its own.

    Every method raises UndecidedError after the deadline.
    """

    def __init__(
        self, problem: Problem, point: Floats, goals: Floats | None, deadline: float
    ) -> None:
        self._problem, self._point, self._y = problem, point, problem.owners > 0
        self._gain = Form(problem.signs[0] * problem.objective_of(0) * self._y, problem.integer)
        self._loss = Form(-self._gain.row, problem.integer)
        self.aims: list[Aim] = (
            [OwnObjective(problem, party) for party in range(1, len(problem.sizes))]
            if goals is None
            else [LeastSatisfaction(problem, goals, point)]
        )
        self._continuous = not problem.integer[self._y].all()
        region = Region.of(problem, deadline)
        self._all_rows = region.admitting(point, self._rows_to_widen(region))
        self._followers = self._all_rows.with_rows(~problem.leader_rows).fixing(~self._y, point)

    def _rows_to_widen(self, region: Region) -> Array | bool:
        """Rounding may leave no room in a row for any y, and then none would be better. So rows
        are widened to admit the stated y, unless its continuous values can move to fit them."""
        if not self._continuous:
            return True
        problem, point = self._problem, self._point
        moving = self._y & ~problem.integer
        around = region.with_rows(~problem.leader_rows).fixing(~moving, point)
        if around.best(0 * point) is None:
            return True
        return problem.leader_rows | (problem.matrix.sum_rows(moving[problem.matrix.columns]) == 0)

    def better_reaction(self, aim: Aim, best: bool) -> Floats | None:
        """A reaction that serves this aim better, or with `best` the one that serves it best.

        Raises:
            UnboundedError: if a follower can gain without limit.
        """
        region = self._followers.fixing(~aim.variables, self._point)
        point = aim.better(region, self._point)
        while best and point is not None and (further := aim.better(region, point)) is not None:
            point = further
        return point

    def other_tie(self, pessimistic: bool) -> Floats | None:
        """An equally good reaction that the rule for ties puts first."""
        demands = [each for aim in self.aims for each in aim.as_good(self._optimum(aim))]
        if pessimistic:
            return self._harmful(demands, self._loss(self._point), relax_first=False)
        gain = self._gain.above(self._gain(self._point), self._point)
        region = self._all_rows.fixing(~self._y, self._point)
        return region.any_point([*demands, gain], self._gain.row)

    def below_guarantee(self, guarantee: float) -> Floats | None:
        """A y as good for the followers, which earns the leader less or breaks a leader's row."""
        problem, point = self._problem, self._point
        demands = [each for aim in self.aims for each in aim.as_good(point)]
        allowed = problem.signs[0] * (problem.evaluate(point)[0] - guarantee)
        allowed += SOLVED / 10 * max(1, abs(guarantee))
        return self._harmful(demands, self._loss(point) + decimal(allowed), relax_first=True)

    def _optimum(self, aim: Aim) -> Floats:
        """Ties are with the exact optimum, which rounded continuous values only come near."""
        if not self._continuous:
            return self._point
        found = aim.best(self._followers.fixing(~aim.variables, self._point))
        return self._point if found is None else found

    def _harmful(self, demands: list[Demand], loss: Fraction, relax_first: bool) -> Floats | None:
        """A reaction that meets the demands, and breaks a leader's row or loses more than this."""
        for harm in (*self._breaches(), self._loss.above(loss, self._point)):
            wanted = [*demands, harm]
            if relax_first and self._followers.relaxation_excludes(wanted):
                continue
            if (found := self._followers.any_point(wanted, harm.form.row)) is not None:
                return found
        return None

    def _breaches(self) -> Iterator[Demand]:
        """A demand for each way in which y could break a leader's row."""
        problem, point, (least, most) = self._problem, self._point, self._all_rows.limits
        for row in np.flatnonzero(problem.leader_rows).tolist():
            dense = np.bincount(*problem.matrix.row(row), len(point)).astype(float)
            for sign, limit in ((1, most[row]), (-1, -least[row])):
                if limit < np.inf and dense[self._y].any():
                    form = Form(sign * dense * self._y, problem.integer)
                    left = decimal(limit) - Form(sign * dense * ~self._y, problem.integer)(point)
                    yield form.above(max(left, form(point)), point)
