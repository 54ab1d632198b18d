"""The leader's value when the followers choose with noise (Gilbert, Marcotte and Savard 2015).

    sum over blocks k and their answers p in the pool of  P_p F_p(x),   P_p ~ exp(f_p(x) / (t u_k))

u_k is the block's unit. This is smooth, and has few local optima while the noise t is large. It
becomes the true value as t falls, so gradient steps can follow a good optimum down.
"""

import numpy as np

from ....model.arrays import Floats, Matrix
from ....runtime.halt import Halt
from .market import Market, State

_FIRST_NOISE = 0.25, 3.0
_LAST_NOISE = 0.007
"""In usual prices. A pass draws its first from that range: a low one stays near its start."""
_LEVELS = 50
_STEPS = 12
"""Levels of noise in a pass, and steps at each. More of either gave no better prices."""
_WEIGHT_SPREAD = 0.5
"""The blocks' weights start up to this far from 1, so that passes differ."""
_MEMORY = 0.7, 0.9
"""Of Adam's means of the gradient and its square. They are short, since the noise keeps falling."""
_PACE = 0.7
"""A step's length, in units of the noise."""
_NEGLIGIBLE = -30
"""An exponent. Lower ones would only be slow to compute."""
_STEP_WORK = 2500
_ENTRIES_PER_UNIT = 2
"""What a step costs, and more for the pool's entries."""


def smoothed(market: Market, best: State, halt: Halt) -> Floats:
    """One pass, from the best prices or random ones. Each level adds a reaction to the pool."""
    random = market.random
    logit = _Logit(market)
    usual = market.usual(best)
    first = np.exp(random.uniform(*np.log(_FIRST_NOISE)))
    weights = random.lognormal(0, _WEIGHT_SPREAD * random.random(), len(best.choice))
    shaking = random.random()
    x = usual * random.random(len(best.x))
    if random.random() < 0.5:
        x = np.minimum(best.x, 3 * usual)
    for done in np.linspace(0, 1, _LEVELS):
        if halt:
            break
        noise = usual * first * (_LAST_NOISE / first) ** done
        market.react(market.within(x + 2 * noise * random.normal(size=len(x))), None)
        x = x + shaking * noise * random.normal(size=len(x))
        x = logit.climb(x, noise, weights ** (1 - done))
    return market.within(x)


class _Logit:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._slopes = [Matrix.from_dense(np.zeros((0, len(market.direct))))] * 2
        """To the followers in their units, and to the leader."""
        self._mean = self._square = np.zeros(len(market.direct))

    def climb(self, x: Floats, noise: float, weights: Floats) -> Floats:
        """Each block counts with its weight."""
        market = self._market
        answers = market.answers
        count = len(answers)
        blocks = answers.blocks[:count]
        units = market.lp.units[blocks]
        if (known := self._slopes[0].height) < count:
            new = (
                answers.to_follower[known:count] / units[known:, None],
                answers.to_leader[known:count],
            )
            self._slopes = [
                Matrix.stack([old, Matrix.from_dense(lines[:, :-1])])
                for old, lines in zip(self._slopes, new, strict=True)
            ]
        paid, earned = self._slopes
        worth = answers.to_follower[:count, -1] / units
        for _ in range(_STEPS):
            exponents = (worth + _times(paid, x)) / noise
            top = np.full(len(weights), -np.inf)
            np.maximum.at(top, blocks, exponents)
            shares = np.exp(np.maximum(exponents - top[blocks], _NEGLIGIBLE))
            shares /= np.bincount(blocks, shares)[blocks]
            values = answers.to_leader[:count, -1] + _times(earned, x)
            values -= np.bincount(blocks, shares * values)[blocks]
            shares *= weights[blocks]
            gradient = (
                market.direct + _summed(earned, shares) + _summed(paid, shares * values / noise)
            )
            self._mean = gradient + _MEMORY[0] * (self._mean - gradient)
            self._square = gradient**2 + _MEMORY[1] * (self._square - gradient**2)
            way = np.divide(self._mean, np.sqrt(self._square), 0 * x, where=self._square > 0)
            x = np.clip(x + _PACE * noise * way, *market.box)
        market.work += _STEPS * (_STEP_WORK + (count + len(paid.values)) // _ENTRIES_PER_UNIT)
        return x


def _times(matrix: Matrix, x: Floats) -> Floats:
    return np.bincount(matrix.rows, matrix.values * x[matrix.columns], matrix.height)


def _summed(matrix: Matrix, weights: Floats) -> Floats:
    return np.bincount(matrix.columns, matrix.values * weights[matrix.rows], matrix.width)
