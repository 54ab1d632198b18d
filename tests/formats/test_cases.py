"""Small models as each tool writes them, with optima that were found by enumeration."""

import csv
from pathlib import Path

import numpy as np
import pytest
from brute import Brute
from helpers import DATA

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.conversion import write_problem

CASES = DATA / "cases"
with open(CASES / "expected.csv", newline="") as stream:
    EXPECTED = {row["file"]: row["value"] for row in csv.DictReader(stream)}
NOT_FINITE = ("open-", "continuous-", "mixed-", "linear-", "fixed-", "objective-")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("case", EXPECTED)
def test_solving_gives_the_expected_value(case):
    name, *flag = case.split()
    options = {flag[0].removeprefix("--"): flag[1]} if flag else {}
    result = solve(read_problem(CASES / name), **options)
    if EXPECTED[case] in ("infeasible", "unbounded"):
        assert result.status == EXPECTED[case]
    else:
        assert result.status in ("optimal", "feasible")
        assert result.leader_objective == pytest.approx(float(EXPECTED[case]), abs=1e-6)


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.startswith(NOT_FINITE)])
def test_what_is_read_has_the_expected_optimum(name):
    problem = read_problem(CASES / name)
    assert problem.integer.all() and Brute(problem).optimum() == float(EXPECTED[name])


@pytest.mark.parametrize("name", [name for name in EXPECTED if " " not in name])
def test_conversion_keeps_types_and_open_bounds(name):
    problem = read_problem(CASES / name)
    write_problem(problem, Path("a.json"), False)
    write_problem(read_problem("a.json"), Path("b.mps"), False)
    copy = read_problem("b.mps")
    for field in ("integer", "lower", "upper", "objectives", "senses", "row_lower", "row_upper"):
        assert np.array_equal(getattr(copy, field), getattr(problem, field))
    needs_version_2 = not problem.integer.all() or np.isinf([problem.lower, problem.upper]).any()
    assert ('"format_version": 2' in json_text(copy)) == needs_version_2
    assert "MAX" not in Path("b.mps").read_text()


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("binary-with-bound.lp", "line 13: 'depot' is binary"),
        ("negative-upper.mps", "'barge' has a negative upper bound only"),
        ("stale-model-name.aux", "profit_draft.mps is not there"),
    ],
)
def test_a_guess_is_told(name, warning):
    with pytest.warns(UserWarning, match=warning):
        read_problem(CASES / name)
