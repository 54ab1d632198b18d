"""What `make_problem` takes, and how its objects print."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mpi_stackelberg import InputError, Result, make_problem, read_problem
from mpi_stackelberg.formats.arrays.json_instance import json_text

DATA = {
    "c": [[0.1, 0.7], [0, 1]],
    "d": [[[0.3, 1]], [[1, 0.2]]],
    "A": [[0.1, 0], [1, 0.3]],
    "B": [[[0.2, 1], [0, 0.7]]],
    "b": [0.3, 1.1],
}


def made(**changes):
    return json_text(make_problem(**DATA | changes))


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16])
@pytest.mark.parametrize("kind", [np.array, sparse.csr_matrix, sparse.coo_array, pd.DataFrame])
def test_every_kind_of_matrix_means_what_it_prints(kind, dtype):
    if dtype == np.float16 and kind is not np.array:
        dtype = np.float32  # SciPy has no such matrices.
    c, d, A, B, b = (np.array(value, dtype) for value in DATA.values())
    assert made(c=kind(c), d=d, A=kind(A), B=[kind(B[0])], b=pd.Series(b)) == made()
    assert made(b=list(b), A=[dict(enumerate(row)) for row in A]) == made()


def test_a_table_may_mix_types():
    table = pd.DataFrame({"u": np.float32([0.1, 1]), "v": [0, 0.3]})
    assert made(A=table) == made()


def test_a_sparse_matrix_is_never_made_dense():
    count = 50_000
    ones, rows = np.ones(count), sparse.eye(count)
    problem = make_problem([[], []], [[ones], [ones]], sparse.coo_array((count, 0)), [rows], ones)
    assert len(problem.matrix.values) == count


def test_booleans_ranges_and_names():
    assert made(A=np.eye(2) > 0, b=range(1, 3)) == made(A=[[True, 0], [0, 1]], b=[1, 2])
    assert made(bounds=[[range(4)] * 2] * 2) == made(bounds=[[[0, 3]] * 2] * 2)
    for rows in (["row2"], [False, True], pd.Series([1, 2]) > 1, range(1, 2), ["1"], [1.0]):
        assert made(leader_rows=rows) == made(leader_rows=[1]) != made()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"leader_rows": ["rov2"]}, "leader_rows: unknown row 'rov2'; did you mean 'row2'"),
        ({"leader_rows": [True]}, "leader_rows has 1 entries, but needs 2"),
        ({"A": sparse.eye(2, 3)}, "each row of A has 3 entries, but needs 2"),
        ({"A": sparse.eye(2) * np.nan}, r"A\[0\]\[0\] is NaN"),
        ({"b": pd.Series([1, None])}, r"b\[1\] is NaN"),
        ({"integer": [[True, "no"], [1, 0]]}, r"integer\[0\]\[1\] must be true or false"),
        ({"bounds": [[range(0, 9, 2)] * 2] * 2}, "in steps of 1"),
    ],
)
def test_bad_data_are_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        made(**changes)


def test_only_integers_have_their_bounds_rounded_or_implied():
    bounds = [[[0.5, 2.5], [0.5, 2.5]], [[0, None], [0, None]]]
    problem = make_problem(**DATA, bounds=bounds, integer=[[True, False], [True, False]])
    assert problem.lower.tolist() == [1, 0.5, 0, 0]
    assert problem.upper.tolist() == [2, 2.5, 1, np.inf]


def test_a_bound_may_come_through_a_chain_of_rows():
    B = [[1, -2, 0], [0, 1, -3], [0, 0, 1]]
    bounds = [[], [[0, None]] * 3]
    problem = make_problem([[], []], [[[1] * 3]] * 2, [[]] * 3, [B], [0, 0, 4], bounds=bounds)
    assert problem.upper.tolist() == [24, 12, 4]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"format_version": 5}, "reads up to 4"), ({"b": [1, True]}, r"b\[1\] must not be true")],
)
def test_a_json_file_is_stricter(changes, cause):
    Path("a.json").write_text(json.dumps(DATA | changes))
    with pytest.raises(InputError, match=cause):
        read_problem("a.json")


def test_problems_and_results_print_on_one_line():
    problem = make_problem(**DATA, name="plan", integer=[[1, 1], [0, 1]])
    assert repr(problem) == (
        "<Problem 'plan': the leader maximises; "
        "1 follower, 2 + 2 variables (1 continuous), 2 rows, 6 non-zeros>"
    )
    values = {f"v{at}": at % 2 for at in range(1000)}
    result = Result(
        status="feasible", leader_objective=3, leader_bound=4.5, seconds=1, values=values
    )
    assert repr(result) == (
        "<Result feasible: objective 3, bound 4.5, 1.00 s; "
        "v1=1, v3=1, v5=1, v7=1, v9=1, v11=1 and 494 more that are not 0>"
    )
    assert repr(Result(status="infeasible", cause="a and b")) == "<Result infeasible: a and b>"
