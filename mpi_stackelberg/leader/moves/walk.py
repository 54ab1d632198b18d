"""Annealing over the leader's integers, for any engine."""

import math

import numpy as np

from ...followers.reactor import Findings, Reactor
from ...model.arrays import Floats
from ...model.reaction import Reaction
from ...runtime.streams import stream
from .move import Move, Task, is_general
from .steps import make_space, step

_STEP_NODES = 600
_CROSSING = 0.2
"""The share of walks that start between two members."""


class Walk(Move):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._space = make_space(self.bilevel)

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        return is_general(reactor) and any(reactor.bilevel.milp.ranges[reactor.bilevel.decisions])

    def _start(self, task: Task, random: np.random.Generator) -> tuple[Floats, int]:
        """A point, and how many random steps to take from it first."""
        reactor, split = self.reactor, self.bilevel.split
        if not task.members:
            zero = np.clip(0.0, self.program.lower, self.program.upper)
            point = task.anchor.copy() if len(task.anchor) else zero
            return point, 1 + int(len(self._space.movable) * random.random() ** 2)
        point = reactor.point(self.parent(task, random))
        if random.random() < _CROSSING:
            mate = reactor.point(task.members[random.integers(len(task.members))])
            point[:split] = np.where(random.random(split) < 0.5, point[:split], mate[:split])
        return point, 0

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        """The temperature is a share of the usual loss of a step, and falls to 0."""
        reactor, state = self.reactor, stream(*task.key)
        known = {member.x: member for member in task.members}
        (point, steps), current = self._start(task, random), None
        heat, usual, found = 10 ** random.uniform(-2, -0.5), 0.0, list[Reaction]()
        work = runs = hits = 0
        while (work < task.nodes or not runs) and not reactor.halt and hits < 50 + 5 * runs:
            trial, work = point.copy(), work + _STEP_NODES + len(point) // 8
            if not step(self._space, trial, steps, state) and (current is not None or steps):
                hits, steps = hits + 1, 1 + steps // 2
                continue
            steps = 1 + (random.random() < 0.3)
            if (reaction := known.get(key := reactor.key(trial))) is None:
                reaction, nodes = reactor.react(trial)
                assert reaction is not None
                known[key], work, runs = reaction, work + nodes, runs + 1
                found.append(reaction)
            else:
                hits += 1
            if current is not None and current.feasible and reaction.feasible:
                loss = current.gain - reaction.gain
                usual += (max(loss, 0) - usual) / min(runs + hits, 20) if math.isfinite(loss) else 0
                warmth = heat * usual * max(1 - work / task.nodes, 0)
                taken = loss <= -warmth * math.log(1 - random.random())
            else:
                taken = current is None or reaction.violation <= current.violation
            if taken:
                current, point = reaction, reactor.point(reaction)
        return Findings(sorted(found, key=lambda r: r.merit)[-2:], work, runs, hits)
