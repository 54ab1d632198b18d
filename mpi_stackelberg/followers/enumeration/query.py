"""What the exact solver is asked, and the best point that it has so far."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits, Floats, Ints
from ...runtime.jit import as_int, copy, inner, large
from ...runtime.streams import hash_bits
from ..bits.levels import activity, compare, level_of, require, wins_tie
from ..bits.table import FREE, Criterion, Table

MODE, FOUND, TIES, WORK_DONE = range(4)
"""The places in Query.state."""

HIGHER, WITH_TIES, ANY = range(3)
"""The modes: look for higher levels; for equal ones too; or for any point within the limits."""

MOST_TIES = 8
"""With more equally good points than this, ties are left to a search of their own."""


class Query(NamedTuple):
    """Choose the FREE bits of `fixed` so that `limits` hold, and a criterion's level is highest."""

    fixed: Bits
    part: Bits
    """What a reaction may choose from. All of y is FREE, unless islands share one reaction."""
    limits: Floats
    """The criterion's own limits tighten as `best` improves."""
    best: Bits
    trial: Bits
    state: Ints
    """NODES counts work, in units of roughly twenty nanoseconds."""
    stop: Bits
    barred: Ints
    """The `mark` of each x that must not be returned."""


def make_query(table: Table, stop: Bits) -> Query:
    fixed, best, trial = np.zeros((3, table.bits), np.uint8)
    part = np.full(table.bits, FREE, np.uint8)
    state = np.zeros(4, np.int64)
    return Query(fixed, part, table.limits.copy(), best, trial, state, stop, state[:0])


@inner
def keeps_limits(table: Table, limits: Floats, point: Bits) -> bool:
    for row in range(len(limits)):
        if limits[row] < np.inf and activity(table, row, point) > limits[row]:
            return False
    return True


@large
def raise_limits(table: Table, query: Query, criterion: Criterion) -> bool:
    """Admit only what could replace `best`. Returns False if nothing can."""
    higher = query.state[MODE] != WITH_TIES or query.state[TIES] > MOST_TIES
    return require(table, criterion, level_of(table, criterion, query.best), higher, query.limits)


@large
def mark(point: Bits, bits: int) -> int:
    """A hash of the first bits, which a float can hold."""
    return as_int(hash_bits(point[:bits]) >> np.uint64(11))


@large
def admits(table: Table, query: Query, point: Bits) -> bool:
    if not keeps_limits(table, query.limits, point):
        return False
    own = mark(point, table.leader_bits) if len(query.barred) else 0
    hits = 0
    for index in range(len(query.barred)):
        hits += query.barred[index] == own
    return hits == 0


@large
def offer(table: Table, query: Query, criterion: Criterion) -> bool:
    """Check `trial` in exact arithmetic, and keep it if it is better. Returns whether to go on."""
    state = query.state
    state[WORK_DONE] += 10 + len(table.values) // 6
    if not admits(table, query, query.trial):
        return True
    tied = False
    if state[FOUND] and state[MODE] == WITH_TIES:
        levels = level_of(table, criterion, query.trial), level_of(table, criterion, query.best)
        tied = compare(levels[0], levels[1], table.tolerances[criterion[0]]) <= 0
    state[FOUND] = 1
    state[TIES] = state[TIES] + 1 if tied else 0
    if not tied or wins_tie(table, query.trial, query.best):
        copy(query.trial, query.best)
    return state[MODE] != ANY and raise_limits(table, query, criterion)
