"""The smallest model with a price, and seeded draws of larger ones."""

import numpy as np

from mpi_stackelberg import make_problem

TIES = ("optimistic", "pessimistic")


def drawn(maker, count):
    return [maker(np.random.default_rng(seed)) for seed in range(count)]


def shop(gain, limit=None, must_buy=False):
    """A buyer to whom an item is worth 10, at 3 times the price. The seller gets gain * price."""
    return make_problem(
        [[0], [0]],
        [[[0]], [[10]]],
        [[0]],
        [[[1]]],
        [1],
        b_lower=[int(must_buy)],
        bounds=[[[-2, limit]], [[0, 1]]],
        integer=[[False], [True]],
        products=[[[0, 1, gain]], [[0, 1, -3]]],
    )
