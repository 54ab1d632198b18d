"""The definition of the problem in exact fractions. It shares no code with the solver.

Integers are tried one by one. For continuous variables the candidates are all points where
enough rows, bounds and kinks of the least satisfaction meet, since every optimum is among those.
A leader's continuous variable must be hidden from the followers, and ties then optimistic.
"""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np


def exact(number):
    return Fraction(repr(float(number)))


def whole(numbers):
    """A positive multiple of these fractions, in Python's integers."""
    factor = math.lcm(*(number.denominator for number in numbers))
    return [int(number * factor) for number in numbers]


def determinant(rows):
    if not rows:
        return 1
    return sum(
        (-1) ** at * entry * determinant([row[:at] + row[at + 1 :] for row in rows[1:]])
        for at, entry in enumerate(rows[0])
        if entry
    )


def adjugate(rows):
    def minor(row, column):
        return [each[:column] + each[column + 1 :] for at, each in enumerate(rows) if at != row]

    places = range(len(rows))
    return [[(-1) ** (i + j) * determinant(minor(j, i)) for j in places] for i in places]


def every_x(problem):
    own = problem.blocks[0]
    ends = zip(problem.lower[own], problem.upper[own], strict=True)
    return product(*(range(int(low), int(high) + 1) for low, high in ends))


