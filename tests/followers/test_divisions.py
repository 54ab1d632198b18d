"""Divisions' reactions and their tree, against a look at every pair."""

import os

import numpy as np
import pytest
from firms import firm, leader_values
from parts import PLENTY, explored, make_oracle, start

from mpi_stackelberg import solve
from mpi_stackelberg.followers.divisions.engine import DivisionPlans
from mpi_stackelberg.followers.engine import DROPPED, OPEN, PROVED
from mpi_stackelberg.formats.arrays.generator import generate
from mpi_stackelberg.proof.choice import built
from mpi_stackelberg.proof.depth_first import DepthFirst
from mpi_stackelberg.proof.divisions.tree import DivisionTree
from mpi_stackelberg.proof.frontier import Frontier, advance
from mpi_stackelberg.proof.ledger import ROOT

SEEDS = int(os.environ.get("MODELS", 150))
TIES = "optimistic", "pessimistic"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def oracles(count, make):
    """Each with the x that its bounds leave, and what those earn in its units."""
    for seed in range(count):
        problem, ties = make(np.random.default_rng(seed)), TIES[seed % 2]
        xs, values = leader_values(problem, ties)
        oracle = make_oracle(problem, ties)
        if oracle and oracle.engine == DivisionPlans.name:
            model = oracle.model
            points = np.array([start(oracle, x) for x in xs])
            inside = ((points >= model.lower) & (points <= model.upper)).all(axis=1)
            assert (values[~inside] == -np.inf).all(), seed
            values = (values - float(model.bases[0])) * float(model.scales[0])
            yield seed, oracle, points[inside], values[inside]


def test_each_reaction_is_true_and_only_an_x_that_cannot_beat_the_cutoff_is_dropped():
    taken = 0
    for seed, oracle, points, values in oracles(2 * SEEDS, firm):
        taken += 1
        for point, value in zip(points, values, strict=True):
            answer = oracle.call(oracle.engine, point, -np.inf, PLENTY)
            reaction = oracle.concluded(oracle.engine, answer)
            assert reaction.proved and reaction.guarantee == value, seed
            if reaction.feasible:
                cut = [oracle.call(oracle.engine, point, value - less, PLENTY) for less in (1, 0)]
                assert [each.status for each in cut] == [PROVED, DROPPED], seed
    assert taken > 1.5 * SEEDS


