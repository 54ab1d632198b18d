"""What every way of bounding the leader offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Array, Floats
from ..model.reaction import Reaction
from .facts import Fact
from .ledger import Closed, Node, Part

Memory = Mapping[str, Array]
"""What a method has learnt, such as cuts. It holds at every node."""

_VALUE_WORK = 4000
"""What the Python around one reaction costs."""


class Method(ABC):
    """One job calls `begin`, then `explore` any number of times, and then `end`."""

    name: str
    needs: Fact
    """What must be true of the model. The chooser checks it."""

    likely = True
    """Whether it usually finishes, so that it deserves most of the work from the start."""

    steady = False
    """True if its progress is even, so that its forecast can be taken at its word."""

    uses_pool = True

    exhaustive = False
    """True if it tries every x that its bounds leave, so that after it no search can find more."""

    overruns = False
    """True if one step can hold up all islands, so that it must wait for its turn."""

    stint = 0
    """If set, it works once between two meetings, for so many generations of the usual length.
    All islands then do so at the same time, and none waits long for another."""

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
        """A quick test of any shape that it needs besides. `build` may still decline."""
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
        self.work = 0
        self.runs = 0
        self.yields = False
        """Set to end the job early."""
        self.found: dict[bytes, Reaction] = {}

    @abstractmethod
    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        """Work on a node until `work` is about the limit. Returns parts that cover it."""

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
        return self.model.cutoff.beyond(self.incumbent)

    def closes(self, bound: float) -> bool:
        """Whether the ledger will close a part of this bound, so that more work is needless."""
        return self.model.cutoff.closes(bound, self.incumbent)

    @property
    def searched(self) -> Closed:
        """The part in which each x was valued, or was dropped for a bound below the cutoff."""
        return Closed(max(float(np.nextafter(self.cutoff, -np.inf)), self.incumbent))

    def value(self, point: Floats, work_limit: int = 0) -> Reaction:
        """The reaction to the x in `point`, proved if possible. It may raise the incumbent.

        With a `work_limit`, an x that this job could not prove is tried again.
        """
        oracle = self.oracle
        reaction = self.found.get(key := oracle.key(point))
        if reaction is None or (work_limit and not reaction.proved):
            reaction, work = oracle.checked(point, work_limit)
            self.note(key, reaction, work)
        return reaction

    def note(self, key: bytes, reaction: Reaction, work: int) -> None:
        self.found[key] = reaction
        self.work += work + _VALUE_WORK
        self.runs += 1
        if reaction.proved and reaction.feasible:
            self.incumbent = max(self.incumbent, reaction.leader_value)
