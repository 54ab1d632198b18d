"""Children of the members, by the paper's operators."""

import math

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...genetic.strings import make_strings, randomise
from ...runtime.streams import stream
from ..population import Population
from .move import Move, Task
from .slopes import Slopes


class Breed(Move):
    share = 0.3

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        if not starting and reactor.parameters.search.local and Slopes.applies(reactor, starting):
            return False
        return reactor.engine == Enumeration.name or reactor.parameters.reaction == "ga"

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        population, state = self.reactor.kept(Population), stream(*task.key)
        if task.members:
            parents = make_strings(len(task.members), population.length)
            randomise(parents, state)
            parents.bits[:] = population.encode(task.members)
            strings = population.offspring(parents, task.members, state)
        else:
            strings = population.random(state)
        points = {
            self.reactor.key(point): point for point in population.decode(strings, task.anchor)
        }
        for member in task.members:
            points.pop(member.x, None)
        alone = self.reactor.parameters.reaction == "ga" or not self.reactor.parameters.search.local
        most = math.inf if alone else task.nodes
        findings = self.reactor.value(list(points.values()), task.cutoff, most)
        return findings._replace(hits=len(strings.bits) - len(points))
