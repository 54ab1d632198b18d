"""`verify` on continuous variables, independent followers, guarantees and wrong reactions."""

import json
import math
import os
from collections import Counter
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import highspy
import numpy as np
import pytest
from helpers import DATA, cli
from scipy.optimize import linprog
from tiny import from_matrices
from wrong_reactions import draw, outcomes

from mpi_stackelberg import InputError, make_problem
from mpi_stackelberg.formats.solutions.reader import Solution
from mpi_stackelberg.referee import region
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.extremes import extreme
from mpi_stackelberg.referee.verification import verify


def judged(problem, values, ties="optimistic", followers="together", seconds=math.inf, **stated):
    proved = np.ones((len(problem.sizes), 2), bool)
    given = {"values": np.array(values, float), "objectives": {}, "goals_proved": proved}
    return verify(problem, Solution(**given | stated), ties, Allowance(seconds), followers)


def holds(*arguments, **options):
    verdict = judged(*arguments, **options)
    assert not verdict.undecided
    return not verdict.faults


def test_a_program_that_presolve_calls_infeasible_certifies_nothing():
    files = DATA / "false-certificate.json", DATA / "false-certificate.solution.json"
    done = cli("verify", *files, "--json")
    assert done.returncode == 1 and json.loads(done.stdout)["better"] == [2, 2, 0, -1, 0, 1]


def test_no_wrong_reaction_is_certified():
    count = int(os.environ.get("WRONG_REACTIONS", 500))
    assert Counter(outcome for *_, outcome in islice(outcomes(), count)) == {"refuted": count}


def test_a_wrong_optimum_from_presolve_makes_no_wrong_goal(monkeypatch):
    def worst_for_best(highs):
        if highs.getOptionValue("presolve")[1] != "off":
            highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
        return run_highs(highs)

    run_highs = region.run_highs
    monkeypatch.setattr(region, "run_highs", worst_for_best)
    problem, _, values = draw(np.random.default_rng(0))
    assert np.ptp(values[:, 1]) and extreme(problem, 1, 1, Allowance()) == values[:, 1].max()


class Mixed:
    """Variables x, an integer, and three continuous ones. Reactions by enumeration and LPs."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        sizes = [1, 2, 2] if seed % 2 else [1, 4]
        self.gains = rng.integers(-3, 4, (len(sizes), 5)) * 1.0
        self.rows = np.vstack([rng.integers(-3, 8, (3, 5)), [0, 0, 1, 1, 1]])
        self.b, self.x = rng.integers(7, 20, 4), rng.integers(1, 7) / 7
        self.problem = replace(
            from_matrices(self.gains, self.rows, self.b, sizes),
            integer=np.arange(5) == 1,
            upper=np.array([1, 2, np.inf, np.inf, np.inf]),
            goals=np.array([[-100.0, 100]] * 3) if seed % 2 else None,
        )

    def best(self, cost, least):
        """Over the variables and the followers' least gain: the best point for each integer."""
        levels = np.column_stack([-self.gains[1:], np.ones(len(self.gains) - 1)])
        rows = np.vstack([np.column_stack([self.rows, np.zeros(4)]), levels])
        b = np.append(self.b, np.zeros(len(levels)))
        bounds = ([(self.x,) * 2, (z, z), *[(0, None)] * 3, (least, None)] for z in range(3))
        found = [linprog(-cost, rows, b, bounds=each) for each in bounds]
        point = min((each for each in found if each.success), key=lambda each: each.fun).x
        point[1] = round(point[1])
        return point


@pytest.mark.parametrize("seed", [*range(int(os.environ.get("MIXED_PROBLEMS", 40))), 527, 532])
def test_continuous_reactions_agree_with_enumeration_and_lps(seed):
    mixed = Mixed(seed)
    top, leader = mixed.best(np.eye(6)[5], None)[5], np.append(mixed.gains[0], 0)
    kind, harsh = (mixed.best(sign * leader, top - 1e-10)[:5] for sign in (1, -1))
    tied = mixed.gains[0] @ (kind - harsh) < 1e-6
    for written in (np.array, lambda point: [float(f"{value:.6g}") for value in point]):
        assert holds(mixed.problem, written(kind), objectives={0: mixed.gains[0] @ kind})
        assert holds(mixed.problem, written(harsh), "pessimistic")
        assert holds(mixed.problem, written(harsh)) == tied
        assert holds(mixed.problem, written(kind), "pessimistic") == tied
    flattering = mixed.best(leader, top - 0.01)[:5]
    if (mixed.gains[1:] @ flattering).min() < top - 0.005:
        assert "better reaction" in judged(mixed.problem, flattering).faults[0]
    assert not holds(mixed.problem, kind, objectives={0: mixed.gains[0] @ kind + 0.01})


def lone(gains, rows, b, integer, **extra):
    """One leader's variable, and no upper bounds."""
    problem = from_matrices(gains, rows, b, [1, len(integer) - 1], **extra)
    return replace(problem, integer=np.array(integer, bool), upper=np.full(len(integer), np.inf))


@pytest.mark.parametrize("integer", [True, False])
def test_an_unbounded_follower_has_no_reaction(integer):
    problem = lone([[1, 0, 0], [0, 1, 1]], [[1, 1, -1]], [3], [True, integer, integer])
    assert "without limit" in judged(problem, [1, 2, 0]).faults[0]
    sated = replace(problem, goals=np.array([[0.0, 1], [0, 5000]]))
    assert holds(sated, [1, 2, 4998]) and not holds(sated, [1, 2, 4990])


