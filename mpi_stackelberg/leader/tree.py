"""Branch and bound over x, cut into shares that can pause and go on.

A node's bound is the LP in which the leader picks y too. At a leaf, the exact solver is asked
whether x beats the best proved value. Every share walks the top of the tree; below that, a
hash of the path says whose subtree it is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..followers.exact.query import NODES
from ..followers.exact.reaction import OPEN, PROVED, demand_gain, impose, react
from ..followers.exact.solver import Solver, relax
from ..followers.levels import score
from ..followers.reactor import Findings, Reactor
from ..followers.table import FREE, Table
from ..model.arrays import Array, Bits, Floats, Ints
from ..runtime.jit import inline, kernel, pasted
from ..runtime.streams import mix

_DONE = -1
_TOP_LEVELS = 6
"""Each share gets about 2 to this power of subtrees, so that the shares are even."""


def make_cursors(count: int, bits: int) -> Array:
    """Records that say where each share stands. They start at the root."""
    kind = [
        ("depth", "i8"),
        ("doubt", "f8"),
        ("path", "u1", (bits,)),
        ("bounds", "f8", (bits + 1,)),
    ]
    cursors = np.zeros(count, kind)
    cursors["doubt"], cursors["bounds"] = -np.inf, np.inf
    return cursors


def unfinished(cursors: Array) -> Ints:
    return np.flatnonzero(cursors["depth"] != _DONE)


def open_bound(cursors: Array) -> float:
    """The highest bound of a node still open, or of a leaf whose proof ran out of nodes."""
    bound = float(cursors["doubt"].max())
    for cursor in cursors[unfinished(cursors)]:
        untried = np.flatnonzero(cursor["path"][: cursor["depth"]] == 0)
        above = untried[0] if len(untried) else max(cursor["depth"] - 1, 0)
        bound = max(bound, float(cursor["bounds"][above]))
    return bound


def progress(cursors: Array) -> float:
    """The part of all x that lies behind the cursors."""
    levels = np.arange(cursors["path"].shape[1])
    passed = (cursors["path"] * (levels < cursors["depth"][:, None]) * 0.5 ** (levels + 1)).sum(
        axis=1
    )
    return float(np.where(cursors["depth"] == _DONE, 1.0, passed).mean())


class Share(NamedTuple):
    number: int
    total: int
    top: int
    """The depth at which subtrees are shared out."""


class _Walk(NamedTuple):
    order: Ints
    """The bit that each level decides."""
    first: Bits
    """The value that is tried first for each bit."""
    path: Bits
    """1 at each level where the second value is being tried."""
    bounds: Floats
    point: Bits


def explore(
    reactor: Reactor, cursor: Array, share: tuple[int, int], floor: float, nodes: int
) -> tuple[Findings, Array]:
    """Go on with share (number, count) for `nodes`. Finds proved pairs that beat `floor`."""
    table, solver, cursor = reactor.table, reactor.prover.solver, cursor.copy()
    gains = reactor.program.gains[0, : table.leader_bits]
    order, first = np.argsort(-np.abs(gains), kind="stable"), (gains >= 0).astype(np.uint8)
    path, bounds = cursor["path"][0].copy(), cursor["bounds"][0].copy()
    walk = _Walk(order, first, path, bounds, np.zeros(table.bits, np.uint8))
    own = Share(*share, min(table.leader_bits, share[1].bit_length() + _TOP_LEVELS))
    depth, spent, runs, found = int(cursor["depth"][0]), 0, 0, []
    while depth != _DONE and spent < nodes and not reactor.halt:
        solver.query.state[NODES] = 0
        budget = nodes - spent, reactor.search_nodes
        depth, leaves, status = _advance(table, solver, walk, own, depth, floor, budget)
        spent, runs = spent + int(solver.query.state[NODES]), runs + leaves
        if status < 0:
            continue
        leaf, work = reactor.prove(
            reactor.describe(walk.point, status == PROVED), reactor.check_nodes
        )
        spent += work
        if not leaf.proved:
            cursor["doubt"] = max(cursor["doubt"][0], bounds[-1])
        if leaf.feasible and leaf.gain > floor:
            found.append(leaf)
            floor = leaf.gain if leaf.proved else floor
    cursor["depth"], cursor["path"], cursor["bounds"] = depth, path, bounds
    return Findings(found, spent, runs, 0), cursor


@kernel
def _advance(
    table: Table,
    solver: Solver,
    walk: _Walk,
    share: Share,
    depth: int,
    floor: float,
    budget: tuple[int, int],
) -> tuple[int, int, int]:
    """Walk on until a leaf may beat the floor; it is then in `point`.

    Returns the next node's depth, how many leaves were valued, and that leaf's status.
    """
    query, leaves = solver.query, 0
    while depth != _DONE and query.state[NODES] < budget[0] and not query.stop[0]:
        alive = (depth != share.top or _is_own(walk, share)) and _may_beat(
            table, solver, walk, depth, floor
        )
        if alive and depth < table.leader_bits:
            walk.path[depth] = 0
            depth += 1
            continue
        while depth > 0 and walk.path[depth - 1]:
            depth -= 1
        depth = depth if depth else _DONE
        if depth != _DONE:
            walk.path[depth - 1] = 1
        if alive:
            leaves += 1
            for bit in range(table.leader_bits):
                walk.point[bit] = query.fixed[bit]
            for bit in range(table.leader_bits, table.bits):
                walk.point[bit] = 0
            status = react(table, solver, walk.point, floor, budget[1])[0]
            gain, _, violation = score(table, walk.point)
            if status == OPEN or (status == PROVED and violation == 0 and gain > floor):
                return depth, leaves, status
    return depth, leaves, -1


@inline
def _is_own(walk: _Walk, share: Share) -> bool:
    word = np.uint64(1)
    for level in range(share.top):
        word = word << np.uint64(1) | np.uint64(walk.path[level])
    return bool(np.int64(mix(word) % np.uint64(share.total)) == share.number)


@pasted
def _may_beat(table: Table, solver: Solver, walk: _Walk, depth: int, floor: float) -> bool:
    """Bound the node, leaving its bits in query.fixed."""
    query, row = solver.query, table.gain_row
    query.state[NODES] += 20 + len(table.values) // 5
    for bit in range(table.bits):
        query.fixed[bit] = FREE
    for level in range(depth):
        query.fixed[walk.order[level]] = walk.first[walk.order[level]] ^ walk.path[level]
    impose(table, query, table.constraint_end)
    demand_gain(table, query, floor)
    level_bound = relax(table, solver, (row, row + 1))
    bound = (level_bound + 1e-12) * table.spans[row] - table.offsets[row]
    walk.bounds[depth] = bound if table.tolerances[row] else math.floor(bound)
    return level_bound >= 0
