"""Solutions in BOBILib's format, and what else a solution may state."""

import gzip
import json
from pathlib import Path

import pytest
from helpers import DATA, cli

from mpi_stackelberg import InputError, Result, load_log, make_problem, read_problem
from mpi_stackelberg.formats.solutions.bobilib import bobilib_text
from mpi_stackelberg.formats.solutions.reader import from_result, read_solution

MIXED = make_problem(
    [[2], [0]], [[[3]], [[1]]], [[1]], [[[1]]], [2], integer=[[True], [False]], constants=[10, 0]
)


def read(text, problem=MIXED):
    Path("a.res.json").write_text(text)
    return read_solution(Path("a.res.json"), problem)


def test_bobilib_minimises_and_we_read_that_back():
    result = Result(status="optimal", x=[1], y=[[0.5]], leader_objective=13.5)
    text = bobilib_text(MIXED, result, "pessimistic")
    assert json.loads(text)["objective_value"] == -13.5
    solution = read(text)
    assert (solution.values.tolist(), solution.objectives) == ([1, 0.5], {0: 13.5})
    assert (solution.status, solution.ties) == ("optimal", "pessimistic")
    assert read(text.replace("-13.5", "-14")).objectives == {0: 14}
    with pytest.raises(InputError, match="its status is unverified"):
        bobilib_text(MIXED, Result(status="unverified"), "optimistic")
    with pytest.raises(InputError, match=r"y1_1'\]: the value must be a number, not None"):
        read(text.replace("0.5", "null"))
    with pytest.raises(InputError, match="no decisions"):
        read(bobilib_text(MIXED, Result(status="infeasible"), "optimistic"))


def test_mibs_prints_a_minimum_without_the_constant():
    assert read("Alps0208I\nCost = -3.5\nx[0] = 1\ny[0] = 0.5\n").objectives == {0: 13.5}


def test_only_integers_are_rounded():
    stated = {"x": [0.9999999], "y": [[0.9999999]], "leader_guarantee": 4, "status": "unverified"}
    solution = from_result(stated, MIXED)
    assert solution.values.tolist() == [1, 0.9999999]
    assert (solution.guarantee, solution.status) == (4, "unverified")


def test_a_run_converts_to_a_solution_that_verify_takes():
    Path("run.h5").write_bytes(gzip.decompress((DATA / "format-1-integers.h5.gz").read_bytes()))
    assert cli("convert", "run.h5", "a.res.json").returncode == 0
    assert cli("convert", "run.h5", "a.mps").returncode == 0
    assert cli("verify", "a.mps", "a.res.json").returncode == 0
    stated = read_solution(Path("a.res.json"), read_problem("a.mps")).objectives[0]
    assert stated == load_log("run.h5").result.leader_objective
    assert "not a run log" in cli("convert", "a.mps", "b.res.json").stderr
