"""What every way of bounding the leader offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..followers.reactor import Reactor
from ..model.arrays import Array, Floats
from ..model.reaction import Reaction

Memory = Mapping[str, Array]
"""What a method has learnt, such as cuts. It holds at every node."""


class Node(NamedTuple):
    """An open part of the problem: the points where some literals hold (linear/domain.py)."""

    bound: float
    slots: Array
    values: Floats

    def narrowed(
        self, bound: float, slots: Sequence[int] | Array, values: Sequence[float] | Floats
    ) -> "Node":
        slots = np.append(self.slots, slots).astype(np.int32)
        return Node(min(bound, self.bound), slots, np.append(self.values, values))


ROOT = Node(np.inf, np.zeros(0, np.int32), np.zeros(0))


class Method(ABC):
    """One job calls `begin`, then `explore` any number of times, and then `end`."""

    name: str
    likely = True
    """Whether it usually finishes, so that it deserves most of the work from the start."""

    grain = 0
    """The nodes of a step that cannot be cut short."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor, self.bilevel, self.program = reactor, reactor.bilevel, reactor.program

    @classmethod
    @abstractmethod
    def build(cls, reactor: Reactor) -> Self | None:
        """The method for this model, or None if it does not hold there."""

    def begin(self, memory: Memory, floor: float, hints: Sequence[Reaction]) -> None:
        """`floor` is the best proved gain so far. `hints` are reactions that the search found."""
        self.floor, self.doubt, self.work, self.runs = floor, -np.inf, 0, 0
        self.found: dict[bytes, Reaction] = {}

    @abstractmethod
    def explore(self, node: Node, nodes: int) -> list[Node]:
        """Work on a node until `work` is about `nodes`. Returns the parts of it that stay open.

        A part that cannot be decided goes into `doubt`.
        """

    def end(self) -> Memory:
        return {}

    @property
    def cutoff(self) -> float:
        return self.program.beyond(self.floor)

    def value(self, point: Floats) -> Reaction:
        """The reaction to the x in `point`, proved if possible. It may raise the floor."""
        reactor = self.reactor
        if (reaction := self.found.get(key := reactor.key(point))) is None:
            reaction, work = reactor.prove(reactor.describe(point), reactor.check_nodes)
            self.found[key], self.work, self.runs = reaction, self.work + work, self.runs + 1
            if reaction.proved and reaction.feasible:
                self.floor = max(self.floor, reaction.gain)
        return reaction
