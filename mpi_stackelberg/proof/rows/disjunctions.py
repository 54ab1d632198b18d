"""What a reaction y' in hand says of all true pairs, as clauses over bounds.

The value-function clause (Xu and Wang 2014), unless both x and y have continuous variables:

    f(x, y) >= f(x, y')   or   A_i x > b_i - B_i y' for some row i

The improving-direction clause (Wang and Xu 2017), for a step w that the followers gain by:

    A_i x + B_i (y + w) > b_i for some row i,   or   y + w leaves its bounds

Each lower-level problem gets its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linear.milp import Milp
from ...linear.tree import slotted
from ...model.arrays import Array, Floats, Matrix
from ...model.blocks import members, row_blocks
from ...model.propagation import one_sided
from ...model.spread import magnitudes
from ...model.tolerances import CONTINUOUS, NOISE, REAL, ROUNDING, SUMMATION, VIOLATED, row_units
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from .steps import shortest


class Clause(NamedTuple):
    """At least one of these literals holds (linear/domain.py)."""

    slots: Array
    values: Floats


STRICT_SLOT = 1 << 29
"""Added to the slot of a continuous literal that must hold with room to spare."""
_MOST_UNIT_STEPS = 12_000
"""Trying them takes a third of a second, which no clock may stop."""


class Disjunctions:
    """`milp` is the problem in which the leader picks y too, with a row for x's part of each row.

    Every literal here says that some sum exceeds a threshold.
    """

    def __init__(self, bilevel: Bilevel, box: tuple[Floats, Floats]) -> None:
        self._bilevel = bilevel
        relaxation = bilevel.milp
        rows = bilevel.joint.rows
        leader_count = bilevel.leader_count
        matrix = relaxation.matrix.take(rows)
        width = relaxation.matrix.width
        sides, self.room, source = one_sided(matrix, bilevel.limits_of(rows))
        lower = np.arange(sides.height) >= np.isfinite(bilevel.limits[1][rows]).sum()
        x_part = matrix.where(matrix.columns < leader_count)
        self._y_part = sides.where(sides.columns >= leader_count)
        counts = np.diff(x_part.starts)
        self._has_values = bilevel.discrete or bool(bilevel.integer_reactions.all())
        summed = np.flatnonzero((counts > 1) & self._has_values)
        self.milp = Milp(
            Matrix.stack([relaxation.matrix, x_part.take(summed)]), *box, relaxation.integer
        )
        self.row_slots = 2 * (width + rows[source]) + ~lower
        self._margins = Milp(self._y_part, *box, relaxation.integer).tolerances
        self._integral = relaxation.integral[rows[source]]

        variables = np.zeros(len(rows), np.int64)
        factors = np.ones(len(rows))
        variables[summed] = width + relaxation.matrix.height + np.arange(len(summed))
        single = x_part.starts[:-1][counts == 1]
        variables[counts == 1] = x_part.columns[single]
        factors[counts == 1] = x_part.values[single]
        self._x_slots = 2 * variables[source] + ((factors[source] > 0) != lower)
        self._x_factors = np.abs(factors[source])
        self._linked = counts[source] > 0

        least, most = self.milp.matrix.extremes(*box)
        self.discrete = np.append(relaxation.integer, self.milp.integral)
        noise = SUMMATION * magnitudes(self.milp.matrix, *box) * ~self.milp.integral
        self.ends = slotted(np.append(box[0], least - noise), np.append(box[1], most + noise))
        self.ends += np.where(np.repeat(self.discrete, 2), 0.0, ROUNDING * np.abs(self.ends))
        """The most that each slot's side can be."""
        labels = np.append(np.full(leader_count, -1), bilevel.blocks)
        count = bilevel.blocks.max() + 1
        self.sides = members(row_blocks(self._y_part, labels), count)
        self.columns = members(labels, count)
        self._parts = [self._y_part.take(sides) for sides in self.sides]
        self._values = Matrix.from_entries(
            bilevel.blocks,
            bilevel.joint.columns,
            bilevel.follower_objective[leader_count:],
            (count, width),
        )
        self._value_sizes = replace(self._values, values=np.abs(self._values.values))
        self._value_slots = np.full(count, 2 * width - 1)
        self._scales = np.full(count, CONTINUOUS)
        if bilevel.joint.objective.is_linear:
            self._value_slots = 2 * (width + bilevel.joint.objective_rows) + 1
            real = ~relaxation.integral[bilevel.joint.objective_rows]
            self._scales = (
                REAL * real * row_units(self._values) + bilevel.joint.objective.tolerances
            )

    def _clause(self, slots: Array, thresholds: Floats, strict: bool = True) -> Clause:
        """The literals "more than the threshold" that can hold at all.

        A continuous one is closed to "at least". Under a continuous x, it is then marked.
        """
        values = -np.where(self.discrete[slots >> 1], np.floor(thresholds) + 1, thresholds)
        possible = (-values <= self.ends[slots ^ 1]) & (thresholds < np.inf)
        if strict and not self._bilevel.discrete:
            slots = slots + STRICT_SLOT * ~self.discrete[slots >> 1]
        return Clause(slots[possible], values[possible])

    def beaten(self, better: Floats, point: Floats | None) -> list[int]:
        """The blocks in which `better` gives the followers clearly more than `point`."""
        if self._bilevel.joint.objective.is_flat(better):
            return []  # Below zero satisfaction, all y are alike.
        values = self._values.dot(better)
        lacking = np.abs(values) if point is None else values - self._values.dot(point)
        noise = self._scales + REAL * self._value_sizes.dot(np.abs(better)) * (self._scales > 0)
        return np.flatnonzero(lacking > 20 * noise + CONTINUOUS).tolist()

    def _noise(self, block: int, terms: Floats) -> float:
        """Of a sum of these terms of the block's objective."""
        return self._scales[block] and self._scales[block] + REAL * np.abs(terms).sum()

    def from_value(self, block: int, better: Floats) -> Iterator[Clause]:
        """Either x breaks a row for the better y, or the followers get at least its value."""
        if self._has_values:
            sides = self.sides[block][self._linked[self.sides[block]]]
            room = (
                self.room[sides]
                + self._margins[sides]
                - self._parts[block].dot(better)[self._linked[self.sides[block]]]
            )
            slots, limits = self._clause(self._x_slots[sides], room / self._x_factors[sides])
            columns, profits = self._values.row(block)
            least = profits @ better[columns] - self._noise(block, profits * better[columns])
            yield Clause(np.append(self._value_slots[block], slots), np.append(-least, limits))

    def shortened(self, block: int, point: Floats, step: Floats, halt: Halt) -> tuple[Floats, int]:
        """The shortest part of a feasible step from the point that still pays, and the work."""
        own = np.zeros(len(step))
        own[self.columns[block]] = step[self.columns[block]]
        slots = self.row_slots[self.sides[block]]
        used = (2 * (slots & 1) - 1) * self.milp.matrix.take((slots >> 1) - len(point)).dot(point)
        slack = self.room[self.sides[block]] - used
        objective = self._bilevel.follower_objective
        return shortest(own, self._parts[block], slack, objective, self.milp.integer, halt)

    def from_step(self, block: int, step: Floats, objective: Floats) -> Iterator[Clause]:
        """A true reaction cannot take a step that raises this objective: some limit stops it.

        If the step is continuous, any part of it would do, so some limit is tight. That is
        complementary slackness, with no dual variable and no big M.
        """
        bilevel = self._bilevel
        columns = self.columns[block]
        sides = self.sides[block]
        integer = self.milp.integer[columns]
        size = np.abs(step[columns]).max()
        if (np.abs(step[columns] - np.round(step[columns]))[integer] > VIOLATED).any():
            return
        step = np.where(
            self.milp.integer, np.round(step), step * (np.abs(step) > 10 * NOISE * size)
        )
        terms = objective[columns] * step[columns]
        if terms.sum() <= 10 * self._noise(block, terms):
            return
        length = float(step[columns][integer].any())
        part = self._parts[block]
        change = part.dot(step)
        sizes = part.sum_rows(np.abs(part.values * step[part.columns]))
        blocking = change > REAL * sizes * ~self._integral[sides]
        sides = sides[blocking]
        moved = columns[step[columns] != 0]
        rises = step[moved] > 0
        ends = np.where(rises, bilevel.stated_box[1][moved], -bilevel.stated_box[0][moved])
        room = self.room[sides] - length * change[blocking]
        yield self._clause(
            np.append(self.row_slots[sides], 2 * moved + rises),
            np.append(room, ends - length * np.abs(step[moved])),
            bool(length),
        )

    def from_unit_steps(self, longest: int) -> Iterator[Clause]:
        """The short clauses of single variables that the followers want higher or lower."""
        bilevel = self._bilevel
        by_column = self._y_part.transposed()
        wanted = (bilevel.follower_objective != 0) & (self.milp.ranges > 0)
        wanted &= np.diff(by_column.starts) <= 2 * longest
        for column in np.flatnonzero(wanted)[:_MOST_UNIT_STEPS]:
            sign = np.sign(bilevel.follower_objective[column])
            (sides, change) = by_column.row(column)
            sides = sides[sign * change > 0]
            change = np.abs(change[sign * change > 0])
            length = float(self.milp.integer[column])
            end = bilevel.stated_box[int(sign > 0)][column]
            slots, values = self._clause(
                np.append(2 * column + (sign > 0), self.row_slots[sides]),
                np.append(sign * end - length, self.room[sides] - length * change),
                bool(length),
            )
            if len(slots) <= longest:
                yield Clause(slots, values)
