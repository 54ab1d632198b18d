"""Children of the members, by the paper's operators."""

import math

import numpy as np

from ...followers.choice import is_dense
from ...followers.enumeration.engine import Enumeration
from ...followers.oracle import Findings, FollowerOracle
from ...genetic.strings import make_strings, randomise
from ...runtime.streams import stream
from ..population import Population
from .move import Move, Task


class Breed(Move):
    name = "breed"
    share = 0.3

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        parameters = oracle.parameters
        if not starting and parameters.search.local and parameters.reaction != "ga":
            return False  # Beside the other moves, children add nothing.
        weak = not parameters.search.local and is_dense(oracle.bilevel)
        return weak or oracle.engine == Enumeration.name or parameters.reaction == "ga"

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        population = self.oracle.kept(Population)
        state = stream(*task.key)
        if task.members:
            parents = make_strings(len(task.members), population.length)
            randomise(parents, state)
            parents.bits[:] = population.encode(task.members)
            strings = population.offspring(parents, task.members, state)
        else:
            strings = population.random(state)
        points = {
            self.oracle.key(point): point for point in population.decode(strings, task.high_point)
        }
        for member in task.members:
            points.pop(member.x, None)
        alone = self.oracle.parameters.reaction == "ga" or not self.oracle.parameters.search.local
        most = math.inf if alone else task.work
        findings = self.oracle.value(list(points.values()), task.cutoff, most)
        return findings._replace(hits=len(strings.bits) - len(points))
