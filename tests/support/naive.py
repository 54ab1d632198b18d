"""Followers who each optimise their own objective, by enumeration and LPs. No solver code."""

from itertools import product

import numpy as np
from scipy.optimize import linprog


def _grid(problem, columns):
    ranges = [range(int(problem.lower[at]), int(problem.upper[at]) + 1) for at in columns]
    return np.array(list(product(*ranges)), float)


class Naive:
    """Values are gains: the leader's objective, negated if it minimises."""

    def __init__(self, problem, ties):
        self.problem, self.pessimistic, self.leader_count = (
            problem,
            ties == "pessimistic",
            problem.sizes[0],
        )
        self.dense, gains = problem.matrix.dense(), problem.objectives * problem.signs[:, None]
        self.leader_value, self.own = gains[0], problem.leader_rows
        self.value = np.concatenate(
            [
                0 * gains[0, : self.leader_count],
                *(row[b] for row, b in zip(gains[1:], problem.blocks[1:], strict=True)),
            ]
        )
        whole = np.flatnonzero(problem.integer)
        self.x_columns, self.y_columns = (
            whole[whole < self.leader_count],
            whole[whole >= self.leader_count],
        )
        self.decisions, self.ys = _grid(problem, self.x_columns), _grid(problem, self.y_columns)

    def at(self, x):
        """What the integers x earn; None if they are infeasible."""
        points = np.zeros((len(self.ys), len(self.leader_value)))
        points[:, self.x_columns], points[:, self.y_columns] = x, self.ys
        return self._counted(points) if self.problem.integer.all() else self._by_lps(points)

    def optimum(self):
        return max((gain for x in self.decisions if (gain := self.at(x)) is not None), default=None)

    def _counted(self, points):
        activity, problem = points @ self.dense.T, self.problem
        holds = (activity >= problem.row_lower - 1e-9) & (activity <= problem.row_upper + 1e-9)
        values = np.where(holds[:, ~self.own].all(axis=1), points @ self.value, -np.inf)
        tied = (values == values.max()) & (values > -np.inf)
        kept = tied & holds.all(axis=1)
        if not kept.any() or (self.pessimistic and (kept != tied).any()):
            return None
        return (min if self.pessimistic else max)(points[kept] @ self.leader_value)

    def _lp(self, cost, point, rows, floor=None, limits=None):
        """The most of `cost` over the continuous variables; minus infinity if there is no point."""
        problem = self.problem
        least, most = limits or (problem.row_lower, problem.row_upper)
        matrix, room = (
            np.vstack([self.dense[rows], -self.dense[rows]]),
            np.append(most[rows], -least[rows]),
        )
        if floor is not None:
            matrix, room = np.vstack([matrix, -self.value]), np.append(room, 1e-9 - floor)
        bounds = np.where(problem.integer, point, [problem.lower, problem.upper]).T
        found = linprog(-cost, matrix[room < np.inf], room[room < np.inf], bounds=bounds)
        return -found.fun if found.status == 0 else -np.inf

    def _by_lps(self, points):
        values = np.array([self._lp(self.value, point, ~self.own) for point in points])
        if (top := values.max()) == -np.inf:
            return None
        tied, problem = points[values >= top - 1e-9], self.problem

        def most(cost, rows):
            return max(self._lp(cost, point, rows, top) for point in tied)

        if not self.pessimistic:
            best = most(self.leader_value, self.own | True)
        else:  # The leader's own variables must suit the worst tie, row by row.
            theirs = np.arange(len(self.leader_value)) >= self.leader_count
            least, upper, stated = problem.row_lower.copy(), problem.row_upper.copy(), self.dense
            for row in np.flatnonzero(self.own):
                upper[row] -= most(stated[row] * theirs, ~self.own)
                least[row] += most(-stated[row] * theirs, ~self.own)
            best = -most(-self.leader_value * theirs, ~self.own)
            self.dense = stated * ~theirs
            best += self._lp(
                self.leader_value * ~theirs, tied[0], self.own, None, (least - 1e-9, upper + 1e-9)
            )
            self.dense = stated
        return None if best == -np.inf else best
