"""Seeded small models with the numbers that mislead floating point, and budgets to run them on."""

from dataclasses import replace

import models
import numpy as np
from enumeration import Enumeration
from models import INF, build, unit
from restating import restated, restored

from mpi_stackelberg.model.arrays import Matrix


def _small(rng, sizes, real, rows=3):
    """A few rows of one-digit numbers, many of them 0, so that ties are common."""
    width = sum(sizes)
    matrix = rng.integers(-9, 10, (rows, width)) * (rng.random((rows, width)) < 0.7)
    upper = rng.integers(1, 4, width)
    upper[: sizes[0]] = rng.integers(1, 3, sizes[0])
    activity = matrix @ rng.integers(0, upper + 1)
    most = activity + rng.integers(0, 6, rows)
    least = np.where(rng.random(rows) < 0.2, activity - rng.integers(0, 9, rows), -INF)
    own = rng.random(rows) < 0.2
    objectives = rng.integers(-3, 4, (len(sizes), width)) * rng.choice([1, 1, 7], width)
    if 0 in real:
        matrix[~own, 0] = objectives[1:, 0] = 0
    stated = list(zip(least, matrix, most, strict=True))
    return build(objectives, stated, sizes, np.flatnonzero(own), upper, real)


def integers(rng):
    return _small(rng, [int(rng.integers(1, 4)), int(rng.integers(1, 4))], ())


def mixed(rng):
    real = [[3], [3, 4], [3, 4], [2, 3, 4], [0, 4]][rng.integers(5)]
    return _small(rng, [2, 3], real, int(rng.integers(1, 4)))


def together(rng):
    return _with_goals(_small(rng, [2, 2, 1], ()), rng)


def together_continuous(rng):
    extra = int(rng.integers(2))
    return _with_goals(_small(rng, [2, 1 + extra, 1], [2 + extra, 3 + extra], 2), rng)


def _with_goals(problem, rng):
    """Goals that some x meets at exactly 0 or 1, or else the default ones."""
    options = list(Enumeration(problem).options.values())
    if not options or rng.random() < 0.3:
        return problem
    chosen, goals = options[rng.integers(len(options))], []
    for party in range(len(problem.sizes)):
        gains = sorted({z[party] for _, z, _ in chosen if (100 * z[party]).denominator == 1})
        met = float((gains or [0])[rng.choice([0, -1, -1])])
        goals.append(np.round(met + rng.integers(1, 13) * (np.arange(2) - rng.integers(2)), 2))
    return replace(problem, goals=np.array(goals))


