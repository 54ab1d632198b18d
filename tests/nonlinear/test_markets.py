"""Convex followers, dual prices and products in rows, from the model to the referee's verdict."""

import csv
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from helpers import DATA, INSTANCES, SHARED, assert_same_run, cli_json, command, needs_shared
from markets import market

from mpi_stackelberg import InputError, load_log, make_problem, react, read_problem, solve

MARKETS = DATA / "markets"
HARD = "solve", MARKETS / "tariff_peak-10-1.lp", "--followers", "independent"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def expected(folder):
    with open(folder / "expected.csv", newline="") as stream:
        return {row["file"]: row["value"] for row in csv.DictReader(stream)}


def outcome(path, *flag):
    options = {flag[0].removeprefix("--"): flag[1]} if flag else {}
    try:
        result = solve(read_problem(path), **options)
    except InputError:
        return "refused"
    assert result.x is None or result.confirmed
    return result.leader_objective if result.status == "optimal" else result.status


@pytest.mark.parametrize(("case", "value"), expected(MARKETS).items())
def test_small_markets_are_proved(case, value):
    name, *flag = case.split()
    assert outcome(MARKETS / name, *flag) == pytest.approx(float(value), rel=1e-6)


@needs_shared
def test_basblib_has_its_published_values():
    for name, value in expected(SHARED / "basblib").items():
        wanted = value if value.isalpha() else pytest.approx(float(value), abs=2e-6)
        assert outcome(SHARED / "basblib" / name) == wanted, name


@pytest.mark.parametrize(
    ("size", "ties", "price"),
    [
        (20, "optimistic", 40),
        (30, "optimistic", 40),
        (30, "pessimistic", 10),
        (40, "optimistic", 10),
    ],
)
def test_a_dual_price_belongs_to_the_reaction(size, ties, price):
    result = react(market(), {"size": size}, ties=ties)
    assert (result.status, result.confirmed) == ("feasible", True)
    assert result.values["price"] == pytest.approx(price)
    assert result.leader_objective == pytest.approx((price - 5) * size)


def test_a_price_out_of_its_bounds_makes_x_infeasible():
    result = react(market(most_price=35), [20, 0])
    assert result.status == "infeasible" and "dual price" in result.cause
    assert solve(market(most_price=35)).leader_objective == pytest.approx(30 * 30)


def test_a_price_without_limit_at_scarcity_is_unbounded():
    assert solve(market(most_price=None)).status == "unbounded"


def test_pessimists_let_the_leader_only_approach_the_kink():
    result = solve(market(capacity=(15, 50)), ties="pessimistic")
    assert result.status == "feasible" and "not attained" in result.cause
    assert result.leader_bound == pytest.approx(35 * 30)
    assert result.leader_objective == pytest.approx(35 * 30, rel=1e-4)


def test_a_start_needs_no_price():
    result = solve(market(), start={"size": 30}, generations=1, search_tree=0, search_local=0)
    assert result.leader_objective == pytest.approx(35 * 30)


@pytest.mark.parametrize("most", [None, 1e6, 1e9])
def test_a_wide_bound_is_as_good_as_none(most):
    """The follower uses 10 - price / 4, and the leader earns the price less 8."""
    problem = make_problem(
        [[0], [0]],
        [[[-8]], [[-40]]],
        [[0]],
        [[[-1]]],
        [0],
        bounds=[[[0, most]], [[0, most]]],
        integer=[[False], [False]],
        senses=["max", "min"],
        products=[[[0, 1, 1]], [[0, 1, 1], [1, 1, 2]]],
    )
    result = solve(problem, generations=2)
    assert result.status == "optimal" and result.leader_objective == pytest.approx(64)


def endless():
    """The follower buys at least 1 at any price. SCIP alone calls a price of 0 optimal here."""
    return make_problem(
        [[0], [0]],
        [[[0]], [[5]]],
        [[0]],
        [[[1]]],
        [3],
        bounds=[[[-2, None]], [[1, 3]]],
        integer=[[False], [False]],
        products=[[[0, 1, 2]], [[0, 1, -2], [1, 1, -1]]],
    )


def test_a_revenue_without_limit_is_unbounded_or_has_no_bound():
    result = solve(endless())
    assert result.status == "unbounded" and "no limit" in result.cause
    result = solve(endless(), ties="pessimistic", generations=3)
    assert (result.status, result.leader_bound) == ("feasible", None)


@pytest.mark.parametrize(
    ("field", "term", "words"),
    [
        ("products", (1, 1, 1, 1.0), ["follower 1", "not concave", "y1_1 * y1_1", "sign"]),
        ("row_products", (0, 1, 1, 1.0), ["follower 1", "not linear", "y1_1 * y1_1", "leader's"]),
    ],
)
def test_a_refusal_names_the_follower_the_term_and_a_remedy(field, term, words):
    problem = replace(endless(), party_names=("leader", "follower 1"), variable_names=("x", "y1_1"))
    with pytest.raises(InputError) as raised:
        solve(replace(problem, **{field: problem.products.from_terms([term])}))
    assert all(word in str(raised.value) for word in words)


@pytest.mark.long
def test_ranks_and_breaks_change_nothing_while_scip_splits_its_tree():
    arguments = *HARD, "--islands", 2, "--search-work", 130_000, "--search-local", 0
    cli_json(*arguments, "--generations", 11, "--output", "whole.h5")
    cli_json(*arguments, "--generations", 6, "--output", "parts.h5", ranks=2)
    cli_json("resume", "parts.h5", "--generations", 11, "--ranks-per-island", 2, ranks=2)
    assert_same_run("whole.h5", "parts.h5")
    assert (load_log("whole.h5").history["proof_nodes"][-1] > 0).all()


def test_ctrl_c_stops_scip_and_keeps_the_answer():
    arguments = *HARD, "--search-work", 10**8, "--time-limit", 60, "--output", "run.h5"
    with subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, text=True) as run:
        next(line for line in run.stdout if "bound by conditions" in line)
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(3)
        run.send_signal(signal.SIGINT)
        run.communicate(timeout=100)
    result = load_log("run.h5").result
    assert result.stopped_by == "signal" and result.generations == 0
    assert result.leader_bound >= 2127.826


def test_an_integer_model_never_imports_scip():
    program = f"""
import sys, mpi_stackelberg as ms
ms.solve(ms.read_problem({str(INSTANCES / "divisions.json")!r}))
sys.exit("pyscipopt" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
