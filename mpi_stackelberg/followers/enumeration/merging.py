"""A point very near the LP's bound, by merging four lists (Wagner's generalised birthday method).

Such a point must nearly fill every row that has a price. Each list holds all subsets of some cheap
flips. Two lists are merged into the pairs that roughly supply half of what is missing, and so are
the other two. A last merge then has the choice among about N^3 sets, for the work of a few N.

It beats the enumeration only where dozens of flips cost next to nothing, as those of x do in a
tilted table.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bits, Floats, Ints
from ...runtime.halt import Halt

_CANDIDATES = 3
"""For each flip in the lists, so many cheap ones are considered."""
_COST_WEIGHT = 2.5
"""Of a flip's cost, against its help in balancing the rows."""
_SAMPLE = 1 << 13
"""Entries of each list from which the size of a merge is estimated."""
_PLACE_BITS = 21
"""Of a sorted key, these hold the entry's place, and the others its cell."""
_MOST_NUMBERS = 1 << 23
"""In one list, which then takes 32 MB."""
_WORK_PER_NUMBER = 4
"""What NumPy costs for each number of a list."""


class Relaxation(NamedTuple):
    """An LP's rounded solution, and the flips away from it. Rows are in shares of their span."""

    point: Bits
    bits: Ints
    costs: Floats
    changes: Floats
    """[row, flip]: what it adds to the room."""
    room: Floats
    """The criterion's shares, and then the other rows' slacks."""
    weights: Floats
    objectives: int