class Enumeration:
    """Values are gains: objectives, negated for a party that minimises."""

    def __init__(self, problem, ties="optimistic", followers="together", goals=None):
        self.problem = problem
        self.pessimistic = ties == "pessimistic"
        self.signs = [int(sign) for sign in problem.signs]
        self.objectives = [
            [sign * exact(number) for number in (*row, constant)]
            for row, constant, sign in zip(
                problem.objectives, problem.constants, self.signs, strict=True
            )
        ]
        self.real = np.flatnonzero(~problem.integer)
        self.searched = np.flatnonzero(problem.integer[: problem.sizes[0]])
        self.follower_rows = self._rows(~problem.leader_rows) + self._bounds()
        self.leader_rows = self._rows(problem.leader_rows)
        self.together = followers == "together" and (
            problem.followers > 1 or problem.goals is not None
        )
        self.options = self._candidates([])
        self.goals = self._goals(problem.goals if goals is None else goals)
        if self.together and self.goals and len(self.real):
            self.options = self._candidates(self._kinks())

    def _rows(self, kept):
        """Each is a list of coefficients and a constant, whose sum must not be positive."""
        problem, rows = self.problem, []
        for row, least, most in zip(
            problem.matrix.dense()[kept],
            problem.row_lower[kept],
            problem.row_upper[kept],
            strict=True,
        ):
            for sign, limit in ((1, most), (-1, least)):
                if math.isfinite(limit):
                    rows.append(whole([sign * exact(number) for number in (*row, -limit)]))
        return rows

    def _bounds(self):
        problem, rows = self.problem, []
        for column in self.real:
            unit = np.arange(len(problem.lower)) == column
            for sign, limit in ((1, problem.upper[column]), (-1, problem.lower[column])):
                if math.isfinite(limit):
                    rows.append(whole([sign * exact(number) for number in (*unit, -limit)]))
        return rows

    def _goals(self, stated):
        if stated is not None:
            return [
                [sign * exact(goal) for goal in pair]
                for pair, sign in zip(stated, self.signs, strict=True)
            ]
        gains = [z for options in self.options.values() for _, z, keeps in options if keeps]
        return [[min(column), max(column)] for column in zip(*gains, strict=True)]

    def _kinks(self):
        """Where two satisfactions are equal, or one is 1."""
        shares = [[Fraction(0)] * len(self.problem.lower) + [Fraction(1)]]
        for row, (worst, best) in zip(self.objectives[1:], self.goals[1:], strict=True):
            if best > worst:
                shares.append([each / (best - worst) for each in (*row[:-1], row[-1] - worst)])
        return [
            whole([a - b for a, b in zip(one, other, strict=True)])
            for one, other in combinations(shares, 2)
        ]

    def _candidates(self, kinks):
        """For each x: (point, gains, whether it keeps the leader's rows) of each candidate y."""
        problem, real = self.problem, self.real
        ranges = [
            range(int(low), int(high) + 1) if integer else [0]
            for low, high, integer in zip(
                problem.lower, problem.upper, problem.integer, strict=True
            )
        ]
        grid = np.array(list(product(*ranges, [1])))
        rows = self.follower_rows + self.leader_rows
        planes = np.array(rows + kinks, object).reshape(-1, grid.shape[1])
        small = not len(real) and np.abs(planes).sum() * int(np.abs(grid).max()) < 2**62
        room = -(grid @ planes.astype(np.int64 if small else object).T)
        scale = math.lcm(*(each.denominator for row in self.objectives for each in row))
        costs = np.array([[int(each * scale) for each in row] for row in self.objectives], object)
        options, first = {}, len(self.follower_rows)
        for basis in combinations(range(len(planes)), len(real)):
            square = planes[list(basis)][:, real].tolist()
            if not (size := determinant(square)):
                continue
            inverse = np.array(adjugate(square), object).reshape(len(real), len(real))
            values = room[:, list(basis)] @ inverse.T * (1 if size > 0 else -1)
            used = values @ planes[: len(rows), real].T if len(real) else 0
            holds = used <= room[:, : len(rows)] * abs(size)
            kept = holds[:, :first].all(axis=1)
            points = grid[kept].astype(object) * abs(size)
            points[:, real] = values[kept]
            for x, point, gains, keeps in zip(
                grid[kept][:, self.searched].tolist(),
                points.tolist(),
                (points @ costs.T).tolist(),
                holds[kept][:, first:].all(axis=1).tolist(),
                strict=True,
            ):
                if len(real):
                    point = [Fraction(each, abs(size)) for each in point]
                if scale * abs(size) > 1:
                    gains = [Fraction(each, scale * abs(size)) for each in gains]
                options.setdefault(tuple(x), {})[tuple(point[:-1])] = gains, keeps
        return {x: [(at, *rest) for at, rest in found.items()] for x, found in options.items()}

    def level(self, point, gains):
        """What the followers maximise. Independent ones share no row, so their sum will do."""
        if self.together:
            return min(
                1 if best == worst else min(max(Fraction(gain - worst) / (best - worst), 0), 1)
                for gain, (worst, best) in zip(gains[1:], self.goals[1:], strict=True)
            )
        if self.problem.followers == 1:
            return gains[1]
        owned = zip(self.problem.owners, point, strict=True)
        return sum(self.objectives[party][at] * v for at, (party, v) in enumerate(owned) if party)

    def reactions(self, x):
        """The leader's gain at these integers, and the true pairs. None if x is infeasible."""
        options = self.options.get(tuple(x))
        if not options or not self.goals:
            return None, []
        levels = [self.level(point, gains) for point, gains, _ in options]
        top = max(levels)
        tied = [option for option, level in zip(options, levels, strict=True) if level == top]
        allowed = [(gains[0], point) for point, gains, keeps in tied if keeps]
        if not allowed or (self.pessimistic and len(allowed) < len(tied)):
            return None, []
        gain = (min if self.pessimistic else max)(allowed)[0]
        return gain, [point for each, point in allowed if each == gain]

    def optimum(self):
        gains = (self.reactions(x)[0] for x in self.options)
        return max((gain for gain in gains if gain is not None), default=None)

    def faults(self, result, continuous=False):
        """Whatever is false in a result's status, value, reaction, bound, guarantee or goals.

        `continuous` says that it is of a form of the problem with further continuous variables.
        """
        optimum, sign, found = self.optimum(), self.signs[0], []

        def exceeds(one, other):
            """Only continuous variables have a tolerance, which is the manual's."""
            slack = 1e-6 * max(1, abs(other)) if len(self.real) or continuous else 0
            return float(one) > float(other) + slack

        if result.status == "unbounded" or (result.status == "infeasible" and optimum is not None):
            return ["status"]
        bound = result.leader_bound
        if optimum is not None and bound is not None and exceeds(optimum, sign * bound):
            found.append("bound")
        if self.together and self.goals and result.goals:
            for stated, true, own in zip(result.goals, self.goals, self.signs, strict=True):
                pairs = zip((own * each for each in stated), true, strict=True)
                found += ["goals" for a, b in pairs if exceeds(a, b) or exceeds(b, a)]
        if result.x is None:
            return found
        gain, points = self.reactions(np.array(result.x)[self.searched])
        guarantee = result.leader_guarantee
        if guarantee is not None and (gain is None or exceeds(sign * guarantee, gain)):
            found.append("guarantee")
        if result.status == "unverified":
            return found
        stated = sign * result.leader_objective
        if gain is None or exceeds(stated, gain) or exceeds(gain, stated):
            return [*found, "value"]
        pair = tuple(result.values.values())
        if not len(self.real) and pair not in points:
            found.append("reaction")
        if result.status == "optimal" and exceeds(optimum, gain):
            found.append("status")
        return found
