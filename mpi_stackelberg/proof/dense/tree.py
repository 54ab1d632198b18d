"""For the paper's problem: a compiled tree over the bits of x, with the enumeration at its leaves.

A witness is an earlier y' that fits every x below a node. The true reaction is at least as good, so

    F(x, y) <= max { F : the rows hold, and each satisfaction >= min over x and i of mu_i(x, y') }

as an LP over the free bits. That is the value-function bound of Moore and Bard (1990). At a leaf,
the enumeration is asked only whether x beats the incumbent. Nearly all nodes are closed by
sieve.py, from the multipliers of earlier LPs.

It holds for goals, bounded integers of few values, and a few rows: see `is_dense`.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...followers.bits.levels import score
from ...followers.bits.table import FREE, Table
from ...followers.choice import is_dense
from ...followers.engine import OPEN, PROVED
from ...followers.enumeration.engine import Enumeration, charge, halted, last_lp, leader_bound
from ...followers.enumeration.reaction import react
from ...followers.enumeration.solver import Solver
from ...followers.oracle import FollowerOracle
from ...model.arrays import Bits, Floats, Ints
from ...model.reaction import Reaction
from ...model.tolerances import REAL
from ...runtime.clock import now
from ...runtime.jit import copy, inner, kernel
from ...runtime.streams import stream
from ..method import Memory, Method, Node
from .sieve import Sieve, clear, descend, has_witness, index_latest, learn, make_sieve
from .witnesses import Witnesses, make_witnesses, remember, restore, saved, surest

_DONE = -1
_SIEVED_LEVELS = 16
"""So far above the leaves, the sieve alone looks at a node. Higher up, LPs are few."""
_SIEVE_WORK = 3
_LP_WORK = 60
"""What a node costs, and what its LP does beyond the work that it counts."""
_CALL_WORK = 500
_SAMPLES = 8
_SAMPLED_LEVELS = 10
"""After each job, so many random subtrees of this height show what the open nodes will cost."""
_FADING = 0.85
"""Of the earlier jobs' samples. One job's are too few, and the open nodes change slowly."""
_LEARNING = 0.5
"""Later witnesses and incumbents leave about this share of what samples expect."""
_LIKELY_BITS = 28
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
    sieve: Sieve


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
        path = np.zeros(bits, np.uint8)
        table = oracle.get(Enumeration.name).table
        known = make_witnesses(table)
        self._walk = _Walk(
            order,
            first,
            path,
            np.zeros(bits + 1),
            np.zeros(expansion.bits, np.uint8),
            known,
            make_sieve(table, known, order, first, path),
        )
        self.likely = bits <= _LIKELY_BITS

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        return cls(oracle) if is_dense(oracle.bilevel) else None

    def begin(self, memory: Memory, incumbent: float, hints: Sequence[Reaction]) -> None:
        super().begin(memory, incumbent, hints)
        restore(self._walk.known, memory)
        self._samples = memory.get("samples", np.zeros(2))
        """The faded sums of the costs that jobs expected of a whole tree, and of their number."""
        clear(self.oracle.get(Enumeration.name).table, self._walk.sieve, self._walk.known)

    def end(self) -> Memory:
        return {**saved(self._walk.known), "samples": self._samples}

    def sample(self, nodes: Sequence[Node], work_limit: int) -> None:
        """Knuth's (1975) estimate, with half of the odds by the nodes' sizes."""
        random = np.random.default_rng(stream(self.work, len(nodes)))
        weights = np.array([self.weight(node) for node in nodes])
        if not weights.sum():
            return
        shares = weights / weights.sum()
        odds = (shares + 1 / len(nodes)) / 2
        cost = 0.0
        for at in random.choice(len(nodes), _SAMPLES, p=odds):
            own = self._sampled(nodes[at], random, work_limit // _SAMPLES)
            cost += own * shares[at] / odds[at] / _SAMPLES
        self._samples = _FADING * self._samples + (cost, 1)

    def _sampled(self, node: Node, random: np.random.Generator, work_limit: int) -> float:
        """The work of a random subtree, over its weight."""

        def below(node: Node, height: int) -> Node:
            levels = np.arange(len(node.slots), len(self._walk.order) - height)
            return node.narrowed(
                np.inf, 2 * levels + random.integers(2, size=len(levels)), 0 * levels
            )

        node = below(node, _SIEVED_LEVELS)
        if not self.explore(node, self.work + 1):  # One step: the last LP on the way down.
            return 0.0
        node = below(node, _SAMPLED_LEVELS + 2)
        # Most subtrees find a neighbour's cuts and witnesses in hand.
        self.explore(below(node, _SAMPLED_LEVELS), self.work + work_limit)
        node = below(node, _SAMPLED_LEVELS)
        before = self.work + _CALL_WORK + _SIEVE_WORK
        self.explore(node, self.work + work_limit)
        return max(self.work - before, 0) * 2.0 ** min(len(node.slots), 200)

    @classmethod
    def whole_cost(cls, memory: Memory) -> float:
        costs, count = memory.get("samples", (0, 0))
        return _LEARNING * float(costs / count) if count else 0.0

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
            self.work = self.work + work + _CALL_WORK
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
    sieve = walk.sieve
    start = charge(solver, 0)
    for level in range(depth - 1):
        descend(sieve, level)
    while depth != _DONE and charge(solver, 0) - start < budget[0] and not halted(solver):
        charge(solver, _SIEVE_WORK)
        witness = -1
        least = 0.0
        alive = True
        if depth:
            most = descend(sieve, depth - 1)
            alive = most >= 0 and not has_witness(table, sieve, walk.known, depth, most)
            walk.bounds[depth] = walk.bounds[depth - 1]
        if alive and not table.leader_bits - _SIEVED_LEVELS < depth < table.leader_bits:
            witness, least = _relax(table, solver, walk, depth, incumbent)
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
                index_latest(sieve, walk.known)
            if status == OPEN or (status == PROVED and violation == 0 and leader_value > incumbent):
                return depth, leaves, True, charge(solver, 0) - start
    return depth, leaves, False, charge(solver, 0) - start


@inner
def _relax(
    table: Table, solver: Solver, walk: _Walk, depth: int, incumbent: float
) -> tuple[int, float]:
    """Bound the node by its LP. If that closes it, the sieve gets the cut. Returns the witness."""
    point = walk.point
    for bit in range(table.bits):
        point[bit] = FREE
    for level in range(depth):
        point[walk.order[level]] = walk.first[walk.order[level]] ^ walk.path[level]
    witness = -1
    least = 0.0
    if depth == table.leader_bits:
        witness, least = surest(table, walk.known, point)
    charge(solver, _LP_WORK)
    walk.bounds[depth] = leader_bound(table, solver, point, incumbent, least)
    if walk.bounds[depth] == -np.inf and last_lp(solver, walk.sieve.weights, walk.sieve.limits):
        learn(table, walk.sieve, depth)
    return witness, least
