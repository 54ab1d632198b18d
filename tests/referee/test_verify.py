"""The independent check, against enumeration."""

import json
from pathlib import Path

import numpy as np
import pytest
from brute import Brute
from helpers import DATA, INSTANCES, cli, cli_json
from tiny import tiny_problem

from mpi_stackelberg import InputError, make_problem, read_problem, solve
from mpi_stackelberg.formats.solutions.reader import from_result, read_solution
from mpi_stackelberg.referee.allowance import Allowance
from mpi_stackelberg.referee.verification import verify


@pytest.mark.long
@pytest.mark.parametrize("seed", range(150))
def test_accepts_exactly_the_true_reactions(seed):
    problem, ties = tiny_problem(seed, wide=True), ("optimistic", "pessimistic")[seed % 2]
    brute, rng = Brute(problem, ties), np.random.default_rng(seed)
    result = solve(problem, ties=ties)
    if result.x is None:
        assert brute.optimum() is None
        return
    verdict = verify(problem, from_result(result.as_dict(), problem), ties, Allowance())
    assert not verdict.faults and not verdict.undecided
    options = brute.options[tuple(result.x)]
    ranked = sorted(options, key=lambda y: (brute.level(options[y][0]), rng.random()))
    for y in ranked[:1] + ranked[-3:]:
        verdict = verify(problem, from_result({"x": result.x, "y": y}, problem), ties, Allowance())
        assert not verdict.undecided
        assert (not verdict.faults) == (y in brute.reactions(result.x)[1])


def test_a_log_verifies_and_a_flattering_solution_does_not():
    instance = INSTANCES / "divisions.json"
    result = cli_json("solve", instance, "--output", "a.h5")
    assert cli("verify", "a.h5").returncode == 0
    Path("lie.json").write_text(json.dumps(result | {"leader_objective": 303}))
    assert "is 302, not 303" in cli("verify", instance, "lie.json").stdout
    Path("idle.json").write_text(json.dumps({"x": result["x"], "y": [[0] * 6] * 3}))
    done = cli("verify", instance, "idle.json")
    assert done.returncode == 1 and "better reaction" in done.stdout and "retail: " in done.stdout
    Path("all.json").write_text(json.dumps({"x": [1] * 8, "y": [1] * 18}))
    assert "the row capital is" in cli("verify", instance, "all.json").stdout


@pytest.mark.parametrize(
    "text",
    [
        '{"x": [1, 0], "y": [[2, 0, 0]]}',
        '{"gate": 1, "truck": 1.9999999}',
        "# Objective value = 13\ngate 1\ntruck = 2\nvan,0\n",
        "Alps0208I Search completed.\nTime = 3\nCost = 13\nx[0] = 1\ny[0] = 2\n",
    ],
)
def test_solution_formats(text):
    Path("s.sol").write_text(text, "utf-16")
    values = read_solution(Path("s.sol"), read_problem(DATA / "toll.mps")).values
    assert values.tolist() == [1, 0, 2, 0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gate 1\ntruk 2", "line 2: unknown variable"),
        ("gate 1\ngate 0", "twice"),
        ("a b c", "line 1"),
    ],
)
def test_a_bad_solution_file_is_refused(text, cause):
    Path("s.sol").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_solution(Path("s.sol"), read_problem(DATA / "toll.mps"))


def test_decimal_goals_raise_no_false_alarm_and_false_bounds_are_refuted():
    d = [[[0, 0], [1, 0]], [[0.1, 0.2], [0, 0]], [[0, 0], [1, 2]]]
    problem = make_problem([[], [], []], d, [[]], [[[1, 1]], [[1, 1]]], [3])
    result = solve(problem).as_dict()
    assert not verify(problem, from_result(result, problem), "optimistic", Allowance()).faults
    lie = {"x": [], "y": [1, 0, 1, 0], "goals": [[0, 0]] * 3, "goals_proved": [[False] * 2] * 3}
    assert (
        "no bound"
        in verify(problem, from_result(lie, problem), "optimistic", Allowance(9)).faults[0]
    )
