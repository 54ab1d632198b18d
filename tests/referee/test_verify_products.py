"""`verify` and the reaction in fractions, on products and on equilibria, against enumeration."""

import json
import math
import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import games
import numpy as np
import priced
import pytest
from helpers import cli
from shops import TIES, drawn, shop

from mpi_stackelberg import InputError, make_problem
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.solutions.reader import from_result
from mpi_stackelberg.rational.numbers import Budget
from mpi_stackelberg.rational.reaction import ExactProblem
from mpi_stackelberg.referee import equilibria, verification
from mpi_stackelberg.referee.allowance import Allowance

MODELS = int(os.environ.get("MODELS", "12"))


def judged(problem, x, y, ties="optimistic", followers="independent", **stated):
    given = {"x": list(map(float, x)), "y": list(map(float, y))} | stated
    verdict = verification.verify(
        problem, from_result(given, problem), ties, Allowance(), followers
    )
    assert not verdict.undecided
    return verdict


def telling_prices(problem, rng):
    """One x at random, and up to two at which the rule for ties decides."""
    step = 1 if problem.integer[0] else Fraction(1, 3)
    ends = zip(problem.lower[: problem.sizes[0]], np.minimum(problem.upper, 6), strict=False)
    axes = [[step * k for k in range(int(a) * int(1 / step), int(b / step) + 1)] for a, b in ends]
    points = list(product(*axes))
    points = [points[k] for k in rng.permutation(len(points))[:30]]
    tied = [x for x in points if len({priced.at(problem, ties, x) for ties in TIES}) > 1]
    return points[:1] + tied[:2]


@pytest.mark.long
@pytest.mark.parametrize("in_fractions", [False, True])
@pytest.mark.parametrize("maker", priced.MAKERS)
def test_accepts_exactly_the_true_reactions(maker, in_fractions, monkeypatch):
    monkeypatch.setattr(verification, "needs_fractions", lambda *_: in_fractions)
    rng = np.random.default_rng(0)
    seen = Counter()
    for problem in drawn(maker, MODELS):
        answers = priced.answers(problem)
        for x in telling_prices(problem, rng) if answers else ():
            true = {ties: priced.reactions(problem, ties, x) for ties in TIES}
            tried = {answers[rng.integers(len(answers))], *(y[0] for y in true.values() if y)}
            for y, ties in product(tried, TIES):
                verdict = judged(problem, x, y, ties)
                assert (not verdict.faults) == (y in true[ties])
                seen[" ".join(verdict.faults).partition(":")[0]] += 1
    assert seen[""] and seen["the followers have a better reaction"]
    assert all(seen[f"{ties} followers take another, equally good reaction"] for ties in TIES)


@pytest.mark.parametrize("maker", priced.MAKERS[2:])
def test_prices_beside_a_tie_raise_no_false_alarm(maker):
    """Printed with six digits, or set just short of the tie, as pessimistic followers need."""
    rng = np.random.default_rng(1)
    for problem in drawn(maker, MODELS):
        for x, ties in product(telling_prices(problem, rng)[1:], TIES):
            near = [price + Fraction(int(rng.integers(-3, 4)), 10**6) for price in x]
            for y in priced.reactions(problem, ties, near)[:1]:
                assert not judged(problem, near, y, ties).faults
            printed = [float(f"{float(price):.6g}") for price in x]
            for y in priced.reactions(problem, ties, x)[:1]:
                assert not judged(problem, printed, y, ties).faults


@pytest.mark.parametrize("maker", priced.MAKERS)
def test_the_reaction_in_fractions(maker):
    rng = np.random.default_rng(2)
    for problem, ties in product(drawn(maker, MODELS), TIES):
        exact = ExactProblem(problem, None, ties == "pessimistic", problem.products.x[:1])
        for x in telling_prices(problem, rng):
            found = exact.react(np.array([*x, *problem.lower[len(x) :]], float), Budget(math.inf))
            value = exact.leader_value(found.point) if found.feasible else None
            if value is not None:
                value = int(problem.signs[0]) * value + int(problem.constants[0])
            assert value == priced.at(problem, ties, x)


@pytest.mark.parametrize("in_fractions", [False, True])
@pytest.mark.parametrize(
    ("price", "bought", "ties", "holds"),
    [
        (3.33334, 1, "optimistic", True),
        (3.3335, 1, "optimistic", False),
        (3.33333, 0, "optimistic", False),
        (3.333333, 1, "pessimistic", True),
        (10 / 3, 1, "pessimistic", False),
    ],
)
def test_the_tolerance_of_a_price(price, bought, ties, holds, in_fractions, monkeypatch):
    monkeypatch.setattr(verification, "needs_fractions", lambda *_: in_fractions)
    assert (not judged(shop(1), [price], [bought], ties).faults) == holds