def test_the_least_scores_of_a_level_admit_just_the_points_that_reach_or_pass_it():
    for seed, oracle, *_ in oracles(SEEDS // 5, firm):
        objective, model = oracle.bilevel.joint.objective, oracle.model
        shape = 20, len(model.lower)
        points = np.random.default_rng(seed).integers(model.lower, model.upper + 1, shape) * 1.0
        levels = np.array([objective.value(point) for point in points])
        scores = np.array([objective.rows.matrix.dot(np.append(point, 0)) for point in points])
        for point, level in zip(points, levels, strict=True):
            least, higher = (objective.lower_bounds(point, each) for each in (False, True))
            assert ((scores >= least).all(axis=1) == (levels >= level)).all(), seed
            passed = higher is not None and (scores >= higher).all(axis=1)
            assert (passed == (levels > level)).all(), seed


def test_with_little_work_a_reaction_stays_open_below_its_bound():
    oracle = make_oracle(generate("divisions", [8, *[8] * 8], 3, 0))
    point = start(oracle, np.ones(8))
    true = oracle.describe(oracle.call(oracle.engine, point, -np.inf, PLENTY).point)
    answers = [oracle.call(oracle.engine, point, -np.inf, 2**power) for power in range(3, 20)]
    assert {each.status for each in answers} == {OPEN, PROVED}
    for answer in answers:
        assert answer.follower_bound >= true.follower_value
        assert answer.status == OPEN or oracle.describe(answer.point) == true


def larger_firm(rng):
    """Large enough for the sieve to close nodes high above the leaves."""
    if rng.random() < 0.3:
        return generate("divisions", [11, 3, 3, 3], 3, int(rng.integers(1000)))
    return firm(rng, leaders=9)


@pytest.mark.long
@pytest.mark.parametrize("interval", [2, 10**9])
def test_the_tree_meets_every_x_that_beats_the_incumbent(interval, monkeypatch):
    """The incumbent is held low, so that each x near to it tests the sieve. Bounds must hold."""
    monkeypatch.setattr("mpi_stackelberg.proof.divisions.tree._PROBE_INTERVAL", interval)
    total = 0
    for seed, oracle, points, values in oracles(SEEDS // 5, larger_firm):
        incumbent = np.quantile(values[values > -np.inf], 0.9, method="lower")
        better = {oracle.key(point): value for point, value in zip(points, values, strict=True)}
        better = {key: value for key, value in better.items() if value > incumbent}
        method, met = built(oracle, DivisionTree), set()

        def value(point, method=method, met=met, better=better):
            met.add(key := method.oracle.key(point))
            assert method.bounds[-1] >= better.get(key, -np.inf)
            return method.oracle.describe(point, proved=True)

        method.value, nodes = value, [ROOT]
        while nodes:
            method.begin({}, incumbent, [])
            nodes += explored(method, nodes.pop(), 20_000)
        feasible = {oracle.key(point) for point in points[values > -np.inf]}
        assert met & feasible == set(better), seed
        total += len(better)
    assert total > 5 * SEEDS


@pytest.mark.parametrize("ties", TIES)
def test_a_run_proves_what_the_enumeration_and_the_dense_tree_do(ties, monkeypatch):
    problem = generate("divisions", [10, 6, 6, 6, 6], 3, 1)
    result = solve(problem, ties=ties, islands=2)
    monkeypatch.setattr(DivisionPlans, "applies", lambda bilevel: False)
    other = solve(problem, ties=ties)
    assert (result.status, result.confirmed, other.status) == ("optimal", True, "optimal")
    assert result.leader_objective == other.leader_objective


@pytest.fixture(params=["division plans", "enumeration"])
def firm_and_optimum(request, monkeypatch):
    """Each engine brings its own tree. Without a trial, the work for an x is just as stated."""
    problem = generate("divisions", [5, *[7] * 5], 3, 2)
    optimum = solve(problem).leader_objective
    chosen = request.param, 0
    monkeypatch.setattr("mpi_stackelberg.run.preparation.rank_engines", lambda *_: chosen)
    return problem, optimum


def test_a_leaf_that_runs_out_of_work_is_tried_again_with_more(firm_and_optimum, monkeypatch):
    problem, optimum = firm_and_optimum
    retried, tries = DepthFirst._retried, []
    monkeypatch.setattr(DepthFirst, "_retried", lambda *both: tries.append(1) or retried(*both))
    result = solve(problem, work_reaction=1, search_local=0, search_relaxation=False)
    assert tries and (result.status, result.leader_objective) == ("optimal", optimum)


def test_a_run_that_can_decide_nothing_more_stops_and_says_why(firm_and_optimum):
    problem, optimum = firm_and_optimum
    result = solve(problem, work_reaction=1, work_proof=30, generations=10**6)
    assert result.stopped_by == "unresolved" and result.status != "optimal"
    assert "--work-proof" in result.cause and result.proof_seconds_left is None
    assert result.leader_bound >= optimum


def test_a_job_does_not_depend_on_the_one_before():
    def job(oracle, slots):
        node = ROOT.narrowed(np.inf, slots, np.zeros(len(slots)))
        findings, left = advance(oracle, Frontier((node,), method=DivisionTree.name), 0, (), 10**5)
        return findings, [(each.bound, each.slots.tolist()) for each in left.nodes]

    problem = generate("divisions", [24, 6, 6, 6], 3, 0)
    used, fresh = make_oracle(problem), make_oracle(problem)
    for slots in ([0, 2, 4], [1, 3, 5], [0, 3], [1, 2]):
        assert job(used, slots) == job(fresh, slots)
        fresh = make_oracle(problem)
