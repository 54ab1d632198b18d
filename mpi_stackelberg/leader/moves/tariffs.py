"""The best prices for a given y, by one LP over the pool (Bui, Carvalho and Neto 2025).

    max  F(x, y)   subject to the leader's rows, and f(x, y) >= f(x, y') for each y' in hand

The reaction to those prices is y, or else one more y'. The y come from changing a member's prices.
"""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.highs import Highs
from ...linear.milp import Milp
from ...model.arrays import Floats, Matrix
from ...model.reaction import Reaction
from ...model.tolerances import STRICT, VIOLATED
from ...structure.prices import value_rows
from .move import Move, Task

_ROUNDS = 30
"""New y' for one y. By then, some other reaction on the way is mostly better."""
_LP_WORK = 30_000
"""What building one LP costs."""
_MOST_POOLED = 300
"""More y make the LP slower than the reactions that they save."""
_ALL = 0.3
"""The share of changes that also move every price that is paid."""
_FAR = 4
"""Times the largest sum of the followers' values in hand: the box for prices without bounds."""


class Tariffs(Move):
    share = 4.0

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        terms = self.model.products
        worths = np.abs(self.bilevel.follower_objective[terms.y] / terms.values)
        self._worth = float(np.median(worths)) or 1.0
        """A price that would matter to the followers."""

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return bool(oracle.model.products) and not oracle.bilevel.discrete

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        self._work = 0
        self._found: dict[bytes, Reaction] = {}
        self._pool: dict[bytes, tuple[Floats, Floats]] = {}
        for member in reversed(task.members):
            self._keep(member)
        zero = np.clip(0.0, self.model.lower, self.model.upper)
        start = task.high_point if len(task.high_point) else zero
        current = self.parent(task, random) if task.members else self._value(start)
        changed = bool(task.members)
        while self._work < task.work and not oracle.halt:
            target = self._value(self._changed(current, random)) if changed else current
            changed = True
            current = max(current, target, *self._priced(target, current.guarantee), key=_rank)
        proved = sorted((each for each in self._found.values() if each.proved), key=_rank)
        return Findings(proved[-4:], self._work, len(self._found))

    def _keep(self, reaction: Reaction) -> None:
        point = self.oracle.point(reaction)
        if reaction.y not in self._pool and not self.oracle.violations(point)[0]:
            slopes, constants = value_rows(self.bilevel, point)
            self._pool[reaction.y] = slopes.dense(), constants
        if len(self._pool) > _MOST_POOLED:
            del self._pool[next(iter(self._pool))]

    def _value(self, point: Floats) -> Reaction:
        self._work += _LP_WORK // 10
        if (key := self.oracle.key(point)) not in self._found:
            claim = self.oracle.describe(point)
            self._found[key], work = self.oracle.prove(claim, self.oracle.check_work)
            self._work += work
            self._keep(self._found[key])
        return self._found[key]

    def _changed(self, reaction: Reaction, random: np.random.Generator) -> Floats:
        """A few prices, or all of them, move by a share of their size or of a usual one."""
        point = self.oracle.point(reaction)
        prices = np.unique(self.model.products.x)
        terms = self.model.products
        sold = np.intersect1d(prices, terms.x[point[terms.y] != 0])
        charged = np.abs(point[sold][point[sold] != 0])
        usual = np.median(charged) if len(charged) else self._worth
        size = 10 ** random.uniform(-1.5, 0)
        if random.random() < _ALL:
            point[sold] += (
                (np.abs(point[sold]) + usual / 4) * size * random.normal(0, 0.5, len(sold))
            )
        for price in random.permutation(prices)[: random.integers(1, 4)]:
            if price in sold:
                point[price] += (abs(point[price]) + usual) * size * random.normal(0.3, 1)
            else:  # A price that keeps everybody away may have to fall far.
                point[price] = usual * random.exponential()
        point = np.where(self.model.integer, np.round(point), point)
        return np.clip(point, self.model.lower, self.model.upper)

    def _priced(self, target: Reaction, least: float) -> list[Reaction]:
        """The reactions on the way to the best prices for this y, while they earn over `least`."""
        point = self.oracle.point(target)
        reached: list[Reaction] = []
        if self.oracle.violations(point)[0]:
            return reached
        for _ in range(_ROUNDS):
            known = len(self._found)
            if self.oracle.halt or (x := self._best_prices(point)) is None:
                break
            point[: len(x)] = x
            if self.model.values(point)[0] <= least:
                break
            reached.append(self._value(point))
            value = self.model.values(point)[0]
            if len(self._found) == known or reached[-1].leader_value >= value - self.model.slack(
                value
            ):
                break
        return reached

    def _best_prices(self, point: Floats) -> Floats | None:
        bilevel = self.bilevel
        milp = bilevel.milp
        count = bilevel.leader_count
        own, values = value_rows(bilevel, point)
        slopes = own.dense() - np.array([each[0] for each in self._pool.values()])
        constants = np.array([each[1] for each in self._pool.values()])
        rows = np.column_stack([slopes.reshape(-1, count), (constants - values).ravel()])
        rows = np.unique(rows[np.abs(rows[:, :-1]).max(axis=1) > VIOLATED], axis=0)
        needed = rows[:, -1] + STRICT * bilevel.pessimistic * np.abs(rows[:, :-1]).max(axis=1)

        x_part = milp.matrix.take_columns(np.arange(count))
        seen = np.flatnonzero(np.diff(x_part.starts))
        used = milp.matrix.dot(np.append(np.zeros(count), point[count:]))[seen]
        terms = self.model.products
        far = _FAR * (1 + np.abs(constants).max()) / np.abs(terms.values).min()
        lower = np.where(np.isinf(milp.lower[:count]), -far, milp.lower[:count])
        upper = np.where(np.isinf(milp.upper[:count]), far, milp.upper[:count])
        matrix = Matrix.stack([x_part.take(seen), Matrix.from_dense(rows[:, :-1])])
        limits = (
            np.append(bilevel.limits[0][seen] - used, needed),
            np.append(bilevel.limits[1][seen] - used, np.inf + needed),
        )
        sold = np.bincount(terms.x, terms.values * point[terms.y] * (terms.parties == 0), count)
        cost = bilevel.leader_objective[:count] + sold
        # What y does not buy should cost much, so that it tempts nobody.
        unused = np.isin(np.arange(count), terms.x) & (cost == 0)
        cost = cost + unused * 10 * VIOLATED * (np.abs(cost).max() or 1)
        solver = Highs(Milp(matrix, lower, upper, milp.integer[:count]), self.oracle.halt)
        outcome = solver.maximise(cost, limits, None, self.oracle.check_work)
        self._work += outcome.work + _LP_WORK
        return outcome.point


def _rank(reaction: Reaction) -> tuple[float, float]:
    """An unproved y may buy at any price, so its claim counts for nothing."""
    return reaction.guarantee, -reaction.violation
