"""Closes a node of the dense tree without an LP, in a hundredth of the time.

The multipliers w of any earlier LP add up the rows, the incumbent's among them, to a cut

    a pair that beats the incumbent has a level of at most  t_w(x) = (c - a x) / m

or, where no satisfaction has a multiplier, to a x <= c. The least t_w over a pool of cuts is kept
along the path. The node closes if some witness fits all its x and has a higher level there. Bit
sets of the witnesses within each of 256 loads answer that with a few vector operations.
"""

import math
from typing import NamedTuple

import numpy as np

from ...followers.bits.table import Table
from ...model.arrays import Array, Bits, Floats, Ints
from ...model.tolerances import ACCUMULATION
from ...runtime.jit import as_int, fill, inline, inner, kernel
from ...runtime.lanes import WIDTH as LANES
from ...runtime.lanes import least, load, make_lanes, minimum, negatives, nonzeros, splat, store
from .witnesses import Witnesses, known_count

_LEVEL_GROUPS = 8
_PLAIN_GROUPS = 2
"""Of sixteen cuts each: those on the level, and those on x alone beside one for each row."""
_ONE = 2**20
"""A level of 1, as an integer. One more than a cut gives is far beyond the tolerance of ties."""
_STEEPEST = 500
"""Levels that a cut may span, so that its sums stay within 32 bits."""
_BUCKETS = 256
_BLOCK = 32 * LANES
"""Witnesses in one vector."""
_SPARE = 1e-3
"""Of a bucket. It covers the rounding of a witness's load."""


class Sieve(NamedTuple):
    order: Ints
    first: Bits
    path: Bits
    """As in the tree's walk."""
    cuts: Array
    """[depth, group]: each cut's greatest value below the node at that depth."""
    drops: Array
    """[level, which value, group]: what deciding a bit takes off."""
    rooms: Floats
    """[depth, row of the witnesses]: in buckets, at the worst x below."""
    reliefs: Floats
    """[level, which value, row]: what deciding a bit adds to that."""
    origins: Floats
    widths: Floats
    """Of each row's buckets, as shares of its span."""
    words: Array
    """[row, bucket, block]: the witnesses whose load is within the bucket's lower end."""
    places: Ints
    learnt: Ints
    """The number of cuts so far: on the level, and on x alone."""
    weights: Floats
    limits: Floats
    """Of each table row, for the next cut."""
    sums: Floats


def make_sieve(table: Table, known: Witnesses, order: Ints, first: Bits, path: Bits) -> Sieve:
    bits = table.leader_bits
    groups = _LEVEL_GROUPS + _PLAIN_GROUPS + table.constraint_end // LANES + 1
    rows = known.rows
    spans = table.spans[rows]
    shares = table.matrix.take(rows).dense() / spans[:, None]
    origins = np.minimum(shares[:, bits:], 0).sum(axis=1)
    widths = np.maximum(np.abs(shares[:, bits:]).sum(axis=1), _SPARE) / (_BUCKETS - 2)
    limits = table.limits[rows]
    limits = np.where(table.tolerances[rows] == 0, np.floor(limits) + 0.9, limits)
    limits = np.where(rows < table.follower_end, limits, table.offsets[rows])
    steps = shares[:, order].T / widths
    worst = np.maximum(steps, 0)
    rooms = np.zeros((bits + 1, len(rows)))
    rooms[0] = (limits / spans - origins) / widths - worst.sum(axis=0)
    values = first[order, None] ^ np.arange(2)
    return Sieve(
        order,
        first,
        path,
        make_lanes((bits + 1) * groups),
        make_lanes(2 * bits * groups),
        rooms,
        np.ascontiguousarray(worst[:, None] - steps[:, None] * values[:, :, None]),
        origins,
        widths,
        make_lanes(len(rows) * _BUCKETS * math.ceil(len(known.ys) / _BLOCK)),
        np.zeros(len(rows), np.int64),
        np.zeros(2, np.int64),
        np.zeros(len(table.limits)),
        np.zeros(len(table.limits)),
        np.zeros(table.bits),
    )


@inline
def _groups(sieve: Sieve) -> int:
    return len(sieve.cuts) // len(sieve.rooms)


@inline
def _blocks(sieve: Sieve) -> int:
    return len(sieve.words) // (len(sieve.places) * _BUCKETS)


@inline
def _bucket(sieve: Sieve, known: Witnesses, index: int, place: int) -> int:
    """The first that holds this witness."""
    above = (known.loads[index, place] - sieve.origins[index]) / sieve.widths[index]
    return max(int(above + _SPARE) + 1, 0)


