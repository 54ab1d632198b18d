"""The default search on problems beyond enumeration of all points."""

import itertools
import json
import re
from pathlib import Path
from unittest import mock

import models
import numpy as np
import pytest
from helpers import cli
from naive import Naive
from parts import make_oracle, start

from mpi_stackelberg import solve
from mpi_stackelberg.followers import choice
from mpi_stackelberg.formats.arrays.generator import DENSE_FAMILIES, generate
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.leader.moves import linearisation
from mpi_stackelberg.leader.moves.slopes import make_trend
from mpi_stackelberg.leader.moves.steps import make_space, step
from mpi_stackelberg.proof.dense import witnesses
from mpi_stackelberg.proof.dense.sieve import clear
from mpi_stackelberg.proof.dense.tree import DenseTree
from mpi_stackelberg.proof.ledger import ROOT
from mpi_stackelberg.run import preparation
from mpi_stackelberg.runlog.reader import load_checkpoint, load_log
from mpi_stackelberg.runtime.streams import stream


@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_the_tree_and_its_bound_agree_with_trying_every_x(family):
    problem = generate(family, [11, 6, 6, 6], 4, 7)
    oracle = make_oracle(problem)
    starts = [start(oracle, np.array(x)) for x in itertools.product((0, 1), repeat=11)]
    best = max(r.leader_value for r in oracle.value(starts).reactions if r.feasible)
    weak = {"search_local": 0, "search_starts": 0, "upper_population": 2, "search_nodes": 3000}
    result = solve(problem, islands=3, generations=10**5, **weak)
    assert (result.status, result.leader_objective, result.leader_gap) == ("optimal", best, 0)
    for generations in (1, result.generations // 2 + 1):
        early = solve(problem, islands=3, generations=generations, **weak)
        assert early.leader_objective <= best <= early.leader_bound


def test_the_index_of_witnesses_that_replace_others_equals_a_fresh_one(monkeypatch):
    monkeypatch.setattr(witnesses, "_MOST_CELLS", 1)
    oracle = make_oracle(generate("conflict", [20, 10, 10], 4, 1))
    tree = DenseTree(oracle)
    tree.begin({}, -np.inf, ())
    tree.explore(ROOT, 2_000_000)
    known, sieve = tree._walk.known, tree._walk.sieve
    kept = sieve.words.copy()
    clear(oracle.get("enumeration").table, sieve, known)
    assert known.added[0] > 2 * len(known.ys) and (kept == sieve.words).all()


def test_members_are_distinct_and_the_best_is_proved(tmp_path):
    problem, log = generate("conflict", [30, 20, 20], 5, 0), tmp_path / "run.h5"
    result = solve(problem, output=log, generations=6, reaction="ga", lower_generations=5)
    members = load_checkpoint(log)[2].islands(0)["members"]
    assert len({bytes(point[:30]) for point in members["values"]}) == 40
    history = load_log(log).history
    assert (history["best"] == history["best_proved"]).all() and not members["proved"].all()
    assert result.claimed_objective == result.leader_objective


def test_a_proof_that_runs_out_is_reported_with_the_followers_gap():
    problem = generate("aligned", [10, 200, 200], 10, 0)
    result = solve(problem, generations=1, nodes_reaction=100, nodes_proof=100, nodes_goal=100)
    assert result.status == "unverified" and 0 < result.followers_gap < 0.2
    assert result.leader_guarantee < result.leader_objective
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


@pytest.mark.long
@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_a_guarantee_holds_at_the_true_reaction_and_verify_confirms_it(family):
    problem = generate(family, [20, 14, 14, 14], 5, 3)
    result = solve(problem, generations=3, nodes_reaction=1, nodes_proof=1, output="a.h5")
    oracle = make_oracle(problem)
    true = oracle.prove(oracle.describe(start(oracle, np.array(result.x))), 10**10)[0]
    assert true.proved and result.leader_guarantee <= true.leader_value
    assert result.leader_guarantee >= np.nanmax(load_log("a.h5").history["guarantee"])
    stated = result.as_dict() | {"leader_guarantee": result.leader_guarantee - 1}
    Path("low.json").write_text(json.dumps(stated))
    Path("high.json").write_text(json.dumps(stated | {"leader_guarantee": true.leader_value + 500}))
    write_problem(problem, Path("a.json"), False)
    low, high = (cli("verify", "a.json", name).stdout for name in ("low.json", "high.json"))
    assert re.search(r"ok +x earns", low) and re.search(r"WRONG +the guarantee", high)


@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_the_trend_has_the_slopes_of_its_own_values(family):
    trend = make_trend(make_oracle(generate(family, [30, 40, 40], 4, 5)))
    x, step = np.full(30, 0.3), np.random.default_rng(0).normal(0, 0.01, 30)
    change = trend.read(x + step).leader_value - trend.read(x - step).leader_value
    assert change == pytest.approx(2 * trend.read(x).slopes @ step, abs=0.3)
    assert (
        trend.read(0.99 * trend.ascend(np.full(30, -1.0), 60)[0]).leader_value
        > trend.read(x).leader_value + 50
    )


@pytest.mark.parametrize("make", [models.general, models.packing, models.mixed, models.conflicts])
def test_the_moves_alone_find_true_pairs_and_nearly_always_the_best(make):
    misses = 0
    for seed in range(12):
        problem, ties = models.sample(make, seed)
        naive = Naive(problem, ties)
        with mock.patch.object(choice, "EXACT", choice.EXACT[-2:]):
            result = solve(problem, ties=ties, search_tree=0, generations=4, search_nodes=200_000)
        gain = None if result.x is None else result.leader_objective * problem.signs[0]
        if gain is not None:
            assert gain == pytest.approx(naive.at(np.array(result.x)[naive.x_columns]), abs=1e-5)
        misses += gain != pytest.approx(naive.optimum(), abs=1e-5)
    assert misses <= 1


def test_where_no_engine_passes_the_trial_the_leader_relies_on_the_followers_little(monkeypatch):
    monkeypatch.setattr(preparation, "rank_engines", lambda *_: ("highs", 0))
    monkeypatch.setattr(linearisation, "_LARGE", 1)
    monkeypatch.setattr(linearisation.Linearisation, "grain", 100_000)
    # Each task is done by x, or else by one of two y. The followers pick the leader's worse one.
    rows = [(1, models.unit(15, (at, 1), (5 + at, 1), (10 + at, 1)), 1) for at in range(5)]
    objectives = [np.repeat([-5, -4, -9], 5), np.repeat([0, 1, 2], 5)]
    problem = models.build(np.array(objectives), rows, [5, 10])
    result = solve(problem, generations=1, search_tree=0, output="a.h5")
    assert (result.status, result.leader_objective, result.leader_bound) == ("feasible", -25, -20)
    assert load_log("a.h5").history["lower_runs"].sum() == 1


def test_the_followers_multipliers_lead_to_the_tasks_that_the_leader_should_do_itself(monkeypatch):
    """Each task is done by x, or else by the dearer of two y. Thirty of them are beyond luck."""
    monkeypatch.setattr(linearisation, "_LARGE", 1)
    monkeypatch.setattr(linearisation.Linearisation, "grain", 2_000_000)
    monkeypatch.setattr("mpi_stackelberg.leader.moves.choice.MOVES", (linearisation.Linearisation,))
    rows = [(1, models.unit(90, (at, 1), (30 + at, 1), (60 + at, 1)), 1) for at in range(30)]
    for seed in range(3):
        own, *theirs = np.random.default_rng(seed).integers(1, 10, (3, 30)) * 2
        costs = np.concatenate([own + 1, *theirs])
        problem = models.build(np.array([-costs, costs * (np.arange(90) >= 30)]), rows, [30, 60])
        result = solve(problem, generations=10, search_tree=0)
        least = np.minimum(own + 1, np.max(theirs, axis=0)).sum()
        assert least <= -result.leader_objective <= 1.04 * least


def test_steps_keep_budgets_and_equalities():
    rows = [(12, [1] * 6 + [0], 12), (-np.inf, [3, 1, 4, 1, 5, 9, 0], 50), (-np.inf, [1] * 7, 99)]
    problem = models.build(np.ones((2, 7)), rows, [6, 1], [0, 1], upper=8)
    space, state, x, seen = (
        make_space(make_oracle(problem).bilevel),
        stream(0),
        np.full(7, 2.0),
        set(),
    )
    for _ in range(300):
        if step(space, trial := x.copy(), 1, state):
            x = trial
            assert x[:6].sum() == 12 and x @ rows[1][1] <= 50 and 0 <= x.min() <= x.max() <= 8
            seen.add(x.tobytes())
    assert len(seen) > 100


def test_a_run_stops_at_a_gap():
    problem = generate("aligned", [22, 8, 8], 4, 1)
    whole, early = (
        solve(problem, search_nodes=20_000, generations=10**5, **each)
        for each in ({}, {"gap": 0.1})
    )
    assert (whole.status, early.status, early.stopped_by) == ("optimal", "feasible", "gap")
    assert early.leader_gap <= 0.1 and early.generations < whole.generations
