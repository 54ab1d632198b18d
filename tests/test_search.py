"""The default search on problems beyond enumeration of all points."""

import itertools
import json

import numpy as np
import pytest
from helpers import cli
from test_exact import make_reactor

from mpi_stackelberg import solve
from mpi_stackelberg.formats.generator import FAMILIES, generate
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.runlog.reader import load_checkpoint, load_log


@pytest.mark.parametrize("family", FAMILIES)
def test_the_tree_and_its_bound_agree_with_trying_every_x(family):
    problem = generate(family, [11, 6, 6, 6], 4, 7)
    reactor = make_reactor(problem)
    starts = [reactor.blank(bytes(x)) for x in itertools.product((0, 1), repeat=11)]
    best = max(r.gain for r in reactor.value(starts, -np.inf, (0,)).reactions if r.feasible)
    weak = {"search_local": 0, "search_starts": 0, "upper_population": 2, "search_nodes": 3000}
    result = solve(problem, islands=3, generations=10**5, **weak)
    assert (result.status, result.leader_objective, result.leader_gap) == ("optimal", best, 0)
    for generations in (1, result.generations // 2 + 1):
        early = solve(problem, islands=3, generations=generations, **weak)
        assert early.leader_objective <= best <= early.leader_bound


def test_members_are_distinct_and_the_best_is_proved(tmp_path):
    problem, log = generate("conflict", [30, 20, 20], 5, 0), tmp_path / "run.h5"
    result = solve(problem, output=log, generations=6, reaction="ga", lower_generations=5)
    members = load_checkpoint(log)[2].islands[0]["members"]
    assert len({bytes(np.unpackbits(point)[:30]) for point in members["point"]}) == 40
    history = load_log(log).history
    assert (history["best"] == history["best_proved"]).all() and not members["proved"].all()
    assert result.claimed_objective == result.leader_objective


def test_a_proof_that_runs_out_is_reported_with_the_followers_gap():
    problem = generate("aligned", [10, 200, 200], 10, 0)
    result = solve(problem, generations=1, nodes_reaction=100, nodes_proof=100, nodes_goal=100)
    assert result.status == "unverified" and 0 < result.followers_gap < 0.2
    assert not all(map(all, result.goals_proved))
    assert (problem.matrix.dot(np.concatenate([result.x, *result.y])) <= problem.row_upper).all()


def test_generate_writes_the_same_instance_for_a_seed():
    arguments = "generate", "signed", "--followers", 2, "--follower-variables", 7, "--seed", 4
    assert cli(*arguments, "--output", "a.json").returncode == 0
    assert cli(*arguments, "--output", "a.json").returncode == 2
    problem = read_problem("a.json")
    assert problem.sizes == (20, 7, 7) and problem.row_upper[-1] < 0
    assert json.loads(cli(*arguments).stdout)["b"] == problem.row_upper.tolist()
    assert cli("generate", "signed", "--rows", 0).returncode == 2
