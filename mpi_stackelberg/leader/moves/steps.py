"""Random steps of the leader's integers that keep its budgets and equalities."""

from typing import NamedTuple

import numpy as np

from ...linear.sparse import Sparse, add_line, add_product, by_column, by_row
from ...model.arrays import Array, Bits, Floats, Ints
from ...runtime.jit import as_int, copy, fill, inline, inner, kernel
from ...runtime.streams import below, uniform
from ...structure.bilevel import Bilevel
from ...structure.decisions import decision_rows

_REPAIRS = 12
"""A step that needs more is given up, since another costs less."""
_CANDIDATES = 4
"""A repair takes the best of so many random variables that would help."""


class Space(NamedTuple):
    """<= rows over the searched integers, each with the other variables at their most helpful."""

    rows: Sparse
    columns: Sparse
    room: Floats
    weights: Floats
    lower: Floats
    upper: Floats
    movable: Ints
    slack: Floats
    moved: Bits


def make_space(bilevel: Bilevel) -> Space:
    milp = bilevel.milp
    movable, sides, room = decision_rows(bilevel)
    x = slice(bilevel.leader_count)
    return Space(
        by_row(sides),
        by_column(sides),
        room,
        1 / sides.largest(),
        milp.lower[x].copy(),
        milp.upper[x].copy(),
        movable,
        np.zeros(len(room)),
        np.zeros(bilevel.leader_count, np.uint8),
    )


@inline
def _shift(space: Space, x: Floats, column: int, step: float) -> None:
    x[column] += step
    space.moved[column] = 1
    add_line(space.columns, column, -step, space.slack)


@inner
def _harm(space: Space, column: int, step: float) -> float:
    """What a step would add to the violation."""
    harm = 0.0
    for entry in range(space.columns.starts[column], space.columns.starts[column + 1]):
        row = space.columns.indices[entry]
        after = space.slack[row] - step * space.columns.values[entry]
        harm += space.weights[row] * (min(space.slack[row], 0.0) - min(after, 0.0))
    return harm


@inline
def _reach(space: Space, x: Floats, column: int, way: float) -> float:
    return space.upper[column] - x[column] if way > 0 else x[column] - space.lower[column]


@inner
def _relieve(space: Space, x: Floats, row: int, sign: float, state: Array) -> None:
    """Move one more variable of the row: to mend it if `sign` is 1, or else to use up its slack."""
    first = as_int(space.rows.starts[row])
    length = as_int(space.rows.starts[row + 1] - space.rows.starts[row])
    chosen = -1
    taken = 0.0
    least = np.inf if sign > 0 else 1e-12
    seen = 0
    for attempt in range(2 * length):
        entry = first + (below(state, length) if attempt < length else attempt - length)
        column = as_int(space.rows.indices[entry])
        value = space.rows.values[entry]
        way = -sign * np.sign(value)
        needed = abs(space.slack[row] / value)
        size = min(np.ceil(needed) if sign > 0 else np.floor(needed), _reach(space, x, column, way))
        if size > 0 and not space.moved[column]:
            harm = _harm(space, column, way * size)
            seen += 1
            if harm < least:
                chosen = column
                taken = way * size
                least = harm
            if seen == _CANDIDATES or least <= 0:
                break
    if chosen >= 0:
        _shift(space, x, chosen, taken)


@inner
def _random_step(space: Space, x: Floats, state: Array) -> int:
    """Half of the steps lower a variable, however few of them stand above their bound."""
    way = 1.0 if below(state, 2) else -1.0
    column = 0
    for _ in range(50):
        column = space.movable[below(state, len(space.movable))]
        if _reach(space, x, column, way) > 0 and not space.moved[column]:
            break
    way = way if _reach(space, x, column, way) > 0 else -way
    reach = min(_reach(space, x, column, way), 10 * (1 + abs(x[column])))
    _shift(
        space,
        x,
        column,
        way * min(np.floor(np.exp(np.log(reach + 1) * uniform(state) ** 2.0)), reach),
    )
    return column


@inline
def stand_at(space: Space, x: Floats) -> None:
    copy(space.room, space.slack)
    add_product(space.columns, x, -1.0, space.slack)


@inline
def _broken_row(space: Space, column: int) -> int:
    """One of the column's; -1 if all hold."""
    for entry in range(space.columns.starts[column], space.columns.starts[column + 1]):
        if space.slack[space.columns.indices[entry]] < 0:
            return as_int(space.columns.indices[entry])
    return -1


@inner
def exchange(space: Space, x: Floats, state: Array) -> tuple[int, float, int, float]:
    """A unit step of one variable, and if that breaks a row, of a second. Nothing is changed.

    Returns each variable and its step. The first is -1 if the rows would not hold.
    """
    column = partner = space.movable[below(state, len(space.movable))]
    way = 1.0 if below(state, 2) else -1.0
    way = way if _reach(space, x, column, way) > 0 else -way
    other = 0.0
    add_line(space.columns, column, -way, space.slack)
    row = _broken_row(space, column)
    if row >= 0:
        first = as_int(space.rows.starts[row])
        length = as_int(space.rows.starts[row + 1]) - first
        for _ in range(2 * length):
            entry = first + below(state, length)
            partner = as_int(space.rows.indices[entry])
            wanted = -np.sign(space.rows.values[entry])
            if partner != column and _reach(space, x, partner, wanted) > 0:
                other = wanted
                break
    add_line(space.columns, partner, -other, space.slack)
    holds = max(_broken_row(space, column), _broken_row(space, partner)) < 0
    add_line(space.columns, partner, other, space.slack)
    add_line(space.columns, column, way, space.slack)
    return column if holds else -1, way, partner, other


@kernel
def step(space: Space, x: Floats, count: int, state: Array) -> bool:
    """Take `count` random steps, and mend the rows. Returns whether they all hold."""
    stand_at(space, x)
    fill(space.moved, 0)
    column = -1
    rows = len(space.slack)
    for _ in range(count):
        column = _random_step(space, x, state)
    for _ in range(_REPAIRS + 2 * count):
        start = below(state, rows)
        broken = -1
        for place in range(rows):
            if space.slack[start + place - rows] < 0:
                broken = (start + place) % rows
                break
        if broken < 0:
            first = as_int(space.columns.starts[max(column, 0)])
            length = as_int(space.columns.starts[column + 1]) - first
            while length > 0 and below(state, 3):
                _relieve(
                    space,
                    x,
                    as_int(space.columns.indices[first + below(state, length)]),
                    -1.0,
                    state,
                )
            return True
        _relieve(space, x, broken, 1.0, state)
    return False
