"""A continuous x in the followers' rows, against the pieces of its value function."""

import gc
import os
import weakref

import continuous
import numpy as np
import pytest
from helpers import cli
from models import INF, build

from mpi_stackelberg import solve
from mpi_stackelberg.linear.highs import Highs
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.runtime.halt import Halt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = int(os.environ.get("MODELS", 60)) // 4


@pytest.mark.parametrize("make", continuous.MAKERS)
def test_runs_agree_with_the_pieces(make):
    settled = 0
    for seed in range(SEEDS):
        problem, ties = make(np.random.default_rng(seed)), ("optimistic", "pessimistic")[seed % 2]
        result = solve(problem, ties=ties, generations=2 if make is continuous.over_mixed else 15)
        faults, done = continuous.Pieces(problem, ties).faults(result)
        assert faults == [], seed
        settled += done
    assert settled >= (0.6 if make is continuous.over_mixed else 0.8) * SEEDS


def test_a_value_that_is_only_approached_ends_the_run_and_is_named():
    """The follower takes y as soon as it fits, at x = 1.5, and the leader loses by it."""
    problem = build([[2, -9], [0, 1]], [(-INF, [-2, 3], 0)], [1, 1], upper=[3, 1], continuous=[0])
    result = solve(problem, output="a.h5")
    assert result.status == "feasible" and "not attained" in result.cause
    assert 3 - 1e-4 < result.leader_objective < 3 <= result.leader_bound < 3 + 1e-4
    assert result.generations <= 2 and cli("verify", "a.h5").returncode == 0


@pytest.mark.parametrize(
    "make", [continuous.over_lp, continuous.over_integers, continuous.together]
)
def test_the_search_alone_finds_most_optima(make):
    reached = feasible = 0
    for seed in range(10):
        problem, ties = make(np.random.default_rng(seed)), ("optimistic", "pessimistic")[seed % 2]
        best = continuous.Pieces(problem, ties).supremum()[1]
        value = solve(problem, ties=ties, generations=2, search_tree=0).leader_objective
        feasible += best is not None
        reached += value is not None and abs(value - best) < 1e-3
    assert reached >= feasible - 1 > 4


def test_a_thin_gap_between_two_reactions_is_not_passed_over():
    """One y fits up to x = 1, the other from x = 1.000001 on, and each costs the leader 100."""
    rows = [(-INF, [1, 1, 0], 2), (0, [1, 0, -1.000001], INF)]
    problem = build([[0, -100, -100], [0, 1, 1]], rows, [1, 2], upper=[2, 1, 1], continuous=[0])
    assert solve(problem, generations=5).leader_bound >= 0


def test_solvers_are_freed_with_their_models():
    milp = Milp(
        Matrix.from_dense(np.array([[2.0, 3.0]])), np.zeros(2), np.ones(2), np.ones(2, bool)
    )
    solver = Highs(milp, Halt())
    assert solver.maximise(np.ones(2), (np.zeros(1), np.full(1, 4.0)), None, 10**8).proved
    alive = weakref.ref(solver)
    del solver
    gc.collect()
    assert alive() is None
