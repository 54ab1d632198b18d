"""Seeded reactions that enumeration shows to be wrong, but only just."""

import math
from dataclasses import replace
from itertools import count, product

import numpy as np
from tiny import from_matrices

from mpi_stackelberg.formats.solutions.reader import Solution
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify


def draw(rng):
    """Mostly several followers, with small general integers and ranged rows."""
    sizes = [1, *rng.integers(1, 4, rng.choice([1, 2, 2, 2, 2, 2, 3, 3]))]
    sizes[1:] = np.minimum(sizes[1:], 3 if len(sizes) < 4 else 2)
    width, height = sum(sizes), rng.integers(2, 4)
    lower = rng.integers(-2, 2, width)
    upper = lower + rng.choice([1, 1, 2, 2, 3, 5], width)
    upper[0] = lower[0] + 4
    objectives, rows = (
        rng.integers(-3, 4, (len(sizes), width)),
        rng.integers(-3, 4, (height, width)),
    )
    middle = rows @ rng.integers(lower, upper + 1)
    least, most = middle - rng.integers(0, 4, height), middle + rng.integers(0, 4, height)
    bounds = np.split(np.column_stack([lower, upper]), np.cumsum(sizes)[:-1])
    problem = from_matrices(objectives, rows, most, sizes, b_lower=least.tolist(), bounds=bounds)
    points = np.array(list(product(*map(range, lower, upper + 1))))
    activity = points @ rows.T
    points = points[((activity >= least) & (activity <= most)).all(axis=1)]
    return problem, points, points @ objectives.T


def cases(seed):
    """For each x: the three best wrong levels, and the best tie that the leader does not get."""
    problem, points, values = draw(np.random.default_rng(seed))
    goals = np.column_stack([values.min(axis=0), values.max(axis=0)])
    spans = np.ptp(goals[1:], axis=1)
    shares = (values[:, 1:] - goals[1:, 0]) * (math.prod(spans[spans > 0]) // np.maximum(spans, 1))
    levels = shares[:, spans > 0].min(axis=1, initial=np.iinfo(int).max)
    if seed % 50 and problem.followers > 1:  # Else verify finds them, at ten times the cost.
        problem = replace(problem, goals=goals.astype(float))
    ties, sign = ("pessimistic", -1) if seed % 3 == 0 else ("optimistic", 1)
    for x in np.unique(points[:, 0]):
        own = np.flatnonzero(points[:, 0] == x)
        own = own[np.lexsort((-sign * values[own, 0], -levels[own]))]
        lower_level = np.diff(levels[own]) < 0
        other_tie = (levels[own] == levels[own[0]]) & (values[own, 0] != values[own[0], 0])
        for at in [*own[1:][lower_level][:3], *own[other_tie][:1]]:
            proved = np.ones(goals.shape, bool)
            yield problem, Solution(points[at].astype(float), {}, proved, goals), ties


def outcomes(first_seed=0):
    """Without end: (seed, followers, what verify made of a wrong reaction)."""
    for seed in count(first_seed):
        for problem, solution, ties in cases(seed):
            verdict = verify(problem, solution, ties, Allowance(), best=False)
            if verdict.undecided:
                outcome = "undecided"
            elif verdict.better is None:
                outcome = "certified"
            else:
                outcome = "refuted" if len(verdict.faults) == 1 else "wrong goals"
            yield seed, problem.followers, outcome
