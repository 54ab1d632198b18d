"""Products and Nash games, against enumeration."""

import os

import games
import numpy as np
import priced
import pytest

from mpi_stackelberg import InputError, make_problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = int(os.environ.get("MODELS", 60)) // 4


def judged(reference, problem, ties, followers):
    """What is false in a run's result, and whether the run settled the model."""
    generations = 20 if problem.integer.all() else 3  # The enumeration of x may wait for its turn.
    result = solve(problem, ties=ties, followers=followers, generations=generations)
    status, best, attained = reference.optimum(problem, ties)
    if result.status in ("infeasible", "unbounded"):
        return ["status"] * (result.status != status), True
    sign, found = problem.signs[0], []
    slack = 1e-6 * max(10, abs(best or 0))
    if result.leader_bound is not None and (
        status == "unbounded" or (best is not None and sign * (best - result.leader_bound) > slack)
    ):
        found.append("bound")
    if result.status not in ("optimal", "feasible"):
        return found, False
    true = reference.at(problem, ties, result.x)
    if true is None or abs(true - result.leader_objective) > slack:
        found.append("value")
    short = np.inf if best is None else sign * (best - result.leader_objective)
    if result.status == "optimal":
        return found + ["status"] * bool(short > slack), True
    return found, best is not None and not attained and short <= 1e-4 * max(1, abs(best))


@pytest.mark.long
@pytest.mark.parametrize(
    ("reference", "make", "followers"),
    [(priced, make, "independent") for make in priced.MAKERS + priced.MARKETS]
    + [(games, make, "nash") for make in games.MAKERS],
    ids=lambda each: getattr(each, "__name__", each),
)
def test_runs_agree_with_enumeration(reference, make, followers):
    settled = 0
    for seed in range(SEEDS):
        problem = make(np.random.default_rng(seed))
        faults, done = judged(
            reference, problem, ("optimistic", "pessimistic")[seed % 2], followers
        )
        assert faults == [], seed
        settled += done
    integers = reference is games or problem.integer.all()
    assert settled == SEEDS if integers else settled >= SEEDS / 3


def test_a_game_without_an_equilibrium_says_so():
    problems = (games.scarce(np.random.default_rng(seed)) for seed in range(100))
    problem = next(
        each for each in problems if games.optimum(each, "optimistic")[0] == "infeasible"
    )
    result = solve(problem, followers="nash")
    assert result.status == "infeasible" and "equilibrium" in result.cause


@pytest.mark.parametrize(
    ("make", "parameters", "cause"),
    [
        (priced.integer_prices, {"preset": "paper"}, "does not take products"),
        (priced.integer_prices_independent, {}, "fuzzy goals"),
        (games.shared_resources, {"followers": "nash", "reaction": "ga"}, "Nash game"),
    ],
)
def test_what_is_not_supported_is_refused(make, parameters, cause):
    with pytest.raises(InputError, match=cause):
        solve(make(np.random.default_rng(0)), **parameters)


@pytest.mark.parametrize(("penalty", "unit"), [(0, 1), (1e7, 1), (5e7, 1), (0, 1e-8)])
def test_the_leaders_linear_terms_do_not_set_the_tolerance_of_its_revenue(penalty, unit):
    """Three buyers pay up to 3, 7 and 10, so the best price is 7."""
    problem = make_problem(
        [[0, -penalty], [0, 0]],
        [[[0, 0, 0]], [[3, 7, 10]]],
        [[0, 0]],
        [[[1, 1, 1]]],
        [3],
        bounds=[[[0, 20], [0, 1]], [[0, 1]] * 3],
        integer=[[False, True], [True] * 3],
        products=[[[0, y, rate] for y in (2, 3, 4)] for rate in (unit, -1)],
    )
    result = solve(problem, generations=5)
    assert result.leader_objective == pytest.approx(14 * unit, rel=1e-6, abs=0)
    assert result.leader_bound >= 14 * unit * (1 - 1e-6)
