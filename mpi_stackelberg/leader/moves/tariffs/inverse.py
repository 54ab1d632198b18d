"""The best prices for a choice of answers: inverse optimisation, by one LP that is kept.

    max  F(x, y)   subject to the rows that hold x, and for each block k
                   u_k = f_k(x, y_k),   u_k >= f_k(x, y') for each of its answers y' in the LP

Where the leader earns what the followers pay, F is a constant less a weighted sum of the u_k.
Another choice then changes limits alone, which suits the dual simplex method.
"""

import highspy
import numpy as np

from ....model.arrays import Floats, Ints, Matrix
from ....model.milp import make_highs
from ....model.tolerances import HIGHS_PRIMAL, REAL, STRICT
from ....structure.answers import Answers
from ....structure.bilevel import Bilevel
from ....structure.prices import deterrents, value_units

_ROWS_PER_COLUMN = 4
_MORE_ROWS = 60
"""With more answers than this in the LP, those that do not bind leave it."""
_SOLVE_WORK = 9000
_ROW_WORK = 25
_PIVOT_WORK = 500
"""What a solve costs, and more for each row and each pivot."""
_MOST_PIVOTS = 5000


class InverseLp:
    """`box` must be finite. Call `solve` within `scheduler_for(highs)`."""

    def __init__(self, bilevel: Bilevel, box: tuple[Floats, Floats]) -> None:
        self._bilevel = bilevel
        self._box = box
        count = bilevel.leader_count
        blocks = len(bilevel.lower_levels)
        terms = bilevel.model.products
        owners = bilevel.blocks[terms.y - count]
        paid, earned = (
            np.bincount(owners, np.abs(terms.values) * own, blocks)
            for own in (terms.parties > 0, terms.parties == 0)
        )
        self.rates = np.divide(earned, paid, np.zeros(blocks), where=paid > 0)
        """For each block, what the leader earns of a unit that it pays."""
        self.units = value_units(bilevel)
        self._unit = np.abs(terms.values[terms.parties == 0]).max(initial=0) or 1.0
        self._deterrents = deterrents(bilevel)
        matrix = bilevel.milp.matrix
        self._held = np.flatnonzero(matrix.sum_rows(matrix.columns < count))
        self._by_x = matrix.take(self._held).take_columns(np.arange(count))
        self._by_y = matrix.take(self._held).take_columns(np.arange(count, bilevel.width))
        self._columns = np.arange(count + blocks, dtype=np.int32)

    def start(self, answers: Answers) -> None:
        """Begin anew, with no answer in the LP."""
        self._answers = answers
        self._members = np.zeros(0, np.int64)
        self.work = 0
        free = np.full(len(self.units), np.inf)
        rows = self._by_x
        self.highs = highs = make_highs(
            np.zeros(len(self._columns)),
            (np.append(self._box[0], -free), np.append(self._box[1], free)),
            np.zeros(rows.width + len(free), bool),
            Matrix(rows.starts, rows.columns, rows.values, rows.width + len(free)),
            self._bilevel.limits_of(self._held),
        )
        highs.changeObjectiveSense(highspy.ObjSense.kMinimize)  # Else it ignores the cutoff.
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_scale_strategy", 0)
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex starts at no cost.
        highs.setOptionValue("simplex_iteration_limit", _MOST_PIVOTS)
        highs.setOptionValue("primal_feasibility_tolerance", HIGHS_PRIMAL)

    def add(self, numbers: Ints) -> bool:
        """Give these answers rows. False if all have them."""
        answers = self._answers
        new = numbers[(numbers[:, None] != self._members).all(axis=1)]
        if not len(new):
            return False
        blocks = answers.blocks[new]
        lines = answers.to_follower[new] / self.units[blocks, None]
        rows = Matrix.from_dense(
            np.hstack([-lines[:, :-1], blocks[:, None] == np.arange(len(self.units))])
        )
        self.highs.addRows(
            len(new),
            lines[:, -1].copy(),
            np.full(len(new), np.inf),
            len(rows.values),
            rows.starts[:-1].astype(np.int32),
            rows.columns.astype(np.int32),
            rows.values,
        )
        self._members = np.append(self._members, new)
        return True

    def shrink(self) -> None:
        """If the LP has grown large, drop the rows that did not bind in the last solve."""
        if len(self._members) > _MORE_ROWS + _ROWS_PER_COLUMN * self.highs.getNumCol():
            first = len(self._held)
            status = self.highs.getBasis().row_status[first:]
            idle = np.array([each == highspy.HighsBasisStatus.kBasic for each in status])
            idle[-len(idle) // 4 :] = False
            rows = first + np.flatnonzero(idle).astype(np.int32)
            self.highs.deleteRows(len(rows), rows)
            self._members = self._members[~idle]

    @property
    def values(self) -> Floats:
        """The u of the last solve."""
        return self.units * self.highs.getSolution().col_value[len(self._deterrents) :]

    def solve(
        self, choice: Ints, given: Floats, least: float, penalties: Floats | None = None
    ) -> Floats | None:
        """The x, unless none earns `least`. Its integers stay as `given`.

        With `penalties`, u_k may exceed f_k(x, y_k) at that cost for each unit.
        """
        bilevel = self._bilevel
        answers = self._answers
        highs = self.highs
        self.add(choice)
        self._limit_rows(choice, penalties is None)
        rates = self.rates if penalties is None else self.rates + penalties
        to_follower = answers.to_follower[choice]
        line = answers.to_leader[choice].sum(axis=0) + rates @ to_follower
        cost = bilevel.leader_objective[: len(given)] + line[:-1]
        cost = np.where(np.abs(cost) > REAL * self._unit, cost, 0.0)
        integer = bilevel.milp.integer[: len(given)]
        unsold = self._deterrents & ~to_follower[:, :-1].any(axis=0) & (cost >= 0)
        lower = np.where(integer, given, np.where(unsold, self._box[1], self._box[0]))
        upper = np.where(integer, given, self._box[1])
        highs.changeColsBounds(len(given), self._columns, lower, upper)
        costs = np.append(-cost, rates * self.units) / self._unit
        highs.changeColsCost(len(costs), self._columns, costs)
        highs.setOptionValue("objective_bound", (line[-1] - least) / self._unit)
        highs.run()
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        rows = len(self._members)
        self.work += _SOLVE_WORK + _ROW_WORK * rows + (_PIVOT_WORK + rows) * pivots
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(highs.getSolution().col_value[: len(given)], lower, upper)

    def _limit_rows(self, choice: Ints, binds: bool) -> None:
        answers = self._answers
        members = self._members
        blocks = answers.blocks[members]
        least = answers.to_follower[members, -1] / self.units[blocks]
        most = np.where((choice[blocks] == members) & binds, least, np.inf)
        if self._bilevel.pessimistic and binds:
            # Whatever prices can tell from the choice must lose to it.
            apart = answers.to_follower[members, :-1] - answers.to_follower[choice[blocks], :-1]
            least = least + STRICT * np.abs(apart).max(axis=1) / self.units[blocks]
        if len(self._held):
            used = self._by_y.dot(answers.y(choice))
            limits = self._bilevel.limits_of(self._held)
            least = np.append(limits[0] - used, least)
            most = np.append(limits[1] - used, most)
        self.highs.changeRowsBounds(len(least), np.arange(len(least), dtype=np.int32), least, most)
