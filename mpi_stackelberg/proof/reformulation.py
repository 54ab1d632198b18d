"""Methods that state the whole problem as one MILP, for HiGHS."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..followers.reactor import Reactor
from ..linear.highs import Highs
from ..linear.milp import Limits, Milp
from ..linear.tree import slotted
from ..model.arrays import Floats, Matrix
from ..model.reaction import Reaction
from ..model.spread import digits
from ..model.tolerances import INTEGRALITY, MOST_SPREAD, OPTIMALITY, unit_of
from ..structure.bilevel import Bilevel
from .method import Memory, Method, Node

_FIRST_NODES = 200_000_000
"""For one try at a node. Splitting it loses that work, so each level gets half as much again."""
_NODES_PER_ENTRY = 1000
_SPLITS = 2


def suits_highs(bilevel: Bilevel) -> bool:
    return bilevel.discrete and bilevel.milp.well_scaled and not bilevel.too_wide


class Reformulation(Method):
    """The MILP's first columns are the leader's. A node that takes too long is split on them."""

    grain = _FIRST_NODES // 2

    def __init__(self, reactor: Reactor, milp: Milp, limits: Limits, cost: Floats) -> None:
        super().__init__(reactor)
        self._highs, self._limits, self._cost = Highs(milp, reactor.halt), limits, cost
        self._highs.heuristics = False
        self._least_nodes = min(_NODES_PER_ENTRY * len(milp.matrix.values), self.grain // 10)

    @classmethod
    def if_believed(cls, reactor: Reactor, milp: Milp, limits: Limits, cost: Floats) -> Self | None:
        """None if the numbers of this MILP are too far apart for HiGHS."""
        method = cls(reactor, milp, limits, cost)
        fine = digits(Matrix.from_dense(cost[None]), milp.integer)[0] <= MOST_SPREAD
        return method if fine and milp.well_scaled else None

    def begin(self, memory: Memory, floor: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, floor, hints)
        self._start = self.reactor.point(hints[0])[: self.bilevel.split] if hints else None

    def explore(self, node: Node, nodes: int) -> list[Node]:
        highs, split = self._highs, self.bilevel.split
        if nodes < self._least_nodes and not len(node.slots):
            # Let the search find an answer and a start first.
            self.work = nodes
            return [node]
        box = slotted(highs.milp.lower, highs.milp.upper).reshape(-1, 2)
        np.minimum.at(box.reshape(-1), node.slots, node.values)
        highs.reset()
        highs.box, highs.cutoff = (-box[:, 1], box[:, 0].copy()), self.cutoff
        effort = int(min(_FIRST_NODES * 1.5 ** (len(node.slots) // _SPLITS), 1e15))
        fits = (
            self._start is not None
            and (self._start == np.clip(self._start, -box[:split, 1], box[:split, 0])).all()
        )
        outcome = highs.run(self._cost, self._limits, True, self._start if fits else None, effort)
        self.work, bound = self.work + outcome.nodes, min(outcome.bound, node.bound)
        if outcome.point is not None:
            rest = np.clip(0.0, self.program.lower, self.program.upper)[split:]
            self.value(np.append(outcome.point[:split], rest))
        if bound == -np.inf or bound - self._noise(bound) < self.cutoff:
            return []
        if self.reactor.halt:
            return [node._replace(bound=bound)]
        return self._split(node._replace(bound=bound))

    def _noise(self, bound: float) -> float:
        """HiGHS's own tolerance, which whole values do not need."""
        if self.program.whole[0]:
            return 0.0
        stated = bound + float(self.program.bases[0]) * self.program.scales[0]
        return (
            OPTIMALITY / 2 * (unit_of(self.bilevel.leader_objective) + min(abs(bound), abs(stated)))
        )

    def _split(self, node: Node) -> list[Node]:
        """On the linking variables that are furthest from their bounds in the LP."""
        (lower, upper), linking = self._highs.box, self.bilevel.linking
        linking = linking[lower[linking] < upper[linking]]
        if not len(linking):
            self.doubt = max(self.doubt, node.bound)
            return []
        point = self._highs.relaxed(self._cost, self._limits)[linking]
        inside = np.minimum(point - lower[linking], upper[linking] - point)
        parts = [node]
        for place in np.argsort(-inside, kind="stable")[:_SPLITS]:
            column = linking[place]
            below = min(np.floor(point[place] + INTEGRALITY), upper[column] - 1)
            literals = ([2 * column], [below]), ([2 * column + 1], [-below - 1])
            parts = [part.narrowed(node.bound, *literal) for part in parts for literal in literals]
        return parts
