"""Penalty rows: the interdiction cuts of Fischetti, Ljubic, Monaci and Sinnl (2019), made general.

Let y' keep the followers' rows at x'. If x_j differs from x'_j, y' may break rows. Where those can
be mended by dropping variables, at a loss of at most l_j whatever else is dropped, then

    f(x, y) >= f(y') - sum over j of l_j |x_j - x'_j|

Where they cannot, l_j is f(y') less the least value of f, and this is the value-function row. Where
x only shuts items, y' is first filled up with those that fit, and pairs of a taken item and a free
one that fits in its place lift the row. It holds for a linear f and 0-1 linking variables.
"""

from collections.abc import Iterator

import numpy as np

from ...followers.oracle import FollowerOracle
from ...linear.size import is_vast
from ...model.arrays import Floats
from ...model.blocks import row_blocks
from ...model.propagation import one_sided
from ...model.spread import magnitudes
from ...model.tolerances import REAL, SUMMATION
from ...structure.interdiction import Interdiction, is_droppable
from ..cuts.master import Master
from ..cuts.separator import Cut, Separator
from ..facts import PENALTY_ROWS
from .cover import Ceilings
from .hardest import Hardest

_ROW_WORK = 8000
"""What the Python around one answer costs."""
_ROUNDS = 3
"""Of drops that force further drops. Longer chains lose about as much as the whole y."""
_MOST_LIFTING = 400_000
"""Squared items times rows. Beyond that, lifting takes longer than a reaction."""
_MOST_FILLING = 200_000
"""Items times rows: the same for filling y' up."""


class Penalties(Separator):
    name = "penalty rows"
    needs = PENALTY_ROWS

    def __init__(self, oracle: FollowerOracle, master: Master) -> None:
        super().__init__(oracle, master)
        self._rows = PenaltyRows(master, oracle.interdiction)
        is_small = not is_vast(self.bilevel.at_fixed_x(self.bilevel.joint))
        self._hardest = None
        if is_small and not self._rows.is_lifted:
            self._hardest = Hardest(oracle, self._rows.typical_losses())
            self._ceilings = Ceilings(master)

    @classmethod
    def applies(cls, oracle: FollowerOracle, master: Master) -> bool:
        """Beside y and its clauses, only the lifted rows pay."""
        return not master.has_y or is_lifted(oracle.interdiction)

    def reset(self) -> None:
        if self._hardest:
            self._hardest.reset()

    def separate(self, point: Floats) -> Iterator[Cut]:
        if self._hardest:
            is_plain = (self.master.weights == 1).all()
            most = self._ceilings.most(self.cutoff) if is_plain else np.inf
            answer, work = self._hardest.answer(point[self.bilevel.linking], most)
            self.work += work
            if answer is not None and self.oracle.is_usable(answer):
                yield from self.from_answer(answer, point)

    def from_answer(self, answer: Floats, point: Floats | None) -> Iterator[Cut]:
        """A row for each group, and their sum for the covers."""
        master = self.master
        self.work += _ROW_WORK + self._rows.work
        slopes, constants = self._rows.of(answer)
        yield from map(Cut._make, master.value_rows(slopes, constants))
        if len(slopes) > 1 and not master.has_y:
            total = np.append(-slopes.sum(axis=0), np.ones(len(slopes)))
            yield Cut(master.value_columns, total, constants.sum())


def is_lifted(found: Interdiction | None) -> bool:
    return found is not None and bool(is_droppable(found.rest, found.limits)[found.follower].all())


