"""The paper's storage, and the final check of its answer."""

import csv

import pytest
from brute import Brute
from helpers import INSTANCES, SHARED, needs_shared
from tiny import tiny_problem

from mpi_stackelberg import solve
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.runlog.reader import load_log


def test_a_wrong_claim_is_corrected_and_reported():
    wrong = 0
    for seed in range(25):
        problem = tiny_problem(seed, follower_bits=9)
        result = solve(
            problem, preset="paper", generations=2, lower_population=2, lower_generations=0
        )
        if result.x is not None:
            value, reactions = Brute(problem).reactions(result.x)
            assert tuple(v for part in result.y for v in part) in reactions
            assert result.leader_objective == pytest.approx(float(value))
            wrong += result.claimed_objective != result.leader_objective
    assert wrong >= 5


@pytest.mark.parametrize(("size", "repeats", "most"), [(500, 1, 256), (500, 2, 512), (0, 1, 1600)])
def test_storage_limits_the_lower_runs(tmp_path, size, repeats, most):
    problem, log = read_problem(INSTANCES / "divisions.json"), tmp_path / "run.h5"
    settings = {"storage_size": size, "storage_repeats": repeats, "lower_generations": 2}
    solve(problem, output=log, preset="paper", generations=40, **settings)
    history = load_log(log).history
    assert (history["lower_runs"] + history["storage_hits"] == 40).all()
    assert most / 5 < history["lower_runs"].sum() <= most
    assert size or not history["storage_hits"].any()


@needs_shared
@pytest.mark.parametrize("name", ["conflict-n22-1", "opposed-n22-1"])
def test_reaches_the_proven_optimum(name):
    with open(SHARED / "decentralized" / "reference.csv") as stream:
        best = next(int(row["best"]) for row in csv.DictReader(stream) if row["name"] == name)
    problem = read_problem(SHARED / "decentralized" / f"{name}.json")
    result = solve(problem, preset="paper", islands=8, target=best)
    assert (result.leader_objective, result.status) == (best, "feasible")
