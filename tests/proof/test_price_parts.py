"""The parts that serve prices, each alone, against enumeration."""

import os
from itertools import product

import numpy as np
import priced
import pytest
from parts import explored, make_oracle, user_value

from mpi_stackelberg import solve
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.linear.tabu import Tabu
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.proof.choice import built
from mpi_stackelberg.proof.conditions import Conditions
from mpi_stackelberg.proof.cuts.driver import BranchAndCut
from mpi_stackelberg.proof.ledger import ROOT
from mpi_stackelberg.proof.tolls.method import Tolls
from mpi_stackelberg.proof.tolls.paths import Graph, paths_of
from mpi_stackelberg.runtime.halt import Halt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = int(os.environ.get("MODELS", 60))


def proved_by(method, seed):
    nodes, memory, incumbent = [ROOT], {}, -np.inf
    while nodes:
        method.oracle.reset(())
        method.begin(memory, incumbent, [])
        nodes += explored(method, nodes.pop(), 20_000)
        memory, incumbent = method.end(), method.incumbent
    return user_value(method.oracle, incumbent)


@pytest.fixture(params=[500, 2, 0], ids=["paths", "mixed", "flows"])
def most_paths(request, monkeypatch):
    monkeypatch.setattr("mpi_stackelberg.proof.tolls.program._MOST_PATHS", request.param)


def agrees_with_a_milp_over_all_answers(kind, make, count):
    taken = 0
    for seed in range(count):
        problem = make(np.random.default_rng(seed))
        if method := built(make_oracle(problem, followers="independent"), kind):
            assert proved_by(method, seed) == pytest.approx(priced.by_milp(problem), abs=0.02), seed
            taken += 1
    assert taken > count / 2


def test_branch_and_cut_on_prices_agrees_with_a_milp_over_all_answers():
    agrees_with_a_milp_over_all_answers(BranchAndCut, priced.many_items, SEEDS // 3)


def test_tolls_by_paths_and_by_flows_agree_with_a_milp_over_all_answers(most_paths):
    agrees_with_a_milp_over_all_answers(Tolls, priced.many_tolls, SEEDS // 6)


def simple_paths(graph, node, seen):
    if node == graph.sink:
        yield ()
        return
    for arc in np.flatnonzero((graph.tails == node) & ~np.isin(graph.heads, seen)).tolist():
        head = graph.heads[arc]
        yield from ((arc, *rest) for rest in simple_paths(graph, head, [*seen, head]))


@pytest.mark.parametrize("ties_matter", [False, True])
def test_the_paths_of_a_trip_are_the_undominated_ones_among_all(ties_matter):
    limited = 0
    for seed in range(3 * SEEDS):
        random = np.random.default_rng(seed)
        costs = random.integers(ties_matter, 5, 22).astype(float)
        graph = Graph(*random.integers(0, 7, (2, 22)), costs, random.random(22) < 0.6, 0, 6)
        worth = {
            path: (costs[list(path)].sum(), frozenset(arc for arc in path if graph.priced[arc]))
            for path in simple_paths(graph, 0, [0])
        }
        found = [tuple(path) for path in paths_of(graph, ties_matter, 10**4, 10**6)]
        for path, (cost, held) in worth.items():
            if any(less < cost and some <= held for less, some in worth.values()):
                assert path not in found, seed
            elif ties_matter:
                assert path in found, seed
            else:
                assert any(worth[each][0] == cost and worth[each][1] <= held for each in found), (
                    seed
                )
        assert set(found) <= set(worth), seed
        if len(found) > 2:
            limited += 1
            assert paths_of(graph, ties_matter, 1, 10**6) is None, seed
            assert paths_of(graph, ties_matter, 10**4, 40) is None, seed
    assert limited


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        (BranchAndCut, priced.items),
        (BranchAndCut, priced.continuous_prices_independent),
        (Tolls, priced.tolls),
        (Conditions, priced.items),
        (Conditions, priced.tolls),
    ],
)
def test_a_method_finds_the_best_prices_with_no_search_beside_it(kind, make):
    taken = 0
    for seed in range(SEEDS // 2):
        problem = make(np.random.default_rng(seed))
        status, best, _ = priced.optimum(problem)
        oracle = make_oracle(problem, followers="independent")
        if status != "optimal" or not (method := built(oracle, kind)):
            continue
        wanted = (float(best) - problem.constants[0]) * problem.signs[0]
        assert proved_by(method, seed) == pytest.approx(wanted, abs=1e-4), seed
        taken += 1
    assert taken > SEEDS / 16


def test_a_toll_that_cannot_be_avoided_is_unbounded():
    problems = (priced.tolls(np.random.default_rng(seed)) for seed in range(30))
    endless = [each for each in problems if priced.optimum(each)[0] == "unbounded"]
    assert len(endless) > 5
    for problem in endless:
        result = solve(problem, followers="independent", generations=2)
        assert result.status == "unbounded" and "no limit" in result.cause


@pytest.mark.parametrize("covers", [False, True])
def test_tabu_search_keeps_the_rows_and_mostly_finds_the_best(covers):
    points = np.array(list(product((0, 1), repeat=12)))
    best = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        rows = np.array([np.isin(range(12), random.permutation(12)[:3]) for _ in range(10)]) * 1.0
        cost = random.integers(1, 30, 12) * (-1.0 if covers else 1.0)
        limits = tuple(np.full(10, end) for end in ((1.0, np.inf) if covers else (-np.inf, 1.0)))
        milp = Milp(Matrix.from_dense(rows), np.zeros(12), np.ones(12), np.ones(12, bool))
        found = Tabu(milp, Halt(), limits).maximise(cost, limits, None, 0).point
        assert milp.holds(found, limits)
        fits = ((points @ rows.T >= limits[0]) & (points @ rows.T <= limits[1])).all(axis=1)
        best += cost @ found == (points[fits] @ cost).max()
    assert best >= 16
