"""Seeded small models of each structure, written in all the ways that people write them."""

from dataclasses import replace

import numpy as np
from tiny import from_matrices

from mpi_stackelberg.model.arrays import Matrix

INF = np.inf


def build(objectives, rows, sizes, leader_rows=(), upper=1, continuous=(), senses=None):
    """`rows` holds (least, coefficients, most)."""
    width = sum(sizes)
    least, matrix, most = zip(*rows, strict=True)
    bounds = np.column_stack([np.zeros(width), np.broadcast_to(upper, width)])
    problem = from_matrices(
        objectives,
        np.array(matrix, float),
        [float(each) for each in most],
        sizes,
        b_lower=[float(each) for each in least],
        leader_rows=list(leader_rows),
        bounds=np.split(bounds, np.cumsum(sizes)[:-1]),
        senses=senses,
    )
    return replace(problem, integer=~np.isin(np.arange(width), continuous), upper=bounds[:, 1])


def unit(width, *entries):
    row = np.zeros(width)
    for column, value in entries:
        row[column] += value
    return row


def interdiction(rng, gain, value, rest, shut, upper=1, continuous=False):
    """x[i] shuts y[shut[i]] within a budget. `rest` holds the followers' rows over y."""
    count, width = len(shut), len(shut) + len(value)
    upper = np.append(np.ones(count), np.broadcast_to(upper, len(value)))
    costs = rng.integers(0, 6, count)
    rows = [(-INF, np.append(costs, 0 * value), rng.integers(0, costs.sum() + 1))]
    rows += [(least, np.append(np.zeros(count), row), most) for least, row, most in rest]
    for x, y in enumerate(np.array(shut) + count):
        rows.append((-INF, unit(width, (x, upper[y]), (y, 1)), upper[y]))
    objectives = [np.append(np.zeros(count), each) for each in (gain, value)]
    real = range(count, width) if continuous else ()
    return build(objectives, rows, [count, len(value)], [0], upper, real)


def knapsack(rng):
    count, reach = rng.integers(2, 8), rng.choice([4, 30, 10**5])
    value, weights = rng.integers(0, reach, count), rng.integers(0, rng.choice([4, 30]), count)
    rest = [(-INF, weights, rng.integers(0, weights.sum() + 1))]
    return interdiction(rng, -value, value, rest, rng.permutation(count)[: rng.integers(1, 8)])


