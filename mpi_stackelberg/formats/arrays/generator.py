"""Random instances of four families, at any size."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Ints
from ...model.errors import InputError, unknown
from ...model.problem import Problem
from .problem import make_problem

FAMILIES = ("aligned", "conflict", "opposed", "signed")
_MOST_NUMBERS = 20_000_000


def generate(family: str, sizes: Sequence[int], rows: int, seed: int) -> Problem:
    """`sizes` holds the number of the leader's variables, and then of each follower's.

    Raises:
        InputError: for an unknown family or a size out of range.
    """
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    if min(*sizes, rows) < 1 or seed < 0:
        raise InputError("every size must be at least 1, and the seed at least 0")
    if sum(sizes) * (rows + len(sizes)) > _MOST_NUMBERS:
        raise InputError(f"the instance would hold more than the limit of {_MOST_NUMBERS} numbers")
    random = np.random.default_rng(seed)
    width = sum(sizes)
    leader = sizes[0]

    def draw(least: int, most: int, *shape: int) -> Ints:
        return random.integers(least, most + 1, shape)

    objectives = draw(10 if family in ("aligned", "opposed") else -99, 99, len(sizes), width)
    if family == "opposed":
        objectives[0, :leader] = draw(-99, 20, leader)
        objectives[0, leader:] = (
            draw(-15, 15, width - leader) - objectives[1:, leader:].mean(axis=0).round()
        )
    matrix = draw(10, 99, rows, width)
    shares = random.uniform(0.3, 0.5, rows)
    if family == "signed":
        matrix[:-1] = draw(-50, 99, rows - 1, width)
        shares[:-1] = 0.4
        matrix[-1] = -matrix[-1]
        shares[-1] = 0.35
    cuts = np.cumsum(sizes)[:-1]
    A, *B = np.split(matrix, cuts, axis=1)
    parts = [np.split(row, cuts) for row in objectives]
    c = [part[0] for part in parts]
    d = [part[1:] for part in parts]
    b = np.floor(matrix.sum(axis=1) * shares)
    return make_problem(c, d, A, B, b, name=f"{family}-n{width}-{seed}")
