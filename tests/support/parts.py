"""The solver's parts, set up as a run would."""

import numpy as np

from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.parallel.team import Layout, Team
from mpi_stackelberg.proof.ledger import Ledger
from mpi_stackelberg.run.preparation import make_plain, prepare
from mpi_stackelberg.runtime.clock import Clock

PLENTY = 10**10


def make_oracle(problem, ties="optimistic", **parameters):
    """None if no point keeps the rows."""
    parameters = Parameters().updated({"ties": ties, **parameters}).settled(1)
    team, plain = Team(None, Layout.plan(1, 1, None)), make_plain(problem, parameters)
    root, oracle = prepare(team, plain, parameters, None, Clock(0, None))
    return oracle if root.bound > -np.inf else None


def start(oracle, x):
    """The point with these values of x, and y as near to 0 as it may be."""
    program = oracle.model
    point = np.clip(0.0, program.lower, program.upper)
    point[: len(x)] = program.point_of(np.array(x, float))
    return point


def explored(method, node, work_limit):
    """The parts of a node that stay open. None may stay unresolved."""
    ledger = Ledger(method.model.cutoff, [], method.incumbent)
    ledger.enter(node, method.explore(node, work_limit), method.incumbent)
    assert method.closes(ledger.unresolved)
    return ledger.nodes


def user_value(oracle, gain):
    """The leader's objective less its constant, negated if it minimises."""
    problem = oracle.model.problem
    return (oracle.model.unscaled(0, gain) - problem.constants[0]) * problem.signs[0]
