"""Few 0-1 variables, and many continuous ones that follow from them: a list of all choices.

Where no row holds two continuous variables, each of those simply goes as far as its rows allow.
Where x stands in none of their rows either, a choice of the 0-1 variables has one value at every x.
So all choices are valued once, and a reaction is the best one that x permits.
"""

from typing import NamedTuple

import numpy as np

from ...linear.milp import Limits, Milp, Outcome, Solver
from ...linear.sparse import Sparse, add_line, by_column, by_row
from ...model.arrays import Array, Bits, Floats, Ints, Matrix
from ...model.parameters import Parameters
from ...model.propagation import one_sided
from ...model.tolerances import FEASIBLE
from ...runtime.halt import Halt
from ...runtime.jit import as_int, copy, fill, inline, kernel
from ...structure.bilevel import Bilevel
from .engine import Staged

_MOST_BITS = 62
_LEAST_CONTINUOUS = 200
"""With fewer, an LP is quick."""
_MOST_CHOICES = 1_000_000
_MOST_STEPS = 400_000_000
"""Choices times the entries of a 0-1 column. Valuing them takes about three seconds."""
_CALL_WORK = 3000
"""What the Python around one call costs."""


class _Chains(NamedTuple):
    """Each continuous column's <= rows, scaled so that it stands in them with 1 or -1."""

    rows_of_bits: Sparse
    columns_of_bits: Sparse
    starts: Ints
    signs: Floats
    room: Floats
    box: Floats
    """[column, side]"""
    profits: Floats
    earned: Floats
    """[depth, column]"""


