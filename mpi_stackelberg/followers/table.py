"""All rows and objectives of a program in the one table that every follower solver reads."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from ..model.problem import TOLERANCE
from ..model.program import EXACT_BELOW, Program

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


def make_table(program: Program, goals: Floats | None, pessimistic: bool = False) -> Table:
    """The table for these goals. With None, each objective runs over its widest range."""
    rows = program.rows
    holds_y = rows.sum_rows(rows.columns >= program.leader_bits) > 0
    followers = np.flatnonzero(~program.leader_rows)
    coupling = np.flatnonzero(program.leader_rows & holds_y)
    order = np.concatenate([followers, coupling, np.flatnonzero(program.leader_rows & ~holds_y)])
    gains, offsets, spans, whole = _satisfactions(program, goals)
    matrix = Matrix.stack(
        [
            rows.take(order),
            Matrix.from_dense(np.vstack([-gains, -program.gains[0], program.gains[0]])),
            rows.take(coupling).scaled(-1.0),
        ]
    )
    exact = np.concatenate(
        [
            program.whole_rows[order],
            np.full(len(gains), whole),
            np.full(2, program.whole[0]),
            program.whole_rows[coupling],
        ]
    )
    all_offsets = matrix.sum_rows(np.maximum(matrix.values, 0))
    all_spans = matrix.sum_rows(np.abs(matrix.values))
    all_spans[all_spans == 0] = 1
    satisfaction = slice(len(order), len(order) + len(gains))
    all_offsets[satisfaction], all_spans[satisfaction] = offsets, spans
    limits = np.full(matrix.height, np.inf)
    limits[: len(order)] = program.limits[order]
    return Table(
        matrix.starts,
        matrix.columns,
        matrix.values,
        limits,
        all_offsets,
        all_spans,
        np.where(exact, 0.0, TOLERANCE),
        program.bits,
        program.leader_bits,
        len(followers),
        len(followers) + len(coupling),
        satisfaction.start,
        satisfaction.stop,
        pessimistic,
        len(coupling) > 0 or not _level_settles_gain(program, goals),
    )


def with_gains(table: Table, gains: Floats) -> Table:
    """The table with another objective in the leader's gain row."""
    row, matrix = table.gain_row, table.matrix
    others = matrix.take(np.arange(row)), matrix.take(np.arange(row + 1, matrix.height))
    matrix = Matrix.stack([others[0], Matrix.from_dense(-gains[None]), others[1]])
    offsets, spans, tolerances = table.offsets.copy(), table.spans.copy(), table.tolerances.copy()
    offsets[row], spans[row] = -gains[gains < 0].sum(), np.abs(gains).sum() or 1.0
    tolerances[row] = TOLERANCE
    table = table._replace(starts=matrix.starts, columns=matrix.columns, values=matrix.values)
    return table._replace(offsets=offsets, spans=spans, tolerances=tolerances)


def _level_settles_gain(program: Program, goals: Floats | None) -> bool:
    """True if the leader ignores y, or counts a multiple of a lone follower's unclipped gain."""
    leader, follower = program.gains[:2, program.leader_bits :]
    if not leader.any():
        return True
    if goals is not None or len(program.gains) > 2 or not follower.any():
        return False
    if np.array_equal(leader, follower):
        return True
    pivot = int(np.abs(follower).argmax())
    ratio = Fraction(leader[pivot]) / Fraction(follower[pivot])
    return all(Fraction(a) == ratio * Fraction(b) for a, b in zip(leader, follower, strict=True))


def _satisfactions(program: Program, goals: Floats | None) -> tuple[Floats, Floats, Floats, bool]:
    """Gains, offsets and spans of the followers that can be unsatisfied, whole if possible."""
    found, whole = [], True
    for party in range(1, len(program.gains)):
        gains = program.gains[party]
        if goals is None:
            worst, best = Fraction(gains[gains < 0].sum()), Fraction(gains[gains > 0].sum())
        else:
            worst, best = (program.gain(party, goal) for goal in goals[party])
        if best <= worst:
            continue
        factor = math.lcm(worst.denominator, best.denominator)
        size = max(Fraction(np.abs(gains).sum()) + abs(worst), best - worst) * factor
        if not program.whole[party] or size >= EXACT_BELOW or factor >= EXACT_BELOW:
            factor, whole = 1, False
        found.append((gains * factor, float(-worst * factor), float((best - worst) * factor)))
    found = found or [(np.zeros(program.bits), 1.0, 1.0)]
    all_gains, offsets, spans = map(np.array, zip(*found, strict=True))
    return all_gains, offsets, spans, whole
