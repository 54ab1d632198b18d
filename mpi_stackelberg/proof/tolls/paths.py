"""The paths that a trip may take at some prices (Bui, Gendron and Carvalho 2022).

A path is needless if another is no dearer at the lowest prices, and has only some of its priced
arcs. An arc's margin is what its prices may add to its cost before a rival without it wins.
"""

import heapq
from bisect import bisect_left
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.tolerances import REAL

_LABEL_STEPS = 15
"""What a label costs, in comparisons of two."""


class Graph(NamedTuple):
    """Of one trip. The costs are those at the lowest prices."""

    tails: Ints
    heads: Ints
    costs: Floats
    priced: Array
    source: int
    sink: int


class _Labels(NamedTuple):
    """Those settled at one node, in the order of their keys."""

    held: list[int]
    keys: list[float]

    def beat(self, held: int, below: float) -> bool:
        """Whether one with a key below this has only some of these priced arcs."""
        return held in map(held.__or__, islice(self.held, bisect_left(self.keys, below)))


def paths_of(graph: Graph, ties_matter: bool, most: int, steps: int) -> list[list[int]] | None:
    """Each as its arcs; None if they are more than `most`, or take more than so many steps.

    It sets labels in the order of A*. A label's priced arcs are the bits of an integer.
    """
    ahead = _distances_to_sink(graph)
    leaving: dict[int, list[tuple[int, int, float, int]]] = {node: [] for node in ahead}
    bits = np.cumsum(graph.priced).tolist()
    for arc, (tail, head, cost, priced) in enumerate(
        zip(*(a.tolist() for a in graph[:4]), strict=True)
    ):
        if head in ahead:
            leaving[tail].append((arc, head, cost, priced << bits[arc]))
    settled = {node: _Labels([], []) for node in ahead}
    found: list[list[int]] = []
    order = count()
    heap: list[tuple[float, int, int, float, int, int, list[int]]] = []
    if graph.source in ahead:
        heap.append((ahead[graph.source], 0, 0, 0.0, graph.source, 0, []))
    while heap:
        key, _, _, cost, node, held, arcs = heapq.heappop(heap)
        rivals = settled[graph.sink], settled[node]
        steps -= _LABEL_STEPS + len(rivals[0].held) + len(rivals[1].held)
        if steps < 0 or len(found) > most:
            return None
        below = key * (1 - REAL) if ties_matter else np.inf
        if rivals[0].beat(held, below) or rivals[1].beat(held, below):
            continue
        settled[node].held.append(held)
        settled[node].keys.append(key)
        if node == graph.sink:
            found.append(arcs)
            if not ties_matter:
                if not held:
                    break
                continue
        for arc, head, length, bit in leaving[node]:
            rank = cost + length + ahead[head], (held | bit).bit_count(), next(order)
            heapq.heappush(heap, (*rank, cost + length, head, held | bit, [*arcs, arc]))
    return found


def _distances_to_sink(graph: Graph) -> dict[int, float]:
    """From each node that can reach it."""
    entering: dict[int, list[tuple[int, float]]] = {}
    for tail, head, cost in zip(*(each.tolist() for each in graph[:3]), strict=True):
        entering.setdefault(head, []).append((tail, cost))
    distances: dict[int, float] = {}
    heap = [(0.0, graph.sink)]
    while heap:
        distance, node = heapq.heappop(heap)
        if node not in distances:
            distances[node] = distance
            for tail, cost in entering.get(node, ()):
                heapq.heappush(heap, (distance + cost, tail))
    return distances


def path_margins(uses: Array, costs: Floats) -> Floats:
    """`uses` has a line for each path, and a column for each priced arc. So has the result."""
    marks = uses.astype(np.float32)
    within = (1 - marks) @ marks.T == 0
    rivals = np.zeros(uses.shape)
    for arc, has in enumerate(uses.T):
        rivals[has, arc] = np.where(within[has][:, ~has], costs[~has], np.inf).min(
            axis=1, initial=np.inf
        )
    return np.maximum(rivals - costs[:, None], 0)


def arc_margins(graph: Graph) -> Floats:
    """From four detours (Dewez et al. 2008). It is negative for an arc that is never taken."""
    tails, heads, costs, priced, source, sink = graph
    size = max(tails.max(), heads.max()) + 1
    lowest, free = np.full((2, size, size), np.inf)
    for table, kept in ((lowest, slice(None)), (free, ~priced)):
        np.fill_diagonal(table, 0)
        np.minimum.at(table, (tails[kept], heads[kept]), costs[kept])
        for node in range(size):
            np.minimum(table, table[:, node, None] + table[node], out=table)
    before = lowest[source, tails]
    after = lowest[heads, sink]
    is_reached = np.isfinite(before + after)
    before, after = (np.where(is_reached, each, 0) for each in (before, after))
    detours = [
        free[tails, heads],
        free[source, heads] - before,
        free[tails, sink] - after,
        free[source, sink] - before - after,
    ]
    margins = np.where(is_reached, np.min(detours, axis=0) - costs, -1.0)
    return np.where(np.abs(margins) <= REAL * lowest[source, sink], 0, margins)
