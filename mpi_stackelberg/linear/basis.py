"""An LP whose variables are its n columns and then its rows' activities, and its basis.

A basis is k columns that k rows at their limits determine. Only the inverse of that k by k part is
kept, so a row that is not at a limit costs next to nothing. Variable v has two slots in `limits`:
2v holds its upper bound, and 2v + 1 that of its opposite. All are finite, so every basis can be
made dual feasible, and a solve starts from wherever the last one ended.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bits, Floats, Ints, Matrix
from ..model.tolerances import ACCUMULATION, DECAY, EPSILON, ROUNDING, SUMMATION, row_units
from ..runtime.jit import copy, fill, inline, inner
from .sparse import Sparse, add_line, add_product, by_row

SIZE, WORK, PIVOTS = range(3)
"""The places in Lp.counters. WORK counts arithmetic steps."""

STEPS_PER_UNIT = 16
"""Arithmetic steps that take about one work unit."""
MOST_ACTIVE = 700
"""Beyond this many rows at their limits, a sparse factorisation (HiGHS) is the faster one."""


class Lp(NamedTuple):
    """Maximise cost @ columns."""

    rows: Sparse
    columns: Sparse
    cost: Floats
    limits: Floats
    scales: Floats
    """The size of a unit of each variable: 1, or a row's usual coefficient."""
    largest: Floats
    """No coefficient of each column or row is larger."""
    values: Floats
    duals: Floats
    high: Bits
    """1 for a nonbasic variable that rests at its upper bound."""
    places: Ints
    """Where a variable stands in `basic` or `active`; -1 if in neither."""
    basic: Ints
    active: Ints
    inverse: Floats
    """[t, s]: how the basic column s moves with the active row t."""
    step: Floats
    alphas: Floats
    """One linear form in terms of the nonbasic variables."""
    keys: Floats
    items: Ints
    counters: Ints


def make_lp(matrix: Matrix) -> Lp:
    width = matrix.width
    total = matrix.width + matrix.height
    room = min(width, matrix.height, MOST_ACTIVE) + 2
    values, duals, alphas, keys = np.zeros((4, total))
    basic, active = np.zeros((2, room), np.int64)
    transposed = matrix.transposed()
    return Lp(
        by_row(matrix),
        by_row(transposed),
        np.zeros(width),
        np.zeros(2 * total),
        np.append(np.ones(width), row_units(matrix)),
        np.append(transposed.largest(), matrix.largest()),
        values,
        duals,
        np.zeros(total, np.uint8),
        np.full(total, -1),
        basic,
        active,
        np.zeros((room, room)),
        np.zeros(room),
        alphas,
        keys,
        np.zeros(total, np.int64),
        np.zeros(3, np.int64),
    )


@inline
def resting_value(lp: Lp, variable: int) -> float:
    return lp.limits[2 * variable] if lp.high[variable] else -lp.limits[2 * variable + 1]


@inner
def clear_basis(lp: Lp) -> None:
    """Start again with no active row. This stands in for a fresh factorisation."""
    fill(lp.places, -1)
    fill(lp.values, 0.0)
    fill(lp.duals, 0.0)
    fill(lp.high, 0)
    copy(lp.cost, lp.duals)
    lp.counters[SIZE] = lp.counters[PIVOTS] = 0


@inner
def refresh_activities(lp: Lp) -> None:
    activities = lp.values[len(lp.cost) :]
    fill(activities, 0.0)
    lp.counters[WORK] += add_product(lp.columns, lp.values, 1.0, activities)


@inner
def restore(lp: Lp) -> None:
    """Put each nonbasic variable on its bound, and move the others to match."""
    width = len(lp.cost)
    size = lp.counters[SIZE]
    activities = lp.values[width:]
    step = lp.step[:size]
    work = 2 * width
    for column in range(width):
        target = resting_value(lp, column)
        if target != lp.values[column] and lp.places[column] < 0:
            work += add_line(lp.columns, column, target - lp.values[column], activities)
            lp.values[column] = target
    fill(step, 0.0)
    for place in range(size):
        row = lp.active[place]
        residual = resting_value(lp, row) - lp.values[row]
        if abs(residual) > ACCUMULATION * lp.scales[row]:
            _add_multiple(lp.inverse[place], residual, step)
            work += size // 4
    for place in range(size):
        if abs(step[place]) > ROUNDING:
            lp.values[lp.basic[place]] += step[place]
            work += add_line(lp.columns, lp.basic[place], step[place], activities)
    lp.counters[WORK] += work + 4 * size


