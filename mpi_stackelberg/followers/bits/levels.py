"""Levels as exact fractions, and the order of two reactions to one x."""

import numpy as np

from ...model.arrays import Bits, Floats
from ...runtime.jit import inline, inner, kernel
from .table import Criterion, Table

Level = tuple[float, float]
"""Numerator and denominator."""


@inline
def activity(table: Table, row: int, point: Bits) -> float:
    total = 0.0
    for entry in range(np.uint64(table.starts[row]), np.uint64(table.starts[row + 1])):
        total += table.values[entry] * point[np.uint64(table.columns[entry])]
    return total


@inner
def _divide(level: Level, span: float) -> tuple[float, bool]:
    """The floor of level * span for integers, and whether nothing was cut off.

    The products may wrap around, but their difference is small and so comes out right.
    """
    denominator = np.int64(level[1])
    guess = np.int64(level[0] / level[1] * span)
    rest = np.int64(
        np.uint64(level[0]) * np.uint64(span) - np.uint64(guess) * np.uint64(denominator)
    )
    return float(guess + rest // denominator), bool(rest % denominator == 0)


@inner
def compare(one: Level, other: Level, tolerance: float) -> int:
    """1 if the first level is higher, -1 if it is lower, 0 if they are equal."""
    difference = one[0] / one[1] - other[0] / other[1]
    if abs(difference) > tolerance:  # Division rounds monotonically, so this sign is true.
        return 1 if difference > 0 else -1
    if tolerance > 0:
        return 0
    floor, even = _divide(one, other[1])
    if floor != other[0]:
        return 1 if floor > other[0] else -1
    return 0 if even else 1


@inner
def level_of(table: Table, criterion: Criterion, point: Bits) -> Level:
    """The least share among the criterion's rows, clipped to [0, 1]."""
    least = (1.0, 1.0)
    for row in range(criterion[0], criterion[1]):
        span = table.spans[row]
        share = (min(max(table.offsets[row] - activity(table, row, point), 0.0), span), span)
        if table.tolerances[row] > 0:
            if share[0] / span < least[0] / least[1]:
                least = share
        elif compare(share, least, 0.0) < 0:
            least = share
    return least


@inner
def require(table: Table, criterion: Criterion, level: Level, higher: bool, limits: Floats) -> bool:
    """Set the criterion's limits so that they admit this level and above, or only `higher` ones.

    Returns False if no level is higher.
    """
    tolerance = table.tolerances[criterion[0]]
    for row in range(criterion[0], criterion[1]):
        if tolerance > 0:
            need = table.spans[row] * (level[0] / level[1] + (tolerance if higher else -tolerance))
        else:
            need, even = _divide(level, table.spans[row])
            need += 1.0 if higher or not even else 0.0
        limits[row] = table.offsets[row] - need if need > 0 else np.inf
    return not higher or compare(level, (1.0, 1.0), tolerance) < 0


@inner
def excess(table: Table, first: int, last: int, point: Bits) -> float:
    """How far the point breaks the rows from `first` up to `last`, each relative to its span."""
    total = 0.0
    for row in range(first, last):
        total += max(activity(table, row, point) - table.limits[row], 0.0) / table.spans[row]
    return total


@inner
def wins_tie(table: Table, point: Bits, other: Bits) -> bool:
    """Whether followers who like both points equally would take the first."""
    keeps = excess(table, table.follower_end, table.coupling_end, point) == 0
    if keeps != (excess(table, table.follower_end, table.coupling_end, other) == 0):
        return keeps != table.pessimistic
    advantage = activity(table, table.leader_row, other) - activity(table, table.leader_row, point)
    return advantage < 0 if table.pessimistic else advantage > 0


@kernel
def prefers(table: Table, point: Bits, other: Bits) -> bool:
    """Whether the followers would rather take `point` than `other`, for one x."""
    broken = excess(table, 0, table.follower_end, point)
    other_broken = excess(table, 0, table.follower_end, other)
    if broken > 0 or other_broken > 0:
        return broken < other_broken
    criterion = (table.constraint_end, table.leader_row)
    levels = level_of(table, criterion, point), level_of(table, criterion, other)
    order = compare(levels[0], levels[1], table.tolerances[criterion[0]])
    return order > 0 or (order == 0 and wins_tie(table, point, other))


@inner
def score(table: Table, point: Bits) -> tuple[float, float, float]:
    """The leader's value, the followers' level and the violation of all rows."""
    level = level_of(table, (table.constraint_end, table.leader_row), point)
    leader_value = 0.0 - activity(table, table.leader_row, point)
    return leader_value, level[0] / level[1], excess(table, 0, table.constraint_end, point)
