"""The leader's gain if the followers solved a smoothed LP: the trend beneath the noise.

x reaches the followers only through a few sums, one for each row and satisfaction. Given prices
for those, each y is a logistic function of its reduced profit, and Newton's method finds the prices.
The gain then has slopes, which average over the variables near the margin as the true gain does.
"""

from typing import NamedTuple

import numpy as np

from ...followers.table import Table
from ...model.arrays import Array, Floats

_BARRIER = 0.5
"""Keeps prices positive. A row with this many variables' worth of slack has a typical price."""
_MARGIN = 6
"""The blur, as a share of a typical profit, is this over the number of y: so a few are partial."""
_NEWTON_STEPS = 80


class Reading(NamedTuple):
    gain: float
    slopes: Floats
    """Along each sum."""
    prices: Floats


class Trend:
    def __init__(self, table: Table) -> None:
        rows = np.append(np.arange(table.follower_end), np.arange(*table.satisfaction))
        dense, split = -table.matrix.dense(), table.leader_bits
        self.is_aim = aim = 1.0 * (rows >= table.follower_end)
        units = np.where(aim, table.spans[rows], np.abs(dense[rows, split:]).mean(axis=1) + 1e-12)
        self._unit = np.abs(dense[rows, split:] / units[:, None])[aim > 0].mean() + 1e-12
        units[aim > 0] *= self._unit
        self.origin = np.where(aim, table.offsets[rows], table.limits[rows]) / units
        self.sums, self._loads = np.hsplit(dense[rows] / units[:, None], [split])
        """With `origin`, each row's room and each satisfaction at y = 0."""
        self.direct, self._gains = np.split(dense[table.gain_row], [split])
        self._blur = np.clip(_MARGIN / len(self._gains), 0.02, 0.1)
        self._barrier = self._blur * _BARRIER
        self.first_prices = np.where(aim, 1 / aim.sum(), 0.3 / max((1 - aim).sum(), 1))
        self._system = np.zeros((len(rows) + 1,) * 2)
        self._system[-1, :-1] = self._system[:-1, -1] = aim

    def at(self, sums: Floats, prices: Floats) -> Reading | None:
        """What y earns the leader, from prices nearby. None if the followers have no feasible y."""
        loads, system, sides = self._loads, self._system, np.zeros((len(sums) + 1, 2))
        for _ in range(_NEWTON_STEPS):
            y = 0.5 + 0.5 * np.tanh(prices @ loads / (2 * self._blur))
            moving = loads * (y * (1 - y) / self._blur)
            system[:-1, :-1] = moving @ loads.T + np.diag(self._barrier / prices**2)
            sides[:-1, 0], sides[:-1, 1] = (
                sums + loads @ y - self._barrier / prices,
                moving @ self._gains,
            )
            step, slopes = -np.linalg.solve(system, sides)[:-1].T
            shift = np.sqrt(np.mean((step @ loads) ** 2)) / self._blur
            if shift < 0.05 and (np.abs(step) < 0.2 * prices).all():
                return Reading(float(self._gains @ y + sides[:-1, 1] @ step), slopes, prices + step)
            prices = prices + step * min(
                1, 3 / (shift + 1e-9), 0.8 / max((-step / prices).max(), 1e-9)
            )
        return None

    def level_slopes(self, x: Array) -> Floats | None:
        """What each bit of x adds to the level of the followers' LP, near this x."""
        reading = self.at(self.origin + self.sums @ x, self.first_prices)
        return None if reading is None else self._unit * reading.prices @ self.sums

    def ascend(self, logits: Floats, steps: int) -> Floats | None:
        """Follow the slopes from a fractional x, given by its logits, to the best one on the way."""
        prices, best, record, rate, last = self.first_prices, None, -np.inf, 0.5, logits
        for _ in range(steps):
            x = 0.5 + 0.5 * np.tanh(logits / 2)
            if (reading := self.at(self.origin + self.sums @ x, prices)) is None:
                if best is None:
                    return None
            elif (gain := reading.gain + self.direct @ x) > record:
                best, record, last, prices, rate = (
                    (x, reading),
                    gain,
                    logits,
                    reading.prices,
                    rate * 1.6,
                )
            assert best is not None
            slopes, rate = (
                self.direct + best[1].slopes @ self.sums,
                rate * (1 if last is logits else 0.35),
            )
            logits = np.clip(last + rate * slopes / (np.abs(slopes).mean() + 1e-12), -12, 12)
        return None if best is None else best[0]