def merged(lp: Relaxation, random: np.random.Generator, halt: Halt) -> tuple[Bits | None, int]:
    """The point of the highest level that the lists give, if any keeps the rows; and the work.

    A list has about 400 entries for each free bit.
    """
    height = len(lp.room) + 1
    size = min(400 * len(lp.bits), _MOST_NUMBERS // height, 2**19).bit_length() - 1
    if size < 8 or len(lp.bits) < 4 * size:
        return None, 0
    # Only the differences among the criterion's shares must vanish. Their mean becomes a last row.
    rows = np.column_stack([lp.changes, lp.room])
    weights = np.append(lp.weights, 0.0)
    mean = lp.weights[: lp.objectives] @ rows[: lp.objectives]
    rows[: lp.objectives] -= mean
    rows = np.vstack([rows, np.append(mean[:-1], 0.0)])
    changes = rows[:, :-1]
    room = rows[:, -1]
    flips = _balanced(weights[:, None] * changes, weights * room, lp.costs, 4 * size, random)
    groups = random.permutation(flips).reshape(2, 2, size)
    middle = (room + changes[:, flips].sum(axis=1) / 2) / 4
    halves = []
    origins = []
    work = _WORK_PER_NUMBER * height * 2**size
    for pair in groups:
        sums, entries = _half(changes[:, pair], middle, weights, random)
        halves.append(sums)
        origins.append(entries)
        if halt:
            return None, work
    slacks = (np.arange(height) >= lp.objectives) * 0.2
    places = _matches(halves[0], halves[1], weights, slacks, random)
    for row in range(lp.objectives, len(lp.room)):
        kept = halves[0][row, places[0]] + halves[1][row, places[1]] >= 0
        places = places[0][kept], places[1][kept]
    if not len(places[0]):
        return None, work
    *shares, level = (
        halves[0][row, places[0]] + halves[1][row, places[1]] for row in (*range(lp.objectives), -1)
    )
    best = (reduce(np.minimum, shares) + level).argmax()
    point = lp.point.copy()
    for pair, entries, place in zip(groups, origins, places, strict=True):
        for group, entry in zip(pair, entries, strict=True):
            point[lp.bits[group[entry[place[best]] >> np.arange(size) & 1 == 1]]] ^= 1
    return point, work


def _balanced(
    changes: Floats, room: Floats, costs: Floats, count: int, random: np.random.Generator
) -> Ints:
    """Cheap flips that leave about no room if each is half taken, where most sets of them lie."""
    cheap = np.argsort(costs, kind="stable")[: _CANDIDATES * count]
    changes = changes[:, cheap]
    costs = costs[cheap]
    spread = changes @ changes.T / len(cheap)
    spread += (1e-3 * np.trace(spread) / len(spread) + 1e-100) * np.eye(len(spread))
    white = np.linalg.inv(np.linalg.cholesky(spread))
    steps = white @ changes / 2
    offset = white @ room
    scores = _COST_WEIGHT * len(room) * costs / (costs[count - 1] + 1e-100)
    scores += random.random(len(cheap))
    chosen = []
    for _ in range(count):
        chosen.append(int((scores + ((steps.T + offset) ** 2).sum(axis=1)).argmin()))
        offset = offset + steps[:, chosen[-1]]
        scores[chosen[-1]] = np.inf
    return cheap[chosen]


def _half(
    changes: Floats, middle: Floats, weights: Floats, random: np.random.Generator
) -> tuple[Array, tuple[Ints, Ints]]:
    """The merge of two lists, from changes[row, list, flip]: its sums, and the entries added."""
    one, other = (_subsets(changes[:, side], middle) for side in (0, 1))
    first, second = _matches(one, other, weights, 0.0, random)
    sums = one.take(first, axis=1)
    for row, added in zip(sums, other, strict=True):
        row += added[second]
    return sums, (first, second)


def _subsets(changes: Floats, middle: Floats) -> Array:
    """[row, subset]: the sums, shifted so that their mean is `middle`."""
    sums = np.empty((len(changes), 2 ** changes.shape[1]), np.float32)
    sums[:, 0] = middle - changes.sum(axis=1) / 2
    for bit, change in enumerate(changes.T.astype(np.float32)):
        np.add(sums[:, : 2**bit], change[:, None], out=sums[:, 2**bit : 2 ** (bit + 1)])
    return sums


def _matches(
    one: Array, other: Array, weights: Floats, wanted: Floats | float, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """About as many pairs as a list has entries, whose weighted sums are near `wanted` cells."""
    if not one.size or not other.size:
        return np.zeros(0, int), np.zeros(0, int)
    shifts = 1e3 + random.random(len(weights))

    def ranges(one: Array, other: Array, width: float) -> tuple[Array, ...]:
        left = _keys(one, weights / width, shifts)
        right = _keys(other, -weights / width, shifts + wanted)
        last = np.uint64(2**_PLACE_BITS - 1)
        starts = right.searchsorted(left & ~last)
        return left & last, right & last, starts, right.searchsorted(left | last, "right") - starts

    # Find the cells' width on samples, by bisecting its logarithm.
    fewest, most = sorted([one.shape[1], other.shape[1]])
    samples = [each[:, random.integers(0, each.shape[1], _SAMPLE)] for each in (one, other)]
    width = float((weights * samples[0].std(axis=1)).max()) or 1.0
    step = 8.0
    for _ in range(8):
        share = ranges(samples[0], samples[1], width)[3].sum() / _SAMPLE**2
        width = width * step ** (1 if share * fewest < 1 else -1)
        step = step**0.5
    left, right, starts, counts = ranges(one, other, width)
    counts[counts.cumsum() > 1.3 * most] = 0
    firsts = np.repeat(starts + counts - counts.cumsum(), counts) + np.arange(counts.sum())
    return np.repeat(left, counts).astype(int), right[firsts].astype(int)


def _keys(sums: Array, scales: Floats, shifts: Floats) -> Array:
    """Sorted: a hash of each entry's cell, above its place."""
    keys = np.zeros(sums.shape[1], np.uint32)
    for row in np.flatnonzero(scales):
        with np.errstate(invalid="ignore", over="ignore"):  # A cell out of range may be any.
            cells = (sums[row] * np.float32(scales[row]) + np.float32(shifts[row])).astype(np.int32)
        keys = keys * np.uint32(0x9E3779B1) + cells.view(np.uint32)
    places = np.arange(len(keys), dtype=np.uint64)
    return np.sort(keys.astype(np.uint64) << np.uint64(_PLACE_BITS) | places)
