"""Whole runs on tiny problems, against enumeration."""

import pytest
from brute import Brute
from tiny import tiny_problem

from mpi_stackelberg import make_problem, solve


@pytest.mark.long
@pytest.mark.parametrize("seed", range(300))
def test_paper_preset_finds_the_optimum(seed):
    problem = tiny_problem(seed)
    result = solve(problem, preset="paper", generations=8, islands=2, lower_generations=15)
    Brute(problem).check(result)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(300))
def test_default_search_proves_the_optimum(seed):
    problem = tiny_problem(seed)
    result = solve(problem, islands=1 + seed % 3, upper_population=2, search_starts=0)
    Brute(problem).check(result)
    assert result.status in ("optimal", "infeasible")


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("reaction", ["ga", "exact"])
def test_every_reaction_method_finds_the_optimum(seed, reaction):
    problem, preset = tiny_problem(seed), ("paper", "default")[seed % 2]
    result = solve(problem, preset=preset, reaction=reaction, generations=10, lower_generations=15)
    Brute(problem).check(result)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(300))
def test_senses_integers_equalities_and_leaders_rows(seed):
    problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
    result = solve(problem, ties=ties, upper_population=4)
    Brute(problem, ties).check(result)
    assert result.status in ("optimal", "infeasible")


def test_the_tiny_problems_hold_the_awkward_cases():
    brutes = [Brute(tiny_problem(seed)) for seed in range(100)]
    levels = [
        [brute.level(z) for z, _ in options.values()]
        for brute in brutes
        if len(brute.signs) > 2
        for options in brute.options.values()
    ]
    assert sum(brute.optimum() is None for brute in brutes) >= 5
    assert any(worst == best for brute in brutes for worst, best in brute.goals)
    assert any(each.count(1) > 1 for each in levels)
    assert any(max(each) == 0 for each in levels)
    assert any(0 < max(each) < 1 and each.count(max(each)) > 1 for each in levels)


def test_a_huge_coefficient_hides_no_small_one():
    problem = make_problem([[-5], [0]], [[[9]], [[1]]], [[-1e9]], [[[0.3333333]]], [0])
    assert solve(problem).leader_objective == 4
    problem = make_problem([[1], [1e12]], [[[1, 1]], [[1 / 3, 1 / 7]]], [[1]], [[[1, 1]]], [2])
    result = solve(problem)
    assert (result.status, result.x, result.y) == ("optimal", [1], [[1, 0]])
