"""Annealing over the leader's integers, for any engine."""

import math

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Floats
from ...model.reaction import Reaction
from ...runtime.streams import stream
from .move import Move, Task, is_general
from .steps import make_space, step

_STEP_WORK = 900
"""What the Python around one step costs."""
_HEATS = -2, -0.5
"""As powers of ten, of a step's usual loss. Each walk draws one, since no one suits all models."""
_DOUBLE = 0.3
"""The share of moves that take two steps, which can pass a worse neighbour."""
_LEAN = 4.0
"""Where many steps of an interdiction change nothing for the leader, those that hurt the followers
lead to the ones that do. At most so many usual losses are given for a usual one of theirs."""
_CROSSING = 0.2
"""The share of walks that start between two members."""
_MOST_READS = 30_000_000
"""For a start's steps, which no clock stops. Each may look at all rows, and along the longest."""


class Walk(Move):
    name = "walk"

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._space = make_space(self.bilevel)
        self._leans = oracle.interdiction is not None and self.bilevel.stakes is None

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        return is_general(oracle) and any(oracle.bilevel.milp.ranges[oracle.bilevel.decisions])

    def _start(self, task: Task, random: np.random.Generator) -> tuple[Floats, int]:
        """A point, and how many random steps to take from it first."""
        oracle = self.oracle
        leader_count = self.bilevel.leader_count
        if not task.members:
            zero = np.clip(0.0, self.model.lower, self.model.upper)
            point = task.high_point.copy() if len(task.high_point) else zero
            space = self._space
            reads = len(space.room) + int(np.diff(space.rows.starts).max(initial=1))
            most = min(len(space.movable), _MOST_READS // reads)
            return point, 1 + int(most * random.random() ** 2)
        point = oracle.point(self.parent(task, random))
        if random.random() < _CROSSING:
            mate = oracle.point(task.members[random.integers(len(task.members))])
            point[:leader_count] = np.where(
                random.random(leader_count) < 0.5, point[:leader_count], mate[:leader_count]
            )
        return point, 0

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The temperature is a share of the usual loss of a step, and falls to 0."""
        oracle = self.oracle
        state = stream(*task.key)
        known = {member.x: member for member in task.members}
        (point, steps) = self._start(task, random)
        current = None
        heat = 10 ** random.uniform(*_HEATS)
        lean = _LEAN * random.random() * self._leans
        cutoff = task.incumbent if oracle.refutes_early else -math.inf
        usual = theirs = flat = 0.0
        found = list[Reaction]()
        work = runs = hits = 0
        while (work < task.work or not runs) and not oracle.halt and hits < 50 + 5 * runs:
            trial = point.copy()
            work = work + _STEP_WORK + len(point) // 8
            if not step(self._space, trial, steps, state) and (current is not None or steps):
                hits += 1
                steps = 1 + steps // 2
                continue
            steps = 1 + (random.random() < _DOUBLE)
            if (reaction := known.get(key := oracle.key(trial))) is None:
                reaction, spent = oracle.react(trial, cutoff)
                assert reaction is not None
                known[key] = reaction
                work += spent
                runs += 1
                found.append(reaction)
            else:
                hits += 1
            if current is not None and current.feasible and reaction.feasible:
                loss = current.leader_value - reaction.leader_value
                weight = 1 / min(runs + hits, 20)
                usual += weight * (max(loss, 0) - usual) if math.isfinite(loss) else 0
                if lean:
                    rise = reaction.follower_value - current.follower_value
                    theirs += weight * (abs(rise) - theirs)
                    flat += weight * ((loss == 0) - flat)
                    loss += lean * flat * usual * rise / (theirs or 1.0)
                warmth = heat * usual * max(1 - work / task.work, 0)
                taken = loss <= -warmth * math.log(1 - random.random())
            else:
                taken = current is None or reaction.violation <= current.violation
            if taken:
                current = reaction
                point = oracle.point(reaction)
        return Findings(sorted(found, key=lambda r: r.merit)[-2:], work, runs, hits)