def shutting(rng):
    """Interdiction of up to four variables, of which two may be continuous."""
    real = rng.random() < 0.3
    count = 2 if real else int(rng.integers(2, 5))
    value = rng.integers(1, 20, count)
    gain = -value if rng.random() < 0.7 else rng.integers(-9, 5, count)
    rest = [(-INF, w, w.sum() * 2 // 3) for w in rng.integers(0, 9, (rng.integers(3), count))]
    upper = rng.choice([1, 2]) * np.ones(count)
    return models.interdiction(rng, gain, value, rest, range(count), upper, real)


def forced(rng):
    """Interdiction, with a big M that forces one more x to 1, so that the LP is noisy."""
    big, value = 10.0 ** rng.choice([9, 10, 10, 11]), rng.integers(1, 20, 3)
    rows = [(-INF, unit(7, (0, 4), (2, 5), (3, -5)), 3)]
    rows.append((-INF, unit(7, (2, 2), (5, 1)), 2))
    rows.append((-INF, unit(7, (1, -big), (3, -2), (6, 1)), -big))
    rows.append((-INF, unit(7, (0, 2), (4, 1)), 2))
    objectives = [np.append([0] * 4, each) for each in (-value, value)]
    return build(objectives, rows, [4, 3], [0], [1] * 4 + [2] * 3)


def covering(rng):
    """A follower who pays for a continuous variable without an upper bound, or for a 0-1 one."""
    rows = [(rng.integers(1, 12), np.array([-rng.integers(3), 1, rng.integers(1, 30)]), INF)]
    objectives = [rng.integers(-30, 30, 3), [0, -rng.integers(1, 4), -rng.integers(1, 99)]]
    return build(objectives, rows, [1, 2], upper=[3, INF, 1], continuous=[1])


def opening(rng):
    """Two followers' variables that only `y <= M x` bounds, and a demand for them."""
    big = 10.0 ** rng.integers(3, 14)
    rows = [(-INF, unit(4, (2 + at, 1), (at, -big)), 0) for at in range(2)]
    rows.append((rng.integers(1, 9), np.array([0, 0, *rng.integers(1, 4, 2)]), INF))
    objectives = [rng.integers(-9, 9, 4), [0, 0, *-rng.integers(1, 4, 2)]]
    return build(objectives, rows, [2, 2], upper=[1, 1, INF, INF], continuous=[2, 3])


def independent(rng):
    return models.divisions(rng, followers=3)


FAMILIES = [integers, mixed, together, together_continuous, shutting]
FAMILIES += [forced, mixed, together, together_continuous, shutting, covering, opening]
FAMILIES += [independent, models.divisions, models.facilities, models.path, models.flow]
FAMILIES += [models.packing, models.conflicts]
"""Their number is odd, so that each meets both rules for ties."""


def _switch(problem, dense, limits, big, rng):
    """A big M on an integer, which turns a row off, or forces the integer to one value."""
    row = rng.integers(len(dense))
    used = np.flatnonzero(problem.integer & (dense[row] != 0))
    column = rng.choice(used if len(used) else np.flatnonzero(problem.integer))
    at = rng.choice([problem.lower[column], problem.upper[column]])
    change = rng.choice([-big, big]) - dense[row, column]
    dense[row, column] += change
    limits[:, row] += change * at


def _nearly(problem, dense, limits, big, rng):
    """A row over integers, scaled up, with one number then off by one."""
    row = rng.integers(len(dense))
    if problem.integer[dense[row] != 0].all() and dense[row].any():
        dense[row] *= big / 100
        limits[:, row] *= big / 100
        if rng.random() < 0.7:
            dense[row, rng.choice(np.flatnonzero(dense[row]))] += rng.choice([-1, 1])
        else:
            limits[:, row] += rng.choice([-1, 1])


def _penalty(problem, dense, limits, big, rng):
    """A large coefficient in an objective, where it rewards no endless variable."""
    party, column = rng.integers(len(problem.sizes)), rng.integers(dense.shape[1])
    if column >= problem.sizes[0] or not party:
        sign = -1 if problem.upper[column] == INF else rng.choice([-1, 1])
        problem.objectives[party, column] = sign * big


def _steep(problem, dense, limits, big, rng):
    """A very large or very small coefficient on one of the followers' continuous variables."""
    columns = np.flatnonzero(~problem.integer & (problem.owners > 0))
    if len(columns):
        row, column = rng.integers(len(dense)), rng.choice(columns)
        dense[row, column] = np.copysign(rng.choice([big, big, 1 / big]), dense[row, column])


TWISTS = [_switch, _switch, _nearly, _penalty, _steep]
BUDGETS = [
    {},
    {"search_local": 0, "search_starts": 0, "search_tree": 1, "upper_population": 2},
    {"generations": 1, "search_nodes": 1000},
    {"generations": 2, "search_nodes": 1000, "nodes_reaction": 1, "nodes_proof": 3000},
]
"""The usual shares; the proof alone; the proof cut off; and the reactions cut off too."""


def sample(seed):
    """A model, the parameters of its run, and whether the budget is meant to suffice."""
    rng, make = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    problem = make(rng)
    dense, limits = problem.matrix.dense(), np.array([problem.row_lower, problem.row_upper])
    for twist in rng.choice(TWISTS, rng.choice([0, 1, 1, 1, 2]), replace=False):
        twist(problem, dense, limits, 10.0 ** rng.integers(3, 14), rng)
    problem = replace(
        problem, matrix=Matrix.from_dense(dense), row_lower=limits[0], row_upper=limits[1]
    )
    if problem.goals is None and problem.integer.all() and rng.random() < 0.5:
        problem = models.disguised(problem, rng)
    budget = rng.choice([0, 0, 1, 1, 1, 2, 3])
    completed = not problem.integer[: problem.sizes[0]].all()
    parameters = {
        "ties": "pessimistic" if seed % 2 and not completed else "optimistic",
        "followers": "independent"
        if make is independent and not problem.shared_row()
        else "together",
        "islands": int(rng.choice([1, 1, 2])),
        "generations": 30,
        "search_nodes": 500_000,
    }
    return problem, parameters | BUDGETS[budget], bool(budget < 2)


def faults(problem, parameters, result, continuous=False):
    """What is false in the result. Goals that were not proved are taken as it states them."""
    unproved = result.goals_proved and not np.all(result.goals_proved)
    goals = result.goals if unproved else None
    truth = Enumeration(problem, parameters["ties"], parameters["followers"], goals)
    return truth.faults(result, continuous)


def judged(seed, solve):
    """The faults of one run, its status, and whether its budget was ample. A third are restated."""
    problem, parameters, ample = sample(seed)
    other = problem if seed % 3 else restated(problem, np.random.default_rng([seed, 1]))
    result = restored(solve(other, **parameters), problem, other)
    continuous = (~other.integer & (other.lower < other.upper)).any()
    return faults(problem, parameters, result, continuous), result.status, ample
