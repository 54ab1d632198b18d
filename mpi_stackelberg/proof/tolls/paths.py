"""The paths that a trip may take at some prices (Bui, Gendron and Carvalho 2022).

A path is needless if another is no dearer at the lowest prices, and has only some of its priced
arcs. An arc's margin is what its prices may add to its cost before a rival without it wins.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bits, Floats, Ints
from ...model.tolerances import REAL
from ...runtime.heap import pop, push
from ...runtime.jit import inner, kernel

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


class _Network(NamedTuple):
    """From node v, the arcs leaving[starts[v] : starts[v + 1]] lead on to the sink."""

    starts: Ints
    leaving: Ints
    heads: Ints
    costs: Floats
    priced: Bits
    ahead: Floats
    """Each node's distance to the sink."""
    source: int
    sink: int


class _Labels(NamedTuple):
    """A label is its parent's path and one arc more. Label 0 is the empty path, and -1 is none."""

    parents: Ints
    arcs: Ints
    costs: Floats
    last_priced: Ints
    """The label of its path's last priced arc."""
    earlier: Ints
    """The label that was settled before it at its node."""
    keys: Floats
    waiting: Ints
    """With the keys, a heap."""
    latest: Ints
    settled: Ints
    """For each node: the label last settled there, and how many were."""
    holder: Ints
    """For each priced arc, the last label that was taken from the heap and has it."""


def paths_of(graph: Graph, ties_matter: bool, most: int, steps: int) -> list[list[int]] | None:
    """Each as its arcs; None if they are more than `most`, or take more than so many steps."""
    distances = _distances_to_sink(graph)
    if graph.source not in distances:
        return []
    nodes = max(graph.tails.max(initial=0), graph.heads.max(initial=0), graph.sink) + 1
    ahead = np.full(nodes, np.inf)
    ahead[list(distances)] = list(distances.values())
    useful = np.flatnonzero(np.isfinite(ahead[graph.heads]))
    leaving = useful[np.argsort(graph.tails[useful], kind="stable")]
    starts = np.searchsorted(graph.tails[leaving], np.arange(nodes + 1))
    arcs = graph.heads, graph.costs, graph.priced.astype(np.uint8)
    network = _Network(starts, leaving, *arcs, ahead, graph.source, graph.sink)
    room = steps // _LABEL_STEPS + 1
    labels = _Labels(
        parents=np.empty(room, np.int64),
        arcs=np.empty(room, np.int64),
        costs=np.empty(room),
        last_priced=np.empty(room, np.int64),
        earlier=np.empty(room, np.int64),
        keys=np.empty(room),
        waiting=np.empty(room, np.int64),
        latest=np.full(nodes, -1),
        settled=np.zeros(nodes, np.int64),
        holder=np.full(len(graph.heads), -1),
    )
    if not _set_labels(network, labels, ties_matter, most, steps):
        return None
    ends = _chain(labels.latest[graph.sink], labels.earlier)
    return [labels.arcs[_chain(end, labels.parents)[1:]].tolist() for end in ends]


def _chain(last: int, before: Ints) -> list[int]:
    """From the first label to the last."""
    chain = []
    while last >= 0:
        chain.append(last)
        last = before[last]
    return chain[::-1]


@kernel
def _set_labels(
    network: _Network, labels: _Labels, ties_matter: bool, most: int, steps: int
) -> bool:
    """In the order of A*. Whether it ended within both limits."""
    sink = network.sink
    labels.parents[0] = -1
    labels.last_priced[0] = -1
    labels.costs[0] = 0.0
    push(labels.keys, labels.waiting, 0, network.ahead[network.source], 0)
    made = 1
    waiting = 1
    while waiting:
        key, label = pop(labels.keys, labels.waiting, waiting)
        waiting -= 1
        node = network.heads[labels.arcs[label]] if label else network.source
        steps -= _LABEL_STEPS + labels.settled[sink] + labels.settled[node]
        if steps < 0 or labels.settled[sink] > most:
            return False
        at = labels.last_priced[label]
        while at >= 0:
            labels.holder[labels.arcs[at]] = label
            at = labels.last_priced[labels.parents[at]]
        below = key * (1 - REAL) if ties_matter else np.inf
        if _is_beaten(labels, label, sink, below) or _is_beaten(
            labels, label, node, below - network.ahead[node]
        ):
            continue
        labels.earlier[label] = labels.latest[node]
        labels.latest[node] = label
        labels.settled[node] += 1
        if node == sink and not ties_matter:
            if labels.last_priced[label] < 0:
                break
            continue
        for place in range(network.starts[node], network.starts[node + 1]):
            if made == len(labels.arcs):
                return False
            arc = network.leaving[place]
            labels.parents[made] = label
            labels.arcs[made] = arc
            labels.costs[made] = labels.costs[label] + network.costs[arc]
            labels.last_priced[made] = made if network.priced[arc] else labels.last_priced[label]
            key = labels.costs[made] + network.ahead[network.heads[arc]]
            push(labels.keys, labels.waiting, waiting, key, made)
            made += 1
            waiting += 1
    return True


@inner
def _is_beaten(labels: _Labels, label: int, node: int, below: float) -> bool:
    """Whether one settled at the node costs below this, and has no other priced arcs."""
    rival = labels.latest[node]
    while rival >= 0:
        at = labels.last_priced[rival]
        while at >= 0 and labels.holder[labels.arcs[at]] == label:
            at = labels.last_priced[labels.parents[at]]
        if at < 0 and labels.costs[rival] < below:
            return True
        rival = labels.earlier[rival]
    return False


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
