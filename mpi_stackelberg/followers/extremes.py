"""Each objective's minimum and maximum over all rows: the default goals, and a leader's bound."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bits, Floats
from ..model.goals import Root, goals_shape_reaction
from ..model.problem import Problem
from ..model.program import Program
from ..runtime.halt import Halt
from .prover import Prover
from .table import FREE, make_table

_SHOWN_ONLY_NODES = 1_000_000
"""With one follower the goals cannot change the answer, so they may not delay it."""


class Extreme(NamedTuple):
    party: int
    side: int
    """0 for the party's worst value, 1 for its best."""
    gain: float
    """The extreme, or its dual bound. Infinite if no point satisfies the rows."""
    proved: bool
    point: Bits | None


def wanted_extremes(problem: Problem) -> list[tuple[int, int]]:
    """The (party, side) of each program to solve. The leader's best is always needed."""
    if problem.goals is not None:
        return [(0, 1)]
    return [(party, side) for side in (1, 0) for party in range(len(problem.sizes))]


def find_extreme(program: Program, party: int, side: int, nodes: int, halt: Halt) -> Extreme:
    sign, twice = (1.0 if side else -1.0), [party, party]
    if halt:
        gain = float(np.maximum(sign * program.gains[party], 0).sum())
        return Extreme(party, side, sign * gain, False, None)
    alone = replace(program, gains=sign * program.gains[twice], whole=program.whole[twice])
    table = make_table(alone, None)
    row, free = table.gain_row, np.full(program.bits, FREE, np.uint8)
    prover, aim = Prover(table, halt), table.gain
    if program.problem.followers == 1 and (party, side) != (0, 1):
        outcome = prover.enumerate_best(free, aim, None, min(nodes, _SHOWN_ONLY_NODES))
    else:
        outcome = prover.best(free, aim, nodes)
    gain = -math.inf if outcome.point is None else float(alone.gains[0] @ outcome.point)
    if not outcome.proved:
        bound = min(outcome.bound + 1e-12, 1.0) * table.spans[row] - table.offsets[row]
        gain = max(gain, math.floor(bound) if program.whole[party] else bound)
    return Extreme(party, side, sign * gain, outcome.proved, outcome.point)


def make_root(program: Program, extremes: Iterable[Extreme]) -> Root:
    parties, given = len(program.gains), program.problem.goals
    gains, proved = np.zeros((parties, 2)), np.ones((parties, 2), bool)
    points = []
    for extreme in sorted(extremes, key=lambda extreme: extreme[:2]):
        gains[extreme.party, extreme.side] = extreme.gain
        proved[extreme.party, extreme.side] = extreme.proved or given is not None
        points += [] if extreme.point is None else [extreme.point]
    anchor = max(points, key=lambda point: program.gains[0] @ point, default=np.zeros(0, np.uint8))
    if np.isinf(gains).any():
        goals = np.full((parties, 2), np.nan)
        return Root(goals if given is None else given, proved, -math.inf, anchor)
    noise = np.where(program.whole, 0, 1e-14 * np.abs(program.gains).sum(axis=1))
    constant = gains[:, 1] - gains[:, 0] <= noise  # With real data, but for rounding.
    gains[constant, 0] = gains[constant, 1]
    goals = np.array([[program.objective(p, gain) for gain in gains[p]] for p in range(parties)])
    return Root(goals if given is None else given, proved, float(gains[0, 1]), anchor)


def binding_goals(problem: Problem, root: Root) -> Floats | None:
    """The goals that shape the reaction. A lone follower's default goals do not."""
    binding = goals_shape_reaction(problem) and root.bound > -math.inf
    return root.goals if binding else None
