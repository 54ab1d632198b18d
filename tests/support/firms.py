"""Small firms whose divisions value their own projects, and every pair of theirs, looked at."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
from models import build


def firm(rng, leaders=None):
    """Numbers are small, so that ties are everywhere. Rows may be shared, own or the leader's."""
    sizes = [leaders or int(rng.integers(0, 4)), *rng.integers(1, 4, rng.integers(2, 4)).tolist()]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    width, reach = len(owners), rng.choice([3, 10, 1000])
    upper = np.where(rng.random(width) < 1.5 / width, rng.integers(2, 5, width), 1)
    signed = rng.random() < 0.3

    def numbers(*shape):
        return rng.integers(-reach // 2 * signed, reach + 1, (*shape, width))

    seen = (owners == 0) & (rng.random((len(sizes), width)) < 0.3)
    objectives = numbers(len(sizes)) * (seen | (owners == np.arange(len(sizes))[:, None]))
    objectives[0] = numbers() - reach // 3
    rows, leader_rows = [], []
    for kind in [0, *rng.choice(4, rng.integers(0, 4)).tolist()]:
        own = owners == rng.integers(1, len(sizes))
        row = numbers() * [1, own, own | (owners == 0), owners == 0][kind]
        some = np.sort([row @ rng.integers(0, upper + 1) for _ in range(2)])
        leader_rows += [len(rows)] * (kind == 3)
        rows.append((some[0] if rng.random() < 0.15 else -np.inf, row, some[1]))
    problem = build(objectives, rows, sizes, leader_rows, upper)
    if rng.random() < 0.5:
        return problem
    totals = np.maximum(objectives, 0) @ upper
    worst = np.floor(totals * rng.uniform(-0.2, 0.3, len(sizes))) + rng.choice([0, 0.5])
    spans = np.ceil(totals * rng.uniform(0.3, 1, len(sizes))) + 1
    return replace(problem, goals=np.column_stack([worst, worst + spans]))


def leader_values(problem, ties):
    """Each x, and what it earns; minus infinity if it is infeasible. All parties maximise."""
    count = problem.sizes[0]
    ranges = [range(int(end) + 1) for end in problem.upper]
    xs, ys = (np.array(list(product(*part)), int) for part in (ranges[:count], ranges[count:]))

    def sums(matrix):
        matrix = matrix.dense().astype(int)
        return (matrix[:, :count] @ xs.T)[:, :, None] + (matrix[:, count:] @ ys.T)[:, None]

    used = sums(problem.matrix)
    fits = (problem.row_upper >= used.T).T & (problem.row_lower <= used.T).T
    fits = fits.all(axis=0)
    if not fits.any():
        return xs, np.full(len(xs), -np.inf)
    leader, *others = sums(problem.sparse_objectives)
    levels = np.ones(fits.shape)
    for party, values in enumerate(others, 1):
        ends = values[fits].min(), values[fits].max()
        worst, best = map(Fraction, ends if problem.goals is None else problem.goals[party])
        if worst < best:  # Equal ratios of small whole numbers give equal floats.
            levels = np.minimum(levels, (2 * values - int(2 * worst)) / int(2 * (best - worst)))
    levels = np.where(fits, np.maximum(levels, 0), -1)
    taken = fits & (levels == levels.max(axis=1, keepdims=True))
    if ties == "optimistic":
        return xs, np.where(taken, leader, -np.inf).max(axis=1)
    return xs, np.where(taken.any(axis=1), np.where(taken, leader, np.inf).min(axis=1), -np.inf)
