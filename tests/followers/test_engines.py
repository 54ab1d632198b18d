"""Every engine that applies, against enumeration with an LP for the continuous part."""

import itertools
import os
from collections import Counter

import models
import numpy as np
import pytest
from naive import Naive
from parts import PLENTY, make_oracle, start, user_value

from mpi_stackelberg.followers.choice import EXACT
from mpi_stackelberg.followers.engine import OPEN
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.linear.twins import Joined, twins
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.runtime.halt import Halt

SEEDS = int(os.environ.get("MODELS", 30))
FAMILIES = {
    models.knapsack: "knapsacks",
    models.products: "knapsacks",
    models.facilities: "knapsacks",
    models.divisions: "blocks",
    models.conflicts: "conflicts",
    models.flow: "simplex",
    models.general: "enumeration",
    models.mixed: "highs",
}


@pytest.mark.long
@pytest.mark.parametrize("make", FAMILIES, ids=lambda make: make.__name__)
def test_each_engine_finds_the_true_reaction_or_says_that_it_did_not(make):
    decided = Counter()
    for seed in range(SEEDS):
        problem, ties = models.sample(make, seed)
        if (oracle := make_oracle(problem, ties)) is None:
            continue
        naive, program = Naive(problem, ties), oracle.model
        for x in np.random.default_rng(seed).permutation(naive.decisions)[:4]:
            point, true = start(oracle, x), naive.at(x)
            if ((point < program.lower) | (point > program.upper)).any():
                assert true is None, seed
                continue
            for kind in (kind for kind in EXACT if kind.applies(oracle.bilevel)):
                answer = oracle.call(kind.name, point, -np.inf, PLENTY)
                if answer.status != OPEN:
                    reaction = oracle.concluded(kind.name, answer)
                    found = user_value(oracle, reaction.leader_value) if reaction.feasible else None
                    assert found == pytest.approx(true, abs=1e-5), (seed, kind.name)
                    decided[kind.name] += 1
    assert decided[FAMILIES[make]] >= SEEDS and decided["simplex"] == max(decided.values())


def test_twin_rows_are_joined_and_leave_the_same_optimum():
    points = np.array(list(itertools.product(range(3), repeat=4)), float)
    feasible = 0
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        distinct = np.vstack([rng.integers(-3, 4, (3, 4)), np.zeros(4)])
        rows = distinct[rng.integers(0, 4, 8)] * rng.choice([-1, 1], (8, 1))
        matrix = Matrix.from_dense(rows)
        firsts, signs = twins(matrix)
        assert (rows == signs[:, None] * rows[firsts]).all() and len(set(firsts)) <= 4
        solver = Joined(Milp(matrix, np.zeros(4), np.full(4, 2.0), np.ones(4, bool)), Halt())
        middle, cost = rows @ rng.choice(points), rng.integers(-9, 9, 4).astype(float)
        least, most = middle - rng.choice([-1, 0, 2, 3, 4, np.inf], 8), middle + rng.random(8) * 4
        inside = ((points @ rows.T >= least) & (points @ rows.T <= most)).all(axis=1)
        outcome = solver.maximise(cost, (least, most), None, PLENTY)
        found = -np.inf if outcome.point is None else cost @ outcome.point
        assert outcome.proved and found == (points @ cost)[inside].max(initial=-np.inf), seed
        feasible += inside.any()
    assert 0 < feasible < SEEDS


def test_the_trial_drops_an_engine_that_does_not_earn_its_work():
    rng, count = np.random.default_rng(0), 60
    pairs = [(a, b) for a in range(2, count) for b in range(2, a) if rng.random() < 0.4]
    rows = [(-np.inf, rng.integers(1, 9, count), 40)]
    rows += [(-np.inf, models.unit(count, (a, 1), (b, 1)), 1) for a, b in pairs]
    oracle = make_oracle(models.build(rng.integers(1, 50, (2, count)), rows, [2, count - 2]))
    assert oracle.engine == "conflicts" and oracle.calls["simplex"]
    oracle.calls.clear()
    assert oracle.react(start(oracle, np.ones(2)))[0].proved and list(oracle.calls) == ["conflicts"]


def test_a_move_redoes_only_the_blocks_that_it_touches():
    oracle = make_oracle(models.divisions(np.random.default_rng(3)))
    oracle.reset(())
    moves = [1, 1, 1], [1, 1, 2], [1, 1, 1]
    works = [oracle.call("blocks", start(oracle, np.array(x)), -np.inf, PLENTY).work for x in moves]
    assert works[0] > works[1] > works[2]


@pytest.mark.parametrize("engine", ["simplex", "highs"])
def test_a_small_followers_preference_counts_beside_a_large_follower(engine):
    """The second gains a millionth by y3 over y2, which the leader would like it to overlook."""
    rows = [(-np.inf, [1, 1, 0, 0], 1), (-np.inf, [1, 0, 1, 1], 1)]
    objectives = [[0, 0, 1, 0], [0, 900, 0, 0], [0, 0, 0.1, 0.1000001]]
    problem = models.build(objectives, rows, [1, 1, 2], continuous=[1, 2, 3])
    oracle = make_oracle(problem, followers="independent")
    point = start(oracle, [0, 1, 1, 0])
    assert oracle.call(engine, point, -np.inf, PLENTY).point == pytest.approx(
        [0, 1, 0, 1], abs=1e-3
    )
