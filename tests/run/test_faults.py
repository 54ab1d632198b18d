"""Small files that once got a false answer, with their right values."""

import csv

import pytest
from helpers import DATA, cli, cli_json
from hunt import WEAK

from mpi_stackelberg import react, read_problem, solve
from mpi_stackelberg.formats.solutions.reader import from_result
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify

FAULTS = DATA / "faults"
with open(FAULTS / "expected.csv", newline="") as stream:
    EXPECTED = {row["file"]: float(row["value"]) for row in csv.DictReader(stream)}
OPEN = {
    "price-far-from-zero",
    "price-nearly-zero",
    "price-of-a-shifted-item",
    "price-of-small-range",
    "price-short-of-a-far-tie",
    "small-prices",
    "two-rows-one-threshold",
}
"""Their bounds lie at a jump of the reaction, and stay open."""
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def arguments(case):
    return [FAULTS / word if (FAULTS / word).is_file() else word for word in case.split()]


@pytest.mark.long
@pytest.mark.parametrize("islands", [1, 2])
@pytest.mark.parametrize("case", EXPECTED)
def test_the_answer_is_right_and_verify_agrees(case, islands):
    path, *flags = arguments(case)
    options = {
        flag[2:].replace("-", "_"): value != "off" and value
        for flag, value in zip(flags[::2], flags[1::2], strict=True)
    }
    problem = read_problem(path)
    result = solve(problem, islands=islands, generations=10, **options)
    assert (result.status, result.confirmed) == (
        "feasible" if path.stem in OPEN else "optimal",
        True,
    )
    near = 1e-6 if problem.integer[0] else 2e-5
    assert result.leader_objective == pytest.approx(EXPECTED[case], rel=near, abs=1e-12)
    ties, followers = options.get("ties", "optimistic"), options.get("followers", "together")
    verdict = verify(problem, from_result(result.as_dict(), problem), ties, Allowance(), followers)
    assert verdict.faults + verdict.undecided == []


@pytest.mark.parametrize("case", [each for each in EXPECTED if each.startswith(("seg", "price-m"))])
def test_the_same_on_two_ranks(case):
    result = cli_json("solve", *arguments(case), "--output", "a.h5", ranks=2)
    assert (result["status"], result["confirmed"]) == ("optimal", True)
    assert result["leader_objective"] == pytest.approx(EXPECTED[case], rel=1e-6)
    assert cli("verify", "a.h5").returncode == 0


def test_an_x_that_is_held_at_a_fraction_has_its_reaction():
    result = react(read_problem(FAULTS / "react-held.json"), [0.57])
    assert (result.leader_objective, result.confirmed) == (pytest.approx(56.43), True)


def test_a_failure_of_highs_leaves_a_verdict():
    assert cli("verify", FAULTS / "verify-nan.json", FAULTS / "verify-nan.sol").returncode == 0


def test_the_answer_is_no_worse_than_the_start():
    problem, start = read_problem(FAULTS / "worse-than-start.json"), FAULTS / "worse-than-start.sol"
    x = [float(line.split()[1]) for line in start.read_text().splitlines()]
    gain = solve(problem, start=start, generations=1).leader_objective
    assert problem.signs[0] * (gain - react(problem, x).leader_objective) >= 0


def test_terms_that_cancel_do_not_widen_the_cutoff():
    """Terms of 3333 leave a value of 4, which is only approached."""
    problem = read_problem(FAULTS / "price-cancels-a-cost.json")
    result = solve(problem, ties="pessimistic", followers="independent", generations=10)
    assert (result.status, result.confirmed) == ("feasible", True)
    assert 3.99 < result.leader_objective < 4 <= result.leader_bound


def test_one_followers_large_value_hides_no_loss_of_anothers():
    problem = read_problem(FAULTS / "joint-lp-start.json")
    result = solve(problem, followers="independent", start={"v1": -4e-7, "v0": 3e8}, **WEAK)
    assert result.leader_bound <= result.leader_objective == pytest.approx(-23, rel=1e-7)


def test_the_margin_of_a_strict_row_hides_no_face():
    """The best pairs keep a follower's row tight, and a clause cuts just beside that face."""
    problem = read_problem(FAULTS / "face-in-the-margin.json")
    result = solve(problem, ties="pessimistic", start={"v0": 175000}, **WEAK)
    assert result.leader_objective < 1 / 30 <= result.leader_bound


def test_a_pair_that_only_a_milps_tolerance_admits_is_no_answer():
    """At x = 0 every y is a tie, and any larger x breaks the leader's row, however slightly."""
    problem = read_problem(FAULTS / "margin-within-a-tolerance.json")
    assert solve(problem, ties="pessimistic", generations=10).x is None


def test_products_in_tight_value_rows_lose_no_pair_under_a_cutoff():
    problem = read_problem(FAULTS / "tight-value-rows.json")
    result = solve(
        problem, followers="independent", start={"v0": 1.0, "v2": 41.0, "v1": 2.0}, **WEAK
    )
    assert (result.status, result.leader_objective) == ("optimal", -240_000_000)
