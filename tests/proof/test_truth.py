"""Nothing becomes a proof by silence, by an error or by a contradiction."""

import math
import os
from dataclasses import replace

import highspy
import hunt
import numpy as np
import pytest
import ride_along
from helpers import DATA, INSTANCES, cli
from models import INF, build

from mpi_stackelberg import load_log, react, read_problem, solve
from mpi_stackelberg.followers.engine import PROVED, UNBOUNDED, Answer
from mpi_stackelberg.followers.oracle import FollowerOracle
from mpi_stackelberg.linear.highs import Highs
from mpi_stackelberg.linear.milp import Milp
from mpi_stackelberg.model import milp
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.cutoff import Cutoff, Margin
from mpi_stackelberg.model.products import Products
from mpi_stackelberg.model.units import as_meant, in_units
from mpi_stackelberg.proof.choice import METHODS
from mpi_stackelberg.proof.cuts.driver import BranchAndCut
from mpi_stackelberg.proof.facts import Fact
from mpi_stackelberg.proof.ledger import ROOT, Closed, Ledger, Unresolved
from mpi_stackelberg.proof.rows.disjunctions import Disjunctions
from mpi_stackelberg.rational.numbers import Budget
from mpi_stackelberg.rational.reaction import ExactProblem
from mpi_stackelberg.run import confirmation, preparation
from mpi_stackelberg.runtime.halt import Halt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROUNDS = max(int(os.environ.get("MODELS", 60)) // 20, 1)
FAULT = "this is a fault in mpi_stackelberg"


@pytest.mark.long
@pytest.mark.parametrize("kind", hunt.KINDS)
def test_models_in_disguise_get_no_false_answer(kind):
    count = len(hunt.FAMILIES)
    seeds = [seed for seed in range(ROUNDS * count) if hunt.FAMILIES[seed % count][0] == kind]
    verdicts = {seed: hunt.judged(seed) for seed in seeds}
    assert {seed: faults for seed, (faults, *_) in verdicts.items() if faults} == {}
    assert np.mean([verdict[1:] for verdict in verdicts.values()], axis=0).min() > 0.75


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([], (0, -INF, 9)),
        ([Closed(5.5)], (0, 5.5, -INF)),
        ([Closed(6)], (0, -INF, 6)),
        ([Closed(math.nan)], (0, -INF, 9)),
        ([Unresolved(INF)], (0, -INF, 9)),
        ([Unresolved(4), ROOT._replace(bound=3), ROOT._replace(bound=6)], (1, 4, -INF)),
    ],
)
def test_only_a_bound_below_the_cutoff_closes_a_part(parts, expected):
    ledger = Ledger(Cutoff(True, Margin()), [ROOT._replace(bound=9)], 5)
    ledger.enter(ledger.take(5), parts, 5)
    assert (len(ledger.nodes), ledger.closed, ledger.unresolved) == expected


def test_every_method_says_what_it_needs():
    assert all(isinstance(kind.needs, Fact) and kind.needs for kind in METHODS.values())


def staircase():
    """The leader earns 3 x - 2 y with y = 2 x // 3, which is best at the largest x: 50."""
    return build([[3, -2], [0, 1]], [(-INF, [-2, 3], 0)], [1, 1], upper=[30, 30])


def only_branch_and_cut(monkeypatch, explore):
    monkeypatch.setattr("mpi_stackelberg.proof.choice.OTHERS", ())
    monkeypatch.setattr(BranchAndCut, "explore", explore)


def test_a_method_that_says_nothing_proves_nothing(monkeypatch):
    only_branch_and_cut(monkeypatch, lambda *_: [])
    result = solve(staircase(), generations=2)
    assert (result.status, result.leader_objective, result.leader_bound) == ("feasible", 50, 90)


def test_a_bound_that_a_true_pair_exceeds_is_dropped_and_reported(monkeypatch):
    only_branch_and_cut(monkeypatch, lambda *_: [Unresolved(20.0)])
    with pytest.warns(RuntimeWarning, match=FAULT):
        result = solve(staircase(), generations=2, search_relaxation=False)
    assert (result.status, result.leader_bound, result.generations) == ("feasible", 90, 2)
    assert "exceeds the bound by branch and cut" in result.cause


def test_a_false_bound_of_the_relaxation_is_dropped_too(monkeypatch):
    make_root = preparation._make_root
    monkeypatch.setattr(preparation, "_make_root", lambda *a: replace(make_root(*a), bound=10.0))
    with pytest.warns(RuntimeWarning, match=FAULT):
        result = solve(staircase(), generations=2)
    assert (result.status, result.leader_bound) == ("feasible", None)


def lazy_followers(monkeypatch, status=PROVED):
    def call(self, name, point, cutoff, work_limit):
        return Answer(status, np.append(point[0], 0.0), -INF, 1000, True)

    monkeypatch.setattr(FollowerOracle, "call", call)


