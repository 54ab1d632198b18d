"""One pass over all sets of flips within a cost, meeting in the middle.

The cheapest flips go into a catalogue. A depth-first search combines the others, and asks the
catalogue at each node for the entries that make all rows hold. Rows are scaled to 32-bit
integers and rounded leniently, so no true point is lost; `offer` has the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.tolerances import ROUNDING
from ...runtime.heap import heapify, pop
from ...runtime.jit import copy, inline, inner, large
from ...runtime.lanes import WIDTH as LANES
from ...runtime.lanes import (
    load,
    lowest_bit,
    make_lanes,
    minimum,
    negatives,
    nonzeros,
    splat,
    store,
)
from ..bits.table import Criterion, Table
from .catalogue import (
    BLOCK,
    BUCKETS,
    MOST_ENTRIES,
    SCRATCH,
    Catalogue,
    buckets,
    index_entries,
    list_entries,
)
from .core import HEIGHT, Core
from .prices import Prices, direction, gap, room
from .query import WORK_DONE, Query, offer

_FULL = 2.0**29
"""A row's whole range once scaled. Three such numbers add up within 32 bits."""


class Flips(NamedTuple):
    """Arrays of lanes hold one row for each group of sixteen core rows."""

    rows: Ints
    """The core row in each lane. The most binding come first."""
    scales: Floats
    loads: Array
    """What each flip adds to the rows."""
    relief: Array
    """The most that the flips before each one can take away."""
    room: Array
    used: Array
    """From here on, the search's stack."""
    chosen: Ints
    following: Ints
    spent: Floats
    hits: Array


def make_flips(core: Core) -> Flips:
    height, width = core.matrix.shape
    groups = (height + LANES - 1) // LANES
    loads, relief, used = (make_lanes((width + 1) * groups) for _ in range(3))
    chosen, following = np.zeros((2, width + height + 1), np.int64)
    return Flips(
        np.zeros(height, np.int64),
        np.zeros(height),
        loads,
        relief,
        make_lanes(groups),
        used,
        chosen,
        following,
        np.zeros(width + height + 1),
        make_lanes(1),
    )


@inline
def _groups(core: Core) -> int:
    return (core.shape[HEIGHT] + LANES - 1) // LANES