@kernel
def clear(table: Table, sieve: Sieve, known: Witnesses) -> None:
    """Index the witnesses, and keep no cut but the rows themselves."""
    blocks = _blocks(sieve)
    for word in range(len(sieve.words)):
        store(sieve.words, word, splat(0))
    for index in range(len(sieve.places)):
        for place in range(known_count(known)):
            word = (index * _BUCKETS + _bucket(sieve, known, index, place)) * blocks
            sieve.words[word + place // _BLOCK, place // 32 % LANES] |= np.int32(1 << place % 32)
        for word in range((index * _BUCKETS + 1) * blocks, (index + 1) * _BUCKETS * blocks):
            store(sieve.words, word, load(sieve.words, word) | load(sieve.words, word - blocks))
    for group in range(_groups(sieve)):
        store(sieve.cuts, group, splat(_ONE))
    for place in range(len(sieve.drops)):
        store(sieve.drops, place, splat(0))
    fill(sieve.learnt, 0)
    for row in range(table.constraint_end):
        fill(sieve.weights, 0.0)
        sieve.weights[row] = 1.0
        _put(table, sieve, table.limits, (_LEVEL_GROUPS + _PLAIN_GROUPS) * LANES + row, as_int(0))


@inner
def index_latest(sieve: Sieve, known: Witnesses) -> int:
    """Change the buckets between its own and that of the one it replaces. Returns how many."""
    changed = 0
    place = (known.added[0] - 1) % len(known.ys)
    blocks = _blocks(sieve)
    bit = np.int32(1 << place % 32)
    for index in range(len(sieve.places)):
        first = _bucket(sieve, known, index, place)
        for step in (1, -1):
            bucket = first if step > 0 else min(first, _BUCKETS) - 1
            while 0 <= bucket < _BUCKETS:
                word = sieve.words[(index * _BUCKETS + bucket) * blocks + place // _BLOCK]
                if (word[place // 32 % LANES] & bit != 0) == (step > 0):
                    break
                word[place // 32 % LANES] ^= bit
                bucket += step
                changed += 1
    return changed


@inner
def learn(table: Table, sieve: Sieve, depth: int) -> None:
    """Make the cut of `weights`, in place of the oldest of its kind."""
    plain = True
    for row in range(table.constraint_end, table.leader_row):
        plain &= sieve.weights[row] == 0
    place = sieve.learnt[0] % (_LEVEL_GROUPS * LANES)
    if plain:
        place = _LEVEL_GROUPS * LANES + sieve.learnt[1] % (_PLAIN_GROUPS * LANES)
    sieve.learnt[as_int(plain)] += 1
    _put(table, sieve, sieve.limits, place, depth)


@inner
def _put(table: Table, sieve: Sieve, limits: Floats, place: int, depth: int) -> None:
    sums = sieve.sums
    fill(sums, 0.0)
    top = size = unit = 0.0
    for row in range(len(limits)):
        weight = sieve.weights[row]
        if weight > 0:
            is_level = table.constraint_end <= row < table.leader_row
            limit = table.offsets[row] if is_level else limits[row]
            unit += weight * table.spans[row] * is_level
            top += weight * limit
            size += weight * abs(limit)
            for entry in range(table.starts[row], table.starts[row + 1]):
                sums[table.columns[entry]] += weight * table.values[entry]
                size += weight * abs(table.values[entry])
    spread = 0.0
    for bit in range(table.bits):
        top -= min(sums[bit], 0.0)
        spread += abs(sums[bit]) * (bit < table.leader_bits)
    top += ACCUMULATION * size
    divisor = max(unit, spread / _STEEPEST, ACCUMULATION * size)
    if not 0 < divisor < np.inf:
        return
    if unit > 0:  # No level exceeds 1, so that much more allows for the larger divisor.
        top += divisor - unit
    groups = _groups(sieve)
    group = place // LANES
    lane = place % LANES
    scale = _ONE / divisor
    value = math.ceil(min(max(top / divisor, -1.0), 2.0 * _STEEPEST) * _ONE)
    sieve.cuts[group, lane] = value
    for level in range(table.leader_bits):
        bit = sieve.order[level]
        for second in range(2):
            drop = sums[bit] * (sieve.first[bit] ^ second) - min(sums[bit], 0.0)
            sieve.drops[(2 * level + second) * groups + group, lane] = int(drop * scale)
        if level < depth:
            value -= sieve.drops[(2 * level + sieve.path[level]) * groups + group, lane]
            sieve.cuts[(level + 1) * groups + group, lane] = value


@inline
def descend(sieve: Sieve, level: int) -> int:
    """Decide this level's bit as the path says.

    Returns the most that a better pair's level can be below, as an integer; -1 if there is none.
    """
    groups = _groups(sieve)
    second = as_int(sieve.path[level])
    for index in range(len(sieve.places)):
        sieve.rooms[level + 1, index] = (
            sieve.rooms[level, index] + sieve.reliefs[level, second, index]
        )
    lowest = splat(_ONE)
    broken = 0
    for group in range(groups):
        drop = load(sieve.drops, (2 * level + second) * groups + group)
        values = load(sieve.cuts, level * groups + group) - drop
        store(sieve.cuts, (level + 1) * groups + group, values)
        if group < _LEVEL_GROUPS:
            lowest = minimum(lowest, values)
        else:
            broken |= negatives(values)
    return -1 if broken else max(as_int(least(lowest)), 0)


@inline
def tighter(table: Table, sieve: Sieve, level: int) -> int:
    """Which of this level's values leaves the followers less room in their rows."""
    lead = 0.0
    for index in range(table.follower_end):
        lead += sieve.reliefs[level, 0, index] - sieve.reliefs[level, 1, index]
    return as_int(lead > 0)


@inline
def has_witness(
    table: Table, sieve: Sieve, known: Witnesses, depth: int, most: int
) -> tuple[bool, int]:
    """Whether one fits every x below the node, with a level above `most`; and the vectors read."""
    if most + 1 >= _ONE:
        return False, 0
    level = (most + 1) / _ONE
    blocks = _blocks(sieve)
    for index in range(len(sieve.places)):
        room = sieve.rooms[depth, index]
        if index >= table.follower_end:
            room -= level / sieve.widths[index]
        if room < 0:
            return False, 0
        sieve.places[index] = (index * _BUCKETS + int(min(room, _BUCKETS - 1))) * blocks
    filled = min(blocks, (known.added[0] + _BLOCK - 1) // _BLOCK)
    for block in range(filled):
        hits = splat(-1)
        for index in range(len(sieve.places)):
            hits = hits & load(sieve.words, sieve.places[index] + block)
        if nonzeros(hits):
            return True, (block + 1) * len(sieve.places)
    return False, filled * len(sieve.places)
