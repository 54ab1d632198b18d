"""Each method of proof alone, with no search beside it, against enumeration."""

from itertools import product

import models
import numpy as np
import pytest
from brute import Brute
from enumeration import Enumeration
from naive import Naive
from parts import explored, make_oracle, user_value
from proving import SEEDS, check
from tiny import tiny_problem

from mpi_stackelberg.formats.arrays.generator import DENSE_FAMILIES, generate
from mpi_stackelberg.proof.choice import built
from mpi_stackelberg.proof.cuts.driver import BranchAndCut
from mpi_stackelberg.proof.cuts.master import high_point
from mpi_stackelberg.proof.dense.tree import DenseTree
from mpi_stackelberg.proof.duality import Duality
from mpi_stackelberg.proof.exhaustive import Exhaustive
from mpi_stackelberg.proof.knapsack import KnapsackTable
from mpi_stackelberg.proof.ledger import ROOT, Ledger
from mpi_stackelberg.proof.preferences import Preferences
from mpi_stackelberg.proof.rounding import Rounding
from mpi_stackelberg.proof.row_generation import RowGeneration
from mpi_stackelberg.proof.rows.penalty import PenaltyRows
from mpi_stackelberg.proof.tables import BlockTables

CASES = [
    (KnapsackTable, models.knapsack),
    (Duality, models.flow),
    (Duality, models.path),
    (Duality, models.paying_path),
    (Preferences, models.facilities),
    (BlockTables, models.divisions),
    *((BranchAndCut, make) for make in (models.general, models.mixed, models.products)),
    *((BranchAndCut, make) for make in (models.divisions, models.conflicts, models.flow)),
    *((BranchAndCut, make) for make in (models.knapsack, models.packing, models.cliques)),
    *((BranchAndCut, make) for make in (models.path, models.implications)),
    *((Exhaustive, make) for make in (models.general, models.mixed, models.packing)),
    *((RowGeneration, make) for make in (models.general, models.mixed, models.divisions)),
]


@pytest.mark.long
@pytest.mark.parametrize(("kind", "make"), CASES, ids=lambda each: each.__name__)
def test_a_method_proves_the_optimum_or_declines(kind, make):
    taken = []
    for seed in range(SEEDS // (3 if make is models.mixed else 1)):
        problem, ties = models.sample(make, seed)
        oracle, optimum = make_oracle(problem, ties), Naive(problem, ties).optimum()
        assert oracle or optimum is None, seed
        if oracle:
            taken.append(method := built(oracle, kind))
            if method:
                check(method, optimum, seed)
    assert sum(map(bool, taken)) > len(taken) / 3
    assert all(taken) or kind not in (BranchAndCut, Exhaustive)


@pytest.mark.parametrize("seed", range(12))
def test_a_lifted_row_holds_at_every_x_and_is_tight_at_its_own(seed):
    rng = np.random.default_rng(seed)
    profits, weights = rng.integers(1, 30, 7), rng.integers(1, 30, (2, 7))
    capacities = weights.sum(axis=1) * rng.integers(3, 8) // 10
    rows = [
        (-np.inf, [0] * 7 + list(row), most) for row, most in zip(weights, capacities, strict=True)
    ]
    rows += [(-np.inf, models.unit(14, (item, 1), (7 + item, 1)), 1) for item in range(7)]
    gains = np.append(np.zeros(7), profits)
    oracle = make_oracle(models.build([-gains, gains], rows, [7, 7]), "optimistic")
    bilevel = oracle.bilevel
    penalties = PenaltyRows(high_point(bilevel), oracle.interdiction)
    sets = np.array(list(product((0.0, 1.0), repeat=7)))
    fitting = sets[(sets @ weights.T <= capacities).all(axis=1)]
    values = np.where(sets @ fitting.T == 0, fitting @ bilevel.follower_objective[7:], -1)
    assert penalties.is_lifted
    for at, x in enumerate(sets):
        slopes, constants = penalties.of(np.append(x, fitting[values[at].argmax()]))
        slack = values.max(axis=1) - sets[:, bilevel.linking] @ slopes.sum(axis=0) - constants.sum()
        assert slack.min() >= 0 and slack[at] < 1e-5


def test_rounding_bounds_the_optimum_and_closes_in_on_it():
    gaps = []
    for seed in range(SEEDS // 3):
        problem, ties = models.sample(models.many_items, seed)
        oracle = make_oracle(problem, ties)
        if oracle and (method := built(oracle, Rounding)):
            optimum = Enumeration(problem, ties).optimum() - problem.constants[0] * problem.signs[0]
            method.begin({}, -np.inf, [])
            ledger = Ledger(oracle.model.cutoff, [ROOT], -np.inf)
            for _ in range(30):
                if node := ledger.take(-np.inf):
                    ledger.enter(node, method.explore(node, 1), -np.inf)
            bound = user_value(oracle, max([ledger.unresolved, *(n.bound for n in ledger.nodes)]))
            assert bound >= optimum, seed
            gaps.append((bound - optimum) / np.abs(problem.objectives[0]).max())
    assert len(gaps) > SEEDS / 8 and np.median(gaps) < 1.2


def leader_values(problem):
    """Of a generated instance: each x, and what it earns. Every pair is looked at."""
    count = problem.sizes[0]
    xs, ys = (np.array(list(product((0, 1), repeat=n))) for n in (count, sum(problem.sizes[1:])))

    def sums(matrix):
        return (matrix[:, :count] @ xs.T)[:, :, None] + (matrix[:, count:] @ ys.T)[:, None]

    fits = (sums(problem.matrix.dense()) <= problem.row_upper[:, None, None]).all(axis=0)
    leader, *others = sums(problem.sparse_objectives.dense())
    levels = np.min([(z - z[fits].min()) / np.ptp(z[fits]) for z in others], axis=0) - 9 * ~fits
    taken = fits & (levels > levels.max(axis=1, keepdims=True) - 1e-12)
    return xs, np.where(taken, leader, -np.inf).max(axis=1)


@pytest.mark.parametrize("interval", [7, 10**9])
@pytest.mark.parametrize("family", DENSE_FAMILIES)
def test_the_dense_tree_meets_every_x_that_beats_the_incumbent(family, interval, monkeypatch):
    """The incumbent is held low, so that each x near to it tests the sieve's cuts."""
    monkeypatch.setattr("mpi_stackelberg.proof.dense.tree._PROBE_INTERVAL", interval)
    problem = generate(family, [11, 5, 5], 2, 7)
    xs, values = leader_values(problem)
    incumbent = np.quantile(values[values > -np.inf], 0.8, method="lower")
    oracle = make_oracle(problem, "optimistic")
    method, met = built(oracle, DenseTree), set()
    method.value = lambda point: met.add(tuple(point[:11])) or oracle.describe(point, proved=True)
    nodes, memory = [ROOT], {}
    while nodes:
        method.begin(memory, incumbent, [])
        nodes += explored(method, nodes.pop(), 200_000)
        memory = method.end()
    assert met == set(map(tuple, xs[values > incumbent]))
    assert len(met) > 100


@pytest.mark.long
@pytest.mark.parametrize("kind", [DenseTree, BranchAndCut, Exhaustive, RowGeneration])
def test_followers_who_answer_together(kind):
    taken = 0
    for seed in range(2 * SEEDS):
        problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
        oracle = make_oracle(problem, ties)
        if oracle and (method := built(oracle, kind)):
            best = Brute(problem, ties).optimum()
            check(
                method,
                None if best is None else (float(best) - problem.constants[0]) * problem.signs[0],
                seed,
            )
            taken += 1
    assert taken > SEEDS / 2
