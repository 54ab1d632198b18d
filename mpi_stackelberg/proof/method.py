"""What every way of bounding the leader offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..followers.oracle import FollowerOracle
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

    steady = False
    """True if its progress is even, so that its forecast can be taken at its word."""

    uses_pool = True

    overruns = False
    """True if one step can hold up all islands, so that it must wait for its turn."""

    bounds_only = False
    """True if it never finishes, and deserves work only while its bound is the best."""

    grain = 0
    """The work of a step that cannot be cut short."""

    def __init__(self, oracle: FollowerOracle) -> None:
        self.oracle = oracle
        self.bilevel = oracle.bilevel
        self.model = oracle.model

    @classmethod
    def may_hold(cls, oracle: FollowerOracle) -> bool:
        """A quick test. `build` may still decline."""
        return True

    @classmethod
    def weight(cls, node: Node) -> float:
        """The node's share of the whole proof: by default, each branching halves it."""
        return 0.5 ** len(node.slots)

    @classmethod
    @abstractmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        """The method for this model, or None if it does not hold there."""

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        """`incumbent` is the best proved value. `hints` is the pool of y, best pair first."""
        self.incumbent = incumbent
        self.unresolved = -np.inf
        self.work = 0
        self.runs = 0
        self.found: dict[bytes, Reaction] = {}

    @abstractmethod
    def explore(self, node: Node, work_limit: int) -> list[Node]:
        """Work on a node until `work` is about the limit. Returns its parts that stay open.

        A part that cannot be decided goes into `unresolved`.
        """

    def sample(self, nodes: Sequence[Node], work_limit: int) -> None:  # noqa: B027
        """Look at these open nodes for `sampled_work`, within about this work. They stay open."""

    @classmethod
    def sampled_work(cls, memory: Memory, weight: float) -> float:
        """The work for open nodes of this weight, as samples show it; 0 if there are none."""
        return 0.0

    def end(self) -> Memory:
        return {}

    @property
    def cutoff(self) -> float:
        return self.model.beyond(self.incumbent)

    def is_usable(self, point: Floats) -> bool:
        """Whether its y keeps the followers' rows, by a test that can be believed."""
        return self.oracle.is_believed(point) and not self.oracle.violations(point)[0]

    def value(self, point: Floats) -> Reaction:
        """The reaction to the x in `point`, proved if possible. It may raise the incumbent."""
        oracle = self.oracle
        if (reaction := self.found.get(key := oracle.key(point))) is None:
            reaction, work = oracle.prove(oracle.describe(point), oracle.check_work)
            self.found[key] = reaction
            self.work += work
            self.runs += 1
            if reaction.proved and reaction.feasible:
                self.incumbent = max(self.incumbent, reaction.leader_value)
        return reaction
