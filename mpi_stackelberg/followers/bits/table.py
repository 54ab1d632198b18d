"""All rows and objectives of a model in the one table that the solvers over bits read."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints, Matrix
from ...model.bits import Expansion
from ...model.problem import MOST_BITS
from ...model.propagation import one_sided
from ...model.scaled import ScaledModel
from ...model.tolerances import REAL, real_tolerance
from ...structure.bilevel import Bilevel
from ...structure.objectives import LeastSatisfaction

Criterion = tuple[int, int]
"""A range of objective rows. Its level is the least of their shares, clipped to [0, 1]."""

FREE = 2
"""In a string of bits, marks one that is still to be chosen."""


class Table(NamedTuple):
    """Sparse <= rows over all bits. An objective is a negated row whose limit is infinite.

    The rows stand in this order: the followers' rows; the leader's rows that hold y; the
    leader's other rows; the followers' satisfactions; the leader's value; its opposite; and the
    opposite of each leader's row that holds y, which pessimistic followers try to break.
    """

    starts: Ints
    columns: Ints
    values: Floats
    limits: Floats
    offsets: Floats
    spans: Floats
    """A row's share at a point is (offset - activity) / span."""
    tolerances: Floats
    """Shares closer than this are equal. It is 0 where the data are integers."""
    bits: int
    leader_bits: int
    follower_end: int
    coupling_end: int
    constraint_end: int
    leader_row: int
    pessimistic: bool
    ties_matter: bool
    """False if equally good reactions are known to be equally good for the leader too."""

    @property
    def satisfaction(self) -> Criterion:
        return self.constraint_end, self.leader_row

    @property
    def leader_criterion(self) -> Criterion:
        return self.leader_row, self.leader_row + 1

    @property
    def matrix(self) -> Matrix:
        return Matrix(self.starts, self.columns, self.values, self.bits)


def fits_bits(model: ScaledModel) -> bool:
    return model.countable and np.frexp(model.stated_ranges)[1].sum() <= MOST_BITS


def expand(model: ScaledModel) -> Expansion:
    return Expansion(model.stated_ranges, model.leader_count)


def make_table(bilevel: Bilevel, expansion: Expansion) -> Table:
    """Without goals, the followers' summed objective runs over its widest range."""
    model = bilevel.model
    leader_count = expansion.leader_bits
    rows, room, source = one_sided(model.rows, (model.row_lower, model.row_upper))
    rows = expansion.over_bits(rows)
    leader_rows = model.problem.leader_rows[source]
    integral_rows = model.integral_rows[source]
    leader_objective = model.leader_objective[expansion.variables] * expansion.weights
    holds_y = rows.sum_rows(rows.columns >= leader_count) > 0
    followers = np.flatnonzero(~leader_rows)
    coupling = np.flatnonzero(leader_rows & holds_y)
    order = np.concatenate([followers, coupling, np.flatnonzero(leader_rows & ~holds_y)])
    gains, offsets, spans, integral = _satisfactions(bilevel, expansion)
    matrix = Matrix.stack(
        [
            rows.take(order),
            gains.scaled(-1.0),
            Matrix.from_dense(np.vstack([-leader_objective, leader_objective])),
            rows.take(coupling).scaled(-1.0),
        ]
    )
    exact = np.concatenate(
        [
            integral_rows[order],
            np.full(gains.height, integral),
            np.full(2, model.integral[0]),
            integral_rows[coupling],
        ]
    )
    all_offsets = matrix.sum_rows(np.maximum(matrix.values, 0))
    all_spans = matrix.sum_rows(np.abs(matrix.values))
    all_spans[all_spans == 0] = 1
    satisfaction = slice(len(order), len(order) + gains.height)
    all_offsets[satisfaction] = offsets
    all_spans[satisfaction] = spans
    tolerances = real_tolerance(all_spans, matrix.smallest()) / all_spans
    if isinstance(objective := bilevel.joint.objective, LeastSatisfaction):
        tolerances[satisfaction] = objective.level_tolerance
    limits = np.full(matrix.height, np.inf)
    limits[: len(order)] = room[order]
    return Table(
        matrix.starts,
        matrix.columns,
        matrix.values,
        limits,
        all_offsets,
        all_spans,
        np.where(exact, 0.0, tolerances),
        expansion.bits,
        leader_count,
        len(followers),
        len(followers) + len(coupling),
        satisfaction.start,
        satisfaction.stop,
        bilevel.pessimistic,
        bilevel.ties_matter,
    )


