"""Bounds that every point of a program keeps, by probing (Savelsbergh 1994).

A probe assumes one bound, and propagates it through the rows and the pairs. Two kinds are made:

    one of a pair is 0      the other is at most what then follows, since it is 0 otherwise
    a variable exceeds t    if that leads to a contradiction, t is a bound; t is found by bisection

So a multiplier gets its bound from the rows alone. A product counts with its range.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..linear.sparse import Sparse, by_column, by_row
from ..model.arrays import Bits, Floats, Ints, Matrix
from ..model.tolerances import ACCUMULATION, LOOSE, MOST_VALUE, VIOLATED
from ..runtime.jit import inner, kernel
from .program import Program

_ROUNDS = 3
_PROBE_ENTRIES = 20_000
_MOST_ENTRIES = 60_000_000
"""That one probe may read, and all of a round: about a fifth of a second."""
_TRAIL = 4000
"""Changes of bounds in one probe."""
_SLICE = 0.03
"""Of a range. If so much cannot be cut off, no bisection is begun."""
_HALVINGS = 10
_STEP = 1e-3
"""Of a range. A bound that moves by less is left as it is."""
_CHANGES, _FRONT, _BACK, _READ = range(4)


class _Probe(NamedTuple):
    """A slot is a bound: 2 j stands for the upper one of column j, 2 j + 1 for minus its lower."""

    rows: Sparse
    columns: Sparse
    partners: Sparse
    limits: Floats
    """Slots of the rows."""
    bounds: Floats
    integer: Bits
    slots: Ints
    former: Floats
    """The trail: what each change replaced."""
    queue: Ints
    queued: Bits
    counters: Ints


def tightened(program: Program) -> Program:
    """With the bounds that probing shows. They stay as they are if it meets a contradiction."""
    width = len(program.lower)
    pairs = np.unique(np.vstack([program.pairs, program.pairs[:, ::-1]]), axis=0)
    partners = Matrix.from_entries(pairs[:, 0], pairs[:, 1], np.ones(len(pairs)), (width, width))
    stated = np.column_stack([program.upper, -program.lower]).ravel()
    bounds = stated.copy()
    for _ in range(_ROUNDS):
        before = bounds.copy()
        if not _probe_all(_make_probe(program, partners, bounds)):
            return program
        if (before == bounds).all():
            break
    is_paired = np.diff(partners.starts) > 0
    is_sharp = np.repeat(program.integer, 2) | (np.repeat(is_paired, 2) & (bounds == 0))
    bounds = np.minimum(stated, np.where(is_sharp, bounds, bounds + LOOSE * (1 + np.abs(bounds))))
    # A paired column keeps its lower bound of 0. If it is positive, its partners are at 0 already.
    bounds[1::2] = np.where(is_paired & ~program.integer, stated[1::2], bounds[1::2])
    return replace(program, lower=-bounds[1::2] + 0.0, upper=bounds[::2] + 0.0)


def _make_probe(program: Program, partners: Matrix, bounds: Floats) -> _Probe:
    terms = program.products
    ends = -bounds[1::2], bounds[::2]
    with np.errstate(invalid="ignore"):
        corners = np.array([one[terms.x] * other[terms.y] for one in ends for other in ends])
    corners[np.isnan(corners)] = 0
    corners[1:3, terms.x == terms.y] = np.maximum(corners[1:3, terms.x == terms.y], 0)
    corners *= terms.values
    least, most = program.limits
    rows = np.flatnonzero(program.binding)
    most = most[rows] - np.bincount(terms.parties, corners.min(axis=0), len(most))[rows]
    least = least[rows] - np.bincount(terms.parties, corners.max(axis=0), len(least))[rows]
    matrix = program.matrix.take(rows)
    return _Probe(
        by_row(matrix),
        by_column(matrix),
        by_row(partners),
        np.column_stack([most, -least]).ravel(),
        bounds,
        program.integer.astype(np.uint8),
        np.zeros(_TRAIL, np.int64),
        np.zeros(_TRAIL),
        np.zeros(len(rows) + 1, np.int64),
        np.zeros(len(rows), np.uint8),
        np.zeros(4, np.int64),
    )


@kernel
def _probe_all(probe: _Probe) -> bool:
    """False if no point is left."""
    bounds = probe.bounds
    partners = probe.partners
    for row in range(len(probe.queued)):
        if not (_read_row(probe, row) and _propagate(probe)):
            return False
        probe.counters[_CHANGES] = 0
    for paired in range(2):
        for column in range(len(probe.integer)):
            count = np.int64(partners.starts[column + 1]) - np.int64(partners.starts[column])
            is_free = bounds[2 * column] + bounds[2 * column + 1] > 0
            if (count > 0) != (paired > 0) or not is_free or probe.counters[_READ] > _MOST_ENTRIES:
                continue
            if count:
                reach = _beside_zero(probe, column)
                is_kept = _keep(probe, 2 * column, reach)
            else:
                is_kept = _keep(probe, 2 * column, _shaved(probe, 2 * column))
                is_kept = is_kept and _keep(probe, 2 * column + 1, _shaved(probe, 2 * column + 1))
            if not is_kept:
                return False
            if count and bounds[2 * column] == np.inf:
                _keep(probe, 2 * column, _shaved(probe, 2 * column))
    return True


@inner
def _keep(probe: _Probe, slot: int, bound: float) -> bool:
    is_possible = _change(probe, slot, bound) and _propagate(probe)
    probe.counters[_CHANGES] = 0
    return is_possible


@inner
def _beside_zero(probe: _Probe, column: int) -> float:
    """The most that the column can be, since it is 0 unless all its partners are."""
    is_possible = True
    for entry in range(probe.partners.starts[column], probe.partners.starts[column + 1]):
        is_possible = is_possible and _change(
            probe, 2 * np.int64(probe.partners.indices[entry]), 0.0
        )
    reach = 0.0
    if is_possible and _propagate(probe):
        reach = max(probe.bounds[2 * column], 0.0)
    _undo(probe)
    return reach


@inner
def _shaved(probe: _Probe, slot: int) -> float:
    """A bound for the slot, beyond which probes meet a contradiction."""
    far = probe.bounds[slot]
    near = -probe.bounds[slot ^ 1]
    if far == np.inf:
        far = MOST_VALUE
        if not _is_excluded(probe, slot, far):
            return np.inf
    elif near == -np.inf or not _is_excluded(probe, slot, far - _SLICE * (far - near)):
        return far
    near = max(near, -MOST_VALUE)
    for _ in range(_HALVINGS * (1 + (far - near > MOST_VALUE / 100))):
        middle = np.sinh((np.arcsinh(near) + np.arcsinh(far)) / 2)
        if _is_excluded(probe, slot, middle):
            far = middle
        else:
            near = middle
    return far


@inner
def _is_excluded(probe: _Probe, slot: int, value: float) -> bool:
    is_possible = _change(probe, slot ^ 1, -value) and _propagate(probe)
    _undo(probe)
    return not is_possible


@inner
def _undo(probe: _Probe) -> None:
    counters = probe.counters
    for at in range(counters[_CHANGES] - 1, -1, -1):
        probe.bounds[probe.slots[at]] = probe.former[at]
    counters[_CHANGES] = 0
    while counters[_FRONT] != counters[_BACK]:
        _next_row(probe)


@inner
def _next_row(probe: _Probe) -> int:
    row = probe.queue[probe.counters[_FRONT]]
    probe.counters[_FRONT] = (probe.counters[_FRONT] + 1) % len(probe.queue)
    probe.queued[row] = 0
    return row


@inner
def _propagate(probe: _Probe) -> bool:
    counters = probe.counters
    last = counters[_READ] + _PROBE_ENTRIES
    while counters[_FRONT] != counters[_BACK]:
        row = _next_row(probe)
        if counters[_READ] < last and not _read_row(probe, row):
            return False
    return True


@inner
def _read_row(probe: _Probe, row: int) -> bool:
    rows = probe.rows
    first = np.int64(rows.starts[row])
    last = np.int64(rows.starts[row + 1])
    for side in range(2):
        room = probe.limits[2 * row + side]
        if room == np.inf:
            continue
        probe.counters[_READ] += 2 * (last - first) + 4
        size = abs(room)
        endless = 0
        for entry in range(first, last):
            slot = 2 * np.int64(rows.indices[entry]) + ((rows.values[entry] > 0) ^ side)
            term = abs(rows.values[entry]) * probe.bounds[slot]
            if term == np.inf:
                endless += 1
            else:
                room += term
                size += abs(term)
        room += ACCUMULATION * size
        if not endless and room < -VIOLATED:
            return False
        for entry in range(first, last):
            slot = 2 * np.int64(rows.indices[entry]) + ((rows.values[entry] > 0) ^ side)
            own = probe.bounds[slot]
            if endless == (own == np.inf):
                reach = room / abs(rows.values[entry]) - (0.0 if endless else own)
                if not _change(probe, slot ^ 1, reach):
                    return False
    return True


@inner
def _change(probe: _Probe, slot: int | np.integer, bound: float) -> bool:
    """Lower a slot if that is worth it, and put a positive column's partners to 0."""
    column = slot >> 1
    if probe.integer[column]:
        bound = np.floor(bound + LOOSE)
    old = probe.bounds[slot]
    other = -probe.bounds[slot ^ 1]
    if bound < other - LOOSE * (1 + abs(other)):
        return False
    bound = max(bound, other)
    is_positive = slot & 1 and bound < -LOOSE <= old
    gain = _STEP * (abs(bound) + 1 if other == -np.inf else bound - other)
    if not (is_positive or bound < old - gain) or abs(bound) > 10 * MOST_VALUE:
        return True
    _note(probe, slot, bound)
    if is_positive:
        for entry in range(probe.partners.starts[column], probe.partners.starts[column + 1]):
            partner = 2 * np.int64(probe.partners.indices[entry])
            if probe.bounds[partner + 1] < -LOOSE:
                return False
            if probe.bounds[partner] > 0:
                _note(probe, partner, 0.0)
    return True


@inner
def _note(probe: _Probe, slot: int | np.integer, bound: float) -> None:
    counters = probe.counters
    if counters[_CHANGES] == _TRAIL:
        return
    probe.slots[counters[_CHANGES]] = slot
    probe.former[counters[_CHANGES]] = probe.bounds[slot]
    counters[_CHANGES] += 1
    probe.bounds[slot] = bound
    columns = probe.columns
    for entry in range(columns.starts[slot >> 1], columns.starts[(slot >> 1) + 1]):
        row = np.int64(columns.indices[entry])
        if not probe.queued[row]:
            probe.queued[row] = 1
            probe.queue[counters[_BACK]] = row
            counters[_BACK] = (counters[_BACK] + 1) % len(probe.queue)