class _Lister(Solver):
    """Its `loosest` limits must be set. Only those of rows over 0-1 columns may then change."""

    loosest: Limits

    def __init__(self, milp: Milp, halt: Halt) -> None:
        super().__init__(milp, halt)
        self._free = milp.ranges > 0
        self._held = np.where(self._free, 0.0, milp.lower)
        self._used = milp.matrix.dot(self._held)
        self.moving = milp = _moving(milp)
        self._bits = np.flatnonzero(milp.integer)
        self._rest = np.flatnonzero(~milp.integer)
        self._pure = np.flatnonzero(~milp.mixed)
        self._pure_rows = milp.matrix.take(self._pure).take_columns(self._bits)
        self._cost: Floats | None = None

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        milp = _moving(milp)
        whole = milp.integer
        return bool(
            milp.bounded
            and 0 < whole.sum() <= _MOST_BITS
            and (~whole).sum() >= _LEAST_CONTINUOUS
            and ((milp.lower == 0) & (milp.upper == 1))[whole].all()
            and milp.matrix.sum_rows(~whole[milp.matrix.columns]).max(initial=0) <= 1
        )

    def _limits_of(self, rows: Ints, limits: Limits) -> Limits:
        slack = self.milp.tolerances[rows] * ~self.moving.mixed[rows] / 2
        return limits[0][rows] - self._used[rows] - slack, limits[1][rows] - self._used[
            rows
        ] + slack

    def _sides(self, limits: Limits) -> Floats:
        """The <= rows over the 0-1 columns that can bind. Each ends in its limit."""
        sides, room, _ = one_sided(self._pure_rows, self._limits_of(self._pure, limits))
        rows = sides.dense()
        return np.column_stack([rows, room])[np.maximum(rows, 0).sum(axis=1) > room]

    def choices(self) -> Array | None:
        """All sets of 0-1 columns that may keep their rows, each after its subsets; if few."""
        entries = np.isin(self.moving.matrix.columns, self._bits).sum() // len(self._bits)
        masks = np.zeros(min(_MOST_CHOICES, _MOST_STEPS // (1 + entries)), np.int64)
        rows = self._sides(self.loosest)
        later = np.cumsum(np.minimum(rows[:, -2::-1], 0), axis=1)[:, ::-1]
        room = np.ascontiguousarray((rows[:, -1:] - later + np.minimum(rows[:, :-1], 0)).T)
        used = np.zeros((len(self._bits) + 1, len(rows)))
        count = _list(np.ascontiguousarray(rows[:, :-1].T), room, used, masks)
        return masks[:count] if count >= 0 else None

    def _rank(self, cost: Floats) -> None:
        milp = self.moving
        own_cost = cost[self._free]
        mixed = np.flatnonzero(milp.mixed)
        sides, room, _ = one_sided(milp.matrix.take(mixed), self._limits_of(mixed, self.loosest))
        own = sides.take_columns(self._rest)
        order = np.argsort(own.columns, kind="stable")
        sizes = np.abs(own.values)[order]
        self._by_bits = sides.take(order).scaled(1 / sizes).take_columns(self._bits)
        self._room = room[order] / sizes
        owners = own.columns[order]
        pairs = np.unique(self._by_bits.columns * own.width + owners[self._by_bits.rows])
        shape = len(self._bits), own.width
        self._chains = _Chains(
            by_column(self._by_bits),
            by_row(Matrix.from_entries(*np.divmod(pairs, own.width), 1 + 0 * pairs, shape)),
            np.searchsorted(owners, np.arange(own.width + 1)),
            np.sign(own.values)[order],
            self._room.copy(),
            np.column_stack([milp.lower[self._rest], milp.upper[self._rest]]),
            own_cost[self._rest],
            np.zeros((len(self._bits) + 1, own.width)),
        )
        masks = self.choices()
        assert masks is not None
        values = np.zeros(len(masks))
        if _value_all(self._chains, own_cost[self._bits], masks, values, self.halt.flag):
            self._masks = masks[np.argsort(-values, kind="stable")[: (values > -np.inf).sum()]]
            self._cost = cost

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        """The list is made at the first call. That is not counted, so all ranks count alike."""
        if cost is not self._cost:
            self._rank(cost)
        if cost is not self._cost:
            return Outcome(None, False, np.inf, 0)
        rows = self._sides(limits)
        alone = rows[:, :-1] + np.minimum(rows[:, :-1], 0).sum(axis=1)[:, None] > rows[:, -1:]
        barred = sum(
            1 << bit for bit in np.flatnonzero((alone & (rows[:, :-1] > 0)).any(0)).tolist()
        )
        place, steps = _first_fit(self._masks, barred, rows)
        work = _CALL_WORK + (steps + 3 * len(self._by_bits.values)) // 10
        if place < 0:
            return Outcome(None, True, -np.inf, work)
        point = np.zeros(len(self.moving.lower))
        point[self._bits] = self._masks[place] >> np.arange(len(self._bits)) & 1
        self._chains.room[:] = self._room - self._by_bits.dot(point[self._bits])
        rest = np.zeros(len(self._rest))
        _complete(self._chains, rest)
        point[self._rest] = rest
        whole = self._held.copy()
        whole[self._free] = point
        return Outcome(whole, True, -np.inf, work)


class Listing(Staged):
    name = "listing"
    solver = _Lister

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        assert isinstance(self._first, _Lister)
        self._first.loosest = _loosest(bilevel)

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        own = bilevel.at_fixed_x(bilevel.joint)
        if not (bilevel.joint.objective.is_linear and bilevel.trust.sums and _Lister.applies(own)):
            return False
        lister = _Lister(own, Halt())
        mixed = bilevel.milp.matrix.take(bilevel.joint.rows[lister.moving.mixed])
        lister.loosest = _loosest(bilevel)
        return not np.isin(mixed.columns, bilevel.linking).any() and lister.choices() is not None


def _moving(milp: Milp) -> Milp:
    return milp.part(np.arange(milp.matrix.height), np.flatnonzero(milp.ranges > 0))


def _loosest(bilevel: Bilevel) -> Limits:
    """The most room that any x leaves in the followers' rows."""
    milp = bilevel.milp
    over_x = milp.matrix.where(milp.matrix.columns < bilevel.leader_count)
    least, most = over_x.extremes(milp.lower, milp.upper)
    rows = bilevel.joint.rows
    with np.errstate(invalid="ignore"):
        return (
            np.nan_to_num(bilevel.room(most)[0][rows], nan=-np.inf, neginf=-np.inf),
            np.nan_to_num(bilevel.room(least)[1][rows], nan=np.inf, posinf=np.inf),
        )


@inline
def _highest_bit(mask: int) -> int:
    bit = -1
    while mask >> (bit + 1):
        bit += 1
    return bit


@kernel
def _list(rows: Floats, room: Floats, used: Floats, masks: Array) -> int:
    """Depth first. `room` is [bit, row]: what the bits up to that one may use. -1 if too many."""
    count = 1
    depth = bit = 0
    mask = as_int(0)
    while bit < len(rows) or depth:
        if bit == len(rows):
            bit = _highest_bit(mask)
            mask ^= 1 << bit
            depth -= 1
        else:
            fits = True
            for row in range(rows.shape[1]):
                used[depth + 1, row] = used[depth, row] + rows[bit, row]
                fits &= used[depth + 1, row] <= room[bit, row] + FEASIBLE
            if fits and count == len(masks):
                return -1
            if fits:
                mask |= 1 << bit
                masks[count] = mask
                count += 1
                depth += 1
        bit += 1
    return count


@inline
def _best_of(chains: _Chains, column: int) -> float:
    """The column's best value within the rows' present room; NaN if it has none."""
    lower = chains.box[column, 0]
    upper = chains.box[column, 1]
    for row in range(chains.starts[column], chains.starts[column + 1]):
        if chains.signs[row] > 0:
            upper = min(upper, chains.room[row])
        else:
            lower = max(lower, -chains.room[row])
    if lower > upper + FEASIBLE:
        return np.nan
    best = upper if chains.profits[column] > 0 else lower
    return min(max(best, chains.box[column, 0]), chains.box[column, 1])


@kernel
def _complete(chains: _Chains, values: Floats) -> None:
    for column in range(len(values)):
        values[column] = _best_of(chains, column)


@kernel
def _value_all(chains: _Chains, cost: Floats, masks: Array, values: Floats, stop: Bits) -> bool:
    """In the order of `_list`. False if it was stopped."""
    fill(values, -np.inf)
    for column in range(len(chains.profits)):
        chains.earned[0, column] = chains.profits[column] * _best_of(chains, column)
    held = as_int(0)
    depth = 0
    for place in range(len(masks)):
        if stop[0]:
            return False
        while held & ~masks[place]:
            bit = _highest_bit(held)
            add_line(chains.rows_of_bits, bit, 1.0, chains.room)
            held ^= 1 << bit
            depth -= 1
        if place:
            held = masks[place]
            bit = _highest_bit(held)
            add_line(chains.rows_of_bits, bit, -1.0, chains.room)
            depth += 1
            copy(chains.earned[depth - 1], chains.earned[depth])
            touched = chains.columns_of_bits
            for entry in range(touched.starts[bit], touched.starts[bit + 1]):
                column = as_int(touched.indices[entry])
                chains.earned[depth, column] = chains.profits[column] * _best_of(chains, column)
        total = 0.0
        for bit in range(len(cost)):
            total += cost[bit] * (held >> bit & 1)
        for earned in chains.earned[depth]:
            total += earned
        if not np.isnan(total):
            values[place] = total
    return True


@kernel
def _first_fit(masks: Array, barred: int, rows: Floats) -> tuple[int, int]:
    """The place of the first set without a barred bit that keeps the rows, or -1; and the steps."""
    steps = 0
    width = rows.shape[1] - 1
    for place in range(len(masks)):
        if masks[place] & barred:
            continue
        fits = True
        for row in range(len(rows)):
            used = 0.0
            for bit in range(width):
                used += rows[row, bit] * (masks[place] >> bit & 1)
            steps += width
            if used > rows[row, width]:
                fits = False
                break
        if fits:
            return place, steps + place
    return -1, steps + len(masks)
