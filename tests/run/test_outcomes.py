"""Independent followers, variables without bounds, and the causes of a missing answer."""

from dataclasses import replace
from itertools import combinations

import models
import numpy as np
import pytest
from helpers import INSTANCES
from models import INF, build
from naive import Naive
from scipy.optimize import linprog

from mpi_stackelberg import InputError, read_problem, solve
from mpi_stackelberg.formats.solutions.reader import from_result
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify


def gain(problem, result):
    return None if result.x is None else result.leader_objective * problem.signs[0]


@pytest.mark.parametrize("seed", range(30))
def test_independent_followers_each_take_their_own_best(seed):
    rng, ties = np.random.default_rng(seed), ("optimistic", "pessimistic")[seed % 2]
    problem = models.disguised(models.divisions(rng, followers=3), rng)
    result = solve(problem, followers="independent", ties=ties)
    assert result.status in ("optimal", "infeasible") and result.goals is None
    assert gain(problem, result) == Naive(problem, ties).optimum()


def test_followers_who_share_a_row_are_not_independent():
    with pytest.raises(InputError, match="the row 'capital' holds variables of both retail and"):
        solve(read_problem(INSTANCES / "divisions.json"), followers="independent")


def test_together_says_when_independent_may_be_meant():
    rows = [(-INF, [1, 1, 0], 2), (-INF, [-1, 0, 1], 2)]
    problem = build([[9, -1, -1], [0, 1, 0], [0, 0, 1]], rows, [1, 1, 1], upper=[1, 2, 3])
    with pytest.warns(UserWarning) as warned:
        assert solve(problem).y == [[1], [2]]
    assert "--followers independent" in str(warned[0].message)
    assert "follower 2 gets 2 but could get 3" in str(warned[1].message)


@pytest.mark.parametrize("seed", range(40))
def test_mixed_followers_who_answer_together(seed):
    """`verify` shares no solver code, and the best x is found by fixing each in turn."""
    rng, ties = np.random.default_rng(seed), ("optimistic", "pessimistic")[seed % 2]
    rows = [(-INF, rng.integers(-2, 6, 5), rng.integers(4, 12)) for _ in range(3)]
    problem = build(
        rng.integers(-4, 9, (3, 5)),
        rows,
        [1, 2, 2],
        [0] * (seed % 3 == 0),
        3,
        [[1, 3], [1, 2, 3, 4]][seed % 4 > 1],
    )
    result = solve(problem, ties=ties)
    assert result.status in ("optimal", "infeasible")
    if result.x is not None:
        verdict = verify(problem, from_result(result.as_dict(), problem), ties, Allowance())
        assert not verdict.faults and not verdict.undecided and isinstance(result.x[0], int)
        for x in range(4):
            ends = (np.append(x, each[1:]) for each in (problem.lower, problem.upper))
            fixed = replace(
                problem, lower=next(ends), upper=next(ends), goals=np.array(result.goals, float)
            )
            assert (
                solve(fixed, ties=ties).leader_objective or -INF
            ) <= result.leader_objective + 1e-5


@pytest.mark.parametrize("seed", range(40))
def test_a_linear_two_level_program_is_solved_at_its_best_true_vertex(seed):
    rng = np.random.default_rng(seed)
    matrix, most, objectives = (
        rng.integers(-4, 7, (3, 4)),
        rng.integers(2, 15, 3),
        rng.integers(-5, 6, (2, 4)),
    )
    rows = [(-INF, row, limit) for row, limit in zip(matrix, most, strict=True)]
    result = solve(build(objectives, rows, [2, 2], upper=4, continuous=range(4)))
    sides, room, best = (
        np.vstack([matrix, np.eye(4), -np.eye(4)]),
        np.r_[most, [4] * 4, [0] * 4],
        -INF,
    )
    for tight in map(list, combinations(range(len(room)), 4)):
        if abs(np.linalg.det(sides[tight])) > 0.5:
            vertex = np.linalg.solve(sides[tight], room[tight])
            if (sides @ vertex <= room + 1e-9).all() and objectives[0] @ vertex > best:
                left = most - matrix[:, :2] @ vertex[:2] + 1e-10
                reaction = linprog(-objectives[1, 2:], matrix[:, 2:], left, bounds=(0, 4))
                best = (
                    objectives[0] @ vertex
                    if objectives[1, 2:] @ vertex[2:] >= -reaction.fun - 1e-7
                    else best
                )
    assert result.status == "optimal" and result.leader_objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_a_missing_bound_changes_nothing_that_a_far_bound_does_not(seed):
    """With one bound gone, the answer is that of a far bound, unless it grows with that bound."""
    rng, ties = np.random.default_rng(seed), ("optimistic", "pessimistic")[seed % 4 == 0]
    rows = [(-INF, rng.integers(-3, 4, 3), rng.integers(0, 7)) for _ in range(2)]
    problem, column = build(rng.integers(-3, 4, (2, 3)), rows, [1, 2], upper=2), seed % 3

    def bounded(limit):
        return replace(problem, upper=np.where(np.arange(3) == column, limit, problem.upper))

    near, far = (Naive(bounded(limit), ties) for limit in (60, 120))
    result = solve(bounded(INF), ties=ties, generations=5)
    if result.status == "optimal":
        assert result.leader_objective == near.optimum() == far.optimum()
    elif result.status == "unbounded":
        assert far.optimum() > near.optimum() and result.cause
    elif result.status == "infeasible":
        worse = far.optimum() is None or far.optimum() < near.optimum()
        assert worse or "followers' objective has no limit" in result.cause
    else:  # No proof, so the answer must be true and the bound honest.
        assert (
            result.leader_objective == far.at(result.x)
            and (result.leader_bound or INF) >= far.optimum()
        )


