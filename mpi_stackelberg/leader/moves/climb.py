"""Local search from one decision: annealing, with each threshold handed to the exact solver.

The threshold is drawn before a neighbour is valued, so most are dropped on a bound alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...followers.bits.levels import score
from ...followers.bits.table import Table, level_at
from ...followers.engine import DROPPED, PROVED
from ...followers.enumeration.engine import Enumeration, charge, halted
from ...followers.enumeration.reaction import react
from ...followers.enumeration.solver import Solver
from ...followers.oracle import Findings, FollowerOracle
from ...genetic.decoding import Decoder, fits, flip, place, repair
from ...model.arrays import Array, Bits, Floats
from ...runtime.clock import now
from ...runtime.jit import copy, inline, kernel
from ...runtime.streams import below, hash_bits, shuffle, stream, uniform
from ..population import Population
from .move import Move, Task
from .slopes import Slopes

_HEATS = -2, -0.3
"""As powers of ten, of a typical coefficient. Each walk draws one."""
_SLOTS = 1 << 13
"""Of the hash table: more than one walk sees."""


class Plan(NamedTuple):
    work: int
    reaction_work: int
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
    """1 if the value is the decision's value, 0 if it is only an upper bound."""


class Climb(Move):
    """The best decision on a walk from a member, at temperatures below a typical coefficient."""

    name = "climb"

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return (
            oracle.engine == Enumeration.name
            and oracle.parameters.reaction != "ga"
            and not starting
            and not Slopes.applies(oracle, starting)
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        engine = self.oracle.get(Enumeration.name)
        began = now()
        table = engine.table
        decoder = oracle.kept(Population).decoder
        coefficients = np.abs(self.model.leader_objective)
        start = engine.expansion.encode(oracle.point(self.parent(task, random)))
        temperature = (
            coefficients[coefficients > 0].mean() if coefficients.any() else 1.0
        ) * 10 ** random.uniform(*_HEATS)
        order = np.arange(table.leader_bits, dtype=np.uint32)
        seen = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS), np.zeros(_SLOTS, np.uint8)
        walk = _Walk(decoder, start, start.copy(), start.copy(), order, *seen)
        plan = Plan(task.work, oracle.search_work, float(temperature))
        found, proved, bound, runs, hits, work = _anneal(
            table, engine.solver, walk, plan, stream(*task.key)
        )
        oracle.count(engine.name, runs, began, work)
        best = oracle.describe(
            engine.expansion.values(walk.best), proved, level_at(self.bilevel, table, bound)
        )
        best, more = oracle.guaranteed(best, 0) if found else (best, 0)
        return Findings([best] * found, work + more, runs, hits)


@kernel
def _anneal(
    table: Table, solver: Solver, walk: _Walk, plan: Plan, state: Array
) -> tuple[bool, bool, float, int, int, int]:
    x = walk.trial[: table.leader_bits]
    start = charge(solver, 0)
    work = 0
    leader_value, _, violation = score(table, walk.current)
    leader_value = -np.inf if violation else leader_value
    record = -np.inf
    proved = False
    follower_bound = 1.0
    runs = 0
    hits = 0
    key, slot = _look_up(x)
    walk.keys[slot] = key
    walk.values[slot] = leader_value
    walk.exact[slot] = 1
    while work < plan.work and not halted(solver) and hits < 100 + 10 * runs:
        work = charge(solver, 10 + len(x) // 2 + len(walk.decoder.values) // 10) - start
        if not _move(walk, x, state):
            continue
        temperature = plan.temperature * (1 - work / plan.work)
        cutoff = (
            leader_value
            + max(temperature, 0.0) * math.log(1 - uniform(state))
            - 1e-15 * abs(leader_value)
            - 1e-300
        )
        key, slot = _look_up(x)
        if walk.keys[slot] == key and (walk.exact[slot] or walk.values[slot] <= cutoff):
            hits += 1
        else:
            runs += 1
            status, bound = react(table, solver, walk.trial, cutoff, plan.reaction_work)
            value, _, violation = score(table, walk.trial)
            value = cutoff if status == DROPPED else value if violation == 0 else -np.inf
            walk.keys[slot] = key
            walk.values[slot] = value
            walk.exact[slot] = status != DROPPED
            if status != DROPPED and value > record:
                record = value
                proved = status == PROVED
                follower_bound = bound
                copy(walk.trial, walk.best)
        if walk.values[slot] > cutoff:
            leader_value = walk.values[slot]
            copy(walk.trial, walk.current)
    return record > -np.inf, proved, follower_bound, runs, hits, charge(solver, 0) - start


@inline
def _look_up(x: Bits) -> tuple[np.uint64, int]:
    key = hash_bits(x)
    return key, int(np.int64(key & np.uint64(_SLOTS - 1)))


@inline
def _move(walk: _Walk, x: Bits, state: Array) -> bool:
    """Put a neighbour into `x`: a flip or a swap, mended. Returns False if it breaks a row."""
    decoder = walk.decoder
    order = walk.order
    copy(walk.current, walk.trial)
    place(decoder, x, walk.current[: len(x)])
    shuffle(state, order)
    forced = min(1 + (below(state, 4) > 0) + (below(state, 6) == 0), len(x))
    for position in range(forced):
        if position == 1:
            for other in range(position, len(x)):
                if (
                    x[order[other]] == x[order[0]]
                ):  # The first is flipped by now, so this is a swap.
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