@inner
def scale_rows(core: Core, prices: Prices, flips: Flips, count: int) -> None:
    """Fill in the loads of the first `count` flips."""
    height = core.shape[HEIGHT]
    groups = _groups(core)
    keys = flips.spent
    items = flips.chosen
    for row in range(height):
        source = core.sources[row]
        keys[row] = -prices.weights[row] * (core.highest[source] - core.lowest[source])
        items[row] = row
    heapify(keys, items, height)
    for place in range(count * groups):
        store(flips.loads, place, splat(0))
    for lane in range(height):
        row = flips.rows[lane] = pop(keys, items, height - lane)[1]
        dense = core.matrix[row]
        spread = 1e-290
        for place in range(count):
            spread += abs(dense[prices.order[place]])
        scale = flips.scales[lane] = _FULL / spread
        for place in range(count):
            column = prices.order[place]
            scaled = math.floor(dense[column] * direction(core, column) * scale)
            flips.loads[place * groups + lane // LANES, lane % LANES] = scaled
    for group in range(groups):
        relief = splat(0)
        store(flips.used, group, relief)
        for place in range(count + 1):
            store(flips.relief, place * groups + group, relief)
            relief = relief + minimum(load(flips.loads, place * groups + group), splat(0))


@inline
def _scale_room(query: Query, core: Core, prices: Prices, flips: Flips) -> None:
    store(flips.room, _groups(core) - 1, splat(0))
    for lane in range(core.shape[HEIGHT]):
        source = core.sources[flips.rows[lane]]
        rounding = ROUNDING * (abs(core.lowest[source]) + abs(core.highest[source]))
        scaled = (room(query, core, prices, flips.rows[lane]) + rounding) * flips.scales[lane]
        flips.room[lane // LANES, lane % LANES] = int(min(max(scaled, -1.1 * _FULL), _FULL)) + 2


@large
def search_flips(
    table: Table,
    query: Query,
    criterion: Criterion,
    parts: tuple[Core, Prices, Flips, Catalogue],
    plan: tuple[int, float, float, int],
) -> bool:
    """Offer every point within reach. Returns False if it ran out of work.

    `plan` holds the number of flips, the reach, about how many sets that is, and the work limit.
    """
    core, prices, flips, catalogue = parts
    count, reach, sets, last_work = plan
    groups = _groups(core)
    rows = min(core.shape[HEIGHT], LANES)
    costs = prices.costs
    most = int(
        min(max(1.5 * math.sqrt(sets), 16.0), MOST_ENTRIES, last_work - query.state[WORK_DONE])
    )
    size, taken = list_entries(catalogue, (costs[:count], flips.loads, groups), reach, most)
    index_entries(catalogue, size, rows)
    _scale_room(query, core, prices, flips)
    work_limit = query.state[WORK_DONE] + 40 + size * (6 + rows) // 5 + count * groups * 3
    depth = 0
    flips.chosen[0] = count
    flips.following[0] = taken
    flips.spent[0] = 0.0
    while depth >= 0:
        slack = load(flips.room, 0) - load(flips.used, depth * groups)
        within = buckets(catalogue, slack)
        store(catalogue.frame, SCRATCH, within)
        first = size if negatives(within) else 0
        while first < size and flips.spent[depth] + catalogue.costs[first] <= reach:
            hits = splat(-1)
            start = first // BLOCK * rows * BUCKETS
            for row in range(rows):
                word = start + row * BUCKETS + catalogue.frame[SCRATCH, row]
                hits = hits & load(catalogue.words, word)
            lanes = nonzeros(hits)
            store(flips.hits, 0, hits)
            while lanes:
                lane = lowest_bit(lanes)
                bits = np.int64(np.uint32(flips.hits[0, lane]))
                while bits:
                    entry = catalogue.entries[first + lowest_bit(bits) * LANES + lane]
                    bits &= bits - 1
                    work_limit += 1
                    if negatives(slack - load(catalogue.loads, entry)):
                        continue
                    work_limit += groups
                    if not _fits_other_rows(flips, groups, depth, catalogue.masks[entry]):
                        continue
                    _compose(core, prices, flips, depth, catalogue.masks[entry], query.trial)
                    query.state[WORK_DONE] = work_limit
                    if not offer(table, query, criterion):
                        return True
                    work_limit = query.state[WORK_DONE]
                    _scale_room(query, core, prices, flips)
                    slack = load(flips.room, 0) - load(flips.used, depth * groups)
                    reach = min(reach, gap(query, core, prices))
                lanes &= lanes - 1
            first = first + BLOCK
            work_limit += 1
        depth, tried = _next_node(flips, costs, (groups, taken), depth, reach)
        work_limit += tried
        if depth >= 0 and (work_limit > last_work or query.stop[0]):
            break
    query.state[WORK_DONE] = work_limit
    return depth < 0


@inline
def _next_node(
    flips: Flips, costs: Floats, layout: tuple[int, int], depth: int, reach: float
) -> tuple[int, int]:
    """Move to the next set whose rows can still hold. Returns its depth, or -1, and the work."""
    groups, taken = layout
    work = 1
    while depth >= 0:
        flip = flips.following[depth]
        if flip >= flips.chosen[depth] or flips.spent[depth] + costs[flip] > reach:
            depth -= 1
            continue
        flips.following[depth] = flip + 1
        broken = 0
        for group in range(groups):
            used = load(flips.used, depth * groups + group) + load(
                flips.loads, flip * groups + group
            )
            store(flips.used, (depth + 1) * groups + group, used)
            relief = load(flips.relief, flip * groups + group)
            broken |= negatives(load(flips.room, group) - used - relief)
        work += 1 + groups // 4
        if not broken:
            flips.chosen[depth + 1] = flip
            flips.following[depth + 1] = taken
            flips.spent[depth + 1] = flips.spent[depth] + costs[flip]
            return depth + 1, work
    return depth, work


@inline
def _fits_other_rows(flips: Flips, groups: int, depth: int, mask: int) -> bool:
    for group in range(1, groups):
        slack = load(flips.room, group) - load(flips.used, depth * groups + group)
        left = mask
        while left:
            slack = slack - load(flips.loads, lowest_bit(left) * groups + group)
            left &= left - 1
        if negatives(slack):
            return False
    return True


@inline
def _compose(core: Core, prices: Prices, flips: Flips, depth: int, mask: int, point: Array) -> None:
    copy(core.point, point)
    for level in range(1, depth + 1):
        point[core.bits[prices.order[flips.chosen[level]]]] ^= 1
    while mask:
        point[core.bits[prices.order[lowest_bit(mask)]]] ^= 1
        mask &= mask - 1
