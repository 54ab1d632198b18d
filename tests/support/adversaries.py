"""Seeded small models shaped like those of the journals: the leader counts y by its value alone,
or x stands only in the followers' objectives."""

from dataclasses import replace

import models
import numpy as np
from models import INF, build, unit

from mpi_stackelberg import make_problem


def scenarios(rng):
    """Three blocks that the same x shut, each with a weight of its own. Some need mending."""
    width = 3 + 3 * 3
    value = np.append(np.zeros(3), rng.integers(-1, 9, 9))
    rows = [(-INF, np.append(rng.integers(1, 3, 3), np.zeros(9)), rng.integers(1, 4))]
    least = rng.choice([1, -1])
    for first in range(3, width, 3):
        weights = unit(width, *((first + at, rng.integers(least, 5)) for at in range(3)))
        rows.append((-INF, weights, rng.integers(1, 7)))
        rows += [(-INF, unit(width, (at, 1), (first + at, 1)), 1) for at in range(3)]
    gain = -value * np.repeat([0, *rng.integers(0, 4, 3)], 3)
    gain[:3] = -rng.integers(0, 3, 3)
    return build([gain, value], rows, [3, 9], [0])


def blocker(rng):
    """The cheapest x that holds the followers to a target."""
    problem = rng.choice([models.knapsack, models.implications, models.flow, scenarios])(rng)
    count = problem.sizes[0]
    dense = problem.matrix.dense()
    dense[0] = problem.objectives[1] * (np.arange(dense.shape[1]) >= count)
    most = problem.row_upper.copy()
    most[0] = rng.integers(0, 1 + np.maximum(dense[0], 0).sum() // 2)
    gain = -dense[0] * rng.integers(2)
    gain[:count] = -rng.integers(0, 6, count) * max(1, most[0] // 8)
    rows = list(zip(problem.row_lower, dense, most, strict=True))
    return build([gain, dense[0]], rows, list(problem.sizes), [0], problem.upper)


def sites(rng):
    """The follower opens sites that x leaves, and each share goes as far as they allow."""
    width = 3 + 3 + 3
    rows = [(rng.choice([-INF, 1]), unit(width, (3, 1), (4, 1), (5, rng.choice([1, 2, -1]))), 2)]
    rows += [(-INF, unit(width, (at, rng.choice([1, 1, -1])), (3 + at, 1)), 1) for at in range(3)]
    for share in range(6, width):
        for sign in (1, 1, -1)[: rng.integers(1, 4)]:
            reach = ((3 + at, rng.integers(-3, 2)) for at in range(3))
            rows.append((-INF, unit(width, (share, 2 * sign), *reach), rng.integers(0, 3)))
    value = np.concatenate([np.zeros(3), rng.integers(-2, 2, 3), rng.integers(-1, 6, 3)])
    gain = -value if rng.random() < 0.6 else rng.integers(-3, 3, width)
    gain[:3] = -rng.integers(0, 3, 3)
    problem = build([gain, value], rows, [3, 6], continuous=range(6, width))
    return replace(problem, upper=np.where(rng.random(width) < 0.1, 0.0, problem.upper))


def regret(rng, count=None):
    """The plan whose worst regret is least, where each profit lies in an interval."""
    count = count or int(rng.integers(3, 6))
    low = rng.integers(1, 20, count)
    spans = rng.integers(0, 15, count)
    sign = rng.choice([1, -1])  # Profits within a capacity, or costs of a cover.
    row = sign * rng.integers(1, 9, (1, count))
    rival = low + spans if sign > 0 else -low
    plan = low if sign > 0 else -low - spans
    terms = [[at, count + at, spans[at]] for at in range(count)]
    return make_problem(
        [plan, 0 * plan],
        [[-rival], [rival]],
        np.vstack([row, 0 * row]),
        [np.vstack([0 * row, row])],
        [row.sum() // 2] * 2,
        leader_rows=[0],
        products=[terms, [[x, y, -span] for x, y, span in terms]],
    )


def probing(rng, count=4, followers=2):
    """Each follower packs by estimates, but sees the true profits of the items that x probes."""
    weights = rng.integers(1, 9, count)
    estimates = rng.integers(1, 12, count)
    truths = rng.integers(0, 3, (followers, count)) * estimates
    parties = range(followers)
    return make_problem(
        np.zeros((followers + 1, count)),
        [list(truths), *([estimates * (j == k) for j in parties] for k in parties)],
        np.vstack([np.ones(count), np.zeros((followers, count))]),
        [np.outer(np.arange(followers + 1) == k + 1, weights) for k in parties],
        [rng.integers(1, count // 2 + 1), *[weights.sum() // 2] * followers],
        leader_rows=[0],
        products=[
            [],
            *(
                [[at, count * (k + 1) + at, truths[k, at] - estimates[at]] for at in range(count)]
                for k in parties
            ),
        ],
    )


LINEAR = [scenarios, blocker]
PRICED = [regret, probing]
