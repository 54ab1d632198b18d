"""A tiny run that uses every kernel, so that all compiling is over before the clock starts."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ..followers.levels import level_of, require
from ..followers.reactor import Reactor
from ..followers.table import make_table
from ..model.arrays import Matrix
from ..model.goals import Groundwork
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.program import make_program
from ..runtime.halt import Halt
from .paper import PaperSearch


def rehearse() -> None:
    program = make_program(_toy())
    parameters = Parameters().updated({"upper_population": 4, "lower_generations": 1})
    table = make_table(program, None)
    reactor = Reactor(program, table, parameters, Halt())
    point = np.zeros(program.bits, np.uint8)
    groundwork = Groundwork(np.zeros((2, 2)), np.zeros((2, 2), bool), np.inf, point)
    workers: Any = SimpleNamespace(map=lambda jobs: [job(reactor) for job in jobs])
    search = PaperSearch(reactor, groundwork, workers, lambda: 0.0)
    search.step(search.step(search.found(0))[0])
    level = level_of(table, table.satisfaction, point)
    require(table, table.satisfaction, level, True, table.limits.copy())
    reactor.merge(reactor.describe(point), reactor.describe(point))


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
