"""Clusters of similar decisions, and how diverse a population is."""

import numpy as np

from ..model.arrays import Array, Bits, Floats, Ints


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


def diversity(points: Array) -> float:
    """The share of variables in which two different members differ, on average."""
    count = len(points)
    ordered = np.sort(points[:, (points != points[0]).any(axis=0)], axis=0)
    places = np.arange(count)[:, None]
    fresh = np.diff(ordered, axis=0, prepend=ordered[:1]) != 0
    smaller = np.maximum.accumulate(places * fresh, axis=0)
    return float(2 * smaller.sum() / max(count * (count - 1) * points.shape[1], 1))
