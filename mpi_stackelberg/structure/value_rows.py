"""Value-function rows, which stand in for the conditions of a follower with integers.

For any answer r of a follower with the gain f and the rows g <= 0, every true pair has

    f(x, y) >= f(x, r)    or    g_i(x, r) > 0 for some i

Here x is all that the follower takes as given. r may be any function of x. Ours is affine: its
continuous variables move so that its tight rows stay tight. So finitely many rows do, where the
follower's objective is linear in them. "> 0" means by a margin, or over integers, by one step.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import FEASIBLE, MOST_DECIMALS, NOISE, is_short
from ..nonlinear.program import Program
from .single_level import Column, Follower, Row, Sum, extended, sums_of

_STEP = 8
"""What counts as one unit of a scaled variable, for a margin."""
_MOST_CELLS = 250_000
"""Tight rows times moving variables. With more, an answer does not follow x."""


class _Disjunction(NamedTuple):
    advantage: Sum
    """f(x, y) - f(x, r)"""
    excesses: list[Sum]
    """The g_i that can be positive."""


class ValueRows:
    """For the points of one program, and of all that are narrower."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._rows: dict[str, _Disjunction] = {}

    @cached_property
    def _sums(self) -> list[Sum]:
        return sums_of(self._program.matrix, self._program.products)

    def __len__(self) -> int:
        return len(self._rows)

    def clear(self) -> None:
        self._rows.clear()

    def learn(self, follower: Follower, values: Floats) -> bool:
        """Make the row of the follower's answer in these values. False if that is not new."""
        program = self._program
        answer = self._following(follower, values)
        gain = self._sums[follower.gain]
        advantage = gain.less(gain.given(answer))
        excesses = []
        for excess in self._excesses(follower, answer, values):
            if not (excess.linear or excess.products):
                if excess.constant > 100 * FEASIBLE:
                    return False
            elif excess.products or excess.most(program.lower, program.upper) > 10 * FEASIBLE:
                excesses.append(excess)
        key = str([each.rounded() for each in (advantage, *excesses)])
        is_new = key not in self._rows
        self._rows.setdefault(key, _Disjunction(advantage, excesses))
        return is_new

    def _following(self, follower: Follower, values: Floats) -> dict[int, Sum]:
        """Each of its variables as a function of the others'."""
        program = self._program
        own = follower.columns
        answer = {at: Sum({}, [], float(values[at])) for at in own.tolist()}
        inside = np.minimum(values - program.lower, program.upper - values)[own] > 10 * FEASIBLE
        moving = own[inside & ~program.integer[own]]
        rows = program.taking(follower.rows).linearised(values)
        sums = rows.values(values)
        is_tight = np.minimum(sums - rows.least, rows.most - sums) <= 10 * FEASIBLE
        tight = rows.matrix.take(np.flatnonzero(is_tight))
        given = np.setdiff1d(tight.columns, own)
        if not (len(given) and 0 < tight.height * len(moving) <= _MOST_CELLS):
            return answer
        sides = (tight.take_columns(columns).dense() for columns in (moving, given))
        slopes = -np.linalg.lstsq(next(sides), next(sides), rcond=NOISE)[0]
        slopes[np.abs(slopes) <= NOISE] = 0
        for at, line in zip(moving.tolist(), slopes, strict=True):
            linear = dict(zip(given[line != 0].tolist(), line[line != 0].tolist(), strict=True))
            answer[at] = Sum(linear, [], float(values[at] - line @ values[given]))
        return answer

    def _excesses(
        self, follower: Follower, answer: dict[int, Sum], values: Floats
    ) -> Iterator[Sum]:
        """Those g_i(x, r) that x can move, or that the answer breaks."""
        program = self._program
        least, most = program.limits
        moving = [at for at, value in answer.items() if value.linear]
        rows = program.taking(follower.rows)
        is_held = np.isin(np.arange(len(values)), np.setdiff1d(follower.columns, moving))
        sums = rows.values(values)
        matters = (sums < rows.least) | (sums > rows.most)
        matters[rows.matrix.rows[~is_held[rows.matrix.columns]]] = True
        matters[rows.products.parties] = True
        limited = [(self._sums[at], least[at], most[at]) for at in follower.rows[matters].tolist()]
        limited += [(Sum({at: 1.0}), program.lower[at], program.upper[at]) for at in moving]
        for terms, *limits in limited:
            total = terms.given(answer)
            for side, limit in zip((-1.0, 1.0), limits, strict=True):
                if math.isfinite(limit):
                    yield total.less(Sum({}, [], float(limit))).times(side)

    def added_to(self, program: Program, margin: float, tie: float = 0.0) -> Program:
        """A binary picks each case. Where it is 1, its partner, the case's shortfall, is 0.

        Values that are no further apart than `tie` count as the same.
        """
        if not self._rows:
            return program
        columns: list[Column] = []
        rows: list[Row] = []
        pairs: list[tuple[int, int]] = []
        width = len(program.lower)
        for advantage, excesses in self._rows.values():
            cases = [(advantage, -tie), *((each, self._least(each, margin)) for each in excesses)]
            if not excesses:
                rows.append(Row("", advantage, -tie, math.inf))
                continue
            picks = range(width + len(columns), width + len(columns) + 2 * len(cases), 2)
            rows.append(Row("", Sum(dict.fromkeys(picks, 1.0)), 1.0, 1.0))
            for pick, (terms, least) in zip(picks, cases, strict=True):
                reach = max(least + terms.times(-1).most(program.lower, program.upper), 0.0)
                columns += [Column("", 0.0, 1.0), Column("", 0.0, reach)]
                rows.append(Row("", terms.less(Sum({pick + 1: -1.0})), least, math.inf))
                pairs.append((pick, pick + 1))
        return extended(program, columns, np.arange(len(columns)) % 2 == 0, rows, pairs)

    def _least(self, excess: Sum, margin: float) -> float:
        """The least value that counts as above 0."""
        sizes = np.abs(list(excess.linear.values()))
        if excess.products or not self._program.integer[list(excess.linear)].all():
            return _STEP * margin * max(sizes.max(initial=0), 1.0)
        for factor in 10.0 ** np.arange(MOST_DECIMALS + 1):
            if is_short(sizes, factor).all():
                step = math.gcd(*map(round, (sizes * factor).tolist())) / factor
                return excess.constant + step * (math.floor(FEASIBLE - excess.constant / step) + 1)
        return margin * sizes.max()
