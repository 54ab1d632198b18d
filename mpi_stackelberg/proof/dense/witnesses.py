"""Earlier reactions, kept to show how well the followers can do at other x.

A y that fits every x below a node gives a least satisfaction there, which the true reaction keeps.
"""

from typing import NamedTuple

import numpy as np

from ...followers.bits.table import FREE, Table
from ...model.arrays import Array, Bits, Floats, Ints
from ...model.tolerances import REAL, SINGLE
from ...runtime.jit import copy, fill, inline, inner, large
from ..method import Memory

_MOST_CELLS = 65_536
"""Rows times reactions. Reading them all then takes about as long as an LP."""


class Witnesses(NamedTuple):
    ys: Bits
    loads: Array
    """[row, y], as shares of the row's span. They only pick a y; the rows then check it."""
    added: Ints
    rows: Ints
    """The followers' rows of the table, and then the satisfactions."""
    levels: Array
    worst: Floats


def make_witnesses(table: Table) -> Witnesses:
    rows = np.append(np.arange(table.follower_end), np.arange(*table.satisfaction))
    size = max(min(_MOST_CELLS // len(rows), 2**20 // table.bits), 16)
    ys = np.zeros((size, table.bits - table.leader_bits), np.uint8)
    loads = np.zeros((len(rows), size), np.float32)
    return Witnesses(
        ys, loads, np.zeros(1, np.int64), rows, np.zeros(size, np.float32), np.zeros(len(rows))
    )


def saved(known: Witnesses) -> Memory:
    size = int(known.added[0])
    parts = {"ys": known.ys[:size], "loads": known.loads[:, :size], "added": known.added}
    return {name: part.copy() for name, part in parts.items()}


def restore(known: Witnesses, memory: Memory) -> None:
    """An earlier release had room for fewer."""
    size = len(memory.get("ys", ()))
    added = int(memory.get("added", [0])[0])
    known.ys[0] = 0  # It is the start of a reaction that has no witness.
    known.ys[:size] = memory.get("ys", 0)
    known.loads[:, :size] = memory.get("loads", 0)
    known.added[0] = added if size == len(known.ys) else min(added, size)


@inline
def known_count(known: Witnesses) -> int:
    return min(known.added[0], len(known.ys))


@inline
def _load(table: Table, row: int, y: Bits) -> float:
    total = 0.0
    for entry in range(table.starts[row], table.starts[row + 1]):
        if table.columns[entry] >= table.leader_bits:
            total += table.values[entry] * y[table.columns[entry] - table.leader_bits]
    return total


@inner
def remember(table: Table, known: Witnesses, y: Bits) -> None:
    """The oldest y gives way."""
    place = known.added[0] % len(known.ys)
    copy(y, known.ys[place])
    for index, row in enumerate(known.rows):
        known.loads[index, place] = _load(table, row, y) / table.spans[row]
    known.added[0] += 1


@large
def surest(table: Table, known: Witnesses, fixed: Bits) -> tuple[int, float]:
    """The best y at the worst x that the FREE bits allow, and its level; -1 if none fits."""
    size = known_count(known)
    levels = known.levels[:size]
    fill(levels, 1.0)
    for index, row in enumerate(known.rows):
        used = 0.0
        loads = known.loads[index]
        for entry in range(table.starts[row], table.starts[row + 1]):
            if table.columns[entry] >= table.leader_bits:
                break
            value = table.values[entry]
            bit = fixed[table.columns[entry]]
            used += max(value, 0.0) if bit == FREE else value * bit
        known.worst[index] = (
            table.limits[row] if row < table.follower_end else table.offsets[row]
        ) - used
        room = np.float32(known.worst[index] / table.spans[row] + SINGLE)
        if row < table.follower_end:
            for place in range(size):
                levels[place] = levels[place] if loads[place] <= room else np.float32(0)
        else:
            for place in range(size):
                share = np.float32(room - loads[place])
                levels[place] = share if share < levels[place] else levels[place]
    # Positive floats are ordered as their bits are, and a maximum of integers is vectorised.
    bits = levels.view(np.int32)
    record = np.int32(0)
    for place in range(size):
        record = max(record, bits[place])
    if record:
        for place in range(size):
            if bits[place] == record:
                level = 1.0
                for index, row in enumerate(known.rows):
                    left = known.worst[index] - _load(table, row, known.ys[place])
                    if row >= table.follower_end:
                        level = min(level, left / table.spans[row])
                    elif left < 0:
                        return -1, 0.0
                return place, level - 2 * REAL
    return -1, 0.0
