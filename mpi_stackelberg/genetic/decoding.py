"""Decoding a double string into a point that satisfies the rows."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Bits, Floats, Ints, Matrix
from ..runtime.jit import inline, inner, kernel
from .strings import Strings

REPAIR_PASSES = 4
"""Over all variables. A string that these do not mend starts from a feasible point instead."""


class Decoder(NamedTuple):
    """The rows, by column, that a decoded point must satisfy."""

    starts: Ints
    rows: Ints
    values: Floats
    weights: Floats
    """Turns a row's excess into violation."""
    room: Floats
    """The slack of each row at the origin."""
    slack: Floats
    """Scratch: the slack at the point being built."""
    packing: bool
    """True if no coefficient is negative."""


def make_decoder(matrix: Matrix, room: Floats) -> Decoder:
    columns = matrix.transposed()
    packing = bool((matrix.values >= 0).all())
    weights = 1 / matrix.largest()
    return Decoder(
        columns.starts, columns.columns, columns.values, weights, room, room.copy(), packing
    )


@inline
def flip(decoder: Decoder, point: Bits, variable: int) -> None:
    """Reverse one variable, keeping the slack up to date."""
    sign = 1.0 - 2.0 * point[variable]
    point[variable] ^= 1
    for entry in range(decoder.starts[variable], decoder.starts[variable + 1]):
        decoder.slack[decoder.rows[entry]] -= sign * decoder.values[entry]


@inline
def fits(decoder: Decoder, point: Bits, variable: int) -> bool:
    """Whether the variable's rows would all hold after a flip."""
    sign = 1.0 - 2.0 * point[variable]
    for entry in range(decoder.starts[variable], decoder.starts[variable + 1]):
        if decoder.slack[decoder.rows[entry]] < sign * decoder.values[entry]:
            return False
    return True


@inline
def _relief(decoder: Decoder, point: Bits, variable: int) -> float:
    """How much a flip would lower the violation."""
    sign = 1.0 - 2.0 * point[variable]
    relief = 0.0
    for entry in range(decoder.starts[variable], decoder.starts[variable + 1]):
        row = decoder.rows[entry]
        after = decoder.slack[row] - sign * decoder.values[entry]
        relief += decoder.weights[row] * (min(after, 0.0) - min(decoder.slack[row], 0.0))
    return relief


@inline
def violation(decoder: Decoder) -> float:
    total = 0.0
    for row in range(len(decoder.slack)):
        total -= decoder.weights[row] * min(decoder.slack[row], 0.0)
    return total


@inline
def _clear(decoder: Decoder, point: Bits) -> None:
    for row in range(len(decoder.room)):
        decoder.slack[row] = decoder.room[row]
    for variable in range(len(point)):
        point[variable] = 0


@inner
def place(decoder: Decoder, point: Bits, source: Bits) -> None:
    """Make `point` a copy of `source`, and work out its slack."""
    _clear(decoder, point)
    for variable in range(len(point)):
        if source[variable]:
            flip(decoder, point, variable)


@inner
def repair(decoder: Decoder, point: Bits, order: Array) -> float:
    """Flip what lowers the violation, from the end of `order`. Returns what is left of it."""
    left = violation(decoder)
    for _ in range(REPAIR_PASSES):
        before = left
        for position in range(len(order) - 1, -1, -1):
            if left == 0:
                return 0.0
            if _relief(decoder, point, order[position]) > 0:
                flip(decoder, point, order[position])
                left = violation(decoder)
        if left == before:
            break
    return left


@inner
def decode(decoder: Decoder, order: Array, bits: Bits, high_point: Bits, point: Bits) -> float:
    """Decode one string into `point`. Returns its violation, which is 0 if the rows hold.

    Packing rows take the paper's walk from the origin. Other rows start from the string's own
    bits and repair them. If that fails, the walk starts from `high_point`, a feasible point, unless
    that is empty.
    """
    if decoder.packing:
        _clear(decoder, point)
    else:
        place(decoder, point, bits)
        left = repair(decoder, point, order)
        if left == 0 or len(high_point) == 0:
            return left
        place(decoder, point, high_point)
    for variable in order:
        if bits[variable] != point[variable] and fits(decoder, point, variable):
            flip(decoder, point, variable)
    return violation(decoder)


@kernel
def _decode_rows(decoder: Decoder, strings: Strings, high_point: Bits, points: Bits) -> None:
    for row in range(len(points)):
        decode(decoder, strings.order[row], strings.bits[row], high_point, points[row])


def decode_all(decoder: Decoder, strings: Strings, high_point: Bits) -> Bits:
    """The point of each string, one a row."""
    points = np.zeros_like(strings.bits)
    _decode_rows(decoder, strings, high_point, points)
    return points
