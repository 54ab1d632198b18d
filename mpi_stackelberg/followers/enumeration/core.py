"""The core of a query: a dense copy of the bits still free and the rows that can still bind."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits, Floats, Ints
from ...model.tolerances import SUMMATION
from ...runtime.jit import copy, inline, inner
from ..bits.table import FREE, Criterion, Table
from .query import WORK_DONE, Query

WIDTH, HEIGHT, OBJECTIVES, COMPLETE = range(4)
"""The places in Core.shape."""

_MOST_ROWS = 600
_MOST_CELLS = 2_000_000
"""Of the dense core. Its LP is too slow beyond these, and rows left out only relax it."""
_ROUNDS = 6
"""Of propagation. Later rounds seldom fix a bit."""


class Core(NamedTuple):
    """The criterion's rows come first. Rows that find no room are left out, which relaxes it."""

    shape: Ints
    point: Bits
    """The query's bits, with those that the rows force."""
    bits: Ints
    """The bit of each column."""
    columns: Ints
    """The column of each bit; a spare one for a fixed bit."""
    sources: Ints
    """The table row of each row."""
    matrix: Floats
    used: Floats
    """Each row's activity from the fixed bits."""
    highest: Floats
    """For each table row, the highest activity that it can have."""
    lowest: Floats


def make_core(table: Table) -> Core:
    rows = len(table.limits)
    bits = table.bits
    height = max(min(rows, _MOST_ROWS, _MOST_CELLS // bits), 2)
    return Core(
        np.zeros(4, np.int64),
        np.zeros(bits, np.uint8),
        np.zeros(bits + 1, np.int64),
        np.zeros(bits, np.int64),
        np.zeros(height, np.int64),
        np.zeros((height, bits + 1)),
        np.zeros(height),
        np.zeros(rows),
        np.zeros(rows),
    )


@inner
def reduce(table: Table, query: Query, criterion: Criterion, core: Core) -> bool:
    """Fill the core. Returns False if the limits cannot hold."""
    copy(query.fixed, core.point)
    for _ in range(_ROUNDS):
        forced = _propagate(table, query, criterion, core)
        if forced < 0:
            return False
        if forced == 0:
            break
    width = 0
    for bit in range(table.bits):
        free = core.point[bit] == FREE
        core.bits[width] = bit
        core.columns[bit] = width if free else table.bits
        width += free
    core.shape[WIDTH] = width
    core.shape[HEIGHT] = 0
    core.shape[COMPLETE] = 1
    for row in range(criterion[0], criterion[1]):
        _add_row(table, core, row)
    core.shape[OBJECTIVES] = core.shape[HEIGHT]
    for row in range(len(query.limits)):
        if core.highest[row] > query.limits[row] and not criterion[0] <= row < criterion[1]:
            _add_row(table, core, row)
    query.state[WORK_DONE] += 10 + core.shape[HEIGHT] * table.bits // 8
    return True


@inline
def _propagate(table: Table, query: Query, criterion: Criterion, core: Core) -> int:
    """Fix each bit that a row leaves one value. Returns how many, or -1 if a row cannot hold."""
    forced = 0
    point = core.point
    for row in range(len(query.limits)):
        if query.limits[row] == np.inf and not criterion[0] <= row < criterion[1]:
            continue
        columns = table.columns[table.starts[row] : table.starts[row + 1]]
        values = table.values[table.starts[row] : table.starts[row + 1]]
        ones = 0.0
        signed = 0.0
        spread = 0.0
        largest = 0.0
        for entry in range(len(values)):
            state = point[np.uint64(columns[entry])]
            free = values[entry] * (state >> 1)
            ones += values[entry] * (state & 1)
            signed += free
            spread += abs(free)
            largest = max(largest, abs(free))
        query.state[WORK_DONE] += 1 + len(values) // 6
        core.lowest[row] = ones + (signed - spread) / 2
        core.highest[row] = ones + (signed + spread) / 2
        rounding = SUMMATION * (spread + abs(ones)) if table.tolerances[row] else 0.0
        slack = query.limits[row] - core.lowest[row] + rounding
        if slack < 0:
            return -1
        if largest > slack:
            for entry in range(len(values)):
                if point[columns[entry]] == FREE and abs(values[entry]) > slack:
                    point[columns[entry]] = values[entry] < 0
                    forced += 1
    return forced


@inline
def _add_row(table: Table, core: Core, source: int) -> None:
    row = core.shape[HEIGHT]
    if row == len(core.sources):
        core.shape[COMPLETE] = 0
        return
    dense = core.matrix[row]
    used = 0.0
    for column in range(core.shape[WIDTH]):
        dense[column] = 0.0
    for entry in range(np.uint64(table.starts[source]), np.uint64(table.starts[source + 1])):
        bit = np.uint64(table.columns[entry])
        dense[np.uint64(core.columns[bit])] = table.values[entry]
        used += table.values[entry] * (core.point[bit] & 1)
    core.sources[row] = source
    core.used[row] = used
    core.shape[HEIGHT] = row + 1
