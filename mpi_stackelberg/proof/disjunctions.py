"""What a reaction y' in hand says of all true pairs, as clauses over bounds.

The value-function clause (Xu and Wang 2014), for integer linking variables:

    f(x, y) >= f(x, y')   or   A_i x > b_i - B_i y' for some row i

The improving-direction clause (Wang and Xu 2017), for a step w that the followers gain by:

    A_i x + B_i (y + w) > b_i for some row i,   or   y + w leaves its bounds

Each lower-level problem gets its own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..linear.milp import Milp
from ..linear.tree import slotted
from ..model.arrays import Array, Floats, Matrix
from ..model.propagation import one_sided
from ..model.spread import magnitudes
from ..model.tolerances import CONTINUOUS, NOISE, REAL, ROUNDING, SUMMATION, VIOLATED, row_units
from ..structure.bilevel import Bilevel
from ..structure.blocks import members, row_blocks

Clause = tuple[Array, Floats]


class Disjunctions:
    """`milp` is the problem in which the leader picks y too, with a row for x's part of each row.

    Every literal here says that some sum exceeds a threshold.
    """

    def __init__(self, bilevel: Bilevel, box: tuple[Floats, Floats], spare: Matrix) -> None:
        self._bilevel = bilevel
        relaxation = bilevel.milp
        rows = bilevel.joint.rows
        leader_count = bilevel.leader_count
        matrix = relaxation.matrix.take(rows)
        width = relaxation.matrix.width
        sides, self._room, source = one_sided(matrix, bilevel.limits_of(rows))
        lower = np.arange(sides.height) >= np.isfinite(bilevel.limits[1][rows]).sum()
        x_part = matrix.where(matrix.columns < leader_count)
        self._y_part = sides.where(sides.columns >= leader_count)
        counts = np.diff(x_part.starts)
        summed = np.flatnonzero((counts > 1) & bilevel.discrete)
        self.milp = Milp(
            Matrix.stack([relaxation.matrix, x_part.take(summed), spare]), *box, relaxation.integer
        )
        self._row_slots = 2 * (width + rows[source]) + ~lower
        self._margins = Milp(self._y_part, *box, relaxation.integer).tolerances
        self._integral = relaxation.integral[rows[source]]
        self._y_sizes = replace(self._y_part, values=np.abs(self._y_part.values))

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
        self._discrete = np.append(relaxation.integer, self.milp.integral)
        noise = SUMMATION * magnitudes(self.milp.matrix, *box) * ~self.milp.integral
        self._ends = slotted(np.append(box[0], least - noise), np.append(box[1], most + noise))
        self._ends += np.repeat(~self._discrete, 2) * ROUNDING * np.abs(self._ends)
        labels = np.append(np.full(leader_count, -1), bilevel.blocks)
        count = bilevel.blocks.max() + 1
        self._sides = members(row_blocks(self._y_part, labels), count)
        self._columns = members(labels, count)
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

    def _clause(self, slots: Array, thresholds: Floats) -> Clause:
        """The literals "more than the threshold" that can hold at all."""
        values = -np.where(self._discrete[slots >> 1], np.floor(thresholds) + 1, thresholds)
        possible = -values <= self._ends[slots ^ 1]
        return slots[possible], values[possible]

    def from_reaction(self, better: Floats, point: Floats | None) -> Iterator[Clause]:
        """Clauses for each block in which `better`, a feasible y, beats the y in `point`."""
        bilevel = self._bilevel
        if bilevel.joint.objective.is_flat(better):
            return  # Below zero satisfaction, all y are alike.
        values = self._values.dot(better)
        lacking = np.abs(values) if point is None else values - self._values.dot(point)
        noise = np.where(
            self._scales > 0, self._scales + REAL * self._value_sizes.dot(np.abs(better)), 0.0
        )
        if bilevel.discrete:
            thresholds = (self._room + self._margins - self._y_part.dot(better)) / self._x_factors
        for block in np.flatnonzero(lacking > 20 * noise + CONTINUOUS).tolist():
            if bilevel.discrete:
                # Either x breaks a row for the better y, or the followers get at least its value.
                sides = self._sides[block][self._linked[self._sides[block]]]
                slots, limits = self._clause(self._x_slots[sides], thresholds[sides])
                yield (
                    np.append(self._value_slots[block], slots),
                    np.append(noise[block] - values[block], limits),
                )
            if point is not None and (bilevel.joint.objective.is_linear or not bilevel.discrete):
                yield from self._from_step(block, better - point, noise[block])

    def _from_step(self, block: int, step: Floats, noise: float) -> Iterator[Clause]:
        """A true reaction cannot take a step that the followers gain by: some limit stops it.

        If the step is continuous, any part of it would do, so some limit is tight. That is
        complementary slackness, with no dual variable and no big M.
        """
        bilevel = self._bilevel
        columns = self._columns[block]
        sides = self._sides[block]
        integer = self.milp.integer[columns]
        size = np.abs(step[columns]).max()
        if (np.abs(step[columns] - np.round(step[columns]))[integer] > VIOLATED).any():
            return
        step = np.where(
            self.milp.integer, np.round(step), step * (np.abs(step) > 10 * NOISE * size)
        )
        if bilevel.follower_objective[columns] @ step[columns] <= 10 * noise:
            return
        length = float(step[columns][integer].any())
        change = self._y_part.dot(step)[sides]
        cancelled = REAL * self._y_sizes.dot(np.abs(step))[sides] * ~self._integral[sides]
        sides = sides[change > cancelled]
        change = change[change > cancelled]
        moved = columns[step[columns] != 0]
        rises = step[moved] > 0
        ends = np.where(rises, bilevel.stated_box[1][moved], -bilevel.stated_box[0][moved])
        slots, values = self._clause(
            np.append(self._row_slots[sides], 2 * moved + rises),
            np.append(self._room[sides] - length * change, ends - length * np.abs(step[moved])),
        )
        if (
            not bilevel.joint.objective.is_linear
        ):  # Or else some follower has no satisfaction at all.
            worst = bilevel.joint.objective.flat_below
            slots = np.append(slots, 2 * (len(step) + bilevel.joint.objective_rows))
            values = np.append(values, worst)
        yield slots, values

    def from_unit_steps(self, longest: int) -> Iterator[Clause]:
        """The short clauses of single variables that the followers want higher or lower."""
        bilevel = self._bilevel
        by_column = self._y_part.transposed()
        wanted = (
            (bilevel.follower_objective != 0)
            & (self.milp.ranges > 0)
            & (bilevel.joint.objective.is_linear)
        )
        for column in np.flatnonzero(wanted & (np.diff(by_column.starts) <= 2 * longest)):
            sign = np.sign(bilevel.follower_objective[column])
            (sides, change) = by_column.row(column)
            sides = sides[sign * change > 0]
            change = np.abs(change[sign * change > 0])
            length = float(self.milp.integer[column])
            end = bilevel.stated_box[int(sign > 0)][column]
            slots, values = self._clause(
                np.append(2 * column + (sign > 0), self._row_slots[sides]),
                np.append(sign * end - length, self._room[sides] - length * change),
            )
            if len(slots) <= longest:
                yield slots, values
