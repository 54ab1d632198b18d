"""A continuous x in the followers' rows, against the pieces of its value function."""

import os

import continuous
import numpy as np
import pytest
from helpers import cli
from models import INF, build

from mpi_stackelberg import solve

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
    assert settled >= (0.6 if make is continuous.over_mixed else 0.9) * SEEDS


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
