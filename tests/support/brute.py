"""The definition of the problem, by enumeration in exact fractions. It shares no solver code."""

from fractions import Fraction
from itertools import product

import numpy as np


def exact(number):
    return Fraction(repr(float(number)))


class Brute:
    def __init__(self, problem, ties="optimistic"):
        self.problem, self.pessimistic = problem, ties == "pessimistic"
        self.leader_count = problem.sizes[0]
        self.signs = [1 if sense == "max" else -1 for sense in problem.senses]
        ranges = [
            range(int(a), int(b) + 1) for a, b in zip(problem.lower, problem.upper, strict=True)
        ]
        points = np.array(list(product(*ranges)))
        matrix = problem.matrix
        dense = np.zeros((matrix.height, matrix.width))
        dense[matrix.rows, matrix.columns] = matrix.values
        activity = points @ dense.T
        holds = (activity <= problem.row_upper + 1e-10) & (activity >= problem.row_lower - 1e-10)
        self._costs = [[exact(c) for c in row] for row in problem.objectives]
        self.options = {}
        for point, row in zip(points.tolist(), holds, strict=True):
            if row[~problem.leader_rows].all():
                x, y = tuple(point[: self.leader_count]), tuple(point[self.leader_count :])
                self.options.setdefault(x, {})[y] = self._objectives(point), row.all()
        self.feasible, self.goals = holds.all(axis=1).any(), self._goals()

    def _objectives(self, point):
        return [
            exact(constant) + sum(c * v for c, v in zip(row, point, strict=True) if v)
            for row, constant in zip(self._costs, self.problem.constants, strict=True)
        ]

    def _goals(self):
        if self.problem.goals is not None:
            return [[exact(goal) for goal in pair] for pair in self.problem.goals]
        values = [z for ys in self.options.values() for z, allowed in ys.values() if allowed]
        columns = zip(zip(*values, strict=True), self.signs, strict=False)
        return [[min(column), max(column)][::sign] for column, sign in columns]

    def level(self, z):
        if len(z) == 2 and self.problem.goals is None:
            return self.signs[1] * z[1]
        shares = [
            1 if best == worst else min(max((value - worst) / (best - worst), 0), 1)
            for value, (worst, best) in zip(z[1:], self.goals[1:], strict=True)
        ]
        return min(shares)

    def reactions(self, x):
        """The leader's value at x, and every y that is a true reaction. None if x is infeasible."""
        options = self.options.get(tuple(x))
        if not options or not self.goals:
            return None, []
        top = max(self.level(z) for z, _ in options.values())
        tied = {y: option for y, option in options.items() if self.level(option[0]) == top}
        allowed = {y: z[0] for y, (z, keeps) in tied.items() if keeps}
        if not allowed or (self.pessimistic and len(allowed) < len(tied)):
            return None, []
        value = (min if self.pessimistic else max)(
            allowed.values(), key=lambda v: self.signs[0] * v
        )
        return value, [y for y in allowed if allowed[y] == value]

    def optimum(self):
        values = [value for x in self.options if (value := self.reactions(x)[0]) is not None]
        return max(values, key=lambda value: self.signs[0] * value, default=None)

    def check(self, result):
        """Assert that the result is the optimum, with a true reaction and an honest bound."""
        optimum = self.optimum()
        if optimum is None:
            assert result.status in ("infeasible", "no_solution")
            return
        assert result.status in ("optimal", "feasible")
        value, reactions = self.reactions(result.x)
        assert tuple(v for part in result.y for v in part) in reactions
        assert value == optimum
        assert np.isclose(result.leader_objective, float(optimum), rtol=1e-12)
        assert self.signs[0] * (result.leader_bound - float(optimum)) >= -1e-9 * (1 + abs(optimum))
        if len(self.signs) > 2:
            assert np.allclose(result.goals, np.array(self.goals, float))
