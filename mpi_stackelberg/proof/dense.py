"""For the paper's problem: a compiled tree over the bits of x, with the enumeration at its leaves.

A node's bound is the LP in which the leader picks y too, among those as good as a witness. At a
leaf, the enumeration is asked only whether x beats the best proved value.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..followers.choice import is_dense
from ..followers.engine import OPEN, PROVED
from ..followers.exact.engine import Enumeration, charge, gain_bound, halted
from ..followers.exact.reaction import react
from ..followers.exact.solver import Solver
from ..followers.levels import score
from ..followers.reactor import Reactor
from ..followers.table import FREE, Table
from ..model.arrays import Bits, Floats, Ints
from ..model.reaction import Reaction
from ..model.tolerances import REAL
from ..runtime.clock import now
from ..runtime.jit import copy, kernel
from .method import Memory, Method, Node
from .witnesses import Witnesses, make_witnesses, remember, surest

_DONE = -1
_ROBUST_LEVELS = 3
"""Higher above the leaves, no y fits all x below and is still any good."""
_KEPT = "ys", "loads", "added"
_LIKELY_BITS = 24


class _Walk(NamedTuple):
    order: Ints
    """The bit that each level decides."""
    first: Bits
    """The value that is tried first for each bit."""
    path: Bits
    """1 at each level where the second value is being tried."""
    bounds: Floats
    point: Bits
    known: Witnesses


class DenseTree(Method):
    name = "dense tree"

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        expansion = reactor.get(Enumeration.name).expansion
        bits = expansion.leader_bits
        gains = (self.program.leader_objective[expansion.variables] * expansion.weights)[:bits]
        order, first = np.argsort(-np.abs(gains), kind="stable"), (gains >= 0).astype(np.uint8)
        self._walk = _Walk(
            order,
            first,
            np.zeros(bits, np.uint8),
            np.zeros(bits + 1),
            np.zeros(expansion.bits, np.uint8),
            make_witnesses(reactor.get(Enumeration.name).table),
        )
        self.likely = bits <= _LIKELY_BITS

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        return cls(reactor) if is_dense(reactor.bilevel) else None

    def begin(self, memory: Memory, floor: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, floor, hints)
        for name in _KEPT:
            getattr(self._walk.known, name)[:] = memory.get(name, 0)

    def end(self) -> Memory:
        return {name: getattr(self._walk.known, name).copy() for name in _KEPT}

    def explore(self, node: Node, nodes: int) -> list[Node]:
        """A node has a slot for each level so far: 2 * level, plus 1 for the second value."""
        reactor, walk, top = self.reactor, self._walk, len(node.slots)
        engine, depth = reactor.get(Enumeration.name), top
        walk.path[:top], walk.bounds[:] = node.slots & 1, node.bound
        while depth != _DONE and self.work < nodes and not reactor.halt:
            budget, start = (nodes - self.work, reactor.search_nodes), now()
            depth, leaves, doubtful, work = _advance(
                engine.table, engine.solver, walk, (top, depth), self.floor, budget
            )
            reactor.count(engine.name, leaves, start)
            self.work, self.runs = self.work + work + 500, self.runs + leaves
            if doubtful and not self.value(engine.expansion.values(walk.point)).proved:
                self.doubt = max(self.doubt, walk.bounds[-1])
        if depth == _DONE:
            return []
        slots = 2 * np.arange(depth) + walk.path[:depth]
        parts = [(walk.bounds[max(depth - 1, 0)], slots[top:])]
        parts += [
            (walk.bounds[level], np.append(slots[top:level], slots[level] + 1))
            for level in range(top, depth)
            if not walk.path[level]
        ]
        return [node.narrowed(bound, path, np.zeros(len(path))) for bound, path in parts]


@kernel
def _advance(
    table: Table,
    solver: Solver,
    walk: _Walk,
    depths: tuple[int, int],
    floor: float,
    budget: tuple[int, int],
) -> tuple[int, int, bool, int]:
    """Walk on below the first of `depths` until a leaf may beat the floor; it is then in `point`.

    Returns the next node's depth, how many leaves were valued, whether one may, and the work.
    """
    (top, depth), leaves, point, start = depths, 0, walk.point, charge(solver, 0)
    while depth != _DONE and charge(solver, 0) - start < budget[0] and not halted(solver):
        for bit in range(table.bits):
            point[bit] = FREE
        for level in range(depth):
            point[walk.order[level]] = walk.first[walk.order[level]] ^ walk.path[level]
        witness, least = -1, 0.0
        if depth + _ROBUST_LEVELS >= table.leader_bits:
            witness, least = surest(table, walk.known, point)
        charge(solver, 60)
        walk.bounds[depth] = gain_bound(table, solver, point, floor, least)
        alive = walk.bounds[depth] > -np.inf
        if alive and depth < table.leader_bits:
            walk.path[depth] = 0
            depth += 1
            continue
        while depth > top and walk.path[depth - 1]:
            depth -= 1
        depth = depth if depth > top else _DONE
        if depth != _DONE:
            walk.path[depth - 1] = 1
        if alive:
            leaves += 1
            y, before = point[table.leader_bits :], walk.known.ys[max(witness, 0)]
            copy(before, y)
            status = react(table, solver, point, floor, budget[1])[0]
            gain, reached, violation = score(table, point)
            if violation == 0 and reached > least + 10 * REAL:
                remember(table, walk.known, y)
            if status == OPEN or (status == PROVED and violation == 0 and gain > floor):
                return depth, leaves, True, charge(solver, 0) - start
    return depth, leaves, False, charge(solver, 0) - start
