"""What SCIP has left open when its work runs out, as a few bounds on the program's columns.

A subtree keeps only those branchings that can be read as such a bound, so it may only grow. Unless
it keeps all, SCIP drops points that are no better than others. A subtree's bound then need not hold
for all its points, but a best point lies in a subtree whose bound holds for it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

Literal = tuple[int, float]
"""A slot and its most: 2 j stands for column j, and 2 j + 1 for minus that."""


class Subtree(NamedTuple):
    loss: float
    """By so much its bound is below that of the whole tree."""
    literals: tuple[Literal, ...]


def subtrees(model: Any, meanings: Mapping[int, int | list[int]], most: int) -> list[Subtree]:
    """About so many, which cover all open nodes. The one with the most nodes is split first.

    `meanings` has for the pointer of each of SCIP's variables its column, or the pair it switches.
    """
    leaves = [node for node in (*chain(*model.getOpenNodes()), model.getCurrentNode()) if node]
    nodes: dict[int, Any] = {}
    parents: dict[int, int] = {}
    for node in leaves:
        while node and (number := node.getNumber()) not in nodes:
            nodes[number] = node
            if node := node.getParent():
                parents[number] = node.getNumber()
    if not nodes:
        return []
    ends = {node.getNumber(): node.getLowerbound() for node in leaves}
    lowest = dict(ends)
    sizes = Counter(ends.keys())
    children = defaultdict(list)
    for number in sorted(parents, reverse=True):  # A child is younger than its parent.
        parent = parents[number]
        children[parent].append(number)
        sizes[parent] += sizes[number]
        lowest[parent] = min(lowest.get(parent, lowest[number]), lowest[number])
    root = min(nodes)
    found: dict[int, tuple[Literal, ...]] = {root: ()}
    while len(found) < most and (inner := [number for number in found if number not in ends]):
        parent = max(inner, key=sizes.__getitem__)
        above = found.pop(parent)
        found |= {at: (*above, *_literals(nodes[at], meanings)) for at in children[parent]}
    losses: dict[tuple[Literal, ...], float] = {}
    for number in sorted(found, key=lowest.__getitem__):
        losses.setdefault(found[number], lowest[number] - lowest[root])
    return [] if () in losses else [Subtree(loss, key) for key, loss in losses.items()]


def _literals(node: Any, meanings: Mapping[int, int | list[int]]) -> Iterator[Literal]:
    for variable, bound, is_upper in zip(*(node.getParentBranchings() or ()), strict=True):
        match meanings.get(variable.ptr()):
            case int(column):
                yield (2 * column, bound) if is_upper else (2 * column + 1, -bound)
            case [one, other]:
                yield 2 * (one if is_upper else other), 0.0