def test_an_integer_price_is_exact_even_where_numbers_are_far_apart():
    problem = make_problem(
        [[0], [0]],
        [[[0, 0]], [[10**12 + 1, 1]]],
        [[0]],
        [[[1, 1]]],
        [2],
        products=[[[0, 1, 1]], [[0, 1, -(10**12)]]],
    )
    assert not judged(problem, [1], [1, 1]).faults
    assert "gets 2 rather than 1" in judged(problem, [1], [0, 1]).faults[0]


def test_stated_values_and_the_guarantee_count_the_products():
    right = {"leader_objective": 3.33333, "follower_objectives": [0]}
    assert not judged(shop(1), [3.33333], [1], **right).faults
    assert "is 3, not 0" in judged(shop(1), [3], [1], leader_objective=0).faults[0]
    assert not judged(shop(1), [10 / 3], [1], leader_guarantee=0).faults
    assert "guarantee of 1 fails" in judged(shop(1), [10 / 3], [1], leader_guarantee=1).faults[0]


def test_the_command_checks_products():
    write_problem(shop(1), Path("shop.mps"), False)
    Path("dear.sol").write_text("x1 4\ny1_1 1\n")
    done = cli("verify", "shop.mps", "dear.sol", "--json")
    assert done.returncode == 1 and json.loads(done.stdout)["better"] == [4, 0]


def test_products_are_refused_under_goals():
    several = priced.continuous_prices_independent(np.random.default_rng(0))
    with_goals = replace(shop(1), goals=np.array([[0.0, 1], [0, 1]]))
    for problem, followers, cause in (
        (several, "together", "fuzzy goals.*use --followers independent"),
        (with_goals, "together", "fuzzy goals.*leave the goals out"),
    ):
        with pytest.raises(InputError, match=cause):
            judged(problem, *np.split(problem.lower, problem.sizes[:1]), followers=followers)


@pytest.mark.parametrize("maker", games.MAKERS)
def test_accepts_exactly_the_right_equilibria(maker):
    rng = np.random.default_rng(3)
    seen = Counter()
    for problem in drawn(maker, 2 * MODELS):
        x = games.decisions(problem)[rng.integers(len(games.decisions(problem)))]
        true = {ties: games.reactions(problem, ties, x) for ties in TIES}
        groups = games.answers(problem, x), games.equilibria(problem, x), *true.values()
        for y, ties in product({each[rng.integers(len(each))] for each in groups if each}, TIES):
            verdict = judged(problem, x, y, ties, "nash")
            assert (not verdict.faults) == (y in true[ties]) and not verdict.unchecked
            seen[" ".join(verdict.faults).partition(":")[0]] += 1
    assert seen[""] and seen["pessimistic followers take another equilibrium"]
    assert seen["this is no equilibrium"] or maker is games.scarce


def commons(integer=True, most=4):
    """Two followers share 4 units, and the leader earns by the first one's."""
    d = [[[1], [0]], [[1], [0]], [[0], [1]]]
    keys = {"bounds": [[], [[0, most]], [[0, most]]], "integer": [[], [integer], [True]]}
    return make_problem([[], [], []], d, [[]], [[[1]], [[1]]], [4], **keys)


def test_the_choice_among_equilibria_is_checked_or_said_to_be_unchecked(monkeypatch):
    assert judged(commons(), [], [1, 3], followers="nash").better == [4, 0]
    assert judged(commons(False), [], [0.5, 3], followers="nash").better == [1, 3]
    for problem in (commons(False), commons(most=10**4)):
        verdict = judged(problem, [], [1, 3], followers="nash")
        assert not verdict.faults and "among equilibria was not checked" in verdict.unchecked[0]
    monkeypatch.setattr(equilibria, "_MOST_CELLS", 10)
    assert judged(commons(), [], [1, 3], followers="nash").unchecked


def test_a_follower_who_gains_without_limit_leaves_no_equilibrium():
    problem = commons(False, most=None)
    problem = replace(problem, row_lower=np.array([4.0]), row_upper=np.array([np.inf]))
    assert "without limit" in judged(problem, [], [1, 3], followers="nash").faults[0]
