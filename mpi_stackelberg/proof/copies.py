"""Goals and pessimistic ties under a continuous x, stated with copies of the followers.

One y cannot show that no other is worse, or that none satisfies everybody. So:

- With goals, one more copy maximises the level t, unclipped. Any other copy then has t >= that
  level, unless that is at most 0, where every y is a reaction.
- With pessimistic ties, the model's own y minimises F among the ties, and for each limit of a
  leader's row on y, one more copy comes as near to breaking it as it can (Zeng 2020).

Every copy is a list of lower-level problems with linear objectives.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..linear.milp import Milp
from ..model.arrays import Floats, Ints, Matrix
from ..structure.bilevel import Bilevel, LowerLevel
from ..structure.objectives import LinearObjective


class Copy(NamedTuple):
    columns: Ints
    """In the order of the model's own."""
    rows: Ints
    """Likewise. With goals, the level's rows stand last."""
    blocks: range
    is_best: bool
    """Whether it maximises f."""
    tie_objective: Floats | None
    """What it maximises among the ties, over the model's own columns of y."""
    level_row: int
    """With goals, the row of its level less the best one."""


def is_worst(bilevel: Bilevel) -> bool:
    return bilevel.pessimistic and bilevel.ties_matter


def needs_copies(bilevel: Bilevel) -> bool:
    return not bilevel.discrete and (is_worst(bilevel) or bilevel.has_goals)


def with_copies(bilevel: Bilevel) -> tuple[Bilevel, list[Copy]]:
    """The larger problem and its copies. With goals, the last one finds the level."""
    milp = bilevel.milp
    joint = bilevel.joint
    linear = joint.objective.is_linear
    size = len(joint.columns)
    own = -bilevel.leader_objective[joint.columns] if is_worst(bilevel) else None
    wanted: list[tuple[Floats | None, list[int]]] = [(own, [])]
    if is_worst(bilevel):
        for row in bilevel.coupling_rows.tolist():
            pull = milp.matrix.dense_row(row)[joint.columns]
            sides = (
                sign
                for sign, ends in zip((-1, 1), bilevel.limits, strict=True)
                if np.isfinite(ends[row])
            )
            wanted += [(sign * pull, [row]) for sign in sides if pull.any()]
    wanted += [] if linear else [(None, [])]
    width = bilevel.leader_count + size * len(wanted)

    parts = [replace(milp.matrix, width=width)]
    limits = [np.array(bilevel.limits)]
    height = milp.matrix.height

    def added(matrix: Matrix, ends: Floats | None = None) -> Ints:
        nonlocal height
        parts.append(matrix)
        limits.append(np.outer([-np.inf, np.inf], np.ones(matrix.height)) if ends is None else ends)
        height += matrix.height
        return np.arange(height - matrix.height, height)

    def moved(matrix: Matrix, shift: int) -> Matrix:
        columns = matrix.columns + shift * (matrix.columns >= bilevel.leader_count)
        return Matrix(matrix.starts, columns, matrix.values, width)

    copies = []
    blocks: list[tuple[Ints, Ints, Ints, Matrix, Ints]] = []
    for number, (objective, breached) in enumerate(wanted):
        shift = number * size
        places = np.arange(milp.matrix.height)
        if number:
            rows = np.append(joint.rows, breached).astype(np.int64)
            places[rows] = added(moved(milp.matrix.take(rows), shift), limits[0][:, rows])
        first = len(blocks)
        for level in bilevel.lower_levels:
            value = moved(Matrix.from_dense(level.objective.coefficients[None]), shift)
            blocks.append(
                (level.columns + shift, places[level.rows], level.given, value, added(value))
            )
        level_row = -1
        if not linear and number < len(wanted) - 1:
            ends = [joint.columns[-1] + shift, width - 1]
            level_row = int(added(Matrix.from_entries([0, 0], ends, [1, -1], (1, width)))[0])
        is_best = linear or level_row < 0
        own_blocks = range(first, len(blocks))
        copies.append(
            Copy(
                joint.columns + shift, places[joint.rows], own_blocks, is_best, objective, level_row
            )
        )

    def repeated(values: Floats) -> Floats:
        return np.append(values, np.tile(values[joint.columns], len(wanted) - 1))

    larger = Milp(Matrix.stack(parts), *map(repeated, (milp.lower, milp.upper, milp.integer)))
    levels = [
        LowerLevel(columns, rows, given, LinearObjective(replace(larger, matrix=value)), place)
        for columns, rows, given, value, place in blocks
    ]
    least, most = np.hstack(limits)
    box = repeated(bilevel.stated_box[0]), repeated(bilevel.stated_box[1])
    return Bilevel(bilevel.model, larger, (least, most), box, levels, False), copies
