"""The leader's value if the followers solved a smoothed LP: the trend beneath the noise.

x reaches the followers only through a few sums, one for each row and satisfaction. Given prices
for those, each y is a logistic function of its reduced profit, and Newton's method finds the
prices.
The value then has slopes, which average over the variables near the margin as the true value does.
"""

from typing import NamedTuple

import numpy as np

from ...followers.bits.table import Table
from ...model.arrays import Array, Floats

_BARRIER = 0.5
"""Keeps prices positive. A row with this many variables' worth of slack has a typical price."""
_MARGIN = 6
"""The blur, as a share of a typical profit, is this over the number of y: so a few are partial."""
_LEAST_ROOM = 1.0
"""In typical loads. With less, the prices run away."""
_NEWTON_STEPS = 80
"""A limit for the rare start from which Newton's method does not converge."""


class Reading(NamedTuple):
    leader_value: float
    slopes: Floats
    """What each bit of x adds to it."""
    level_slopes: Floats
    """What each adds to the followers' level."""


class _Balance(NamedTuple):
    leader_value: float
    slopes: Floats
    """Along each sum."""
    prices: Floats


class Trend:
    def __init__(self, table: Table) -> None:
        rows = np.append(np.arange(table.follower_end), np.arange(*table.satisfaction))
        dense = -table.matrix.dense()
        leader_count = table.leader_bits
        self.is_objective = is_objective = 1.0 * (rows >= table.follower_end)
        units = np.where(
            is_objective, table.spans[rows], np.abs(dense[rows, leader_count:]).mean(axis=1) + 1e-12
        )
        self.unit = (
            np.abs(dense[rows, leader_count:] / units[:, None])[is_objective > 0].mean() + 1e-12
        )
        """What one y typically adds to a satisfaction."""
        units[is_objective > 0] *= self.unit
        self.origin = np.where(is_objective, table.offsets[rows], table.limits[rows]) / units
        self.sums, self._loads = np.hsplit(dense[rows] / units[:, None], [leader_count])
        """With `origin`, each row's room and each satisfaction at y = 0."""
        self.direct, self._costs = np.split(dense[table.leader_row], [leader_count])
        self._blur = np.clip(_MARGIN / len(self._costs), 0.02, 0.1)
        self._barrier = self._blur * _BARRIER
        self.first_prices = np.where(
            is_objective, 1 / is_objective.sum(), 0.3 / max((1 - is_objective).sum(), 1)
        )
        helpful = np.maximum(self._loads, 0).sum(axis=1)
        self._most_room = np.where(is_objective, np.inf, self.origin + helpful)
        self._system = np.zeros((len(rows) + 1,) * 2)
        self._system[-1, :-1] = self._system[:-1, -1] = is_objective

    def _at(self, sums: Floats, prices: Floats) -> _Balance | None:
        """What y earns the leader, from prices nearby. None if the followers have no feasible y."""
        loads = self._loads
        system = self._system
        sides = np.zeros((len(sums) + 1, 2))
        for _ in range(_NEWTON_STEPS):
            y = 0.5 + 0.5 * np.tanh(prices @ loads / (2 * self._blur))
            moving = loads * (y * (1 - y) / self._blur)
            system[:-1, :-1] = moving @ loads.T + np.diag(self._barrier / prices**2)
            sides[:-1, 0] = sums + loads @ y - self._barrier / prices
            sides[:-1, 1] = moving @ self._costs
            step, slopes = -np.linalg.solve(system, sides)[:-1].T
            shift = np.sqrt(np.mean((step @ loads) ** 2)) / self._blur
            if shift < 0.05 and (np.abs(step) < 0.2 * prices).all():
                return _Balance(
                    float(self._costs @ y + sides[:-1, 1] @ step), slopes, prices + step
                )
            prices = prices + step * min(
                1, 3 / (shift + 1e-9), 0.8 / max((-step / prices).max(), 1e-9)
            )
        return None

    def read(self, x: Array) -> Reading | None:
        """The trend at this x. None if the followers have no feasible y there."""
        if (found := self._at(self.origin + self.sums @ x, self.first_prices)) is None:
            return None
        slopes = self.direct + found.slopes @ self.sums
        prices = self.unit * found.prices
        return Reading(found.leader_value + self.direct @ x, slopes, prices @ self.sums)

    def ascend(self, logits: Floats, steps: int) -> tuple[Floats, Floats] | None:
        """Follow the slopes from a fractional x, as logits. Returns the best x and its slopes."""
        prices = self.first_prices
        rate = 0.5
        best = None
        record = -np.inf
        last = logits
        for _ in range(steps):
            logits, x = self._within_rows(logits)
            found = self._at(self.origin + self.sums @ x, prices)
            if found is not None and found.leader_value + self.direct @ x > record:
                record = found.leader_value + self.direct @ x
                last = logits
                prices = found.prices
                rate = rate * 1.6
                best = x, self.direct + found.slopes @ self.sums
            elif best is None:
                return None
            else:
                rate *= 0.35
            logits = np.clip(last + rate * best[1] / (np.abs(best[1]).mean() + 1e-12), -12, 12)
        return best

    def _within_rows(self, logits: Floats) -> tuple[Floats, Floats]:
        """Shift x back along each row that would leave y next to no room. Also returns that x."""
        for _ in range(_NEWTON_STEPS):
            x = 0.5 + 0.5 * np.tanh(logits / 2)
            rooms = self._most_room + self.sums @ x
            if rooms.min() > _LEAST_ROOM / 2:
                break
            line = self.sums[rooms.argmin()]
            logits = logits + line * min(
                (_LEAST_ROOM - rooms.min()) / (line**2 @ (x * (1 - x)) + 1e-9), 1
            )
        return logits, x
