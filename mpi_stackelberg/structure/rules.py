"""The response rules, each as a list of lower-level problems."""

from dataclasses import replace

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Floats, Ints, Matrix
from ..model.program import Program
from .bilevel import Bilevel, LowerLevel
from .blocks import column_blocks, members, row_blocks
from .bounds import dominance_bounds
from .objectives import LeastSatisfaction, LinearObjective


def make_bilevel(
    program: Program, goals: Floats | None, pessimistic: bool, dominance: bool = True
) -> Bilevel:
    """With goals the followers answer together, and without them each for itself.

    `dominance` allows bounds that rest on their own objectives.
    """
    if goals is None:
        return _each_for_itself(program, pessimistic, dominance)
    return _together(program, goals, pessimistic)


def _each_for_itself(program: Program, pessimistic: bool, dominance: bool) -> Bilevel:
    """One problem a follower, or several where its rows fall into separate blocks."""
    stated = Milp(program.rows, program.lower, program.upper, program.integer)
    limits = program.row_lower, program.row_upper
    rows = _follower_rows(program)
    matrix = program.rows.take(rows)
    owners = program.problem.owners
    terms = program.objectives
    terms = terms.where((terms.rows > 0) & (owners[terms.columns] == terms.rows))
    box = stated.lower, stated.upper
    if dominance:
        cost = np.bincount(terms.columns, terms.values, terms.width).astype(float)
        own_limits = limits[0][rows], limits[1][rows]
        box = dominance_bounds(replace(stated, matrix=matrix), own_limits, cost, owners > 0)

    over_y = matrix.take_columns(np.flatnonzero(owners > 0))
    blocks = column_blocks(over_y)
    count = blocks.max() + 1
    sums = Matrix.from_entries(
        blocks[terms.columns - program.split], terms.columns, terms.values, (count, terms.width)
    )
    milp = Milp(Matrix.stack([program.rows, sums]), *box, program.integer)
    parts = zip(members(blocks, count), members(row_blocks(over_y, blocks), count), strict=True)
    levels = [
        LowerLevel(
            program.split + columns,
            rows[own],
            _given(program, rows[own]),
            LinearObjective(replace(milp, matrix=sums.take(np.array([block])))),
            np.array([program.rows.height + block]),
        )
        for block, (columns, own) in enumerate(parts)
    ]
    stated_box = stated.lower, stated.upper
    return Bilevel(program, milp, _unlimited(limits, count), stated_box, levels, pessimistic)


def _together(program: Program, goals: Floats, pessimistic: bool) -> Bilevel:
    """One problem for all followers, whose objective is their least satisfaction."""
    objective = LeastSatisfaction(program, goals)
    count = len(objective.worst)
    matrix = Matrix.stack([program.rows, objective.level_rows, objective.rows.matrix])
    milp = replace(objective.rows, matrix=matrix)
    limits = (
        np.append(program.row_lower, objective.worst),
        np.append(program.row_upper, np.full(count, np.inf)),
    )
    added = program.rows.height + np.arange(count)
    rows = np.append(_follower_rows(program), added)
    seen = np.unique(matrix.take(rows).columns)
    given = seen[(seen < program.split) & (milp.ranges[seen] > 0)]
    columns = np.arange(program.split, matrix.width)
    level = LowerLevel(columns, rows, given, objective, added + count)
    box = milp.lower, milp.upper
    return Bilevel(program, milp, _unlimited(limits, count), box, [level], pessimistic)


def _follower_rows(program: Program) -> Ints:
    """Those that hold no y bind the leader alone, whoever they were listed for."""
    holds_y = program.rows.sum_rows(program.rows.columns >= program.split) > 0
    return np.flatnonzero(holds_y & ~program.problem.leader_rows)


def _given(program: Program, rows: Ints) -> Ints:
    seen = program.rows.take(rows).columns
    seen = np.unique(seen[seen < program.split])
    return seen[program.lower[seen] < program.upper[seen]]


def _unlimited(limits: Limits, count: int) -> Limits:
    """The limits, and none for so many more rows."""
    none = np.full(count, np.inf)
    return np.append(limits[0], -none), np.append(limits[1], none)
