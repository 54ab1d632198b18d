"""Small models whose followers see one continuous x, and their suprema in exact fractions.

Every candidate y is linear in x. So the leader's value is linear between the x at which two
candidates' values, or a candidate and a limit, meet. Those are tried, and each piece at two points.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np
from enumeration import adjugate, determinant
from models import INF, build


def _model(rng, sizes, real, open_ends=False):
    width, count = sum(sizes), int(rng.integers(1, 4))
    matrix = rng.integers(-5, 6, (count, width))
    upper = rng.integers(1, 5, width).astype(float)
    most = matrix @ rng.integers(0, upper + 1) + rng.integers(0, 5, count)
    own = np.flatnonzero(rng.random(count) < 0.3)
    objectives = rng.integers(-3, 4, (len(sizes), width))
    if rng.random() < 0.4:  # The followers' objective runs along a row, so that they have ties.
        objectives[1] = matrix[0]
    upper[(rng.random(width) < 0.7) & open_ends] = INF
    return build(
        objectives,
        [(-INF, *row) for row in zip(matrix, most, strict=True)],
        sizes,
        own,
        upper,
        real,
    )


def over_lp(rng):
    return _model(rng, [1, 2], [0, 1, 2])


def over_integers(rng):
    return _model(rng, [1, 2], [0])


def over_mixed(rng):
    return _model(rng, [1, 2], [0, 1])


def open_ended(rng):
    return _model(rng, [1, 2], [0, 1, 2], True)


def together(rng):
    problem = _model(rng, [1, 1, 1], [0, 1, 2] if rng.random() < 0.8 else [0])
    worst = rng.integers(-6, 4, 3)
    return replace(problem, goals=1.0 * np.column_stack([worst, worst + rng.integers(1, 9, 3)]))


MAKERS = [over_lp, over_integers, over_mixed, open_ended, together]
FAR = 10**7
"""Stands for no bound. With one-digit data, no vertex is nearly as far out."""


def sample(seed):
    problem = MAKERS[seed % len(MAKERS)](np.random.default_rng(seed))
    return problem, ("optimistic", "pessimistic")[seed // len(MAKERS) % 2]


class Pieces:
    """All parties maximise. A line (a, b) is a + b x."""

    def __init__(self, problem, ties, far=FAR):
        self.problem, self.pessimistic, self.far = problem, ties == "pessimistic", far
        self.objectives = problem.objectives.astype(int).tolist()
        rows = np.column_stack([problem.matrix.dense(), -problem.row_upper]).astype(int)
        ends = zip(problem.upper, (far, far**2, far**2), strict=True)
        self.upper = [int(end) if end < np.inf else stand_in for end, stand_in in ends]
        self.own = rows[problem.leader_rows].tolist()
        self.rows = rows[~problem.leader_rows].tolist()
        self.rows += [
            [0, -1, 0, 0],
            [0, 0, -1, 0],
            [0, 1, 0, -self.upper[1]],
            [0, 0, 1, -self.upper[2]],
        ]
        self.shares = []
        if problem.goals is not None:
            for row, (worst, best) in zip(
                self.objectives[1:], problem.goals[1:].astype(int).tolist(), strict=True
            ):
                self.shares.append([Fraction(each, best - worst) for each in (*row, -worst)])
        kinks = [
            [a - b for a, b in zip(one, other, strict=True)]
            for one, other in combinations([*self.shares, [0, 0, 0, 1]], 2)
        ]
        lines = dict.fromkeys(map(tuple, self._candidates(self.rows + self.own + kinks)))
        spans = {each: self._span(each) for each in lines}
        self.candidates = {each: span for each, span in spans.items() if span[0] <= span[1]}
        """With the least and the most x at which each keeps the followers' rows."""

    def _span(self, lines):
        least, most = -self.far, 2 * self.far
        for a, b in (self._line(row, lines) for row in self.rows):
            if b > 0:
                most = min(most, -a / b)
            elif b < 0:
                least = max(least, -a / b)
            elif a > 0:
                return 1, 0
        return least, most

    def _candidates(self, planes):
        """Each is a line for each y."""
        real = [at for at in (1, 2) if not self.problem.integer[at]]
        grid = [[0] if at in real else range(self.upper[at] + 1) for at in (1, 2)]
        for fixed, basis in product(product(*grid), combinations(planes, len(real))):
            square = [[plane[at] for at in real] for plane in basis]
            if size := determinant(square):
                sides = [
                    (-plane[3] - plane[1] * fixed[0] - plane[2] * fixed[1], -plane[0])
                    for plane in basis
                ]
                lines = [(Fraction(each), Fraction(0)) for each in fixed]
                for at, row in zip(real, adjugate(square), strict=True):
                    lines[at - 1] = tuple(
                        Fraction(sum(w * side[k] for w, side in zip(row, sides, strict=True)))
                        / size
                        for k in (0, 1)
                    )
                yield lines

    @staticmethod
    def _line(row, lines):
        constant = row[3] if len(row) > 3 else 0
        return tuple(
            (row[0] if k else constant) + row[1] * lines[0][k] + row[2] * lines[1][k]
            for k in (0, 1)
        )

    def at(self, x):
        """The leader's value at this x. None if it is infeasible."""
        options = []
        for lines in (each for each, (a, b) in self.candidates.items() if a <= x <= b):
            point = [x, *(a + b * x for a, b in lines), 1]
            total = lambda row, point=point: sum(a * b for a, b in zip(row, point, strict=False))  # noqa: E731
            shares = [*map(total, self.shares)]
            level = max(min(1, *shares), 0) if shares else total(self.objectives[1])
            keeps = all(total(row) <= 0 for row in self.own)
            options.append(
                (level, total(self.objectives[0]), keeps, max(point[1:3]) < self.far**2 // 1000)
            )
        top = max((option[0] for option in options), default=None)
        tied = [option for option in options if option[0] == top]
        values = [value for _, value, keeps, _ in tied if keeps]
        if (
            not any(near for *_, near in tied)
            or not values
            or (self.pessimistic and len(values) < len(tied))
        ):
            return None
        value = min(values) if self.pessimistic else max(values)
        return None if value < -(self.far**2) // 1000 else value

    def supremum(self):
        """The status, the supremum, and whether it is attained."""
        zeros = set()
        for lines in self.candidates:
            zeros |= {self._line(row, lines) for row in self.rows + self.own + self.shares}
        for rows in (
            [self.objectives[0]],
            [*self.shares, [0, 0, 0, 1]] if self.shares else [self.objectives[1]],
        ):
            values = {self._line(row, lines) for row in rows for lines in self.candidates}
            zeros |= {(a[0] - b[0], a[1] - b[1]) for a, b in combinations(values, 2)}
        ends = sorted(
            {0, self.upper[0]} | {-a / b for a, b in zeros if b and 0 < -a / b < self.upper[0]}
        )
        found = [(value, True) for value in map(self.at, ends) if value is not None]
        for left, right in pairwise(ends):
            one, other = (self.at(left + (right - left) * Fraction(k, 3)) for k in (1, 2))
            if one is not None:
                found += [(2 * one - other, one == other), (2 * other - one, one == other)]
        if not found:
            return "infeasible", None, True
        best, attained = max(found)
        return ("unbounded", None, True) if best > self.far // 1000 else ("optimal", best, attained)

    def faults(self, result):
        """What is false in a result, and whether it is all that could be hoped for."""
        status, best, attained = self.supremum()
        if result.status in ("infeasible", "unbounded"):
            return ["status"] * (result.status != status), True
        slack = 1e-6 * max(10, abs(best or 0))
        found = []
        if status == "unbounded" and result.leader_bound is not None:
            found.append("bound")
        if (
            best is not None
            and result.leader_bound is not None
            and result.leader_bound < best - slack
        ):
            found.append("bound")
        if result.status in ("optimal", "feasible"):
            x = Fraction(result.x[0])
            values = [
                self.at(x.limit_denominator(10**4))
                if abs(x.limit_denominator(10**4) - x) < 1e-7
                else None,
                self.at(x),
            ]
            if not any(
                value is not None and abs(value - result.leader_objective) <= slack
                for value in values
            ):
                found.append("value")
        if result.status == "optimal":
            return found + ["status"] * (
                best is None or best > result.leader_objective + slack
            ), True
        near = (
            best is not None
            and result.status == "feasible"
            and best - result.leader_objective <= 1e-4 * max(1, abs(best))
        )
        return found, near and not attained and "not attained" in (result.cause or "")
