"""The general methods finish medium models within a count of work, by their rows."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from models import INF, build, unit

from mpi_stackelberg import load_log, solve
from mpi_stackelberg.formats.arrays.generator import generate
from mpi_stackelberg.model.cutoff import Cutoff, Margin
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.proof import choice
from mpi_stackelberg.proof.exhaustive import Exhaustive
from mpi_stackelberg.run.forecast import Forecast
from mpi_stackelberg.run.status import Progress, Status


def clique(nodes, budget):
    """The leader removes edges of a complete graph, and the follower picks a clique."""
    edges = list(combinations(range(nodes), 2))
    count, width = len(edges), len(edges) + nodes
    rows = [(-INF, np.arange(width) < count, budget)]
    rows += [
        (-INF, unit(width, (edge, 1), (count + a, 1), (count + b, 1)), 2)
        for edge, (a, b) in enumerate(edges)
    ]
    size = 1.0 * (np.arange(width) >= count)
    return build([-size, size], rows, [count, nodes], [0])


@pytest.mark.parametrize(("budget", "size"), [(8, 4), (9, 3), (11, 3)])
def test_covers_reach_turans_numbers(budget, size):
    """Of the 36 edges on 9 nodes, a graph without a clique of 4 keeps at most 27."""
    result = solve(clique(9, budget), generations=30, output="a.h5")
    assert (result.status, result.leader_objective) == ("optimal", -size)
    proof = load_log("a.h5").proof
    counts = dict(zip(proof["part"], proof["count"], strict=True))
    assert counts["branch and cut"] and counts["cover rows"] and counts["penalty rows"]


def test_swaps_settle_a_merit_order_before_any_reaction():
    """Four capacities serve three demands, the cheapest first. The leader has other costs."""
    rng, width = np.random.default_rng(0), 4 + 3 * 5
    rows = []
    for first, demand in zip(range(4, width, 5), (30, 50, 70), strict=True):
        rows += [(-INF, unit(width, (first + at, 1), (at, -1)), 0) for at in range(4)]
        rows.append((demand, unit(width, *((first + at, 1) for at in range(5))), demand))
    follower = np.append(np.zeros(4), np.tile([-1, -2, -3, -4, -9], 3))
    problem = build([-rng.integers(1, 30, width), follower], rows, [4, 15], (), 70, range(width))
    assert solve(problem, generations=1, output="a.h5").status == "optimal"
    proof = load_log("a.h5").proof
    assert proof["count"][proof["part"] == "value clauses"].sum() == 0


def test_an_x_that_the_rows_fix_is_proved_however_hard_the_rest():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 99, (3, 43))
    rows = [(-INF, row, row.sum() // 2) for row in weights]
    rows.append((2, unit(43, (0, 1), (1, 3), (2, 2)), 2))
    problem = build(rng.integers(-99, 99, (2, 43)), rows, [3, 40], [3])
    assert solve(problem, generations=15).status == "optimal"


def test_the_forecast_of_an_enumeration_is_near_the_work_that_it_still_does(monkeypatch):
    monkeypatch.setattr(choice, "_choose", lambda oracle: [Exhaustive])
    rng = np.random.default_rng(0)
    rows = [(-INF, row, row.sum() // 2) for row in rng.integers(1, 99, (2, 22))]
    problem = build(rng.integers(-99, 99, (2, 22)), rows, [13, 9])
    whole = solve(problem, output="a.h5")
    work = load_log("a.h5").history["proof_nodes"][:, 0]
    part = solve(problem, generations=whole.generations // 2)
    left = (work[-1] - work[part.generations - 1]) * 3.3e-8
    half_round = 5 * 2e6 / 2 * 3.3e-8
    assert whole.proof_seconds_left == 0
    assert left / 2 < part.proof_seconds_left - half_round < 2 * left
    assert solve(problem, generations=1, search_tree=0).proof_seconds_left is None


def test_a_forecast_is_withheld_at_first_and_while_an_earlier_one_has_just_failed():
    def status(work, left):
        proofs = {"dense tree": Progress(9.0, 1, Fraction(1, 2), int(work), int(left))}
        return Status(1, None, None, None, None, proofs, 9.0, Cutoff(True, Margin()))

    steady, stuck = (Forecast(Parameters()) for _ in range(2))
    assert Forecast(Parameters()).seconds_left(status(2e7, 1e8)) is None
    works = np.arange(1, 10) * 1e9
    assert all(steady.seconds_left(status(work, 1e10 - work)) for work in works)
    said = [stuck.seconds_left(status(work, 1e8)) for work in works]
    assert said[0] and not any(said[1:])
    assert stuck.seconds_left(status(4e10, 1e10))


def test_a_hopeless_tree_leaves_most_of_the_work_to_the_search():
    solve(generate("divisions", [70, 6, 6, 6], 3, 0), generations=30, output="a.h5")
    work = load_log("a.h5").history["proof_nodes"][:, 0]
    assert 0 < work[-1] - work[-11] < 0.5 * 10 * Parameters().search.work
