"""Value-function rows, where x stands in the followers' objective and in none of their rows.

Any y' in hand stays feasible at every x, so for each lower-level problem

    f(x, y) >= d y' + sum of c x y'

(Bui, Carvalho and Neto 2025). The best y' at a fractional x gives the deepest row.
"""

from collections.abc import Iterator

import numpy as np

from ...followers.oracle import FollowerOracle
from ...followers.priced.engine import Priced
from ...model.arrays import Floats
from ...model.tolerances import FEASIBLE, ROUNDING
from ..cuts.master import Master
from ..cuts.separator import Cut, Separator
from ..facts import VALUE_ROWS

_DIVE_WORK = 3
"""For each row of a block, and each row and column: a few pivots a row."""
_CALL_WORK = 6000
"""What the Python around one estimate costs."""


class ValueFunction(Separator):
    name = "value rows"
    needs = VALUE_ROWS

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle, master)
        bilevel = self.bilevel
        terms = oracle.model.products
        terms = terms.where(terms.parties > 0)
        self._items = terms.y
        own = bilevel.at_fixed_x(bilevel.joint).matrix
        self._dive_work = (
            _DIVE_WORK * (own.width + own.height) * own.height // len(bilevel.lower_levels) + 2000
        )
        self._blocks = bilevel.blocks[terms.y - bilevel.leader_count]
        moves = np.isin(terms.x, bilevel.linking)
        self._places = np.where(
            moves, np.searchsorted(bilevel.linking, terms.x), len(bilevel.linking)
        )
        self._factors = terms.values * np.where(moves, 1.0, oracle.model.lower[terms.x])
        """A product whose x cannot move adds to the constant, which has the last place."""
        reach = np.maximum(-master.milp.lower, master.milp.upper)
        self._reach = reach[bilevel.linking], master.values.dot(reach)

    def reset(self) -> None:
        self._last: Floats | None = None

    def separate(self, point: Floats) -> Iterator[Cut]:
        bilevel = self.bilevel
        program = self.oracle.get(Priced.name).program
        x = point[: bilevel.leader_count]
        start = np.round(point[len(x) : bilevel.width]) if self.master.has_y else self._last
        if bilevel.discrete:
            outcome = program.dive(x, start, self._dive_work)
        else:
            outcome = program.estimate(x, program.profits(x), start, self.oracle.search_work)
        self.work += outcome.work + _CALL_WORK
        if outcome.point is not None:
            answer = np.append(x, outcome.point)
            if self.oracle.is_usable(answer):
                yield from self.from_answer(answer, point)

    def from_answer(self, answer: Floats, point: Floats | None) -> Iterator[Cut]:
        bilevel = self.bilevel
        master = self.master
        self._last = answer[bilevel.leader_count :]
        earned = self._factors * answer[self._items]
        sums = master.by_group(self._blocks, self._places, earned, len(bilevel.linking) + 1)
        slopes = sums[:, :-1]
        values = bilevel.joint.objective.rows.matrix.dot(answer)
        constants = np.bincount(master.groups, master.weights * values) + sums[:, -1]
        constants -= _allowance(np.abs(slopes) @ self._reach[0] + self._reach[1])
        return map(Cut._make, master.value_rows(slopes, constants))


def _allowance(size: Floats) -> Floats:
    """What a row of this size gives way by, where rounding outgrows the LP's tolerance.

    Any more would move the LP's prices off their ties, to the wrong side.
    """
    return np.maximum(ROUNDING * size - FEASIBLE / 10, 0.0)
