"""Separate blocks that each see few values of x: a table of the leader's value, then one MILP.

    max  c x + sum over k and v of F_k(v) z_kv   with   sum_v z_kv = 1,   sum_v v z_kv = x seen by k

F_k(v) is the leader's value of block k's reaction to v. It holds for linear, bounded followers
without a leader's row on y, within the sizes below.
"""

from itertools import product
from typing import Self

import numpy as np

from ..followers.oracle import FollowerOracle
from ..linear.branching import Branching
from ..linear.size import is_vast
from ..model.arrays import Floats, Ints, Matrix
from ..model.blocks import columns_by_block, members, row_blocks
from ..runtime.halt import Halt
from .facts import Fact
from .reformulation import Reformulation

_MOST_VALUES = 1024
"""Of one block. With more, the table costs more than the tree that it saves."""
_MOST_ENTRIES = 20_000
"""Of all tables. Each is a 0-1 column of the MILP."""
_MOST_WORK = 100_000_000
"""The clock does not stop this work, since all ranks must come to the same method."""
_VAST_SHARE = 4
"""A vast model gets this fraction of it, since its other steps take seconds too."""
_LEEWAY = 0.2
"""Of that work: how far the first tables may be ahead of their share before all are given up."""
_MOST_BLOCKS = 2500
"""Building each one's trees takes a millisecond."""


class BlockTables(Reformulation):
    name = "block tables"
    needs = Reformulation.needs | Fact.LINEAR | Fact.BOUNDED | Fact.UNCOUPLED

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        bilevel = oracle.bilevel
        milp = oracle.bilevel.milp
        leader_count = oracle.bilevel.leader_count
        count = len(bilevel.joint.objective_rows)
        matrix = milp.matrix.take(bilevel.joint.rows)
        labels = row_blocks(matrix.take_columns(bilevel.joint.columns), bilevel.blocks)
        sight = columns_by_block(
            matrix.where(np.isin(matrix.columns, bilevel.linking)), labels, count
        )
        sizes = np.exp(np.minimum(sight.dot(np.log(milp.ranges + 1)), 50))
        if (
            len(sight.columns) == np.diff(sight.starts).max()
            or sizes.max() > _MOST_VALUES + 0.5
            or sizes.sum() > _MOST_ENTRIES
            or count > _MOST_BLOCKS
        ):
            return None
        rows = [bilevel.joint.rows[each] for each in members(labels, count)]
        seen = [each.columns for each in sight.each_row()]

        # A 0-1 column picks each entry. A block picks one, and the entry's values equal x.
        entries: list[tuple[int, int, float]] = []
        entry_values = list[float]()
        height = 0
        work = 0
        most = _MOST_WORK // (_VAST_SHARE if is_vast(milp) else 1)
        done = sizes.cumsum() / sizes.sum()
        for block, columns in enumerate(members(bilevel.blocks, count)):
            table, spent = _table(oracle, block, rows[block], columns + leader_count, seen[block])
            work += spent
            if table is None or work > most * min(1, _LEEWAY + done[block]):
                return None
            entries += [
                (height + 1 + place, column, -1.0) for place, column in enumerate(seen[block])
            ]
            for values, leader_objective in table.items():
                entries += [
                    (height + place, leader_count + len(entry_values), value)
                    for place, value in enumerate((1.0, *values))
                ]
                entry_values.append(leader_objective)
            height += 1 + len(seen[block])
        picks = np.concatenate([[1.0, *0.0 * each] for each in seen])
        leader, own = bilevel.upper_level
        places, columns, factors = np.array(entries).T
        links = Matrix.from_entries(
            places, columns, factors, (height, leader_count + len(entry_values))
        )
        single_level = leader.widened(links, 1.0, True)
        limits = np.append(own[0], picks), np.append(own[1], picks)
        return cls.if_believed(
            oracle,
            single_level,
            limits,
            np.append(bilevel.leader_objective[:leader_count], entry_values),
        )


def _table(
    oracle: FollowerOracle, block: int, rows: Ints, columns: Ints, seen: Ints
) -> tuple[dict[tuple[float, ...], float] | None, int]:
    """The leader's value from one block at each feasible value of its x, and the work."""
    bilevel = oracle.bilevel
    milp = oracle.bilevel.milp
    rows = np.append(rows, bilevel.joint.objective_rows[block])
    first, second = (Branching(milp.part(rows, columns), Halt()) for _ in range(2))
    sign = -1 if bilevel.pessimistic else 1
    x = milp.lower[: bilevel.leader_count].copy()
    value = bilevel.follower_objective[columns]
    leader_objective = sign * bilevel.leader_objective[columns]
    x_part = milp.part(rows, np.arange(len(x))).matrix
    table = {}
    work = 0
    for values in product(*(np.arange(milp.lower[each], milp.upper[each] + 1) for each in seen)):
        x[seen] = values
        used: Floats = x_part.dot(x)
        limits = bilevel.limits[0][rows] - used, bilevel.limits[1][rows] - used
        best = first.maximise(value, limits, None, oracle.check_work)
        work += best.work
        if best.proved and best.point is not None:
            limits[0][-1] = value @ best.point - bilevel.joint.objective.tolerances[block]
            best = second.maximise(leader_objective, limits, best.point, oracle.check_work)
            work += best.work
            table[values] = (
                sign * float(leader_objective @ best.point) if best.point is not None else np.nan
            )
        if not best.proved or work > _MOST_WORK or np.isnan(table.get(values, 0.0)):
            return None, work
    return table, work
