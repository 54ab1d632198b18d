"""An island's open nodes, and the job that works on them."""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..followers.oracle import Findings, FollowerOracle
from ..model.cutoff import Cutoff
from ..model.reaction import Reaction
from ..runtime.clock import now
from .choice import METHODS, built
from .ledger import Ledger, Node
from .method import Memory

_MOST_FOUND = 8
"""Reactions that a job hands to the population."""
_SAMPLING_SHARE = 4
"""At most this fraction more goes into a forecast. Mostly it takes a hundredth."""
_MOST_DEALT = 64
"""Nodes that an island gives away at a time."""


@dataclass(frozen=True, eq=False)
class Frontier:
    """Plain data, so that islands can share it and a checkpoint can hold it."""

    nodes: tuple[Node, ...] = ()
    unresolved: float = -math.inf
    """Bounds the parts that could not be decided."""
    work: int = 0
    memory: Memory = field(default_factory=dict)
    method: str = ""
    """Nodes mean nothing to another method."""
    closed: float = -math.inf
    """Bounds the parts that were closed. A true pair above all three shows the method false."""

    @property
    def bound(self) -> float:
        return max([self.unresolved, *(node.bound for node in self.nodes)])

    @property
    def weight(self) -> float:
        """The open share of the whole proof."""
        return math.fsum(map(METHODS[self.method].weight, self.nodes))

    @property
    def sampled_work(self) -> int:
        """What the open nodes will cost, if the method takes samples; else 0."""
        return int(METHODS[self.method].sampled_work(self.memory, self.weight))

    def above(self, cutoff: Cutoff, incumbent: float) -> "Frontier":
        """With the nodes closed that cannot beat the incumbent."""
        if self.nodes and not cutoff.closes(min(node.bound for node in self.nodes), incumbent):
            return self
        return self.after(Ledger(cutoff, self.nodes, incumbent))

    def after(self, ledger: Ledger) -> "Frontier":
        """As this ledger of its nodes leaves it."""
        return replace(
            self,
            nodes=ledger.nodes,
            unresolved=max(self.unresolved, ledger.unresolved),
            closed=max(self.closed, ledger.closed),
        )

    def dealt(self) -> tuple["Frontier", list[Node]]:
        """What stays, and every second one of the largest nodes."""
        nodes = sorted(self.nodes, key=lambda node: (-node.bound, len(node.slots)))
        given = nodes[1 : 2 * _MOST_DEALT : 2]
        del nodes[1 : 2 * _MOST_DEALT : 2]
        return replace(self, nodes=tuple(nodes)), given

    def joined(self, nodes: Sequence[Node]) -> "Frontier":
        return replace(self, nodes=(*self.nodes, *nodes))

    def packed(self) -> dict[str, Any]:
        return {
            "unresolved": self.unresolved,
            "closed": self.closed,
            "method": self.method,
            "work": self.work,
            "bounds": np.array([node.bound for node in self.nodes], float),
            "ends": np.cumsum([0, *(len(node.slots) for node in self.nodes)]),
            "slots": np.concatenate([np.zeros(0, np.int32), *(node.slots for node in self.nodes)]),
            "values": np.concatenate([np.zeros(0), *(node.values for node in self.nodes)]),
        } | {f"memory_{name}": value for name, value in self.memory.items()}

    @classmethod
    def unpacked(cls, parts: Mapping[str, Any]) -> "Frontier":
        nodes = tuple(
            Node(bound, parts["slots"][first:last], parts["values"][first:last])
            for bound, (first, last) in zip(
                parts["bounds"].tolist(), pairwise(parts["ends"]), strict=True
            )
        )
        memory = {name[7:]: value for name, value in parts.items() if name.startswith("memory_")}
        closed = parts.get("closed", math.inf)  # Formats up to 3 did not keep it.
        return cls(nodes, parts["unresolved"], parts["work"], memory, parts["method"], closed)


def advance(
    oracle: FollowerOracle,
    frontier: Frontier,
    incumbent: float,
    hints: Sequence[Reaction],
    work_limit: int,
) -> tuple[Findings, Frontier]:
    """Explore the nodes of the highest bounds, each depth first, for about `work_limit` in all."""
    if oracle.halt:  # Building and beginning a method can take a second.
        return Findings([], 0, 0), frontier
    start = now()
    if (method := built(oracle, METHODS[frontier.method])) is None:
        return Findings([], 0, 0), replace(frontier, nodes=(), unresolved=math.inf)
    oracle.reset(())
    method.begin(frontier.memory, incumbent, hints)
    cutoff = oracle.model.cutoff
    ledger = Ledger(cutoff, frontier.nodes, incumbent)
    while method.work < work_limit and not (oracle.halt or method.yields):
        if (node := ledger.take(method.incumbent)) is None:
            break
        parts = method.explore(node, work_limit)
        ledger.enter(node, parts, method.incumbent)
    frontier = frontier.after(ledger)
    if frontier.nodes and not oracle.halt:
        method.sample(frontier.nodes, work_limit // _SAMPLING_SHARE)
    frontier = replace(frontier, work=frontier.work + method.work, memory=method.end())
    oracle.count(method.name, 1, start, method.work)
    found = heapq.nlargest(_MOST_FOUND, method.found.values(), key=lambda r: (r.guarantee, r.merit))
    return Findings(found, method.work, method.runs), frontier.above(cutoff, method.incumbent)
