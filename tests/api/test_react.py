"""`react` against the definition, against `verify`, and against a run's own answer."""

import math
from itertools import islice

import models
import numpy as np
import pytest
from enumeration import Enumeration, every_x
from helpers import INSTANCES
from tiny import tiny_problem

import mpi_stackelberg as ms
from mpi_stackelberg.formats.solutions.reader import from_result
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify

pytestmark = pytest.mark.filterwarnings("ignore:the followers share no row", "ignore:.*could get")
INF = np.inf


def together(seed):
    """With short decimals, since the enumeration allows integers no rounding."""
    problem = tiny_problem(seed, wide=True)
    problem = problem.changed(objectives=problem.objectives.round(1))
    return problem, ("optimistic", "pessimistic")[seed % 2], "together"


def alone(seed):
    return *models.sample(models.general, seed), "together"


def real_followers(seed):
    return *models.sample(lambda rng: models.general(rng, [3, 4]), seed), "together"


def independent(seed):
    problem = models.divisions(np.random.default_rng(seed), followers=3)
    return problem, "optimistic", "independent"


def assert_verified(problem, result, ties="optimistic", followers="together"):
    verdict = verify(problem, from_result(result.as_dict(), problem), ties, Allowance(), followers)
    assert not verdict.faults and not verdict.undecided


@pytest.mark.long
@pytest.mark.parametrize("make", [together, alone, real_followers, independent])
def test_agrees_with_enumeration_and_with_verify(make):
    seen = set()
    for seed in range(12):
        problem, ties, followers = make(seed)
        truth = Enumeration(problem, ties, followers)
        every = list(every_x(problem))
        for x in islice(np.random.default_rng(seed).permutation(every).tolist(), 5):
            result = ms.react(problem, x, ties=ties, followers=followers)
            seen.add(result.status)
            if truth.reactions(x)[0] is None:
                assert result.status == "infeasible" and result.cause, (seed, x)
                continue
            assert (result.status, result.x, truth.faults(result)) == ("feasible", x, []), (seed, x)
            assert_verified(problem, result, ties, followers)
    assert seen == {"feasible", "infeasible"}


@pytest.mark.parametrize("make", [together, lambda seed: (*models.sample(models.mixed, seed), 0)])
def test_agrees_with_the_answer_of_a_run(make):
    compared = 0
    for seed in range(16):
        problem, ties, _ = make(seed)
        run = ms.solve(problem, ties=ties, generations=5)
        if run.x is not None:
            result = ms.react(problem, run.x, ties=ties)
            assert (result.status, result.goals) == ("feasible", run.goals), seed
            assert result.x == run.x
            assert result.leader_objective == pytest.approx(run.leader_objective, abs=1e-6)
            compared += 1
    assert compared >= 8


def test_names_stand_for_places_and_the_goals_are_the_whole_problems():
    problem = ms.read_problem(INSTANCES / "divisions.json")
    run = ms.solve(problem)
    names = problem.variable_names[:8]
    result = ms.react(problem, {name: run.values[name] for name in reversed(names)})
    assert (result.values, result.memberships) == (run.values, run.memberships)
    assert (result.status, result.leader_bound) == ("feasible", None)
    assert ms.react(problem, np.zeros(8)).goals == run.goals


@pytest.mark.parametrize("ties", ["optimistic", "pessimistic"])
def test_a_continuous_variable_that_no_follower_sees_is_held(ties):
    """The follower takes y = x0. The leader pays for x1, which must cover y."""
    rows = [(-INF, [-1, 0, 1], 0), (0, [0, 1, -1], INF)]
    problem = models.build([[0, -1, 3], [0, 0, 1]], rows, [2, 1], [1], [3, 9, 3], [1])
    assert ms.solve(problem, ties=ties).x == [3, 3]
    result = ms.react(problem, [2, 4.25], ties=ties)
    assert (result.x, result.y, result.leader_objective) == ([2, 4.25], [[2]], 1.75)
    assert_verified(problem, result, ties)
    short = ms.react(problem, [2, 1.5], ties=ties)
    assert short.status == "infeasible"
    assert f"the reaction breaks {problem.row_names[1]}" in short.cause


def test_one_x_of_an_unbounded_problem_has_a_value():
    problem = models.build([[1, 1], [0, -1]], [(0, [-1, 1], INF)], [1, 1], (), INF, [0, 1])
    assert ms.solve(problem).status == "unbounded"
    result = ms.react(problem, [2.5])
    assert (result.status, result.leader_objective, result.cause) == ("feasible", 5, None)


def test_rows_that_no_y_keeps_are_named():
    result = ms.react(
        ms.read_problem(INSTANCES / "divisions.json").changed(row_upper=np.array([300.0, 20, 120])),
        [1] * 8,
    )
    assert result.status == "infeasible" and result.cause.endswith("the row engineers")


