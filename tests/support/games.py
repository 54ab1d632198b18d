"""Small seeded games among followers, and their exact optima under `followers="nash"`.

Nothing here comes from the solver. All variables and data are small integers.

A follower's objective is linear, so what the others do only shifts it, and they meet only in the
rows. The y with the best sum of the followers' own terms is then an equilibrium. So an x has none
just when no y keeps the followers' rows, or when a follower can gain without limit. An x is also
infeasible if its equilibria break a leader's row.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import product

import numpy as np

from mpi_stackelberg import make_problem


def shared_resources(rng):
    """All followers want more of what x hands out, so most x have several equilibria."""
    return _draw(rng, least_gain=1, least_use=1)


def any_signs(rng):
    return _draw(rng, least_gain=-4, least_use=-3)


def regulated(rng):
    """A leader's row holds y, and rules out some or all of the equilibria."""
    return _draw(rng, least_gain=-1, least_use=0, leader_row=True)


def scarce(rng):
    """An equality and a covering row leave some or all x without any equilibrium."""
    return _draw(rng, least_gain=-2, least_use=0, tight=True)


MAKERS = [shared_resources, any_signs, regulated, scarce]


def _draw(rng, least_gain, least_use, leader_row=False, tight=False):
    followers = int(rng.integers(2, 4))
    sizes = rng.integers(1, 3, followers + 1)
    owners = np.repeat(np.arange(followers + 1), sizes)
    width = len(owners)
    lower = -1 * (rng.random(width) < 0.15)
    upper = lower + rng.integers(1, 4 if width <= 5 else 3, width)
    gains = rng.integers(-5, 6, (followers + 1, width))
    for party in range(1, followers + 1):
        gains[party, owners == party] = rng.integers(least_gain, 6, sizes[party])
    signs = rng.choice([1, -1], followers + 1)
    gains *= signs[:, None]

    height = int(rng.integers(1, 3)) + tight + leader_row
    matrix = rng.integers(least_use, 5, (height, width))
    matrix[:, owners == 0] = rng.integers(-3, 4, (height, sizes[0]))
    matrix[0, owners > 0] += matrix[0, owners > 0] == 0
    if height > 1 and rng.random() < 0.4:  # A row that one follower has no part in.
        matrix[1, owners == rng.integers(1, followers + 1)] = 0
    most = ((matrix @ (lower + upper)) // 2 + rng.integers(-1, 3, height)).tolist()
    least = [None] * height
    if tight:
        least[0] = most[0]
        least[1], most[1] = most[1], None
    parties = range(followers + 1)
    return make_problem(
        gains[:, owners == 0],
        [[row[owners == party] for party in parties[1:]] for row in gains],
        matrix[:, owners == 0],
        [matrix[:, owners == party] for party in parties[1:]],
        most,
        b_lower=least,
        leader_rows=[height - 1] * leader_row,
        senses=["max" if sign > 0 else "min" for sign in signs],
        constants=rng.integers(-2, 3, followers + 1),
        bounds=[np.column_stack([lower, upper])[owners == party] for party in parties],
    )


def optimum(problem, ties="optimistic"):
    """("optimal", the leader's value in its own sense, True), or ("infeasible", None, False)."""
    values = [value for x in decisions(problem) if (value := at(problem, ties, x)) is not None]
    if not values:
        return "infeasible", None, False
    return "optimal", (max if problem.senses[0] == "max" else min)(values), True


def at(problem, ties, x):
    """The leader's true value at x in its own sense, or None if x is infeasible."""
    for y in reactions(problem, ties, x):
        return Fraction(_value(problem, x, y))
    return None


def decisions(problem):
    """Every x within its bounds."""
    return _box(problem, problem.blocks[0])


def reactions(problem, ties, x):
    """The equilibria that the followers may take under this rule; none if x is infeasible."""
    stable = equilibria(problem, x) if tuple(x) in decisions(problem) else []
    allowed = _keeping(problem, x, stable, problem.leader_rows)
    if ties == "pessimistic" and allowed != stable:
        return []
    values = {y: _value(problem, x, y) for y in allowed}
    highest = (problem.senses[0] == "max") == (ties == "optimistic")
    taken = (max if highest else min)(values.values(), default=None)
    return [y for y in allowed if values[y] == taken]


def answers(problem, x):
    """Every y that keeps the followers' rows."""
    return _keeping(problem, x, _box(problem, slice(len(x), None)), ~problem.leader_rows)


def equilibria(problem, x):
    """Every y from which no follower gains alone.

    A row without a follower's variables holds whatever it does. So it chooses among the answers
    that agree in the others' variables.
    """
    feasible = answers(problem, x)
    stable = set(feasible)
    for party, block in enumerate(problem.blocks[1:], 1):
        start, stop = block.start - len(x), block.stop - len(x)
        sign = 1 if problem.senses[party] == "max" else -1
        gains = sign * _data(problem)[0][party, block]
        values = (
            (np.array(feasible, int).reshape(-1, sum(problem.sizes[1:]))[:, start:stop]) @ gains
        )
        others = [y[:start] + y[stop:] for y in feasible]
        best = {}
        for rest, value in zip(others, values.tolist(), strict=True):
            best[rest] = max(best.get(rest, value), value)
        triples = zip(feasible, others, values.tolist(), strict=True)
        stable -= {y for y, rest, value in triples if value < best[rest]}
    return sorted(stable)


@lru_cache(maxsize=8)
def _data(problem):
    """The objectives, the rows and the constants, as integers."""
    arrays = problem.sparse_objectives.dense(), problem.matrix.dense(), problem.constants
    assert problem.integer.all() and not any((each % 1).any() for each in arrays)
    return [each.astype(int) for each in arrays]


def _value(problem, x, y):
    objectives, _, constants = _data(problem)
    return int(objectives[0] @ (*x, *y) + constants[0])


def _box(problem, block):
    ends = zip(problem.lower[block], problem.upper[block], strict=True)
    return list(product(*(range(int(low), int(high) + 1) for low, high in ends)))


def _keeping(problem, x, points, rows):
    """Those of the points y that keep these rows."""
    matrix = _data(problem)[1][rows]
    y = np.array(points, int).reshape(-1, sum(problem.sizes[1:]))
    activity = matrix[:, : len(x)] @ np.array(x, int) + y @ matrix[:, len(x) :].T
    kept = (activity >= problem.row_lower[rows]) & (activity <= problem.row_upper[rows])
    return [point for point, holds in zip(points, kept.all(axis=1), strict=True) if holds]
