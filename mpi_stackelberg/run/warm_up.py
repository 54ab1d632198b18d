"""A tiny run that uses every kernel, so that all compiling is over before the clock starts."""

import numpy as np

from ..followers.levels import level_of, require
from ..followers.reactor import Reactor
from ..followers.table import make_table
from ..leader.climb import Plan, climb
from ..leader.population import Population
from ..leader.starts import relaxed_start
from ..leader.tree import explore, make_cursors
from ..model.arrays import Matrix
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.program import make_program
from ..runtime.halt import Halt
from ..runtime.streams import stream


def warm_up() -> None:
    program = make_program(_toy())
    settings = {"upper_population": 2, "lower_generations": 1, "search_nodes": 1000}
    table, point = make_table(program, None), np.zeros(program.bits, np.uint8)
    reactor = Reactor(program, table, Parameters().updated(settings | {"reaction": "ga"}), Halt())
    start = reactor.describe(point)
    population, state = Population(table, point, reactor.parameters.upper), stream(0)
    population.decode(population.offspring(population.random(state), [start, start], state))
    reactor.merge(start, reactor.value([start], 0.0, (0,)).reactions[0])
    reactor.prove(start, 1000)
    reactor.prover.multipliers(point)
    relaxed_start(reactor, start.x, (0,))
    climb(reactor, population.decoder, start, Plan(100, 100, 1.0), (0,))
    explore(reactor, make_cursors(1, program.leader_bits), (0, 1), 0.0, 100)
    level = level_of(table, table.satisfaction, point)
    require(table, table.satisfaction, level, True, table.limits.copy())


def _toy() -> Problem:
    return Problem(
        name="",
        description="",
        party_names=("leader", "follower"),
        sizes=(2, 2),
        variable_names=tuple("abcd"),
        lower=np.zeros(4),
        upper=np.ones(4),
        objectives=np.array([[1.0, 2, -3, -4], [0, 0, 3, 4]]),
        senses=("max", "max"),
        constants=np.zeros(2),
        row_names=("row",),
        matrix=Matrix.from_dense(np.ones((1, 4))),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([3.0]),
        leader_rows=np.array([False]),
        goals=None,
    )