def test_a_reaction_without_its_proof_is_unverified():
    problem = ms.read_problem(INSTANCES / "aligned-n90-1.json")
    x = ms.solve(problem, generations=1).x
    result = ms.react(problem, x, work_reaction=0, work_proof=0)
    assert (result.status, result.x) == ("unverified", x)
    assert result.leader_guarantee <= ms.react(problem, x).leader_objective


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1], "x has 1 entries, but needs 2"),
        ("10", "x must be a list"),
        ([1, math.nan], r"x\[1\] is NaN"),
        ([1, 3], "road = 3 is outside its bounds, 0 to 2"),
        ([0.5, 1], "gate = 0.5 is not an integer"),
        ({"gate": 1}, "no value for 'road'"),
        ({"gate": 1, "roads": 1}, "unknown variable 'roads'; did you mean 'road'"),
        ({"gate": 1, "road": 1, "truck": 0}, "'truck', which a follower decides"),
        ({"gate": 1, "road": "1"}, "must be a number"),
    ],
)
def test_a_bad_x_is_named(x, message):
    problem = models.build([[1, 1, 1], [0, 0, 1]], [(-INF, [1, 1, 1], 4)], [2, 1], upper=2)
    with pytest.raises(ms.InputError, match=message):
        ms.react(problem.changed(variable_names=("gate", "road", "truck")), x)


@pytest.mark.parametrize("make", [together, alone, real_followers])
def test_variables_that_no_follower_sees_are_completed_at_their_best(make):
    """Each model gets two more: a 0-1 flag that costs 3 and an amount, which both cover a y."""
    compared = 0
    for seed in range(10):
        problem, ties, _ = make(seed)
        count, width = problem.sizes[0], len(problem.lower)
        covers = np.zeros((1, width + 2))
        covers[0, [count, count + 1, count + 2]] = 4, 1, -1
        objectives = np.insert(problem.objectives, [count] * 2, 0, axis=1)
        objectives[0, count : count + 2] = np.array([-3, -1]) * problem.signs[0]
        rows = np.vstack([np.insert(problem.matrix.dense(), [count] * 2, 0, axis=1), covers])
        wider = problem.changed(
            sizes=(count + 2, *problem.sizes[1:]),
            variable_names=tuple(
                np.insert(np.array(problem.variable_names, object), count, ["f", "a"])
            ),
            lower=np.insert(problem.lower, count, [0, 0]),
            upper=np.insert(problem.upper, count, [1, 50]),
            integer=np.insert(problem.integer, count, [True, False]),
            objectives=objectives,
            matrix=Matrix.from_dense(rows),
            row_names=(*problem.row_names, "cover"),
            row_lower=np.append(problem.row_lower, -2),
            row_upper=np.append(problem.row_upper, INF),
            leader_rows=np.append(problem.leader_rows, True),
        )
        if (run := ms.solve(problem, ties=ties, generations=3)).x is None:
            continue
        given = dict(zip(problem.variable_names, run.x, strict=False))
        result = ms.react(wider, given, ties=ties)
        flagged = [ms.react(wider, given | {"f": flag}, ties=ties) for flag in (0, 1)]
        gains = [each.leader_objective * problem.signs[0] for each in flagged]
        assert result.leader_objective * problem.signs[0] == pytest.approx(max(gains)), seed
        assert (result.status, result.x[:count], result.cause) == ("feasible", run.x, None)
        assert [each.values["f"] for each in flagged] == [0, 1]
        assert_verified(wider, result, ties)
        compared += 1
    assert compared >= 4


def test_a_variable_that_follows_from_the_others_may_be_left_out():
    """The follower fills the capacity, which is 2 a + 3 b. Overtime covers what exceeds 4."""
    rows = [(0, [2, 3, -1, 0, 0], 0), (-INF, [0, 0, -1, 0, 1], 0), (-INF, [0, 0, 0, -1, 1], 4)]
    objectives = [[-1, -1, 0, -2, 3], [0, 0, 0, 0, 1]]
    problem = models.build(objectives, rows, [4, 1], [0, 2], [1, 1, 9, INF, 9], [2, 3])
    problem = problem.changed(variable_names=("a", "b", "capacity", "overtime", "made"))
    result = ms.react(problem, {"a": 1, "b": 1})
    assert (result.x, result.y, result.leader_objective) == ([1, 1, 5, 1], [[5]], 11)
    assert ms.react(problem, {"a": 1, "b": 1, "overtime": 0}).status == "infeasible"
    assert ms.react(problem, {"a": 1, "capacity": 4}).status == "infeasible"
    with pytest.raises(ms.InputError, match="no value for 'capacity', which the followers see"):
        ms.react(problem, {"a": 1})
