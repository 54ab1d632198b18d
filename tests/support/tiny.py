"""Seeded small problems with every awkward trait."""

import numpy as np

from mpi_stackelberg import make_problem


def tiny_problem(seed, wide=False, follower_bits=6):
    """`wide` adds senses, constants, equalities, leader's rows and general integers."""
    rng = np.random.default_rng(seed)
    followers = int(rng.integers(1, 4))
    most = follower_bits // followers
    sizes = [int(rng.integers(1, 5)), *rng.integers((most + 1) // 2, most + 1, followers).tolist()]
    height, width = int(rng.integers(0 if wide else 1, 5)), sum(sizes)
    reach = rng.choice([1, 3, 20, 10**7])
    kind = rng.choice(["whole", "whole", "decimal", "real"])

    def draw(shape, signed):
        values = rng.integers(-reach * signed, reach + 1, shape).astype(float)
        if kind == "real":
            values = values * rng.uniform(0.5, 1.5, shape)
        return values / 10 if kind == "decimal" else values

    objectives, rows = (
        draw((followers + 1, width), rng.random() < 0.7),
        draw((height, width), rng.random() < 0.5),
    )
    if rng.random() < 0.1:
        objectives[rng.integers(followers + 1)] = 0
    if rng.random() < 0.2:
        objectives[0, sizes[0] :] = -objectives[1, sizes[0] :]
    low, high = np.minimum(rows, 0).sum(axis=1), np.maximum(rows, 0).sum(axis=1)
    b = np.round(low + (high - low) * rng.uniform(-0.03, 0.8, height), 1) + 0.0
    extra = _wide_traits(rng, sizes, rows, b, kind != "real") if wide else {}
    if rng.random() < 0.4:
        total = np.abs(objectives).sum(axis=1, keepdims=True)
        goals = np.sort(np.round(total * rng.uniform(-0.3, 0.5, (followers + 1, 2))), axis=1)
        senses = extra.get("senses", ["max"] * len(goals))
        extra["goals"] = [g[:: 1 if s == "max" else -1] for g, s in zip(goals, senses, strict=True)]
    return from_matrices(objectives, rows, b, sizes, **extra)


def _wide_traits(rng, sizes, rows, b, whole):
    height, width = rows.shape
    lower = [None] * height
    if height and whole and rng.random() < 0.4:
        b[0] = np.round(rows[0] @ rng.integers(0, 2, width), 1)
        lower[0] = float(b[0] - rng.choice([0, 2]))
    bounds = np.tile([0, 1], (width, 1))
    for variable in rng.integers(0, width, 2 * (rng.random() < 0.4)):
        bounds[variable] = rng.integers(-2, 2) + np.array([0, rng.integers(0, 5)])
    return {
        "senses": rng.choice(["max", "min"], len(sizes)).tolist(),
        "constants": rng.integers(-5, 5, len(sizes)),
        "b_lower": lower,
        "leader_rows": np.flatnonzero(rng.random(height) < 0.3),
        "bounds": np.split(bounds, np.cumsum(sizes)[:-1]),
    }


def from_matrices(objectives, rows, b, sizes, **extra):
    cuts = np.cumsum(sizes)[:-1]
    A, *B = np.split(np.asarray(rows), cuts, axis=1)
    parts = [np.split(row, cuts) for row in np.asarray(objectives)]
    return make_problem([p[0] for p in parts], [p[1:] for p in parts], A, B, b, **extra)
