"""Other ways to write one model: people fix, shift and add variables, and leave idle rows in."""

from dataclasses import replace

import numpy as np
from enumeration import exact
from models import INF

from mpi_stackelberg.model.arrays import Matrix

SMALL = 1000
"""Only rows of such numbers get a continuous variable, which brings a tolerance with it."""


def _plus(number, coefficient, value):
    """The sum, or NaN if no float means it."""
    if np.isinf(number):
        return number
    total = exact(number) + exact(coefficient) * exact(value)
    return float(total) if exact(total) == total and abs(total) < 1e15 else np.nan


def _moved(problem, column, costs, value):
    """With limits and constants that make up for `value` more of a variable, as far as they can."""
    add = np.vectorize(_plus, otypes=[float])
    least, most = (add(side, column, value) for side in (problem.row_lower, problem.row_upper))
    constants = add(problem.constants, -costs, value)
    if np.isnan([*least, *most, *constants]).any():
        return None
    return replace(problem, row_lower=least, row_upper=most, constants=constants)


def _with_variable(problem, party, column, costs, bounds, integer):
    at = problem.blocks[party].stop
    names = problem.variable_names
    return replace(
        problem,
        sizes=tuple(size + (each == party) for each, size in enumerate(problem.sizes)),
        variable_names=(*names[:at], f"new{len(names)}", *names[at:]),
        lower=np.insert(problem.lower, at, bounds[0]),
        upper=np.insert(problem.upper, at, bounds[1]),
        integer=np.insert(problem.integer, at, integer),
        objectives=np.insert(problem.objectives * 1.0, at, costs, axis=1),
        matrix=Matrix.from_dense(np.insert(problem.matrix.dense(), at, column, axis=1)),
    )


def _with_row(problem, least, row, most, leaders):
    return replace(
        problem,
        row_names=(*problem.row_names, f"new{problem.matrix.height}"),
        matrix=Matrix.from_dense(np.vstack([problem.matrix.dense(), row])),
        row_lower=np.append(problem.row_lower, least),
        row_upper=np.append(problem.row_upper, most),
        leader_rows=np.append(problem.leader_rows, leaders),
    )


def _rows_of(problem, party):
    """Where a variable of this party ties no followers together."""
    owned = problem.matrix.sum_rows(problem.owners[problem.matrix.columns] == party) > 0
    return owned | (party == 0)


def _constant(problem, rng, value, bounds, rows):
    party = rng.integers(len(problem.sizes))
    rows = rows & _rows_of(problem, party) & (rng.random(len(rows)) < 0.5)
    column = rng.choice([-30, -3, -1, 1, 2, 5], len(rows)) * rows
    costs = rng.integers(-2, 3, len(problem.sizes))
    moved = _moved(problem, column, costs, value)
    return party, moved and _with_variable(moved, party, column, costs, bounds, False)


def fixed_by_bounds(problem, rng):
    value = rng.choice([0.5, -0.25, 0.1, 2.7, 3, -1000.5])
    return _constant(problem, rng, value, (value, value), np.ones(problem.matrix.height, bool))[1]


def fixed_by_a_row(problem, rng):
    value = rng.choice([0.5, 0.25, 2])
    bounds = [(0, 3), (0, INF), (-INF, INF)][rng.integers(3)]
    party, larger = _constant(problem, rng, value, bounds, problem.matrix.largest() < SMALL)
    if larger is None:
        return None
    row = 4 * (np.arange(len(larger.lower)) == problem.blocks[party].stop)
    return _with_row(larger, 4 * value, row, 4 * value, party == 0)


def idle_variable(problem, rng):
    bounds = [(0, 1), (-2, 5), (0, INF), (-INF, INF)][rng.integers(4)]
    return _with_variable(problem, rng.integers(len(problem.sizes)), 0, 0, bounds, rng.integers(2))


def slack_variable(problem, rng):
    party = rng.integers(1, len(problem.sizes))
    plain = ~problem.leader_rows & _rows_of(problem, party) & (problem.matrix.largest() < SMALL)
    rows = np.flatnonzero(plain & np.isinf(problem.row_lower) & np.isfinite(problem.row_upper))
    if not len(rows):
        return None
    chosen = np.arange(problem.matrix.height) == rng.choice(rows)
    equal = replace(problem, row_lower=np.where(chosen, problem.row_upper, problem.row_lower))
    return _with_variable(equal, party, chosen, 0, (0, INF), False)


def idle_row(problem, rng):
    """An empty row, a free one, or a second copy."""
    at = rng.integers(problem.matrix.height)
    row = problem.matrix.dense_row(at)
    ways = [(0, 0 * row, 1), (-INF, row, INF), (problem.row_lower[at], row, problem.row_upper[at])]
    return _with_row(problem, *ways[rng.integers(3)], problem.leader_rows[at])


def shifted(problem, rng):
    at = rng.integers(len(problem.lower))
    value = rng.choice([-1, -7, 2, 5000]) + (not problem.integer[at]) * 0.25
    moved = _moved(problem, problem.matrix.dense()[:, at], problem.objectives[:, at], value)
    shift = value * (np.arange(len(problem.lower)) == at)
    return moved and replace(moved, lower=problem.lower + shift, upper=problem.upper + shift)


WAYS = [fixed_by_bounds, fixed_by_a_row, idle_variable, slack_variable, idle_row, shifted]


def restated(problem, rng):
    """A model with the same answers, written in one or two other ways."""
    for way in rng.choice(WAYS, rng.integers(1, 3)):
        problem = way(problem, rng) or problem
    return problem


def restored(result, problem, other):
    """A result for the `other` form of a problem, in the problem's own variables."""
    if result.values is None:
        return result
    lower = dict(zip(other.variable_names, other.lower, strict=True))
    values = {
        name: result.values[name] - (lower[name] - own if np.isfinite(own) else 0)
        for name, own in zip(problem.variable_names, problem.lower, strict=True)
    }
    return replace(result, values=values, x=list(values.values())[: problem.sizes[0]])
