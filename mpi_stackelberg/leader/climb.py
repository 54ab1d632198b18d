"""Local search from one decision: annealing, with each threshold handed to the exact solver.

The threshold is drawn before a neighbour is valued, so most are dropped on a bound alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..followers.exact.query import NODES
from ..followers.exact.reaction import DROPPED, PROVED, react
from ..followers.exact.solver import Solver
from ..followers.levels import score
from ..followers.reactor import Findings, Reactor
from ..followers.table import Table
from ..genetic.decoding import Decoder, fits, flip, place, repair
from ..model.arrays import Array, Bits, Floats
from ..model.reaction import Reaction
from ..runtime.jit import copy, inline, kernel
from ..runtime.streams import below, mix, shuffle, stream, uniform

_SLOTS = 1 << 13


class Plan(NamedTuple):
    nodes: int
    reaction_nodes: int
    temperature: float
    """At the start. It falls to 0."""


class _Walk(NamedTuple):
    decoder: Decoder
    current: Bits
    trial: Bits
    best: Bits
    order: Array
    keys: Array
    """From here on, a hash table of the decisions seen."""
    values: Floats
    exact: Bits
    """1 if the value is the decision's gain, 0 if it is only an upper bound."""


def climb(
    reactor: Reactor, decoder: Decoder, start: Reaction, plan: Plan, key: tuple[int, ...]
) -> Findings:
    """Finds the best decision on a walk from `start`, other than `start` itself."""
    table, solver = reactor.table, reactor.prover.solver
    order = np.arange(table.leader_bits, dtype=np.uint32)
    seen = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS), np.zeros(_SLOTS, np.uint8)
    walk = _Walk(decoder, start.point, start.point, start.point, order, *seen)
    solver.query.state[NODES] = 0
    found, proved, bound, runs, hits = _anneal(table, solver, walk, plan, stream(*key))
    reactions = [reactor.describe(walk.best, proved, bound)] if found else []
    return Findings(reactions, int(solver.query.state[NODES]), runs, hits)


@kernel
def _anneal(
    table: Table, solver: Solver, walk: _Walk, plan: Plan, state: Array
) -> tuple[bool, bool, float, int, int]:
    counters, x = solver.query.state, walk.trial[: table.leader_bits]
    gain, record, proved, level_bound, runs, hits = (
        score(table, walk.current)[0],
        -np.inf,
        False,
        1.0,
        0,
        0,
    )
    key, slot = _look_up(x)
    walk.keys[slot], walk.values[slot], walk.exact[slot] = key, gain, 1
    while counters[NODES] < plan.nodes and not solver.query.stop[0] and hits < 100 + 10 * runs:
        counters[NODES] += 10 + len(x) // 2 + len(walk.decoder.values) // 10
        if not _move(walk, x, state):
            continue
        temperature = plan.temperature * (1 - counters[NODES] / plan.nodes)
        cutoff = (
            gain + max(temperature, 0.0) * math.log(1 - uniform(state)) - 1e-15 * abs(gain) - 1e-300
        )
        key, slot = _look_up(x)
        if walk.keys[slot] == key and (walk.exact[slot] or walk.values[slot] <= cutoff):
            hits += 1
        else:
            runs += 1
            status, bound = react(table, solver, walk.trial, cutoff, plan.reaction_nodes)
            value, _, violation = score(table, walk.trial)
            value = cutoff if status == DROPPED else value if violation == 0 else -np.inf
            walk.keys[slot], walk.values[slot], walk.exact[slot] = key, value, status != DROPPED
            if status != DROPPED and value > record:
                record, proved, level_bound = value, status == PROVED, bound
                copy(walk.trial, walk.best)
        if walk.values[slot] > cutoff:
            gain = walk.values[slot]
            copy(walk.trial, walk.current)
    return record > -np.inf, proved, level_bound, runs, hits


@inline
def _look_up(x: Bits) -> tuple[np.uint64, int]:
    key, word = np.uint64(1), np.uint64(0)
    for index in range(len(x)):
        word = word << np.uint64(1) | np.uint64(x[index])
        if index & 63 == 63 or index == len(x) - 1:
            key = mix(key ^ word)
    return key, int(np.int64(key & np.uint64(_SLOTS - 1)))


@inline
def _move(walk: _Walk, x: Bits, state: Array) -> bool:
    """Put a neighbour into `x`: a flip or a swap, mended. Returns False if it breaks a row."""
    decoder, order = walk.decoder, walk.order
    copy(walk.current, walk.trial)
    place(decoder, x, walk.current[: len(x)])
    shuffle(state, order)
    forced = min(1 + (below(state, 4) > 0) + (below(state, 6) == 0), len(x))
    for position in range(forced):
        for other in range(position, len(x) if position == 1 else 0):
            if x[order[other]] == x[order[0]]:  # The first is flipped by now, so this is a swap.
                order[position], order[other] = order[other], order[position]
                break
        flip(decoder, x, order[position])
    if repair(decoder, x, order[forced:]) > 0:
        return False
    if len(decoder.room) and below(state, 3) == 0:  # Use up room that the move has freed.
        for variable in order[forced:]:
            if not x[variable] and fits(decoder, x, variable):
                flip(decoder, x, variable)
                break
    return True
