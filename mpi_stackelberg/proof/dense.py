"""For the paper's problem: a compiled tree over the bits of x, with the enumeration at its leaves.

A witness is an earlier y' that fits every x below a node. The true reaction is at least as good, so

    F(x, y) <= max { F : the rows hold, and each satisfaction >= min over x and i of mu_i(x, y') }

as an LP over the free bits. That is the value-function bound of Moore and Bard (1990). At a leaf,
the enumeration is asked only whether x beats the incumbent.

It holds for goals, bounded integers of few values, and a few rows: see `is_dense`.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..followers.bits.levels import score
from ..followers.bits.table import FREE, Table
from ..followers.choice import is_dense
from ..followers.engine import OPEN, PROVED
from ..followers.enumeration.engine import Enumeration, charge, halted, leader_bound
from ..followers.enumeration.reaction import react
from ..followers.enumeration.solver import Solver
from ..followers.oracle import FollowerOracle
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
"""Up to so many leader's bits, a proof takes seconds."""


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
    uses_pool = False

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        expansion = oracle.get(Enumeration.name).expansion
        bits = expansion.leader_bits
        coefficients = (self.model.leader_objective[expansion.variables] * expansion.weights)[:bits]
        order = np.argsort(-np.abs(coefficients), kind="stable")
        first = (coefficients >= 0).astype(np.uint8)
        self._walk = _Walk(
            order,
            first,
            np.zeros(bits, np.uint8),
            np.zeros(bits + 1),
            np.zeros(expansion.bits, np.uint8),
            make_witnesses(oracle.get(Enumeration.name).table),
        )
        self.likely = bits <= _LIKELY_BITS

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        return cls(oracle) if is_dense(oracle.bilevel) else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        for name in _KEPT:
            getattr(self._walk.known, name)[:] = memory.get(name, 0)

    def end(self) -> Memory:
        return {name: getattr(self._walk.known, name).copy() for name in _KEPT}

    def explore(self, node: Node, work_limit: int) -> list[Node]:
        """A node has a slot for each level so far: 2 * level, plus 1 for the second value."""
        oracle = self.oracle
        walk = self._walk
        top = len(node.slots)
        engine = oracle.get(Enumeration.name)
        depth = top
        walk.path[:top] = node.slots & 1
        walk.bounds[:] = node.bound
        while depth != _DONE and self.work < work_limit and not oracle.halt:
            budget = (work_limit - self.work, oracle.search_work)
            start = now()
            depth, leaves, promising, work = _advance(
                engine.table, engine.solver, walk, (top, depth), self.incumbent, budget
            )
            oracle.count(engine.name, leaves, start)
            self.work = self.work + work + 500
            self.runs += leaves
            if promising and not self.value(engine.expansion.values(walk.point)).proved:
                self.unresolved = max(self.unresolved, walk.bounds[-1])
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
    incumbent: float,
    budget: tuple[int, int],
) -> tuple[int, int, bool, int]:
    """Walk on below the first of `depths` to a leaf that may beat the incumbent, in `point`.

    Returns the next node's depth, how many leaves were valued, whether one may, and the work.
    """
    (top, depth) = depths
    leaves = 0
    point = walk.point
    start = charge(solver, 0)
    while depth != _DONE and charge(solver, 0) - start < budget[0] and not halted(solver):
        for bit in range(table.bits):
            point[bit] = FREE
        for level in range(depth):
            point[walk.order[level]] = walk.first[walk.order[level]] ^ walk.path[level]
        witness = -1
        least = 0.0
        if depth + _ROBUST_LEVELS >= table.leader_bits:
            witness, least = surest(table, walk.known, point)
        charge(solver, 60)
        walk.bounds[depth] = leader_bound(table, solver, point, incumbent, least)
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
            y = point[table.leader_bits :]
            before = walk.known.ys[max(witness, 0)]
            copy(before, y)
            status = react(table, solver, point, incumbent, budget[1])[0]
            leader_value, reached, violation = score(table, point)
            if violation == 0 and reached > least + 10 * REAL:
                remember(table, walk.known, y)
            if status == OPEN or (status == PROVED and violation == 0 and leader_value > incumbent):
                return depth, leaves, True, charge(solver, 0) - start
    return depth, leaves, False, charge(solver, 0) - start