def test_a_leader_can_be_unbounded_through_the_reaction():
    problem = build([[-1, 2], [0, 1]], [(-INF, [-3, 2], 1)], [1, 1], upper=INF)
    assert solve(problem).status == "unbounded"
    lazy = replace(problem, objectives=np.array([[-1.0, 2], [0, -1]]))
    assert (solve(lazy).status, solve(lazy).leader_objective) == ("optimal", 0)


def test_contradicting_rows_are_named_and_no_others():
    rows = [(-INF, [1, 1, 1], 3), (1, [1, -1, 0], INF), (0, [0, 1, 1], INF), (1, [0, 1, -1], INF)]
    result = solve(build([[1, 1, 1], [0, 1, 1]], rows, [1, 2]))
    assert result.status == "infeasible" and result.cause.endswith("keep the rows row2, row4")


def test_a_reaction_that_breaks_a_leaders_row_is_shown():
    problem = build([[1, 1], [0, 1]], [(-INF, [0, 1], 0), (-INF, [1, 1], 5)], [1, 1], [0])
    result = solve(problem, output="a.h5")
    assert result.status == "infeasible" and result.cause.endswith("the reaction breaks row1")


def test_no_solution_says_what_was_nearest():
    rng = np.random.default_rng(0)
    rows = [(-INF, np.append(np.zeros(3), np.ones(4)), 0), (-INF, rng.integers(1, 4, 7), 14)]
    problem = build(np.ones((3, 7)), rows, [3, 2, 2], [0])
    result = solve(replace(problem, goals=np.array([[0.0, 7]] * 3)), preset="paper", generations=2)
    assert result.status == "no_solution" and "the reaction breaks row1. Try more" in result.cause


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"integer": np.array([True, False])}, {"preset": "paper"}, "'y1_1' is continuous"),
        ({"upper": np.array([INF, 1])}, {"reaction": "ga"}, "'x1' is unbounded"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(change, options, cause):
    problem = build([[1, 1], [0, 1]], [(-INF, [-2, 2], 1)], [1, 1])
    with pytest.raises(InputError, match=cause):
        solve(replace(problem, **change), **options)


@pytest.mark.parametrize("seed", range(20))
def test_a_big_m_or_a_wide_bound_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    rows = [(-INF, np.append(rng.integers(-2, 3, 2), rng.integers(1, 5, 3)), 9) for _ in range(2)]
    objectives, results = rng.integers(-6, 7, (2, 5)) / [[3], [1]], []
    for big in (10, 10**8):
        switch = (-INF, [-big, 0, 0, 1, 0], 0)
        limits = [(0, models.unit(5, (at, 1)), 2) for at in (1, 2)]
        problem = build(
            objectives,
            [switch, *rows, *limits],
            [2, 3],
            [0] * (seed % 2),
            [1, big, big, 9, 3],
            [3, 4][: seed % 3],
        )
        problem.lower[1:3] = -big
        results.append(solve(problem))
    assert results[1].leader_objective == pytest.approx(results[0].leader_objective, abs=1e-4)
    assert results[0].status == results[1].status != "feasible"


def test_continuous_followers_with_small_ranges():
    rows = [(-INF, [1, *[1] * 8, 0], 5), (-INF, [0] * 9 + [1], 1)]
    problem = build(
        [[1, *[-1] * 9], range(10)], rows, [1, 9], upper=[1] * 9 + [0.01], continuous=[9]
    )
    assert solve(problem).leader_objective == pytest.approx(1 - 4 - 0.01)