@pytest.mark.parametrize("run", [solve, lambda problem, **_: react(problem, [30])])
def test_a_refuted_pair_is_unverified_with_the_reason(run, monkeypatch):
    lazy_followers(monkeypatch)
    with pytest.warns(RuntimeWarning, match=FAULT):
        result = run(staircase(), generations=1)
    assert (result.status, result.confirmed, result.leader_guarantee) == ("unverified", False, None)
    assert "the followers have a better reaction" in result.cause


def test_a_refutation_fails_a_test(monkeypatch):
    lazy_followers(monkeypatch)
    with pytest.raises(RuntimeWarning, match=FAULT):
        solve(staircase(), generations=1)


def test_an_engines_word_alone_makes_nothing_unbounded(monkeypatch):
    lazy_followers(monkeypatch, UNBOUNDED)
    assert solve(staircase(), generations=1).status == "unverified"


def test_a_referee_without_enough_work_says_nothing(monkeypatch):
    monkeypatch.setattr(confirmation, "_LEAST_WORK", 50_000)
    result = solve(staircase())
    assert (result.status, result.confirmed) == ("optimal", None)


def test_a_referee_that_fails_loses_no_answer(monkeypatch):
    monkeypatch.setattr(confirmation, "verify", None)
    with pytest.warns(RuntimeWarning, match="the referee failed"):
        result = solve(staircase())
    assert (result.leader_objective, result.confirmed) == (50, None)


def test_the_main_job_is_confirmed_on_screen_and_in_its_log():
    done = cli("solve", INSTANCES / "divisions.json", "--output", "a.h5")
    assert "the referee confirms" in done.stdout and load_log("a.h5").result.confirmed is True


def test_an_error_of_highs_gives_no_bound(monkeypatch):
    monkeypatch.setattr(milp, "_run", lambda highs: highspy.HighsModelStatus.kSolveError)
    rows = Matrix.from_dense(np.array([[2.0, 3.0]]))
    solver = Highs(Milp(rows, np.zeros(2), np.ones(2), np.ones(2, bool)), Halt())
    outcome = solver.maximise(np.ones(2), (np.zeros(1), np.full(1, 4.0)), None, 10**8)
    assert (outcome.proved, outcome.bound) == (False, INF)


def test_the_known_optimum_shows_a_false_clause_that_the_answer_hides(monkeypatch):
    known, clause = solve(staircase()), Disjunctions._clause

    def too_strong(self, slots, thresholds, strict=True):
        return clause(self, slots, thresholds + 5, strict)

    monkeypatch.setattr(Disjunctions, "_clause", too_strong)
    assert solve(staircase(), start=known).leader_objective == known.leader_objective
    with pytest.raises(ride_along.CutOffError, match="a clause"), ride_along.riding_along(known):
        solve(staircase(), start=known)


@pytest.mark.parametrize("seed", range(0, 70, 2))
def test_a_change_of_units_keeps_every_value(seed):
    problem = hunt.sample(seed)[1].problem
    scaled, powers = in_units(problem)
    point = np.random.default_rng(seed).normal(size=len(powers))
    stated = point * 10.0**powers
    assert not powers[problem.integer].any()
    assert scaled.evaluate(point) == pytest.approx(problem.evaluate(stated), rel=1e-9, abs=0)
    for side in ("row_lower", "row_upper"):
        one, other = (
            getattr(p, side) - p.matrix.dot(v) for p, v in ((scaled, point), (problem, stated))
        )
        assert (np.sign(one) == np.sign(other)).all()


def test_numbers_are_read_as_meant_and_no_further():
    numbers = [0.57 * 1e8, 0.1 + 0.2, 1e15 - 1, 5e14 + 0.5, 1 + 1e-13, 1 / 3, -INF]
    assert as_meant(numbers).tolist() == [57e6, 0.3, *numbers[2:]]


def test_ordinary_numbers_keep_their_units():
    for name in ("linear-bilevel.lp", "continuous-follower.lp", "mixed-follower.lp"):
        assert not in_units(read_problem(DATA / "cases" / name))[1].any()


@pytest.mark.parametrize(("price", "bought"), [(1 + 1e-13, 1), (1 + 1e-7, 0)])
def test_in_fractions_too_a_price_within_rounding_of_a_tie_is_a_tie(price, bought):
    problem = build([[0, -1], [0, 1]], [(-INF, [0, 1], 1)], [1, 1], upper=[2, 1], continuous=[0])
    problem = replace(problem, products=Products(*np.array([[1], [0], [1]]), np.array([-1.0])))
    exact = ExactProblem(problem, None, True, np.zeros(0, int))
    assert exact.react(np.array([price, 0]), Budget(10**6, bool)).point[1] == bought
