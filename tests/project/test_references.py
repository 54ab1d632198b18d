"""The enumerations in priced.py and games.py, against known optima and plainer methods."""

from collections import Counter
from fractions import Fraction
from itertools import product

import games
import numpy as np
import priced
import pytest
from helpers import SHARED, needs_shared
from scipy.optimize import linprog
from shops import TIES, drawn, shop

from mpi_stackelberg import read_problem


@pytest.mark.parametrize(
    ("problem", "ties", "expected"),
    [
        (shop(1), "optimistic", ("optimal", Fraction(10, 3), True)),
        (shop(1), "pessimistic", ("optimal", Fraction(10, 3), False)),
        (shop(1, limit=3), "pessimistic", ("optimal", 3, True)),
        (shop(-1), "pessimistic", ("optimal", 2, True)),
        (shop(1, must_buy=True), "optimistic", ("unbounded", None, False)),
    ],
)
def test_optima_that_are_plain_to_see(problem, ties, expected):
    assert priced.optimum(problem, ties) == expected


def test_a_float_keeps_the_tie_that_it_was_rounded_from():
    assert [priced.at(shop(1), ties, [10 / 3]) for ties in TIES] == [Fraction(10, 3), 0]
    assert priced.at(shop(1), "optimistic", [3.33334]) == 0


@needs_shared
@pytest.mark.parametrize(
    ("name", "module", "value"), [("product-binary", priced, 28), ("nash", games, 24)]
)
def test_known_optima(name, module, value):
    assert module.optimum(read_problem(SHARED / "cases-2" / f"{name}.lp"))[1] == value


@pytest.mark.parametrize("maker", priced.MAKERS[2:])
def test_cells_agree_with_single_prices(maker):
    """No x of a grid beats the supremum, and none reaches one that is not attained."""
    seen = Counter()
    for problem, ties in product(drawn(maker, 25), TIES):
        status, value, attained = priced.optimum(problem, ties)
        step = Fraction(1, 6) if problem.sizes[0] == 1 else Fraction(1)
        axis = [step * k for k in range(int(-4 / step), int(10 / step))] + [10**6]
        found = [priced.at(problem, ties, x) for x in product(axis, repeat=problem.sizes[0])]
        sign = int(problem.signs[0])
        best = max((sign * each for each in found if each is not None), default=None)
        if status == "optimal":
            assert best < sign * value or (attained and best == sign * value)
            seen["reached" if best == sign * value else "between" if attained else "open"] += 1
        else:
            assert best is None if status == "infeasible" else best > 1000
    assert seen["reached"] >= 10 and seen["open"]


def by_linear_programs(problem):
    """The optimistic optimum: for each y, the best prices at which no other y is better."""
    prices = problem.sizes[0]
    corners = np.vstack([np.zeros(prices), np.eye(prices)])
    values = np.array(
        [
            [problem.signs * problem.evaluate([*x, *y]) for x in corners]
            for y in priced.answers(problem)
        ]
    ).reshape(-1, prices + 1, len(problem.sizes))
    values[:, 1:] -= values[:, :1]
    own = problem.matrix.dense()[problem.leader_rows, :prices]
    bounds = np.column_stack([problem.lower, problem.upper])[:prices]
    best = -np.inf
    for each in values:
        gains = (values - each)[:, :, 1:].sum(axis=2)
        limits = np.append(-gains[:, 0] + 1e-9, problem.row_upper[problem.leader_rows])
        rows = np.vstack([gains[:, 1:], own])
        found = linprog(-each[1:, 0], rows, limits, bounds=bounds, options={"presolve": False})
        if found.status != 2:
            best = max(best, np.inf if found.status == 3 else each[0, 0] - found.fun)
    return best


@pytest.mark.parametrize("maker", priced.MAKERS[2:])
def test_cells_agree_with_linear_programs(maker):
    for problem in drawn(maker, 12):
        status, value, _ = priced.optimum(problem)
        ends = {"infeasible": -np.inf, "unbounded": np.inf}
        expected = ends[status] if value is None else problem.signs[0] * value
        assert by_linear_programs(problem) == pytest.approx(expected, abs=1e-6)


def test_the_priced_models_are_varied():
    problems = [problem for maker in priced.MAKERS for problem in drawn(maker, 40)]
    outcomes = {priced.optimum(*pair)[::2] for pair in product(problems, TIES)}
    assert outcomes == {
        ("optimal", True),
        *product(["optimal", "infeasible", "unbounded"], [False]),
    }
    assert all(problem.products for problem in problems)
    assert any((problem.lower < 0).any() for problem in problems)


@pytest.mark.parametrize("maker", games.MAKERS)
def test_equilibria_agree_with_their_definition(maker):
    for problem in drawn(maker, 10):
        x = games.decisions(problem)[-1]
        expected = [y for y in games.answers(problem, x) if is_stable(problem, np.array(x + y))]
        assert games.equilibria(problem, x) == expected


def is_stable(problem, point):
    matrix = problem.matrix.dense()
    for party, block in enumerate(problem.blocks[1:], 1):
        held = matrix[:, block].any(axis=1) & ~problem.leader_rows
        ends = zip(problem.lower[block], problem.upper[block] + 1, strict=True)
        for own in product(*(np.arange(*pair) for pair in ends)):
            other = point.copy()
            other[block] = own
            kept = (problem.row_lower <= matrix @ other) & (matrix @ other <= problem.row_upper)
            gain = problem.signs[party] * problem.objective_of(party) @ (other - point)
            if kept[held].all() and gain > 0:
                return False
    return True


def test_the_games_are_varied():
    kinds = Counter()
    for problem in (problem for maker in games.MAKERS for problem in drawn(maker, 30)):
        counts = [len(games.equilibria(problem, x)) for x in games.decisions(problem)]
        kinds["none at any x"] += not any(counts)
        kinds["none at some x"] += any(counts) and not all(counts)
        kinds["the rule matters"] += len({games.optimum(problem, ties) for ties in TIES}) > 1
    assert min(kinds.values()) >= 2
