"""One reaction, checked in parts by all islands, against enumeration of all y."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import cli
from parts import make_oracle, start

from mpi_stackelberg import load_log, make_problem
from mpi_stackelberg.formats.arrays.generator import generate
from mpi_stackelberg.parallel.team import Layout, Team
from mpi_stackelberg.run.shared_check import check_together


def together(oracle, claim, islands):
    workers = SimpleNamespace(map=lambda jobs: [job(oracle) for job in jobs])
    search = SimpleNamespace(oracle=oracle, workers=workers, stamped=lambda each: each)
    return check_together(Team(None, Layout.plan(1, 1, islands)), search, claim)


@pytest.mark.parametrize("ties", ["optimistic", "pessimistic"])
def test_the_parts_find_the_true_reaction_among_many_ties(ties):
    ys, random = np.array(list(itertools.product((0, 1), repeat=10))), np.random.default_rng(0)
    for islands in (1, 2, 3, 8, 33, 5000) * 5:
        gains, rows = random.integers(1, 4, (3, 12)), random.integers(1, 4, (2, 12))
        gains[0] = random.integers(-50, 50, 12)
        c, d = gains[:, :2], [np.split(row[2:], 2) for row in gains]
        problem = make_problem(c, d, rows[:, :2], np.hsplit(rows[:, 2:], 2), [11, 12])
        oracle = make_oracle(problem, ties)
        points = np.column_stack([np.ones((len(ys), 2)), ys])
        points = points[(points @ rows.T <= [11, 12]).all(axis=1)]
        levels = np.array([oracle.bilevel.joint.objective.value(point) for point in points])
        values = points[levels > levels.max() - 1e-12] @ oracle.model.leader_objective
        checked = together(oracle, oracle.describe(start(oracle, np.ones(2))), islands)
        assert checked.proved and checked.follower_value == checked.follower_bound == levels.max()
        assert checked.leader_value == (values.max() if ties == "optimistic" else values.min())


def test_what_the_parts_leave_open_is_bounded_truly():
    unproved = 0
    for seed, islands in itertools.product(range(6), (1, 4, 6)):
        oracle = make_oracle(generate("aligned", [10, 50, 50, 50], 6, seed), nodes_proof=1)
        claim = oracle.describe(start(oracle, np.ones(10)))
        true = oracle.prove(claim, 10**10)[0]
        claim = replace(oracle.prove(claim, 10**4)[0], proved=False)
        checked, unproved = together(oracle, claim, islands), unproved + 1
        unproved -= checked.proved
        assert true.proved and -np.inf < checked.guarantee <= true.leader_value
        assert checked.follower_value <= true.follower_value <= checked.follower_bound + 1e-12
    assert unproved > 9


def test_the_answer_is_the_same_on_any_ranks():
    cli("generate", "aligned", "--follower-variables", 150, "--rows", 10, "--output", "a.json")
    flags = "--islands", 3, "--generations", 2, "--nodes-proof", 10**6, "--nodes-goal", 1000
    results = []
    for ranks in (1, 2, 4):
        assert (
            cli("solve", "a.json", *flags, "--output", f"{ranks}.h5", ranks=ranks).returncode == 0
        )
        result = load_log(f"{ranks}.h5").result
        results.append((result.status, result.x, result.y, result.leader_guarantee))
    assert results[0] == results[1] == results[2] and results[0][0] == "unverified"
