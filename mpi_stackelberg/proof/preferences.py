"""Followers who each take their favourite among the options that the leader leaves open.

If an option is open, the choice is that one or a better one: one row an option.
"""

from typing import Self

import numpy as np

from ..followers.reactor import Reactor
from ..linear.milp import Milp
from ..model.arrays import Matrix
from .reformulation import Reformulation, suits_highs

_MOST_ENTRIES = 1_000_000


class Preferences(Reformulation):
    name = "preferences"

    @classmethod
    def build(cls, reactor: Reactor) -> Self | None:
        bilevel, milp = reactor.bilevel, reactor.bilevel.milp
        coupled, found = len(bilevel.coupling_rows) > 0, reactor.interdiction
        if found is None or not suits_highs(bilevel) or (coupled and bilevel.pessimistic):
            return None
        rest, rows = found.rest, found.rest.matrix
        units = rows.sum_rows(rows.values) / np.maximum(np.diff(rows.starts), 1)
        ends = np.sort(
            [
                found.limits[0] / np.where(units, units, 1),
                found.limits[1] / np.where(units, units, 1),
            ],
            axis=0,
        )
        one_each = (np.bincount(rows.columns, minlength=rows.width) == 1).all()
        alike = (rows.values == units[rows.rows]).all() and (ends[1] == 1).all()
        if not (
            one_each and alike and (rest.lower == 0).all() and np.isin(rest.upper, (0, 1)).all()
        ):
            return None
        optional = ends[0] <= 0
        if (
            not (optional | (ends[0] == ends[1])).all()
            or (np.diff(rows.starts) ** 2).sum() > _MOST_ENTRIES
        ):
            return None

        # Without leader's rows on y, the tie rule ranks options of equal value.
        value, gain = (
            bilevel.follower_objective[bilevel.joint.columns],
            bilevel.leader_objective[bilevel.joint.columns],
        )
        second = gain * (0 if coupled else -1 if bilevel.pessimistic else 1)
        pairs = rows.take(rows.rows)
        option, other = rows.columns[pairs.rows], pairs.columns
        as_good = (value[other] > value[option]) | (value[other] == value[option]) & (
            second[other] >= second[option]
        )
        wanted = (value > 0) | (value == 0) & (second > 0)
        kept = rows.columns[
            (~optional[rows.rows] | wanted[rows.columns]) & (rest.upper[rows.columns] > 0)
        ]
        upper, shunned = milp.upper.copy(), (value < 0) | (value == 0) & (second < 0)
        upper[bilevel.split + rows.columns[optional[rows.rows] & shunned[rows.columns]]] = 0
        shape = rows.width, bilevel.width
        closures, shut = found.closures(bilevel.width)
        matrix = Matrix.from_entries(
            np.append(option[as_good], closures.rows),
            np.append(other[as_good] + bilevel.split, closures.columns),
            np.append(np.ones(as_good.sum()), closures.values),
            shape,
        ).take(kept)
        integer = milp.integer & (coupled | (np.arange(bilevel.width) < bilevel.split))
        whole = Milp(Matrix.stack([milp.matrix, matrix]), milp.lower, upper, integer)
        limits = (
            np.append(bilevel.limits[0], 1 - shut[kept]),
            np.append(bilevel.limits[1], np.full(len(kept), np.inf)),
        )
        return cls.if_believed(reactor, whole, limits, bilevel.leader_objective)
