"""The pure Nash equilibrium that the tie rule picks, by branching on unilateral steps.

    max or min  F(x, y)   over the y that keep all rows, and from which no follower gains alone

If a follower gains by a step w from a candidate y, then at any equilibrium some row or bound stops
w. Each such limit gives a branch (compare Dragotto and Scatamacchia 2023). It holds for linear
objectives, and is finite unless a follower has both integer and continuous variables.
"""

import heapq
from itertools import count

import numpy as np

from ..linear.branching import Branching
from ..linear.highs import Highs
from ..linear.milp import Limits, Milp, Outcome, Solver
from ..model.arrays import Floats, Matrix
from ..model.parameters import Parameters
from ..model.tolerances import NOISE, REAL, VIOLATED, unit_of
from ..runtime.halt import Halt
from ..structure.bilevel import Bilevel
from .engine import OPEN, PROVED, Answer, Engine

_NODE_WORK = 3000
"""What the Python around one node costs."""


class _UndecidedError(Exception):
    """The work ran out, or a program has no optimum."""


class Equilibria(Engine):
    """Its rows are the followers', then the bounds of y, and last the leader's that hold y."""

    name = "equilibria"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        joint = bilevel.joint
        size = len(joint.columns)
        shared = bilevel.at_fixed_x(joint)
        identity = Matrix.identity(size)
        coupling = bilevel.milp.part(bilevel.coupling_rows, joint.columns).matrix
        matrix = Matrix.stack([shared.matrix, identity, coupling])
        self._milp = Milp(matrix, shared.lower, shared.upper, shared.integer)
        self._own = len(joint.rows) + size
        self._all = self._solver(self._milp)
        self._each = [self._solver(bilevel.at_fixed_x(level)) for level in bilevel.lower_levels]
        self._costs = [each.objective.coefficients[each.columns] for each in bilevel.lower_levels]
        self._limits_of_each = [
            [side[level.rows] for side in bilevel.limits_for(level.columns)]
            for level in bilevel.lower_levels
        ]
        self._leader_objective = bilevel.leader_objective[joint.columns]

    def _solver(self, milp: Milp) -> Solver:
        return (Branching if milp.bounded else Highs)(milp, self.halt)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return bilevel.is_game

    def reset(self, key: tuple[int, ...]) -> None:
        for solver in (self._all, *self._each):
            solver.reset()

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        bilevel = self.bilevel
        self._work = 0
        self._work_limit = work_limit
        self._x = point[: bilevel.leader_count]
        room = bilevel.room(bilevel.milp.matrix.dot(np.append(self._x, 0 * self._leader_objective)))
        least, most = (
            np.concatenate([side[bilevel.joint.rows], ends, side[bilevel.coupling_rows]])
            for side, ends in zip(room, (self._milp.lower, self._milp.upper), strict=True)
        )
        own = np.arange(len(least)) < self._own
        self._limits = np.where(own, least, -np.inf), np.where(own, most, np.inf)
        try:
            y, feasible = (
                self._worst((least, most)) if bilevel.pessimistic else self._best((least, most))
            )
        except _UndecidedError:
            return Answer(OPEN, point, np.inf, self._work)
        point = point if y is None else np.append(self._x, y)
        return Answer(PROVED, point, -np.inf, self._work, None if feasible else False)

    def _best(self, limits: Limits) -> tuple[Floats | None, bool]:
        if (y := self._equilibrium(self._leader_objective, limits)) is not None:
            return y, True
        return self._equilibrium(self._leader_objective, self._limits), False

    def _worst(self, limits: Limits) -> tuple[Floats | None, bool]:
        """Every equilibrium must keep the leader's rows."""
        for row in range(self._own, self._milp.matrix.height):
            for sign, side in zip((-1, 1), limits, strict=True):
                if np.isfinite(side[row]):
                    y = self._equilibrium(sign * self._milp.matrix.dense_row(row), self._limits)
                    if y is None or not self._milp.holds(y, limits):
                        return y, False
        y = self._equilibrium(-self._leader_objective, self._limits)
        return y, y is not None

    def _equilibrium(self, cost: Floats, limits: Limits) -> Floats | None:
        """The one of highest cost within these limits, by best-first search."""
        order = count()
        waiting: list[tuple[float, int, Limits, Floats]] = []
        parts = [limits]
        while True:
            for part in parts:
                if (y := self._maximise(self._all, cost, part).point) is not None:
                    heapq.heappush(waiting, (-float(cost @ y), -next(order), part, y))
            if not waiting:
                return None
            *_, limits, y = heapq.heappop(waiting)
            if (step := self._deviation(y)) is None:
                return y
            parts = self._stopped(step, limits)

    def _maximise(self, solver: Solver, cost: Floats, limits: Limits) -> Outcome:
        if self._work > self._work_limit or self.halt:
            raise _UndecidedError
        outcome = solver.maximise(cost, limits, None, self._work_limit - self._work)
        self._work += outcome.work + _NODE_WORK
        if not outcome.proved or outcome.bound == np.inf:
            raise _UndecidedError
        return outcome

    def _deviation(self, y: Floats) -> Floats | None:
        """A step by which one follower gains alone."""
        bilevel = self.bilevel
        players = bilevel.lower_levels, self._each, self._costs, self._limits_of_each
        for level, solver, cost, (least, most) in zip(*players, strict=True):
            others = np.append(self._x, y)
            own = others[level.columns]
            others[level.columns] = 0
            used = bilevel.milp.matrix.dot(others)[level.rows]
            if (best := self._maximise(solver, cost, (least - used, most - used)).point) is None:
                raise _UndecidedError
            exact = solver.milp.integer.all()
            noise = level.objective.tolerances[0] if exact else VIOLATED * unit_of(cost)
            if cost @ (best - own) > noise:
                step = np.zeros(len(y))
                step[level.columns - bilevel.leader_count] = best - own
                return step * (np.abs(step) > 10 * NOISE * np.abs(step).max())
        return None

    def _stopped(self, step: Floats, limits: Limits) -> list[Limits]:
        """Parts of these limits that between them hold every y from which the step is stopped."""
        milp = self._milp
        change = milp.matrix.dot(step)
        sizes = milp.matrix.sum_rows(np.abs(milp.matrix.values * step[milp.matrix.columns]))
        length = float(step[milp.integer].any())
        ends = np.array([-limits[0], limits[1]])
        stated = np.array([-self._limits[0], self._limits[1]])
        parts = []
        for row in np.flatnonzero(np.abs(change) > REAL * sizes * ~milp.integral):
            side = int(change[row] > 0)
            threshold = stated[side, row] - length * abs(change[row])
            if milp.integral[row] and length:
                threshold = np.floor(threshold) + 1
            elif length:
                threshold += 2 * milp.tolerances[row] + REAL * sizes[row]
            if np.isfinite(threshold) and threshold <= ends[side, row] + milp.tolerances[row]:
                part = ends.copy()
                part[1 - side, row] = min(part[1 - side, row], -min(threshold, ends[side, row]))
                parts.append((-part[0], part[1]))
                ends[side, row] = min(ends[side, row], threshold - (milp.integral[row] and length))
        return parts