@inline
def _add_multiple(source: Floats, factor: float, target: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inner
def eliminate(lp: Lp, form: Floats) -> None:
    """Rewrite a linear form over the columns in terms of the nonbasic variables, in place.

    It stays the same form whatever errors the inverse has: they leave a remainder on the basic
    columns. So bounds that rest on it are true.
    """
    width = len(lp.cost)
    size = lp.counters[SIZE]
    count = 0
    for place in range(size):
        if form[lp.basic[place]] != 0:
            lp.items[count] = place
            lp.keys[count] = form[lp.basic[place]]
            count += 1
    work = size * (count + 2)
    for place in range(size):
        row = lp.active[place]
        weight = 0.0
        line = lp.inverse[place]
        for entry in range(count):
            weight += lp.keys[entry] * line[np.uint64(lp.items[entry])]
        form[row] = weight if abs(weight) * lp.scales[row] > ROUNDING else 0.0
        if form[row] != 0:
            work += add_line(lp.rows, row - width, -weight, form)
    lp.counters[WORK] += work


@inner
def highest(lp: Lp, form: Floats) -> float:
    """No point within the limits gives an eliminated form more, rounding errors included.

    Multiples of large rows cancel in the columns' coefficients, so each may be off by `error`.
    """
    width = len(lp.cost)
    weights = terms = total = size = 0.0
    for place in range(lp.counters[SIZE]):
        row = lp.active[place]
        weights += abs(form[row])
        terms += abs(form[row]) * lp.largest[row]
        term = max(form[row] * lp.limits[2 * row], -form[row] * lp.limits[2 * row + 1])
        total += term
        size += abs(term)
    for column in range(width):
        error = EPSILON * min(terms, weights * lp.largest[column])
        upper = lp.limits[2 * column]
        opposite = lp.limits[2 * column + 1]
        at_upper = form[column] * upper + error * abs(upper)
        term = max(at_upper, error * abs(opposite) - form[column] * opposite)
        total += term
        size += abs(term)
    lp.counters[WORK] += 2 * width
    return total + SUMMATION * size


@inner
def exchange(lp: Lp, entering: int, leaving: int) -> bool:
    """Pivot, with the leaving variable's form in `alphas`. False if the inverse has decayed."""
    width = len(lp.cost)
    size = lp.counters[SIZE]
    pivot = lp.alphas[entering]
    wide = size + (entering < width)
    step = lp.step[:wide]
    if entering < width:
        fill(step, 0.0)
        for entry in range(lp.columns.starts[entering], lp.columns.starts[entering + 1]):
            place = lp.places[width + lp.columns.indices[entry]]
            if place >= 0:
                _add_multiple(lp.inverse[place], -lp.columns.values[entry], step[:size])
        for place in range(size):
            lp.inverse[place, size] = 0.0
        step[size] = 1.0
        lp.basic[size] = entering
        lp.places[entering] = size
    else:
        copy(lp.inverse[lp.places[entering], :wide], step)
    sound = leaving >= width or abs(step[lp.places[leaving]] - pivot) <= DECAY * abs(pivot)
    for place in range(size):
        weight = lp.alphas[lp.active[place]]
        if weight != 0:
            _add_multiple(step, -weight / pivot, lp.inverse[place, :wide])
            lp.counters[WORK] += wide // 3
    tall = size + (leaving >= width)
    if leaving >= width:
        for place in range(wide):
            lp.inverse[size, place] = step[place] / pivot
        lp.active[size] = leaving
        lp.places[leaving] = size
    if entering >= width:
        tall -= 1
        copy(lp.inverse[tall, :wide], lp.inverse[_remove(lp, lp.active, tall, entering)])
    if leaving < width:
        gone = _remove(lp, lp.basic, wide - 1, leaving)
        for place in range(tall):
            lp.inverse[place, gone] = lp.inverse[place, wide - 1]
    lp.counters[SIZE] = tall
    lp.counters[PIVOTS] += 1
    return sound


@inline
def _remove(lp: Lp, members: Ints, last: int, variable: int) -> int:
    """The last member takes the variable's place, which is returned."""
    place = lp.places[variable]
    members[place] = members[last]
    lp.places[members[place]] = place
    lp.places[variable] = -1
    return place
