"""What the exact solver is asked, and the best point that it has so far."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bits, Floats, Ints
from ...runtime.jit import copy, inner
from ..levels import activity, compare, level_of, require, wins_tie
from ..table import Aim, Table

MODE, FOUND, TIES, NODES = range(4)
"""The places in Quest.marks."""

HIGHER, WITH_TIES, ANY = range(3)
"""The modes: look for higher levels; for equal ones too; or for any point within the limits."""

MOST_TIES = 8
"""With more equally good points than this, ties are left to a search of their own."""


class Quest(NamedTuple):
    """Choose the FREE bits of `fixed` so that `limits` hold, and an aim's level is highest."""

    fixed: Bits
    limits: Floats
    """The aim's own limits tighten as `best` improves."""
    best: Bits
    trial: Bits
    marks: Ints
    """NODES counts work, in units of roughly twenty nanoseconds."""
    stop: Bits


def make_quest(table: Table, stop: Bits) -> Quest:
    fixed, best, trial = np.zeros((3, table.bits), np.uint8)
    return Quest(fixed, table.limits.copy(), best, trial, np.zeros(4, np.int64), stop)


@inner
def keeps_limits(table: Table, limits: Floats, point: Bits) -> bool:
    for row in range(len(limits)):
        if limits[row] < np.inf and activity(table, row, point) > limits[row]:
            return False
    return True


@inner
def raise_limits(table: Table, quest: Quest, aim: Aim) -> bool:
    """Admit only what could replace `best`. Returns False if nothing can."""
    higher = quest.marks[MODE] != WITH_TIES or quest.marks[TIES] > MOST_TIES
    return require(table, aim, level_of(table, aim, quest.best), higher, quest.limits)


@inner
def offer(table: Table, quest: Quest, aim: Aim) -> bool:
    """Check `trial` in exact arithmetic, and keep it if it is better. Returns whether to go on."""
    marks = quest.marks
    marks[NODES] += 10 + len(table.values) // 6
    if not keeps_limits(table, quest.limits, quest.trial):
        return True
    tied = False
    if marks[FOUND] and marks[MODE] == WITH_TIES:
        levels = level_of(table, aim, quest.trial), level_of(table, aim, quest.best)
        tied = compare(levels[0], levels[1], table.tolerances[aim[0]]) <= 0
    marks[FOUND], marks[TIES] = 1, marks[TIES] + 1 if tied else 0
    if not tied or wins_tie(table, quest.trial, quest.best):
        copy(quest.trial, quest.best)
    return marks[MODE] != ANY and raise_limits(table, quest, aim)
