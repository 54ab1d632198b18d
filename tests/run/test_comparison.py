"""No false status, value, bound or guarantee, whatever the numbers and the budget."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import treacherous
from enumeration import Enumeration
from helpers import DATA, ROOT, cli
from models import INF, build
from naive import Naive

from mpi_stackelberg import react, read_problem, solve
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.spread import stops_by_a_hair

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEDS = 3 * int(os.environ.get("MODELS", 60))


@pytest.mark.long
@pytest.mark.parametrize("part", range(4))
def test_treacherous_models_agree_with_enumeration(part):
    ample = proved = 0
    for seed in range(part * SEEDS, (part + 1) * SEEDS):
        faults, status, suffices = treacherous.judged(seed, solve)
        assert faults == [], seed
        ample += suffices
        proved += suffices and status in ("optimal", "infeasible")
    assert proved >= 0.99 * ample > SEEDS / 2


RARE = {
    "fixed at 4e-13": 3002044,
    "halves beside 5e14": 3002993,
    "a limit of 2e11 - 1": 3013016,
    "2e10 beside 1e22": 4000808,
    "1e8 y at most 5": 6012349,
    "1e12 y at least 8": 6044438,
}


@pytest.mark.parametrize("kind", RARE)
def test_rare_kinds_of_numbers(kind):
    problem, parameters, _ = treacherous.sample(RARE[kind])
    result = solve(problem, **parameters)
    assert result.status == "optimal" and treacherous.faults(problem, parameters, result) == []


def test_a_limit_that_forbids_an_integer_by_a_hair_still_does():
    """Each model has one row with a continuous variable, whose whole limit is cut by a hair."""
    mattered = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = rng.integers(1, 4, 4)
        objectives = rng.integers(1, 9, (2, 4)) * [[1, 1, -1, 1], [0, 1, 1, 0.125]]
        limit = float(weights[:3] @ rng.integers(1, 3, 3))
        sign = rng.choice([-1, 1])
        optima = []
        for hair in (0, 10.0 ** -rng.integers(8, 12)):
            least, most = sorted([-sign * INF, sign * (limit - hair)])
            rows = [(least, sign * weights, most)]
            problem = build(objectives, rows, [1, 3], upper=[2] * 4, continuous=[3])
            optima.append(float(Enumeration(problem).optimum()))
        result = solve(problem)
        assert (result.status, result.confirmed) == ("optimal", True), seed
        assert result.leader_objective == pytest.approx(optima[1], abs=1e-6), seed
        mattered += abs(optima[0] - optima[1]) > 0.01
    assert mattered > 20


def test_a_margin_beside_a_big_m_is_no_hair():
    matrix = Matrix.from_dense(np.array([[1e8, 1], [1, 1]]))
    limits = np.full(2, -INF), np.array([1e8 - 5, 1 - 1e-9])
    assert stops_by_a_hair(matrix, np.array([True, False]), limits).tolist() == [False, True]


@pytest.mark.parametrize("sizes", [[2, 1], [1, 2]])
def test_a_variable_that_is_fixed_at_a_fraction_leaves_the_others_their_room(sizes):
    problem = build([[1, 1, 1], [0, 0, 1]], [(-INF, [1, 1, 1], 2.5)], sizes, continuous=[1])
    problem = replace(problem, lower=np.array([0, 0.5, 0]), upper=np.array([1, 0.5, 1]))
    result = solve(problem)
    assert (result.status, result.leader_objective) == ("optimal", 2.5)


def test_a_follower_with_integers_alone_keeps_its_ties_beside_a_continuous_one():
    faults, status, _ = treacherous.judged(7018284, solve)
    assert faults == [] and status in ("optimal", "feasible")


def test_the_enumeration_agrees_with_linear_programs():
    feasible = 0
    for seed in range(25):
        problem = treacherous.mixed(np.random.default_rng(seed))
        ties = "pessimistic" if seed % 2 and problem.integer[0] else "optimistic"
        optimum = Enumeration(problem, ties).optimum()
        expected = Naive(problem, ties).optimum()
        assert (optimum and float(optimum)) == pytest.approx(expected, abs=1e-6), seed
        feasible += optimum is not None
    assert feasible > 15


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"status": "infeasible"}, "status"),
        ({"leader_bound": -1}, "bound"),
        ({"leader_guarantee": 1}, "guarantee"),
        ({"leader_objective": 1}, "value"),
        ({"values": {"x": 0, "y": 1}}, "reaction"),
        ({"x": [1], "values": {"x": 1, "y": 1}, "leader_objective": -14}, "status"),
    ],
)
def test_the_enumeration_notices_what_is_false(change, fault):
    problem = read_problem(DATA / "faults" / "big-m-clause.json")
    assert fault in Enumeration(problem).faults(replace(solve(problem), **change))


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("wide-row.lp", [0], [[1, 0]]),
        ("penalty-on-loosened-bound.json", [1], [[-2e-10, 2]]),
        ("zero-satisfaction.json", [0, 0], [[0.2500000000000001], [0.7500000000000001]]),
    ],
)
def test_verify_rejects_a_pair_that_only_a_tolerance_allows(name, x, y):
    Path("a.json").write_text(json.dumps({"x": x, "y": y}))
    done = cli("verify", DATA / "faults" / name, "a.json")
    assert done.returncode == 1 and "followers" in done.stdout.partition("WRONG")[2]


def _steep_knapsack(items):
    """A follower whose continuous variable costs 1e12 times as much as an item earns."""
    rng = np.random.default_rng(0)
    weights = rng.integers(20, 99, 2 * items + 1)
    objectives = rng.integers(1, 99, (2, 2 * items + 1)).astype(float)
    objectives[1, -1] = -1e12
    rows = [(-INF, np.append(weights[:-1], -1), weights.sum() // 3)]
    return build(objectives, rows, [items, items + 1], continuous=[2 * items])


def test_numbers_too_far_apart_for_a_proof_are_named():
    result = solve(_steep_knapsack(12), generations=1)
    assert result.status == "feasible" and result.leader_bound > result.leader_objective
    assert "the followers' objective are too far apart" in result.cause
    result = solve(_steep_knapsack(150), generations=1, nodes_reaction=1, nodes_proof=1)
    assert (result.status, result.leader_guarantee) == ("unverified", None)
    assert "too far apart" in result.cause
    assert solve(_steep_knapsack(3)).cause is None


def test_tolerances_stand_in_one_module():
    parts = [
        ROOT / "mpi_stackelberg" / part for part in ("proof", "structure", "rational", "linear")
    ]
    sources = [path for part in parts for path in part.rglob("*.py")]
    lines = [line for path in sources for line in path.read_text("utf-8").splitlines()]
    small = [line for line in lines if re.search(r"\de-\d", line) and not re.match("_[A-Z]", line)]
    assert len(sources) > 20 and small == []


@pytest.mark.parametrize("continuous", [[], [2]])
def test_a_tightened_big_m_still_forbids_what_it_forbade(continuous):
    """The first x cannot be 1. The row's other numbers are so large that its tolerance passes 1."""
    rows = [(-INF, [1e15, -2e9, 1e9], 0)]
    problem = build([[5, -1, 0], [0, 0, 1]], rows, [2, 1], upper=[9, 1, 2], continuous=continuous)
    result = solve(problem)
    assert (result.status, result.x) == ("optimal", [0, 0])
    assert react(problem, [1, 1]).status == "infeasible"
