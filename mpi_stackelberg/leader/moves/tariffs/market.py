"""Choices of answers, and the best prices for each (Bui, Carvalho and Neto 2025).

Those come from rounds of an LP (inverse.py) and a reaction, which adds the answers that the
followers would prefer. Reactions here are estimates.
"""

from typing import NamedTuple

import numpy as np

from ....followers.oracle import FollowerOracle
from ....followers.priced.engine import Priced
from ....model.arrays import Floats, Ints
from ....model.reaction import Reaction
from ....model.tolerances import CONTINUOUS, REAL
from ....structure.answers import Answers, worths
from ....structure.prices import search_box
from .inverse import InverseLp

_ROUNDS = 1000
"""LPs for one choice. The first choice of a job can need hundreds."""
_ADDED = 8
"""Answers that one round takes from the pool into the LP, and one more for each block."""
LOOKS = 40
"""Where reactions are hard, so many more estimates in a row must agree with a job's best prices."""
_STEP_WORK = 6000
"""What the Python around one reaction costs."""
_CELLS_PER_UNIT = 60
"""Of a pass over the pool."""


class State(NamedTuple):
    value: float
    choice: Ints
    x: Floats


class Market:
    """A job begins with `start`, and works within `scheduler_for(lp.highs)`."""

    def __init__(self, oracle: FollowerOracle) -> None:
        self._oracle = oracle
        bilevel = oracle.bilevel
        terms = oracle.model.products
        self._worths = worths(bilevel)
        self.box = search_box(bilevel)
        self.lp = InverseLp(bilevel, self.box)
        self.prices = np.unique(terms.x)
        self.integer = oracle.model.integer[: bilevel.leader_count]
        self.direct = bilevel.leader_objective[: bilevel.leader_count]
        """What x earns by itself."""
        self.worth = float(np.median(np.abs(bilevel.follower_objective[terms.y] / terms.values)))
        """A price that would matter to the followers."""
        rates = self.lp.rates[bilevel.blocks]
        self._leaning = np.divide(CONTINUOUS, rates, 0 * rates, where=rates > 0)
        """Of the leader's objective, this much in the followers' breaks their ties."""
        self._leaning *= not bilevel.pessimistic

    def start(self, random: np.random.Generator) -> None:
        self.random = random
        self.program = self._oracle.get(Priced.name).program
        self.answers = Answers(self._oracle.bilevel, self._worths)
        self.lp.start(self.answers)
        self.work = 0
        self.runs = 0
        self.record = -np.inf

    @property
    def spent(self) -> int:
        return self.work + self.lp.work

    def within(self, x: Floats) -> Floats:
        return np.clip(np.where(self.integer, np.round(x), x), *self.box)

    def sold(self, numbers: Ints) -> Ints:
        """The prices that stand in these answers."""
        return np.flatnonzero(self.answers.to_follower[numbers, :-1].any(axis=0))

    def usual(self, state: State) -> float:
        """The size of a price that is paid."""
        sold = self.sold(state.choice)
        return float(np.abs(state.x[sold]).mean() if len(sold) else 0) or self.worth or 1.0

    def choice_of(self, reaction: Reaction) -> Ints | None:
        point = self._oracle.point(reaction)
        usable = not self._oracle.violations(point)[0]
        return self.answers.choice(point[len(self.direct) :]) if usable else None

    def react(self, x: Floats, start: Ints | None, regard: Floats | None = None) -> Ints | None:
        """With `regard`, each block adds so much of the leader's objective to its own."""
        program = self.program
        leaning = self._leaning if regard is None else regard[self._oracle.bilevel.blocks]
        profits = program.profits(x) + leaning * program.profits(x, of_leader=True)
        y = None if start is None else self.answers.y(start)
        outcome = program.estimate(x, profits, y, self._oracle.search_work)
        self.work += outcome.work + _STEP_WORK
        self.runs += 1
        return None if outcome.point is None else self.answers.choice(outcome.point)

    def best_of_each(self, values: Floats) -> Ints:
        """For each block, the answer of the pool with the highest of these values."""
        blocks = self.answers.blocks[: len(values)]
        order = np.lexsort((-values, blocks))
        self.work += len(values) * (2 + len(self.direct) // _CELLS_PER_UNIT)
        return order[np.searchsorted(blocks[order], np.arange(len(self.lp.units)))]

    def softly_priced(self, choice: Ints, x: Floats, penalties: Floats) -> Floats | None:
        """The best prices against the pool, if each block's loss by its choice costs so much."""
        lp = self.lp
        lp.shrink()
        for _ in range(_ROUNDS):
            if self._oracle.halt or (solved := lp.solve(choice, x, -np.inf, penalties)) is None:
                return None
            x = solved
            if not lp.add(self._preferred(np.append(x, 1), lp.values + REAL * lp.units)):
                break
        return x

    def priced(self, choice: Ints, x: Floats, least: float, looks: int = LOOKS) -> State | None:
        """The choice at its best prices, unless it earns less than `least` there."""
        answers = self.answers
        lp = self.lp
        lp.shrink()
        for _ in range(_ROUNDS):
            if self._oracle.halt or (solved := lp.solve(choice, x, least)) is None:
                break
            x = solved
            at = np.append(x, 1)
            earned = answers.to_leader[choice] @ at
            if (value := float(self.direct @ x + earned.sum())) < least:
                break
            own = answers.to_follower[choice] @ at
            noise = REAL * (lp.units + np.abs(answers.to_follower[choice]) @ np.abs(at))
            if lp.add(self._preferred(at, own + noise)):
                continue
            rival = self._rival(choice, x, own + noise, looks * (value > self.record))
            if rival is None:
                break
            gains = answers.to_follower[rival] @ at - own
            if lp.add(rival[gains > noise]):
                continue
            better = answers.to_leader[rival] @ at > earned + self._oracle.model.slack(value)
            better &= (np.abs(gains) <= noise) & (not self._oracle.bilevel.pessimistic)
            if not better.any():
                self.record = max(self.record, value)
                return State(value, choice, x)
            choice = np.where(better, rival, choice)
        return None

    def _rival(self, choice: Ints, x: Floats, values: Floats, looks: int) -> Ints | None:
        """A reaction that beats these values, if one is found.

        Those that tabu search misses lie far from the choice, but near other rivals.
        """
        answers = self.answers
        at = np.append(x, 1)
        rival = self.react(x, choice)
        for _ in range(looks * self.program.is_hard):
            if rival is None or (answers.to_follower[rival] @ at > values).any():
                break
            start = choice.copy()
            near = self._preferred(at, values - self.lp.units * (self.worth + 1))
            number = self.random.choice(near if len(near) else choice)
            start[answers.blocks[number]] = number
            rival = None if self._oracle.halt else self.react(x, start)
        return rival

    def _preferred(self, at: Floats, values: Floats) -> Ints:
        """The answers of the pool that beat these values of their blocks by the most."""
        answers = self.answers
        blocks = answers.blocks[: len(answers)]
        gains = answers.to_follower[: len(blocks)] @ at - values[blocks]
        self.work += len(blocks) * len(at) // _CELLS_PER_UNIT
        found = np.flatnonzero(gains > 0)
        order = np.argsort(-gains[found] / self.lp.units[blocks[found]], kind="stable")
        return found[order[: _ADDED + len(values)]]