def test_a_leader_without_limit_over_ties_and_infinite_goals():
    problem = lone([[0, 0, 1], [0, 1, 0]], [[1, 1, 0]], [3], [True, False, False])
    assert "equally good" in judged(problem, [1, 2, 7]).faults[0]
    goals, shares = np.array([[0, np.inf], [0, 3]]), np.array([np.nan, 2 / 3])
    assert holds(problem, [1, 2, 0], "pessimistic", goals=goals, memberships=shares)
    two = from_matrices([[0, 0, 1], [0, 1, 0], [0, 0, 1]], [[1, 1, 0]], [3], [1, 1, 1])
    with pytest.raises(InputError, match="no default goal"):
        judged(replace(two, upper=np.full(3, np.inf)), [1, 2, 0])


@pytest.mark.parametrize("integer", [True, False])
def test_a_rounded_x_that_leaves_no_room_certifies_nothing(integer):
    kinds = [False, integer, integer]
    problem = lone([[0, 0, 0], [0, 1, 0]], [[300, 1, 1]], [100.0], kinds, b_lower=[100])
    problem = replace(problem, lower=np.array([0.0, 0, -1]), upper=np.array([1.0, 1, 0]))
    for x in (0.333333, 0.333334):
        assert holds(problem, [x, 1, -1]) and not holds(problem, [x, 0, 0])


def test_a_big_m_excuses_no_continuous_value():
    problem = lone([[0, 0], [0, 1]], [[-1e8, 1]], [0], [True, False])
    assert "the row" in judged(problem, [0, 0.5]).faults[0] and holds(problem, [0, 1e-7])


@pytest.mark.parametrize("seed", range(8))
def test_independent_followers_agree_with_enumeration(seed):
    rng, ties = np.random.default_rng(seed), ("optimistic", "pessimistic")[seed % 2]
    gains = rng.integers(-1, 2, (3, 5)) * np.array([[3], [1], [1]])
    rows = np.array([[1, 1, 1, 0, 0], [1, 0, 0, 2, 1], [0, 1, 0, 1, 1]])
    problem = from_matrices(gains, rows, [2, 3, 2], [1, 2, 2], leader_rows=[2])
    points = np.array([(1, *y) for y in product((0, 1), repeat=4)])
    points = points[(points @ rows[:2].T <= [2, 3]).all(axis=1)]
    own = np.column_stack([points[:, 1:3] @ gains[1, 1:3], points[:, 3:] @ gains[2, 3:]])
    tied, allowed = (own == own.max(axis=0)).all(axis=1), points @ rows[2] <= 2
    values = points @ gains[0] * (-1 if seed % 2 else 1)
    true = tied & allowed & (values == values[tied & allowed].max(initial=-99))
    true &= ties == "optimistic" or allowed[tied].all()
    assert [holds(problem, point, ties, "independent") for point in points] == true.tolist()


def test_independence_is_a_flag_and_a_shared_row_is_refused():
    data = {"c": [[0]] * 3, "d": [[[1], [0]], [[1], [-5]], [[-5], [1]]], "A": [[0]], "b": [2]}
    Path("s.json").write_text('{"x": [0], "y": [[1], [1]]}')
    Path("own.json").write_text(json.dumps(data | {"B": [[[1]], [[0]]]}))
    assert cli("verify", "own.json", "s.json").returncode == 1
    assert cli("verify", "own.json", "s.json", "--followers", "independent").returncode == 0
    shared = make_problem(**data, B=[[[1]], [[1]]], row_names=["dock"])
    with pytest.raises(InputError, match="the row 'dock'"):
        judged(shared, [0, 1, 1], followers="independent")


@pytest.mark.parametrize("seed", range(20))
def test_a_guarantee_holds_up_to_the_worst_y_that_is_as_good(seed):
    problem, points, values = draw(np.random.default_rng(seed))
    sign = -1 if seed % 2 else 1
    goals = np.array([[-100.0 * sign, 100 * sign]] + [[-100, 100]] * problem.followers)
    problem = replace(
        problem, goals=goals, senses=("min" if seed % 2 else "max", *problem.senses[1:])
    )
    levels = values[:, 1:].min(axis=1)
    as_good = (points[:, 0] == points[0, 0]) & (levels >= levels[0])
    worst = sign * (sign * values[as_good, 0]).min()
    for guarantee, right in ((worst - sign / 2, True), (worst + sign / 2, False)):
        verdict = judged(problem, points[0], guarantee=guarantee)
        assert any("x earns" in line for line in verdict.passed) == right
        assert any("guarantee" in line for line in verdict.faults) != right


def test_a_guarantee_fails_if_a_y_as_good_breaks_a_leaders_row():
    problem = from_matrices([[0, 1, 1], [0, 1, 1]], [[0, 0, 1]], [0], [1, 2], leader_rows=[0])
    assert "it breaks" in judged(problem, [0, 1, 0], guarantee=-5).faults[0]


def test_a_guarantee_is_reported_while_the_reaction_stays_undecided(monkeypatch):
    def lps_only(highs):
        if highspy.HighsVarType.kInteger in highs.getLp().integrality_:
            return region.Solved("open", None)
        return run_highs(highs)

    run_highs = region.run_highs
    monkeypatch.setattr(region, "run_highs", lps_only)
    problem = from_matrices([[0, 2, 3], [0, 1, 1]], [[0, 1, 1]], [1], [1, 2])
    verdict = judged(problem, [0, 0, 1], guarantee=2)
    assert verdict.undecided and not verdict.faults and "x earns 2" in verdict.passed[-1]
