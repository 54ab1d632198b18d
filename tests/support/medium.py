"""Models that take a second or two: one for each engine and each method of proof."""

import numpy as np
from adversaries import probing, regret
from models import INF, build, interdiction, unit

from mpi_stackelberg.formats.arrays.generator import generate


def _budgeted(problem, share):
    problem.row_upper[0] = np.floor(problem.matrix.row(0)[1].sum() * share)
    return problem


def knapsack(rng):
    weights = rng.integers(1, 100, 150)
    rest = [(-INF, weights, weights.sum() // 5)]
    return _budgeted(interdiction(rng, -weights - 10, weights + 10, rest, range(150)), 0.2)


def packing(rng):
    value, rest = (
        rng.integers(1, 99, 40),
        [(-INF, w, w.sum() // 3) for w in rng.integers(1, 99, (3, 40))],
    )
    return _budgeted(interdiction(rng, -value, value, rest, range(40)), 0.25)


def path(rng):
    arcs = [
        (a, a + step)
        for a in range(36)
        for step in (1, 6)
        if a + step < 36 and (a + 1) % 6 + step > 1
    ]
    incidence = np.array([unit(36, (a, 1), (b, -1)) for a, b in arcs]).T
    lengths = rng.integers(1, 10, len(arcs))
    value = -np.append(lengths, lengths + rng.integers(5, 20, len(arcs)))
    rest = [
        (b, np.tile(row, 2), b)
        for b, row in zip(unit(36, (0, 1), (35, -1)), incidence, strict=True)
    ]
    return _budgeted(interdiction(rng, -value, value, rest, range(len(arcs))), 0.1)


def facilities(rng):
    sites, width, rows = 15, 15 * 26, []
    for first in range(sites, width, sites):
        rows.append((1, unit(width, *((first + k, 1) for k in range(sites))), 1))
        rows += [(-INF, unit(width, (first + k, 1), (k, -1)), 0) for k in range(sites)]
    objectives = rng.integers(1, 99, (2, width))
    objectives[0, :sites] *= -2
    return build(objectives, rows, [sites, width - sites])


def divisions(rng):
    width = 12 + 12 * 12
    rows = [(-INF, np.arange(width) < 12, 150)]
    for block in np.repeat(np.arange(12), 3):
        weights = ((12 + 12 * block + k, rng.integers(1, 9)) for k in range(12))
        rows.append((-INF, unit(width, (block, -1), *weights), 10))
    return build(rng.integers(1, 30, (2, width)), rows, [12, 144], [0], [30] * 12 + [1] * 144)


def conflicts(rng):
    pairs = [(a, b) for a in range(30, 90) for b in range(30, a) if rng.random() < 0.4]
    rows = [(-INF, rng.integers(-9, 10, 90), 5)]
    rows += [(-INF, unit(90, (a, 1), (b, 1)), 1) for a, b in pairs]
    return build([rng.integers(-50, 50, 90), rng.integers(1, 50, 90)], rows, [30, 60])


def products(rng):
    rows = [(-INF, np.append(rng.integers(1, 25, 40), np.zeros(80)), 150)]
    rows.append((-INF, np.concatenate([np.zeros(40), rng.integers(1, 25, 40), np.zeros(40)]), 100))
    for x, y, z in np.arange(120).reshape(3, 40).T:
        rows += [(-INF, unit(120, (z, 1), (other, -1)), 0) for other in (x, y)]
        rows.append((-INF, unit(120, (x, 1), (y, 1), (z, -1)), 1))
    signs = np.repeat([[0, -2, 1], [0, 2, -1]], 40, axis=1)
    return build(signs * rng.integers(10, 50, (2, 120)), rows, [40, 80], [0])


def endless(rng):
    """A free variable of no cost leaves HiGHS as the only engine."""
    rows = [(-INF, np.append(rng.integers(0, 9, 16), -(k == 0)), 60) for k in range(6)]
    objectives = np.column_stack([rng.integers(-9, 9, (2, 16)), [0, 0]])
    return build(objectives, rows, [8, 9], upper=[4] * 16 + [INF], continuous=range(8, 17))


MODELS = {
    "by enumeration; bound by dense tree": lambda _: generate("conflict", [22, 10, 10, 10], 5, 1),
    "bound by knapsack table": knapsack,
    "by enumeration; bound by branch and cut": packing,
    "by priced; bound by branch and cut": lambda rng: regret(rng, 40),
    "reactions by priced": lambda rng: probing(rng, 40, 1),
    "by simplex; bound by duality": path,
    "by knapsacks; bound by preferences": facilities,
    "by blocks; bound by block tables": divisions,
    "by conflicts; bound by branch and cut": conflicts,
    "by knapsacks; bound by branch and cut": products,
    "by highs; bound by branch and cut": endless,
}
"""By what a run says of each."""
