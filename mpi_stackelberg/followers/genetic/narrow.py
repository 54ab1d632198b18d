"""The lower GA's decoder for up to sixteen rows of small integers, all tested in one step."""

from typing import NamedTuple

import numpy as np

from ...genetic.decoding import REPAIR_PASSES
from ...model.arrays import Array, Bits, Floats, Matrix
from ...runtime.jit import inline, inner
from ...runtime.lanes import WIDTH, Lanes, least, load, make_lanes, minimum, negatives, splat, total

_LARGEST_SUM = 2**24
"""Sixteen rows' slacks must add up within 32 bits."""
_SHARE_RANGE = 2**29
"""Satisfactions are scaled to this, so that their sums stay within 32 bits."""
_ROOM, _BASE = range(2)


class Narrow(NamedTuple):
    """Rows and satisfactions as lanes, one value a variable."""

    usable: bool
    packing: bool
    columns: Array
    factors: Floats
    """Whole multiples that bring the rows to a like size."""
    shares: Array
    unit: float
    """A satisfaction of 1. Shares are rounded, so they guide the GA but decide nothing."""
    origin: Array
    picked: Array


def make_narrow(rows: Matrix, integral: bool, shares: Floats) -> Narrow:
    width = rows.width
    factors = np.round(rows.largest().max(initial=1) / rows.largest())
    sums = rows.sum_rows(np.abs(rows.values)) * factors
    unit = _SHARE_RANGE / (np.abs(shares).sum(axis=1).max() + 2)
    usable = integral and max(rows.height, len(shares)) <= WIDTH and (sums < _LARGEST_SUM).all()
    columns = make_lanes(width)
    scaled = make_lanes(width)
    if usable:
        columns[rows.columns, rows.rows] = rows.scaled(factors).values
        scaled[:, : len(shares)] = np.round(shares.T * unit)
    packing = bool((rows.values >= 0).all())
    picked = np.zeros(width + 1, np.uint32)
    return Narrow(bool(usable), packing, columns, factors, scaled, unit, make_lanes(2), picked)


def set_origin(narrow: Narrow, room: Floats, base: Floats) -> None:
    """Give each row's slack and each satisfaction at y = 0."""
    if narrow.usable:
        limit = 2 * _LARGEST_SUM
        narrow.origin[_ROOM, : len(room)] = np.clip(room * narrow.factors, -limit, limit)
        narrow.origin[_BASE] = 2 * _SHARE_RANGE
        narrow.origin[_BASE, : len(base)] = np.clip(base * narrow.unit, -_SHARE_RANGE, _SHARE_RANGE)


@inline
def _signed(column: Lanes, bit: int) -> Lanes:
    """What flipping a variable that is now `bit` adds: its column, or the opposite."""
    sign = splat(-np.int64(bit))
    return (column ^ sign) - sign


@inline
def _violation(slack: Lanes) -> int:
    return -total(minimum(slack, splat(0)))


@inline
def _place(narrow: Narrow, source: Bits, point: Bits) -> Lanes:
    slack = load(narrow.origin, _ROOM)
    for variable in range(len(point)):
        point[variable] = source[variable]
        slack = slack - (load(narrow.columns, variable) & splat(-np.int64(source[variable])))
    return slack


@inline
def _repair(narrow: Narrow, order: Array, point: Bits, slack: Lanes) -> int:
    left = _violation(slack)
    for _ in range(REPAIR_PASSES):
        before = left
        for position in range(len(order) - 1, -1, -1):
            if left == 0:
                return 0
            variable = order[position]
            after = slack - _signed(load(narrow.columns, variable), point[variable])
            if _violation(after) < left:
                slack = after
                left = _violation(after)
                point[variable] ^= 1
        if left == before:
            break
    return left


@inline
def _walk(narrow: Narrow, order: Array, bits: Bits, point: Bits) -> tuple[Lanes, Lanes]:
    """The paper's walk over packing rows. Returns the slacks and the satisfactions."""
    slack = load(narrow.origin, _ROOM)
    shares = load(narrow.origin, _BASE)
    count = np.uint64(0)
    for variable in range(len(point)):
        point[variable] = 0
    for position in range(len(order)):  # Listing the ones first avoids a branch for each bit.
        narrow.picked[count] = order[position]
        count += bits[order[position]]
    for position in range(count):
        chosen = narrow.picked[position]
        after = slack - load(narrow.columns, chosen)
        if not negatives(after):
            slack = after
            shares = shares + load(narrow.shares, chosen)
            point[chosen] = 1
    return slack, shares


@inner
def evaluate(narrow: Narrow, order: Array, bits: Bits, high_point: Bits, point: Bits) -> float:
    """Decode as `decoding.decode` does. Returns the level, or minus the violation."""
    if narrow.packing:
        slack, shares = _walk(narrow, order, bits, point)
        left = _violation(slack)
    else:
        left = _repair(narrow, order, point, _place(narrow, bits, point))
        if left and len(high_point):
            slack = _place(narrow, high_point, point)
            left = 0
            for variable in order:
                after = slack - _signed(load(narrow.columns, variable), point[variable])
                if bits[variable] != point[variable] and not negatives(after):
                    slack = after
                    point[variable] = bits[variable]
        shares = load(narrow.origin, _BASE)
        for variable in range(len(point)):
            shares = shares + (load(narrow.shares, variable) & splat(-np.int64(point[variable])))
    return -left / _LARGEST_SUM if left else min(max(least(shares) / narrow.unit, 0.0), 1.0)
