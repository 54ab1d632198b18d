"""Clusters of similar decisions, and how diverse a population is."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Bits, Floats, Ints
from ..model.reaction import Reaction


def decisions(members: Sequence[Reaction]) -> Bits:
    """The members' x, one a row."""
    joined = bytearray().join(member.x for member in members)
    return np.frombuffer(joined, np.uint8).reshape(len(members), -1)


def cluster_sizes(points: Bits, values: Floats, radius: float) -> Ints:
    """The size of each point's cluster.

    The best point not yet in a cluster founds one, which takes in the others within `radius`
    Hamming distance per bit.
    """
    sizes = np.zeros(len(points), np.int64)
    left = np.argsort(-values, kind="stable")
    while len(left):
        near = (points[left] != points[left[0]]).sum(axis=1) <= radius * points.shape[1]
        sizes[left[near]] = near.sum()
        left = left[~near]
    return sizes


def diversity(points: Bits) -> float:
    """The mean Hamming distance per bit between two different members."""
    count, ones = len(points), points.sum(axis=0, dtype=np.int64)
    return float(2 * (ones * (count - ones)).mean() / max(count * (count - 1), 1))
