"""Simulated annealing over the followers' answers, each choice at its best prices.

With several blocks, passes of logit smoothing find its start. Only a job's best prices are proved.
"""

import numpy as np

from ....followers.oracle import Findings, FollowerOracle
from ....model.arrays import Floats, Ints
from ....model.milp import scheduler_for
from ....model.reaction import Reaction
from ....model.tolerances import CONTINUOUS
from ..move import Move, Task
from .alternation import alternated
from .logit import smoothed
from .market import LOOKS, Market, State
from .neighbours import Neighbours

_HEAT = 0.03
"""The first temperature, as a share of what the leader earns from one block."""
_FRESH = 0.25
"""The share of jobs that start from random prices, though there are members."""
_LOW = 0.1
"""Of a price that matters: the least scale of random prices, and that of an island's first."""
_LOGIT_SHARE = 0.6
_STALE = 60, 6
"""Neighbours and passes in a row that were all seen before. A small model then has no more."""
_CHECKS = 4
"""True reactions that may refute a job's best prices, and lead to others."""


class Tariffs(Move):
    name = "tariffs"
    share = 4.0
    grain = 60_000_000

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        self._market = Market(oracle)
        held = len(bilevel.leader_rows) or len(bilevel.coupling_rows) or bilevel.x_in_rows
        self._pass = alternated if held else smoothed

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return oracle.has_rare_proofs and not oracle.bilevel.is_quadratic

    def smooths(self) -> bool:
        return len(self.bilevel.lower_levels) > 1 and not self._market.integer.any()

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        market = self._market
        market.start(random)
        self._others = [self._x_of(member) for member in task.members]
        for member in task.members:
            market.choice_of(member)
        with scheduler_for(market.lp.highs):
            if best := self._start(task):
                if self.smooths():
                    best = self._smoothed(best, int(task.work * _LOGIT_SHARE))
                found = self._results(self._annealed(best, task.work), task)
            else:
                found = [] if task.members else [self._proved(market.within(0 * market.direct))]
        return Findings(found, market.spent, market.runs)

    def _x_of(self, reaction: Reaction) -> Floats:
        return self.oracle.point(reaction)[: self.bilevel.leader_count]

    def _start(self, task: Task) -> State | None:
        market = self._market
        random = market.random
        choice = None
        if task.members and random.random() > _FRESH:
            parent = self.parent(task, random)
            x = self._x_of(parent)
            choice = market.choice_of(parent) if parent.proved or market.program.is_hard else None
        else:
            scale = _LOW ** (random.random() if task.members else 1)
            x = market.within(market.worth * scale * random.random(len(market.direct)))
        if choice is None and (choice := market.react(x, None)) is None:
            return None
        return market.priced(choice, x, -np.inf) or State(-np.inf, choice, x)

    def _smoothed(self, best: State, work_limit: int) -> State:
        market = self._market
        values: list[float] = []
        stale = 0
        while market.spent < work_limit and stale < _STALE[1] and not self.oracle.halt:
            x = self._pass(market, best, self.oracle.halt)
            choice = market.react(x, None)
            state = None if choice is None else market.priced(choice, x, -np.inf)
            stale += 1
            if state and not np.isclose(state.value, values, CONTINUOUS, 0).any():
                stale = 0
                values.append(state.value)
                self._others.append(state.x)
                best = max(best, state, key=lambda state: state.value)
        return best

    def _annealed(self, current: State, work_limit: int) -> State:
        market = self._market
        neighbours = Neighbours(market, self._others)
        best = current
        seen: dict[bytes, State | float] = {}
        """For each choice its state, or a value that it does not reach."""
        stale = 0
        while market.spent < work_limit and stale < _STALE[0] and not self.oracle.halt:
            stale += 1
            if (neighbour := neighbours.draw(current)) is None:
                continue
            heat = _HEAT * max(1 - market.spent / work_limit, CONTINUOUS) / len(current.choice)
            least = current.value - abs(heat * current.value) * market.random.exponential()
            choice, x = neighbour
            known = seen.get(key := choice.tobytes() + x[market.integer].tobytes(), np.inf)
            if not isinstance(known, State) and least < known:
                stale *= known < np.inf
                known = seen[key] = market.priced(choice, x, least) or least
            if isinstance(known, State) and known.value >= least:
                current = known
                best = max(best, current, key=lambda state: state.value)
        return best

    def _results(self, best: State, task: Task) -> list[Reaction]:
        """Nothing for a value that a member has. A hard reaction is proved only for a record."""
        market = self._market
        values = [member.leader_value for member in task.members if member.feasible]
        state: State | None = best
        found: list[Reaction] = []
        while state and len(found) < _CHECKS and not (found and self.oracle.halt):
            if market.program.is_hard and state.value > task.incumbent:
                market.record = -np.inf
                state = market.priced(state.choice, state.x, -np.inf, 10 * LOOKS) or state
            if np.isclose(state.value, values, CONTINUOUS, 0).any():
                break
            if market.program.is_hard and state.value < task.incumbent:
                point = np.append(state.x, market.answers.y(state.choice))
                return [*found, self.oracle.describe(point)]
            found.append(self._proved(state.x, state.choice))
            rival = market.choice_of(found[-1])
            agrees = found[-1].leader_value >= state.value - self.model.slack(state.value)
            if agrees or rival is None or not market.lp.add(rival):
                break
            state = market.priced(state.choice, state.x, found[-1].guarantee)
        return found

    def _proved(self, x: Floats, choice: Ints | None = None) -> Reaction:
        rest = np.clip(0.0, self.model.lower, self.model.upper)[len(x) :]
        point = np.append(x, rest if choice is None else self._market.answers.y(choice))
        reaction, work = self.oracle.checked(point)
        self._market.work += work
        return reaction
