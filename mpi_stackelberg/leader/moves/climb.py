"""Local search from one decision: annealing, with each threshold handed to the exact solver.

The threshold is drawn before a neighbour is valued, so most are dropped on a bound alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...followers.engine import DROPPED, PROVED
from ...followers.exact.engine import Enumeration, charge, halted
from ...followers.exact.reaction import react
from ...followers.exact.solver import Solver
from ...followers.levels import score
from ...followers.reactor import Findings, Reactor
from ...followers.table import Table, level_at
from ...genetic.decoding import Decoder, fits, flip, place, repair
from ...model.arrays import Array, Bits, Floats
from ...runtime.clock import now
from ...runtime.jit import copy, inline, kernel
from ...runtime.streams import below, hash_bits, shuffle, stream, uniform
from ..population import Population
from .move import Move, Task
from .slopes import Slopes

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


class Climb(Move):
    """The best decision on a walk from a member, at temperatures below a typical coefficient."""

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return (
            reactor.engine == Enumeration.name
            and reactor.parameters.reaction != "ga"
            and not starting
            and not Slopes.applies(reactor, starting)
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, engine, began = self.reactor, self.reactor.get(Enumeration.name), now()
        table, decoder, gains = (
            engine.table,
            reactor.kept(Population).decoder,
            np.abs(self.program.leader_objective),
        )
        start = engine.expansion.encode(reactor.point(self.parent(task, random)))
        temperature = (gains[gains > 0].mean() if gains.any() else 1.0) * 10 ** random.uniform(
            -2, -0.3
        )
        order = np.arange(table.leader_bits, dtype=np.uint32)
        seen = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS), np.zeros(_SLOTS, np.uint8)
        walk = _Walk(decoder, start, start.copy(), start.copy(), order, *seen)
        plan = Plan(task.nodes, reactor.search_nodes, float(temperature))
        found, proved, bound, runs, hits, work = _anneal(
            table, engine.solver, walk, plan, stream(*task.key)
        )
        reactor.count(engine.name, runs, began)
        best = reactor.describe(
            engine.expansion.values(walk.best), proved, level_at(self.bilevel, table, bound)
        )
        best, more = reactor.guaranteed(best, 0) if found else (best, 0)
        return Findings([best] * found, work + more, runs, hits)


@kernel
def _anneal(
    table: Table, solver: Solver, walk: _Walk, plan: Plan, state: Array
) -> tuple[bool, bool, float, int, int, int]:
    x, start, work = walk.trial[: table.leader_bits], charge(solver, 0), 0
    gain, _, violation = score(table, walk.current)
    gain, record, proved, level_bound, runs, hits = (
        -np.inf if violation else gain,
        -np.inf,
        False,
        1.0,
        0,
        0,
    )
    key, slot = _look_up(x)
    walk.keys[slot], walk.values[slot], walk.exact[slot] = key, gain, 1
    while work < plan.nodes and not halted(solver) and hits < 100 + 10 * runs:
        work = charge(solver, 10 + len(x) // 2 + len(walk.decoder.values) // 10) - start
        if not _move(walk, x, state):
            continue
        temperature = plan.temperature * (1 - work / plan.nodes)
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
    return record > -np.inf, proved, level_bound, runs, hits, charge(solver, 0) - start


@inline
def _look_up(x: Bits) -> tuple[np.uint64, int]:
    key = hash_bits(x)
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
