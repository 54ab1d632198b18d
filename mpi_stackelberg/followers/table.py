"""All rows and objectives of a program in the one table that the solvers over bits read."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Ints, Matrix
from ..model.bits import Expansion
from ..model.problem import MOST_BITS
from ..model.program import Program
from ..model.propagation import one_sided
from ..model.tolerances import REAL, real_tolerance
from ..structure.bilevel import Bilevel
from ..structure.objectives import LeastSatisfaction

Aim = tuple[int, int]
"""A range of table rows. Its level at a point is the least of their shares, clipped to [0, 1]."""

FREE = 2
"""In a string of bits, marks one that is still to be chosen."""


class Table(NamedTuple):
    """Sparse <= rows over all bits. An objective is a negated row whose limit is infinite.

    The rows stand in this order: the followers' rows; the leader's rows that hold y; the
    leader's other rows; the followers' satisfactions; the leader's gain; its opposite; and the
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
    gain_row: int
    pessimistic: bool
    ties_matter: bool
    """False if equally good reactions are known to be equally good for the leader too."""

    @property
    def satisfaction(self) -> Aim:
        return self.constraint_end, self.gain_row

    @property
    def gain(self) -> Aim:
        return self.gain_row, self.gain_row + 1

    @property
    def matrix(self) -> Matrix:
        return Matrix(self.starts, self.columns, self.values, self.bits)


def fits_bits(program: Program) -> bool:
    return program.countable and np.frexp(program.stated_ranges)[1].sum() <= MOST_BITS


def expand(program: Program) -> Expansion:
    return Expansion(program.stated_ranges, program.split)


def make_table(bilevel: Bilevel, expansion: Expansion) -> Table:
    """Without goals, the followers' summed gain runs over its widest range."""
    program, split = bilevel.program, expansion.leader_bits
    rows, room, source = one_sided(program.rows, (program.row_lower, program.row_upper))
    rows, leader_rows = expansion.over_bits(rows), program.problem.leader_rows[source]
    whole_rows, gain = (
        program.whole_rows[source],
        program.leader_objective[expansion.variables] * expansion.weights,
    )
    holds_y = rows.sum_rows(rows.columns >= split) > 0
    followers = np.flatnonzero(~leader_rows)
    coupling = np.flatnonzero(leader_rows & holds_y)
    order = np.concatenate([followers, coupling, np.flatnonzero(leader_rows & ~holds_y)])
    gains, offsets, spans, whole = _satisfactions(bilevel, expansion)
    matrix = Matrix.stack(
        [
            rows.take(order),
            Matrix.from_dense(np.vstack([-gains, -gain, gain])),
            rows.take(coupling).scaled(-1.0),
        ]
    )
    exact = np.concatenate(
        [
            whole_rows[order],
            np.full(len(gains), whole),
            np.full(2, program.whole[0]),
            whole_rows[coupling],
        ]
    )
    all_offsets = matrix.sum_rows(np.maximum(matrix.values, 0))
    all_spans = matrix.sum_rows(np.abs(matrix.values))
    all_spans[all_spans == 0] = 1
    satisfaction = slice(len(order), len(order) + len(gains))
    all_offsets[satisfaction], all_spans[satisfaction] = offsets, spans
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
        split,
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
    return (
        share
        if not bilevel.joint.objective.is_linear
        else share * table.spans[row] - table.offsets[row]
    )


def with_gains(table: Table, gains: Floats, whole: bool) -> Table:
    """The table with another objective in the leader's gain row."""
    row, matrix = table.gain_row, table.matrix
    others = matrix.take(np.arange(row)), matrix.take(np.arange(row + 1, matrix.height))
    matrix = Matrix.stack([others[0], Matrix.from_dense(-gains[None]), others[1]])
    offsets, spans, tolerances = table.offsets.copy(), table.spans.copy(), table.tolerances.copy()
    offsets[row], spans[row] = -gains[gains < 0].sum(), np.abs(gains).sum() or 1.0
    smallest = np.abs(gains[gains != 0]).min(initial=np.inf)
    tolerances[row] = 0.0 if whole else real_tolerance(spans[row], smallest) / spans[row]
    table = table._replace(starts=matrix.starts, columns=matrix.columns, values=matrix.values)
    return table._replace(offsets=offsets, spans=spans, tolerances=tolerances)


def tilted(table: Table, slopes: Floats, x: Array, least_gain: float) -> Table:
    """The table with these slopes from `x` taken off each satisfaction, and a gain demanded."""
    aims, dense, limits = slice(*table.satisfaction), table.matrix.dense(), table.limits.copy()
    offsets, tolerances = table.offsets.copy(), table.tolerances.copy()
    dense[aims, : len(x)] += np.outer(table.spans[aims], slopes)
    offsets[aims] += table.spans[aims] * (slopes @ x)
    limits[table.gain_row], tolerances[aims], matrix = (
        -least_gain,
        REAL,
        Matrix.from_dense(dense),
    )
    table = table._replace(starts=matrix.starts, columns=matrix.columns, values=matrix.values)
    return table._replace(limits=limits, offsets=offsets, tolerances=tolerances)


def _satisfactions(bilevel: Bilevel, expansion: Expansion) -> tuple[Floats, Floats, Floats, bool]:
    """Gains, offsets and spans of the followers that can be unsatisfied, whole if possible."""
    program = bilevel.program
    objective = bilevel.joint.objective
    whole = True
    aims = []
    if isinstance(objective, LeastSatisfaction):
        whole = objective.is_exact
        aims = [(program.objectives.dense_row(at), *ends) for at, ends in objective.ranges.items()]
    elif (widths := objective.coefficients * program.stated_ranges).any():
        whole = bool(program.whole[1:].all())
        worst = Fraction(widths[widths < 0].sum())
        aims = [(objective.coefficients, worst, Fraction(np.abs(widths).sum()))]
    found = []
    for per_variable, worst, span in aims:
        gains = per_variable[expansion.variables] * expansion.weights
        factor = math.lcm(worst.denominator, (worst + span).denominator) if whole else 1
        found.append((gains * factor, float(-worst * factor), float(span * factor)))
    found = found or [(np.zeros(expansion.bits), 1.0, 1.0)]
    all_gains, offsets, spans = map(np.array, zip(*found, strict=True))
    return all_gains, offsets, spans, whole
