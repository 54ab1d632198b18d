"""Small models with convex followers under a few values of x, and their truth without SCIP."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from mpi_stackelberg import make_problem

X = 2
"""The leader's variables, each 0, 1 or 2."""


def drawn(rng, sizes, height, **more):
    """Rows with one limit, two limits or an equation, which one point in the box keeps."""
    width = X + sum(sizes)
    cuts = np.cumsum([X, *sizes])[:-1]
    lower = np.append([0] * X, rng.integers(-2, 2, sum(sizes)))
    upper = np.append([2] * X, lower[X:] + rng.integers(1, 6, sum(sizes)))
    rows = rng.integers(-3, 4, (height, width))
    rows[:, X] |= 1
    used = rows @ rng.integers(lower, upper + 1)
    kinds = rng.integers(4, size=height)
    room = rng.integers(1, 5, (2, height)) * (kinds < 3)
    objectives = rng.integers(-9, 10, (len(sizes) + 1, width))
    own, *blocks = np.split(rows, cuts, axis=1)
    return make_problem(
        objectives[:, :X],
        [np.split(each, cuts)[1:] for each in objectives],
        own,
        blocks,
        np.where(kinds == 0, np.inf, used + room[0]),
        b_lower=np.where(kinds == 1, -np.inf, used - room[1]),
        bounds=np.split(np.column_stack([lower, upper]), cuts),
        integer=np.split(np.arange(width) < X, cuts),
        senses=rng.choice(["min", "max"], len(sizes) + 1).tolist(),
        constants=rng.integers(-9, 10, len(sizes) + 1),
        **more,
    )


def decisions():
    return map(np.array, product(range(3), repeat=X))


def sides(problem, x):
    """G, h and the row or None of each limit G y <= h at this x, with its sign."""
    rows = problem.matrix.dense()
    limits = np.array([problem.row_lower, problem.row_upper]) - rows[:, :X] @ x
    for row, one, other, value in problem.row_products.terms():
        rows[row, other] += value * x[one]
    unit = np.eye(len(problem.lower) - X)
    matrix = np.vstack([-rows[:, X:], rows[:, X:], -unit, unit])
    most = np.concatenate([-limits[0], limits[1], -problem.lower[X:], problem.upper[X:]])
    return matrix[np.isfinite(most)], most[np.isfinite(most)]


def quadratic_reaction(problem, x):
    """Of one strictly convex follower: the best y over every set of tight rows, or None."""
    width = len(problem.lower)
    full = np.zeros((width, width))
    for party, one, other, value in problem.products.terms():
        full[one, other] += value * (party == 1)
    full = -problem.signs[1] * (full + full.T)
    hessian = full[X:, X:]
    slope = -problem.signs[1] * problem.objective_of(1)[X:] + full[X:, :X] @ x
    matrix, most = sides(problem, x)
    found = []
    for count in range(width - X + 1):
        for tight in map(list, combinations(range(len(most)), count)):
            system = np.block([[hessian, matrix[tight].T], [matrix[tight], np.zeros((count,) * 2)]])
            if abs(np.linalg.det(system)) > 1e-9:
                y = np.linalg.solve(system, np.append(-slope, most[tight]))[: width - X]
                found += [y] if (matrix @ y <= most + 1e-9).all() else []
    return min(found, key=lambda y: y @ hessian @ y / 2 + slope @ y, default=None)


def gains(problem, x):
    """Each party's objective, to be maximised: its coefficients of y, and the rest."""
    rows = problem.objectives * problem.signs[:, None]
    return rows[:, X:], rows[:, :X] @ x + problem.constants * problem.signs


def most_of(gain, matrix, most):
    found = linprog(-gain, matrix, most, bounds=(None, None))
    return -found.fun if found.success else None


def default_goals(problem):
    values = [[] for _ in problem.sizes]
    for x, (party, side) in product(decisions(), product(range(len(values)), (-1, 1))):
        slopes, rests = gains(problem, x)
        if (most := most_of(side * slopes[party], *sides(problem, x))) is not None:
            values[party].append(side * most + rests[party])
    return np.array([[min(each), max(each)] for each in values]) * problem.signs[:, None]


def together(problem, goals, x):
    """The leader's gain when followers raise their least satisfaction, and that; or None."""
    slopes, rests = gains(problem, x)
    matrix, most = sides(problem, x)
    worst, best = (goals * problem.signs[:, None]).T
    kept = (best - worst > 1e-9) & (np.arange(len(best)) > 0)
    lifted = np.block(
        [
            [matrix, np.zeros((len(most), 1))],
            [-slopes[kept], (best - worst)[kept, None]],
            [np.eye(matrix.shape[1] + 1)[-1:]],
        ]
    )
    level = most_of(lifted[-1], lifted, np.concatenate([most, (rests - worst)[kept], [1]]))
    if level is None:
        return None
    if level > 0:
        matrix = np.vstack([matrix, -slopes[kept]])
        most = np.append(most, (rests - worst - level * (best - worst))[kept] + 1e-9)
    return most_of(slopes[0], matrix, most) + rests[0], level