class PenaltyRows:
    def __init__(self, master: Master, interdiction: Interdiction | None) -> None:
        self._master = master
        self._bilevel = bilevel = master.bilevel
        milp = bilevel.milp
        self._first = first = bilevel.leader_count
        rows = bilevel.joint.rows
        sides, room, source = one_sided(milp.matrix.take(rows), bilevel.limits_of(rows))
        self._x_part = sides.take_columns(bilevel.linking)
        self._y_part = sides.take_columns(bilevel.joint.columns)
        self._profits = bilevel.follower_objective[first:]
        self._lower = bilevel.stated_box[0][first:]
        self._ranges = bilevel.stated_box[1][first:] - self._lower
        worst = sides.where(sides.columns < first).extremes(milp.lower, milp.upper)[1]
        noise = SUMMATION * magnitudes(sides, *bilevel.stated_box) * ~milp.integral[rows[source]]
        self._room = room - worst + milp.tolerances[rows[source]] / 2 - noise
        """What y may use of each row at any x."""
        self._side_blocks = row_blocks(self._y_part, bilevel.blocks)
        self._least = np.bincount(master.groups, master.weights * bilevel.value_ranges[0])
        """No reaction is worth less to any group."""
        self.work = len(sides.values)
        """For one y."""
        self._prepare_drops()
        self._interdiction: Interdiction | None = None
        if interdiction and is_lifted(interdiction):
            self._prepare_lifting(interdiction)

    @property
    def is_lifted(self) -> bool:
        return self._interdiction is not None

    def _prepare_drops(self) -> None:
        """Which drops make a row hold whatever else happens, and what each forces in turn."""
        part = self._y_part
        first = self._first
        with np.errstate(invalid="ignore"):
            most = part.extremes(self._lower, self._bilevel.stated_box[1][first:])[1]
            self._fills = part.where(part.values > 0)
            relief = self._fills.values * self._ranges[self._fills.columns]
            self._suffices = most[self._fills.rows] - relief <= self._room[self._fills.rows]
        self._emptied = part.dot(self._lower) <= self._room
        needs = part.where((part.values < 0) & (most > self._room)[part.rows])
        self._forced = np.where(np.bincount(needs.columns, minlength=part.width), np.inf, 0.0)
        for _ in range(_ROUNDS):
            mends = self._mends(self._ranges)[needs.rows]
            self._forced = np.bincount(needs.columns, mends, part.width).astype(float)

    def _mends(self, heights: Floats) -> Floats:
        """The loss at which each row can be made to hold, for a y this far above its bounds."""
        fills = self._fills
        with np.errstate(invalid="ignore"):
            own = np.where(self._profits > 0, self._profits * heights, 0.0)
        drops = np.where(heights > 0, own + self._forced, 0.0)[fills.columns]
        mends = np.where(self._emptied, fills.sum_rows(drops), np.inf)
        np.minimum.at(mends, fills.rows[self._suffices], drops[self._suffices])
        return mends

    def typical_losses(self) -> Floats:
        """For each linking variable, the most that it can cost a y."""
        part = self._x_part
        return np.bincount(part.columns, self._mends(self._ranges)[part.rows], part.width)

    def _prepare_lifting(self, found: Interdiction) -> None:
        self._interdiction = found
        closures, self._shut = found.closures(self._first)
        self._shutters = closures.take_columns(self._bilevel.linking)
        sides, self._capacities, _ = one_sided(found.rest.matrix, found.limits)
        single = np.diff(closures.starts) == 1
        self._swappable = found.rest.integer & (found.rest.upper == 1) & single
        self._pairs = self._swappable.sum() ** 2 * sides.height <= _MOST_LIFTING
        fills = sides.width * sides.height <= _MOST_FILLING
        self.work = 100 * int(self._swappable.sum())
        self._loads = sides.dense() if fills or self._pairs else None

    def of(self, point: Floats) -> tuple[Floats, Floats]:
        """Each group's value is at least its slopes @ (the linking variables) + its constant."""
        master = self._master
        blocks = self._bilevel.blocks
        x = point[self._bilevel.linking]
        y = point[self._first :]
        if self.is_lifted:
            y = self._filled(y)
            part = self._shutters
            losses = self._lifted(y, part.dot(x) + self._shut)
            terms = -losses[part.rows] * part.values
            slopes = master.by_group(blocks[part.rows], part.columns, terms, len(x))
            values = self._profits * y - losses * self._shut
            constants = master.by_group(blocks, 0 * blocks, values, 1)[:, 0]
        else:
            values = master.by_group(blocks, 0 * blocks, self._profits * y, 1)[:, 0]
            part = self._x_part
            unsafe = (self._y_part.dot(y) > self._room) & (self._side_blocks >= 0)
            unsafe &= master.weights[self._side_blocks] > 0
            hurts = unsafe[part.rows] & ((part.values > 0) == (x[part.columns] == 0))
            rows = part.rows[hurts]
            mends = self._mends(y - self._lower)[rows]
            losses = master.by_group(self._side_blocks[rows], part.columns[hurts], mends, len(x))
            losses = np.minimum(losses, np.maximum(values - self._least, 0.0)[:, None])
            slopes = losses * (2 * x - 1)
            constants = values - losses @ x
        return slopes, constants - REAL * np.abs(constants)

    def _filled(self, y: Floats) -> Floats:
        """With the most profitable of the free items that still fit. Its row implies that of y."""
        if self._loads is None:
            return y
        y = y.copy()
        room = self._capacities - self._loads @ y
        free = np.flatnonzero(self._swappable & (self._profits > 0) & (y == 0))
        while len(free := free[(self._loads[:, free] <= room[:, None]).all(axis=0)]):
            best = free[self._profits[free].argmax()]
            y[best] = 1
            room -= self._loads[:, best]
            free = free[free != best]
        return y

    def _lifted(self, y: Floats, shut: Floats) -> Floats:
        """The loss for each shut variable. No pair weakens the row where `shut` was counted."""
        profits = self._profits
        losses = np.maximum(profits * y, 0.0)
        if self._loads is None or not self._pairs:
            return losses
        taken, free = (np.flatnonzero(self._swappable & (profits > 0) & (y == at)) for at in (1, 0))
        fits = (self._loads[:, None, free] <= self._loads[:, taken, None]).all(axis=0)
        fits &= shut[free] <= shut[taken, None]
        fits &= self._bilevel.blocks[free] == self._bilevel.blocks[taken, None]
        worth = fits * np.minimum(profits[free], profits[taken, None])
        if len(free):
            for place in np.argsort(-profits[taken], kind="stable"):
                other = worth[place].argmax()
                if (kept := worth[place, other]) > 0:
                    losses[taken[place]] -= kept
                    losses[free[other]] = kept
                    worth[:, other] = 0
        return losses
