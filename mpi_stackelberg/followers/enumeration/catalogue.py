"""All combinations of the cheapest flips, indexed so that 512 are tested at once.

The entries are sorted by cost and cut into blocks. For each block, row and bucket, one bit an
entry says whether the entry's load on that row is within the bucket. The AND of one such word a
row leaves the few entries that may fit a given slack.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...runtime.jit import inline, inner, large
from ...runtime.lanes import WIDTH, Lanes, load, make_lanes, maximum, minimum, splat, store

BLOCK = 32 * WIDTH
BUCKETS = 32
"""Ranges that a row's load falls into. Finer ones cost more to build than they filter out."""
MOST_ENTRIES = 64 * BLOCK
_MOST_FLIPS = 62
"""A set of flips is the bits of one word."""

LOWEST, SHIFTS, SCRATCH = range(3)
"""The rows of Catalogue.frame."""


class Catalogue(NamedTuple):
    costs: Floats
    """Ascending."""
    entries: Ints
    """The entry that has each of those costs."""
    masks: Ints
    """Each entry's flips."""
    loads: Array
    """Each entry's load on the first sixteen rows."""
    words: Array
    frame: Array


def make_catalogue() -> Catalogue:
    return Catalogue(
        np.zeros(MOST_ENTRIES),
        np.zeros(MOST_ENTRIES, np.int64),
        np.zeros(MOST_ENTRIES, np.int64),
        make_lanes(MOST_ENTRIES),
        make_lanes(MOST_ENTRIES // BLOCK * WIDTH * BUCKETS),
        make_lanes(3),
    )


@inline
def buckets(catalogue: Catalogue, loads: Lanes) -> Lanes:
    """Each row's bucket, which is negative below the least load of any entry."""
    above = loads - load(catalogue.frame, LOWEST)
    return minimum(above >> load(catalogue.frame, SHIFTS), splat(BUCKETS - 1))


@large
def list_entries(
    catalogue: Catalogue, flips: tuple[Floats, Array, int], reach: float, most: int
) -> tuple[int, int]:
    """Combine the first flips, given as (costs, loads, rows of `loads` a flip), within `reach`.

    Returns the number of entries, which is at most `most`, and of flips taken.
    """
    flip_costs, flip_loads, stride = flips
    costs = catalogue.costs
    entries = catalogue.entries
    size = 1
    taken = 0
    lowest = splat(0)
    highest = splat(0)
    while taken < min(len(flip_costs), _MOST_FLIPS):
        cost = flip_costs[taken]
        step = load(flip_loads, taken * stride)
        extra = 0
        while extra < size and costs[extra] + cost <= reach:
            extra += 1
        if size + extra > most or 8 * extra < size:
            break
        for place in range(extra):
            loads = load(catalogue.loads, entries[place]) + step
            store(catalogue.loads, size + place, loads)
            catalogue.masks[size + place] = catalogue.masks[entries[place]] | 1 << taken
            lowest = minimum(lowest, loads)
            highest = maximum(highest, loads)
        old = size - 1
        new = extra - 1
        while new >= 0:  # Merging from the back overwrites nothing that is still to be read.
            kept = costs[np.uint64(old)]
            added = costs[np.uint64(new)] + cost
            keep = kept > added
            target = np.uint64(old + new + 1)
            entry = entries[np.uint64(old)]
            costs[target] = max(kept, added)
            entries[target] = entry if keep else size + new
            old = old - keep
            new = new - 1 + keep
        size += extra
        taken = taken + 1
    store(catalogue.frame, LOWEST, lowest)
    store(catalogue.frame, SCRATCH, highest - lowest)
    for row in range(WIDTH):
        shift = 16
        while catalogue.frame[SCRATCH, row] >> shift > BUCKETS + BUCKETS // 4:
            shift += 1
        catalogue.frame[SHIFTS, row] = shift
    return size, taken


@inner
def index_entries(catalogue: Catalogue, size: int, rows: int) -> None:
    for block in range((size + BLOCK - 1) // BLOCK):
        words = catalogue.words[block * rows * BUCKETS :]
        for word in range(rows * BUCKETS):
            store(words, word, splat(0))
        for place in range(min(BLOCK, size - block * BLOCK)):
            loads = load(catalogue.loads, catalogue.entries[block * BLOCK + place])
            store(catalogue.frame, SCRATCH, buckets(catalogue, loads))
            for row in range(rows):
                own = np.uint64(row * BUCKETS + catalogue.frame[SCRATCH, row])
                words[own, place & (WIDTH - 1)] |= 1 << (place // WIDTH)
        for row in range(rows):
            within = splat(0)
            for word in range(row * BUCKETS, (row + 1) * BUCKETS):
                within = within | load(words, word)
                store(words, word, within)