def level_at(bilevel: Bilevel, table: Table, share: float) -> float:
    """A level of the table's satisfaction, in the units of `Bilevel.level`."""
    row = table.constraint_end
    return share if bilevel.has_goals else share * table.spans[row] - table.offsets[row]


def with_objective(table: Table, coefficients: Floats, integral: bool) -> Table:
    """The table with another objective in the leader's objective row."""
    row = table.leader_row
    matrix = table.matrix
    others = matrix.take(np.arange(row)), matrix.take(np.arange(row + 1, matrix.height))
    matrix = Matrix.stack([others[0], Matrix.from_dense(-coefficients[None]), others[1]])
    offsets = table.offsets.copy()
    spans = table.spans.copy()
    tolerances = table.tolerances.copy()
    offsets[row] = -coefficients[coefficients < 0].sum()
    spans[row] = np.abs(coefficients).sum() or 1.0
    smallest = np.abs(coefficients[coefficients != 0]).min(initial=np.inf)
    tolerances[row] = 0.0 if integral else real_tolerance(spans[row], smallest) / spans[row]
    table = table._replace(starts=matrix.starts, columns=matrix.columns, values=matrix.values)
    return table._replace(offsets=offsets, spans=spans, tolerances=tolerances)


def tilted(table: Table, slopes: Floats, x: Array, least_leader_value: float) -> Table:
    """The table with these slopes from `x` taken off each satisfaction, and a least value."""
    objectives = slice(*table.satisfaction)
    dense = table.matrix.dense()
    limits = table.limits.copy()
    offsets = table.offsets.copy()
    tolerances = table.tolerances.copy()
    dense[objectives, : len(x)] += np.outer(table.spans[objectives], slopes)
    offsets[objectives] += table.spans[objectives] * (slopes @ x)
    limits[table.leader_row] = -least_leader_value
    tolerances[objectives] = REAL
    matrix = Matrix.from_dense(dense)
    table = table._replace(starts=matrix.starts, columns=matrix.columns, values=matrix.values)
    return table._replace(limits=limits, offsets=offsets, tolerances=tolerances)


def _satisfactions(bilevel: Bilevel, expansion: Expansion) -> tuple[Matrix, Floats, Floats, bool]:
    """Gains, offsets and spans of the followers that can be unsatisfied, whole if possible."""
    model = bilevel.model
    objective = bilevel.joint.objective
    integral = True
    gains = Matrix.from_dense(np.zeros((1, bilevel.width)))
    ranges = [(Fraction(-1), Fraction(1))]
    if isinstance(objective, LeastSatisfaction):
        integral = objective.is_exact
        if objective.ranges:
            gains = model.objectives.take(np.array(list(objective.ranges)))
            ranges = list(objective.ranges.values())
    elif (widths := objective.coefficients * model.stated_ranges).any():
        integral = bool(model.integral[1:].all())
        gains = Matrix.from_dense(objective.coefficients[None])
        ranges = [(Fraction(widths[widths < 0].sum()), Fraction(np.abs(widths).sum()))]
    found = []
    for worst, span in ranges:
        factor = math.lcm(worst.denominator, (worst + span).denominator) if integral else 1
        found.append((factor, -worst * factor, span * factor))
    factors, offsets, spans = np.array(found, float).T
    return expansion.over_bits(gains).scaled(factors), offsets, spans, integral
