"""Prices and answers in turn, while a follower may take a worse answer at a cost to the leader.

    max  F(x, y) - sum over blocks k of (r_k + rho_k) (u_k(x) - f_k(x, y_k))

u_k is the block's best value, and r_k what the leader earns of a unit that it pays. At rho = 0 the
answers serve both sides together. As rho grows they become the followers' own, a few at a time.
"""

import numpy as np

from ....model.arrays import Floats
from ....model.tolerances import REAL
from ....runtime.halt import Halt
from .market import Market, State

_FIRST = -1.5, 0.3
_LAST = 300
"""rho as a multiple of the mean r. A pass draws its first as a power of ten."""
_GROWTH = 1.15, 1.6
_LOOKS = 0.3
"""The share of rounds in which the followers' program is solved. The others use the pool."""


def alternated(market: Market, start: State, halt: Halt) -> Floats:
    """One pass, from these prices."""
    random = market.random
    answers = market.answers
    rates = market.lp.rates
    usual = rates.mean() or 1.0
    rho = usual * 10 ** random.uniform(*_FIRST) * random.lognormal(0, random.random(), len(rates))
    growth = random.uniform(*_GROWTH)
    x = start.x
    while rho.min() < _LAST * usual and not halt:
        if random.random() < _LOOKS:
            market.react(x, None, 1 / (rates + rho))
            market.react(x, None)
        at = np.append(x, 1)
        count = len(answers)
        blocks = answers.blocks[:count]
        own = answers.to_follower[:count] @ at
        choice = market.best_of_each(answers.to_leader[:count] @ at + (rates + rho)[blocks] * own)
        is_own = own[choice] >= own[market.best_of_each(own)] - REAL * market.lp.units
        if is_own.all() and x is not start.x:
            break
        if (found := market.softly_priced(choice, x, rho)) is None:
            break
        x = found
        rho = rho * growth
    return x
