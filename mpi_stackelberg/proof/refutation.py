"""The clauses that cut off a point of the relaxation whose y is no true reaction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..followers.oracle import FollowerOracle
from ..linear.highs import Highs
from ..model.arrays import Floats, Matrix
from ..model.tolerances import REAL, STRICT
from .copies import Copy, needs_copies, with_copies
from .rows.disjunctions import STRICT_SLOT, Clause, Disjunctions

_FAR = 1000
"""The length of a step that stands in for a ray."""


class Refuter:
    """`bilevel` is the model's own, or else that with copies."""

    def __init__(self, oracle: FollowerOracle) -> None:
        self._oracle = oracle
        own = self.bilevel = oracle.bilevel
        self._copies: list[Copy] = []
        if needs_copies(own):
            self.bilevel, self._copies = with_copies(own)
            part = own.at_fixed_x(own.joint)
            value = Matrix.from_dense(own.follower_objective[None, own.joint.columns])
            self._follower = Highs(
                replace(part, matrix=Matrix.stack([part.matrix, value])), oracle.halt
            )
        milp = self.bilevel.milp
        self.disjunctions = Disjunctions(self.bilevel, (milp.lower, milp.upper))
        self.work = 0

    def reset(self) -> None:
        if self._copies:
            self._follower.reset()

    def at_start(self) -> Iterator[Clause]:
        """With goals: the level is at most 0, or every copy reaches it."""
        width = self.bilevel.milp.matrix.width
        for copy in self._copies:
            if copy.level_row >= 0:
                slots = np.array([2 * (width - 1), 2 * (width + copy.level_row) + 1])
                yield Clause(slots, np.zeros(2))

    def from_pool(self, better: Floats) -> Iterator[Clause]:
        if not self._copies:
            better = self.bilevel.joint.objective.extended(better)
            for block in self.disjunctions.beaten(better, None):
                if self._oracle.halt:
                    return
                yield from self.disjunctions.from_value(block, better)

    def against(self, point: Floats, reaction: Floats | None) -> Iterator[Clause]:
        """`reaction` is the true pair at the point's x, if its y keeps the followers' rows."""
        if not self._copies:
            if reaction is not None:
                yield from self._from_better(point, self.bilevel.joint.objective.extended(reaction))
            return
        clauses: list[Clause] = []
        for copy in self._copies:
            if copy.is_best and (better := self._best(point, copy, None)) is not None:
                clauses += self._from_better(point, better)
        yield from clauses
        if not clauses:
            for copy in self._copies:
                if copy.tie_objective is not None:
                    yield from self._from_tie(point, copy, copy.tie_objective)

    def _from_better(self, point: Floats, better: Floats) -> Iterator[Clause]:
        rows = self.disjunctions
        for block in rows.beaten(better, point):
            if self._oracle.halt:
                return
            yield from rows.from_value(block, better)
            if self.bilevel.joint.objective.is_linear:
                step, work = rows.shortened(block, point, better - point, self._oracle.halt)
                self.work += work
                yield from rows.from_step(block, step, self.bilevel.follower_objective)

    def _from_tie(self, point: Floats, copy: Copy, wanted: Floats) -> Iterator[Clause]:
        """A step that leaves f as it is, and raises the copy's second objective."""
        flat = copy.level_row >= 0 and point[-1] <= STRICT / 2
        if (better := self._best(point, copy, wanted, flat)) is None:
            return
        step = better - point
        objective = np.zeros(len(point))
        objective[copy.columns] = wanted
        values = self.bilevel.follower_objective * step
        if copy.level_row >= 0:
            step[copy.columns[-1]] = values[copy.columns[-1]] = 0
        level_rows = (
            len(point)
            + copy.rows[len(copy.rows) - len(self._oracle.bilevel.joint.objective_rows) :]
        )
        for block in copy.blocks:
            own = values[self.disjunctions.columns[block]]
            if own.sum() < -REAL * np.abs(own).sum():
                continue
            for slots, limits in self.disjunctions.from_step(block, step, objective):
                if flat:  # Or else the level is above 0 after all.
                    kept = ~np.isin(slots % STRICT_SLOT >> 1, level_rows)
                    yield Clause(
                        np.append(slots[kept], 2 * len(point) - 1 + STRICT_SLOT),
                        np.append(limits[kept], 0.0),
                    )
                else:
                    yield Clause(slots, limits)

    def _best(
        self, point: Floats, copy: Copy, tie_objective: Floats | None, flat: bool = False
    ) -> Floats | None:
        """The point with the copy's best y, by f or else among the y that are as good."""
        own = self._oracle.bilevel
        x = np.where(
            np.arange(own.milp.matrix.width) < own.leader_count, point[: own.milp.matrix.width], 0.0
        )
        least, most = (side[own.joint.rows] for side in own.room(own.milp.matrix.dot(x)))
        cost = own.follower_objective[own.joint.columns]
        needed = -np.inf if tie_objective is None or flat else cost @ point[copy.columns]
        cost = cost if tie_objective is None else tie_objective
        limits = np.append(least, needed), np.append(most, np.inf)
        solver = self._follower
        solver.box = solver.milp.lower, solver.milp.upper
        outcome = solver.maximise(cost, limits, None, self._oracle.check_work)
        self.work += outcome.work
        if outcome.proved and outcome.bound == np.inf:  # Any good step will do.
            y = np.round(point[copy.columns])
            solver.box = np.maximum(solver.box[0], y - _FAR), np.minimum(solver.box[1], y + _FAR)
            outcome = solver.maximise(cost, limits, None, self._oracle.check_work)
            self.work += outcome.work
        if outcome.point is None:
            return None
        better = point.copy()
        better[copy.columns] = outcome.point
        return better
