"""A neighbour of a choice is what the followers choose at other prices, or part of the way there.

The odds and sizes here were set by trial on toll networks, knapsacks, covers and stable sets.
"""

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.tolerances import REAL
from .market import Market, State

_ONE = 0.3
_PAIR = 0.5
_CROSSED = 0.65
"""With several blocks: the running odds of changing one price, two, or a region's."""
_CHEAP = 0.3
"""With one block: the odds of prices near 0."""
_REGION = 12
"""The usual number of prices that are taken from another good x."""
_SAMPLE = 1000
"""Answers that show which prices belong together."""
_STOP_NOISE = 0.3
"""Of the range of the values along the way, in choosing where to stop."""
_TEMPTING = 10
"""Answers that are tried from one reaction to lower prices."""
_DRAW_WORK = 1000
"""What drawing one price of a region costs."""


class Neighbours:
    """For one job. `others` are good x, which the caller may add to."""

    def __init__(self, market: Market, others: list[Floats]) -> None:
        self._market = market
        self._random = market.random
        self._others = others
        self._tempting: list[tuple[int, Floats]] = []

    def draw(self, state: State) -> tuple[Ints, Floats] | None:
        """The blocks switch one by one on the way to other prices. It stops after a good switch."""
        answers = self._market.answers
        random = self._random
        if len(state.choice) > 1:
            target = self._other_prices(state)
        else:
            target = self._cheap(state) if random.random() < _CHEAP else self._shaken(state)
        target = self._market.within(target)
        if (rival := self._market.react(target, state.choice)) is None:
            return None
        ends = np.array([np.append(state.x, 1), np.append(target, 1)]).T
        before, after = ((answers.to_follower[rival] - answers.to_follower[state.choice]) @ ends).T
        switching = np.flatnonzero((rival != state.choice) & (after > before))
        if len(switching) < 2:
            return rival, target
        times = (before / np.minimum(before - after, -REAL))[switching]
        order = np.argsort(times, kind="stable")
        switching = switching[order]
        times = np.clip(times[order], 0, 1)
        changes = (answers.to_leader[rival] - answers.to_leader[state.choice])[switching] @ ends
        totals = answers.to_leader[state.choice].sum(axis=0) @ ends + changes.cumsum(axis=0)
        values = totals[:, 0] + times * (totals[:, 1] - totals[:, 0])
        values += np.ptp(values) * _STOP_NOISE * random.gumbel(size=len(values))
        values[:-1][np.diff(times) < REAL] = -np.inf
        choice = state.choice.copy()
        switched = switching[: values.argmax() + 1]
        choice[switched] = rival[switched]
        return choice, target

    def _other_prices(self, state: State) -> Floats:
        market = self._market
        random = self._random
        x = state.x.copy()
        sold = market.sold(state.choice)
        kind = random.random()
        if kind < _ONE or not len(sold):
            price = random.choice(sold if len(sold) and random.random() < 0.7 else market.prices)
            rises = price in sold and random.random() < 0.5
            x[price] = market.box[int(rises)][price]
        elif kind < _PAIR:
            own = market.sold(random.choice(state.choice, 1))
            pair = random.permutation(own if len(own) > 1 else sold)[:2]
            x[pair] += np.array([-1, 1])[: len(pair)] * (abs(x[pair[0]]) or market.worth)
        elif kind < _CROSSED and self._others:
            region = self._region()
            x[region] = self._others[random.integers(len(self._others))][region]
        else:
            self._tempt(state, x)
        return x

    def _tempt(self, state: State, x: Floats) -> None:
        """Lower only the prices that make one block take another answer."""
        market = self._market
        if not self._tempting:
            shaken = market.within(self._shaken(state))
            if (rival := market.react(shaken, state.choice)) is not None:
                new = self._random.permutation(rival[rival != state.choice])[:_TEMPTING]
                self._tempting = [(number, shaken) for number in new]
        if self._tempting:
            number, shaken = self._tempting.pop()
            concerned = market.sold(np.array([number, state.choice[market.answers.blocks[number]]]))
            x[concerned] = shaken[concerned]

    def _region(self) -> Ints:
        """Some prices that often stand in one answer together."""
        market = self._market
        random = self._random
        size = min(int(_REGION * random.lognormal(0, 0.5)) + 2, len(market.prices))
        sample = random.permutation(len(market.answers))[:_SAMPLE]
        held = market.answers.to_follower[sample][:, market.prices] != 0
        ties = np.full(len(market.prices), 0.01)
        region: list[int] = []
        for _ in range(size):
            odds = ties * random.exponential(size=len(ties))
            odds[region] = -1
            region.append(int(odds.argmax()))
            with_it = held[held[:, region[-1]]]
            ties += with_it.sum(axis=0) / max(len(with_it), 1)
        market.work += held.size // 10 + _DRAW_WORK * size
        return market.prices[region]

    def _cheap(self, state: State) -> Floats:
        """Prices near 0. The answer then has much value, of which the leader may get most."""
        market = self._market
        random = self._random
        x = state.x.copy()
        noise = market.usual(state) * random.uniform(0, 0.5)
        x[market.prices] = random.normal(0, noise, len(market.prices))
        x[market.sold(state.choice)] -= noise * random.uniform(0, 2)
        return x

    def _shaken(self, state: State) -> Floats:
        """Lower prices, so that answers which pay more tempt. A few items come in or go out."""
        market = self._market
        random = self._random
        x = state.x.copy()
        sold = market.sold(state.choice)
        unsold = np.setdiff1d(market.prices, sold, assume_unique=True)
        usual = market.usual(state)
        x[sold] *= random.random() * random.lognormal(0, random.uniform(0, 0.5), len(sold))
        many = np.sqrt(len(state.choice))
        coming = random.permutation(unsold)[: round(many * random.exponential(2))]
        x[coming] = usual * random.uniform(-0.1, 0.5, len(coming))
        going = random.permutation(sold)[: int(many * random.exponential(0.7))]
        x[going] = market.box[1][going]
        stray = random.random(len(x)) < 0.3 / len(x)
        x[stray] = random.normal(0, 2 * usual, stray.sum())
        return x