def packing(rng):
    value, weights = rng.integers(1, 12, 6), rng.integers(0, 9, (3, 6))
    gain = -value if rng.random() < 0.5 else rng.integers(-9, 5, 6)
    return interdiction(rng, gain, value, [(-INF, w, w.sum() // 2) for w in weights], range(6))


def many_items(rng):
    value, weights = rng.integers(8, 12, 9), rng.integers(1, 9, (rng.choice([1, 1, 2]), 9))
    return interdiction(rng, -value, value, [(-INF, w, w.sum() // 2) for w in weights], range(5))


def cliques(rng):
    """The leader removes edges. Half of the models give each edge a variable of the follower."""
    pairs = [(a, b) for a in range(4) for b in range(a)]
    count, explicit = int(rng.integers(3, 7 - 2 * (seen := rng.integers(2)))), bool(seen)
    width = count * (1 + explicit) + 4
    rows = [(-INF, unit(width, *((edge, 1) for edge in range(count))), rng.integers(1, 4))]
    for edge, (a, b) in enumerate(rng.permutation(pairs) + count):
        ends = (a, 1), (b, 1)
        if edge >= count:
            rows.append((-INF, unit(width, *ends), rng.integers(1, 3)))
        elif explicit:
            rows.append((-INF, unit(width, *ends, (count + 4 + edge, -1)), 1))
            rows.append((-INF, unit(width, (edge, 1), (count + 4 + edge, 1)), 1))
        else:
            rows.append((-INF, unit(width, *ends, (edge, 1)), 2))
    value = unit(width, *((count + at, rng.integers(1, 4)) for at in range(4)))
    return build([-value, value], rows, [count, width - count], [0])


def implications(rng):
    """A y may need another one, so that shutting it forces more drops. The leader pays for x."""
    value = rng.integers(-3, 9, 6)
    rest = [
        (-INF, rng.integers(-2, 4, 6) * (rng.random(6) < 0.4), rng.integers(0, 4)) for _ in range(3)
    ]
    problem = interdiction(rng, -value, value, rest, range(4), rng.integers(1, 3, 6))
    problem.objectives[0, :4] = -rng.integers(0, 3, 4)
    return problem


def _arcs(rng, nodes, count):
    tails = rng.integers(0, nodes, count)
    heads = (tails + rng.integers(1, nodes, count)) % nodes
    return (
        tails,
        heads,
        1.0 * (tails == np.arange(nodes)[:, None]) - (heads == np.arange(nodes)[:, None]),
    )


def flow(rng):
    """Node 0 is both source and sink. Half of the models have profits on any arc."""
    tails, _, incidence = _arcs(rng, 4, 6)
    value = 1.0 * (tails == 0) if rng.random() < 0.5 else rng.integers(-3, 6, 6)
    gain = -value if rng.random() < 0.7 else rng.integers(-3, 3, 6)
    rest = [(-rng.choice([0, 0, 1, INF]), row, rng.choice([0, 0, 1])) for row in incidence[1:]]
    return interdiction(rng, gain, value, rest, range(4), rng.integers(1, 3, 6))


def path(rng):
    """Each arc has a slow twin that cannot be shut."""
    incidence, lengths = _arcs(rng, 3, 4)[2], rng.integers(0, 9, 4)
    value = -np.append(lengths, lengths + rng.integers(-1, 9, 4).clip(-lengths))
    rest = [(b, np.tile(row, 2), b) for b, row in zip((1, 0, -1), incidence, strict=True)]
    return interdiction(rng, -value, value, rest, range(4))


def paying_path(rng):
    """Some arcs earn, so that a best flow may hold a cycle, and no detour bounds a fine."""
    problem = path(rng)
    bonus = rng.integers(0, 12, 4) * (rng.random(4) < 0.6)
    problem.objectives[:, 4:8] += [-bonus, bonus]
    return problem


def facilities(rng):
    sites, customers = 3, 3
    width = sites * (customers + 1)
    rows = []
    for first in range(sites, width, sites):
        rows.append(
            (rng.choice([1, 1, -INF]), unit(width, *((first + k, 1) for k in range(sites))), 1)
        )
        rows += [(-INF, unit(width, (first + k, 1), (k, -1)), 0) for k in range(sites)]
    objectives = [rng.integers(-9, 9, width), rng.integers(-2, 2, width)]
    own = [(-INF, rng.integers(0, 3, width), 6)] * (rng.random() < 0.3)
    return build(objectives, own + rows, [sites, width - sites], range(len(own)))


def divisions(rng, followers=1):
    """Three blocks of two rows, each of which sees one of the leader's integers."""
    width, rows = 9, [(-INF, unit(9, (0, 1), (1, 1), (2, 1)), 5)]
    for block in [0, 0, 1, 1, 2, 2]:
        weights = ((3 + 2 * block + k, rng.integers(-1, 4)) for k in range(2))
        rows.append(
            (-INF, unit(width, (block, -rng.integers(0, 3)), *weights), rng.integers(-1, 3))
        )
    objectives = rng.integers(-2, 5, (1 + followers, width))
    return build(objectives, rows, [3, *[6 // followers] * followers], [0], [3] * 3 + [1, 2] * 3)


def conflicts(rng):
    width, pairs = 11, {tuple(sorted(rng.choice(8, 2, False) + 3)) for _ in range(25)}
    rows = [(-INF, rng.integers(-5, 6, width), rng.integers(-6, 8)) for _ in range(3)]
    rows += [(-INF, unit(width, (a, 1), (b, 1)), 1) for a, b in sorted(pairs)]
    return build(rng.integers(-3, 6, (2, width)), rows, [3, 8], [0])


def products(rng):
    """z = x * y by three rows, with a knapsack over y."""
    rows = [(rng.choice([-INF, 3]), np.concatenate([[0] * 4, rng.integers(-2, 9, 4), [0] * 4]), 9)]
    for x, y, z in np.arange(12).reshape(3, 4).T:
        rows += [(-INF, unit(12, (z, 1), (other, -1)), 0) for other in (x, y)]
        rows.append((-INF, unit(12, (x, 1), (y, 1), (z, -1)), 1))
    return build(rng.integers(-5, 6, (2, 12)), rows, [4, 8])


def general(rng, continuous=()):
    """Dense rows over small integers, with an equality or leader's rows now and then."""
    width, reach = 5, rng.choice([3, 9, 9, 10**6] if not len(continuous) else [3, 9])
    matrix, point = rng.integers(-reach, reach + 1, (4, width)), rng.integers(0, 3, width)
    most = matrix @ point + rng.integers(0, 2 * reach, 4)
    least = np.where(rng.random(4) < 0.15, matrix @ point, -INF)
    rows, own = list(zip(least, matrix, most, strict=True)), np.flatnonzero(rng.random(4) < 0.25)
    objectives = rng.integers(-reach, reach + 1, (2, width))
    if 1 in continuous:  # The followers must not see it.
        rows = [
            (a, row * (np.arange(width) != 1 if at not in own else 1), b)
            for at, (a, row, b) in enumerate(rows)
        ]
    return build(objectives, rows, [2, 3], own, rng.integers(2, 4, width), continuous)


def mixed(rng):
    return general(rng, [[2, 3, 4], [3, 4], [4], [1], [1, 4]][rng.integers(5)])


def disguised(problem, rng):
    """The same model with its rows shuffled, scaled and negated, some x reversed, other senses."""
    dense, count = problem.matrix.dense(), problem.matrix.height
    flips = np.where(
        (np.arange(dense.shape[1]) < problem.sizes[0]) & (rng.random(dense.shape[1]) < 0.3), -1, 1
    )
    shift, order = (flips < 0) * problem.upper, rng.permutation(count)
    factors = rng.choice([1, -1, 2, -3, 0.5, 10], count)
    ends = np.sort(
        [(side - dense @ shift) * factors for side in (problem.row_lower, problem.row_upper)],
        axis=0,
    )
    senses = rng.choice([1, -1], len(problem.sizes))
    return replace(
        problem,
        matrix=Matrix.from_dense((dense * flips * factors[:, None])[order]),
        row_lower=ends[0][order],
        row_upper=ends[1][order],
        leader_rows=problem.leader_rows[order],
        objectives=problem.objectives * flips * senses[:, None] + 0.0,
        senses=tuple("max" if sense > 0 else "min" for sense in senses),
    )


def near_miss(problem, rng):
    """One number changed, which may or may not spoil the structure."""
    dense, objectives = problem.matrix.dense(), problem.objectives.copy()
    upper, leader_rows = problem.row_upper.copy(), problem.leader_rows.copy()
    row, column, change = (
        rng.integers(len(dense)),
        rng.integers(dense.shape[1]),
        rng.choice([-2, -1, 1, 2]),
    )
    match rng.integers(5):
        case 0:
            objectives[rng.integers(2), column] += change
        case 1:
            upper[row] += abs(change)
        case 2:
            leader_rows[row] ^= True
        case _:
            used = np.flatnonzero(dense[row])
            dense[row, rng.choice(used) if len(used) and rng.random() < 0.5 else column] += change
    matrix = Matrix.from_dense(dense)
    return replace(
        problem, matrix=matrix, objectives=objectives, row_upper=upper, leader_rows=leader_rows
    )


def sample(make, seed):
    """A model, and a rule for ties. Every third is a near miss."""
    rng = np.random.default_rng(seed)
    problem = make(rng)
    problem = near_miss(problem, rng) if seed % 3 == 2 and problem.integer.all() else problem
    return disguised(problem, rng), ("optimistic", "pessimistic")[seed % 2]
