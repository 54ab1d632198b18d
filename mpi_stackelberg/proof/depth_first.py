"""What the compiled trees over the bits of x share: their nodes, their retries and their forecast.

A node has a slot for each level so far: 2 * level, plus 1 for the value that is tried second.
A leaf has one more slot for each time that its reaction ran out of work.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ..followers.engine import DROPPED
from ..followers.oracle import FollowerOracle
from ..model.arrays import Bits, Floats, Ints
from ..model.reaction import Reaction
from ..runtime.clock import now
from ..runtime.jit import inline
from .ledger import Node, Part, Unresolved
from .method import Memory, Method
from .sampling import Sampler, work_left

DONE = -1
"""In the place of a depth: the walk has left the node that it began at."""
_CALL_WORK = 500
"""What the Python around a call costs."""
_GROWTH = 5
"""Each try at a leaf has so many times the work of the last."""


class DepthFirst(Method):
    uses_pool = False
    likely = False
    exhaustive = True

    def __init__(self, oracle: FollowerOracle, height: int) -> None:
        super().__init__(oracle)
        self.path = np.zeros(height, np.uint8)
        """1 at each level where the second value is being tried."""
        self.bounds = np.zeros(height + 1)
        """By depth. Minus infinity closes a node."""

    @abstractmethod
    def advance(self, top: int, depth: int, work_limit: int) -> tuple[int, int, bool, int]:
        """Walk on from `depth`, below `top`, to a leaf that may beat the incumbent.

        Returns the next node's depth, how many leaves were valued, whether one may, and the work.
        """

    @abstractmethod
    def point_at(self, path: Bits) -> Floats:
        """The leaf at the end of this path, with any y."""

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        self._sampler = Sampler(self, self._relaxed, len(self.path), _CALL_WORK, memory)

    def end(self) -> Memory:
        return self._sampler.saved()

    def sample(self, nodes: Sequence[Node], work_limit: int) -> None:
        self._sampler.sample([each for each in nodes if not self._tries(each)], work_limit)

    @classmethod
    def sampled_work(cls, memory: Memory, weight: float) -> float:
        return work_left(memory, weight)

    def _tries(self, node: Node) -> int:
        return max(len(node.slots) - len(self.path), 0)

    def _stand_at(self, node: Node) -> int:
        """Returns its depth."""
        self.path[: len(node.slots)] = node.slots & 1
        self.bounds[:] = node.bound
        return len(node.slots)

    def _relaxed(self, node: Node) -> tuple[float, int]:
        """The bound of a node above the leaves, and the work."""
        depth = self._stand_at(node)
        after, *_, work = self.advance(depth, depth, 1)
        return -np.inf if after == DONE else self.bounds[depth], work

    def explore(self, node: Node, work_limit: int) -> Sequence[Part]:
        if self._tries(node):
            return [self._retried(node)]
        oracle = self.oracle
        depth = top = self._stand_at(node)
        parts = list[Part]()
        while depth != DONE and self.work < work_limit and not oracle.halt:
            start = now()
            depth, leaves, promising, work = self.advance(top, depth, work_limit - self.work)
            oracle.count(oracle.engine, leaves, start, work)
            self.work += work + _CALL_WORK
            self.runs += leaves
            leaf = self.path.copy()
            if depth != DONE:  # The walk has turned to the next node.
                leaf[depth - 1] = 0
            if promising and not self.value(self.point_at(leaf)).proved:
                slots = np.append(self._slots(leaf)[top:], 0)
                parts.append(node.narrowed(self.bounds[-1], slots, 0.0 * slots))
        parts.append(self.searched)
        if depth == DONE:
            return parts
        slots = self._slots(self.path[:depth])
        left = [(self.bounds[max(depth - 1, 0)], slots[top:])]
        left += [
            (self.bounds[level], np.append(slots[top:level], slots[level] + 1))
            for level in range(top, depth)
            if not self.path[level]
        ]
        return parts + [node.narrowed(bound, path, 0.0 * path) for bound, path in left]

    @staticmethod
    def _slots(path: Bits) -> Ints:
        return 2 * np.arange(len(path)) + path

    def _retried(self, leaf: Node) -> Part:
        """With more work, which `value` shares among several engines."""
        oracle = self.oracle
        most = oracle.parameters.work.proof
        work_limit = min(oracle.check_work * _GROWTH ** self._tries(leaf), most)
        point = self.point_at((leaf.slots[: len(self.path)] & 1).astype(np.uint8))
        answer = oracle.call(oracle.engine, point, self.incumbent, work_limit // 2)
        self.work += answer.work
        if answer.status == DROPPED or self.value(answer.point, work_limit).proved:
            return self.searched
        if 0 < work_limit < most:
            return leaf.narrowed(leaf.bound, [0], [0])
        return Unresolved(leaf.bound)


@inline
def next_node(path: Bits, top: int, depth: int) -> int:
    """Turn from the node at this depth to the next one that is not below it. Returns its depth."""
    while depth > top and path[depth - 1]:
        depth -= 1
    if depth == top:
        return DONE
    path[depth - 1] = 1
    return depth
