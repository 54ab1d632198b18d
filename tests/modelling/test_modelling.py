"""Problems from PuLP and Pyomo models, and values written back."""

import subprocess
import sys

import pulp
import pyomo.environ as pyo
import pytest
from plans import PLAN, in_pulp, in_pyomo

from mpi_stackelberg import InputError, Result, from_pulp, from_pyomo, write_back
from mpi_stackelberg.formats.arrays.json_instance import json_text

either = pytest.mark.parametrize("library", [in_pulp, in_pyomo])


@either
def test_a_model_gives_the_same_problem_as_arrays(library):
    convert, model, parties = library()
    assert json_text(convert(model, parties)) == json_text(PLAN)
    assert convert(model, parties, goals=[[0, 1], [0, 4], [3, 0]]).goals[2].tolist() == [3, 0]


@either
def test_values_are_written_back(library):
    _, model, parties = library()
    write_back(model, Result(status="optimal", values={"x": 2, "a": 1, "b": 0.5}))
    value = pulp.value if library is in_pulp else pyo.value
    assert [value(party["objective"]) for party in parties] == [4, 3.5]
    with pytest.raises(InputError, match="no values to write: its status is infeasible"):
        write_back(model, Result(status="infeasible"))
    with pytest.raises(InputError, match="of another model"):
        write_back(model, Result(status="optimal", values={"z": 1}))


@either
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sense": None}, "follower 2: its sense must be"),
        ({"row": []}, "follower 2: unknown key 'row'; did you mean 'rows'"),
        ({"variables": [3]}, "follower 2: 3 is not a variable"),
        ({"rows": ["budgit"]}, "follower 2: .*'budgit'"),
        ({"objective": "b"}, "follower 2: .*objective"),
    ],
)
def test_a_bad_follower_is_named(library, change, cause):
    convert, model, (first, second) = library()
    with pytest.raises(InputError, match=cause):
        convert(model, [first, second | change])


@either
def test_a_variable_has_one_owner(library):
    convert, model, (first, second) = library()
    with pytest.raises(InputError, match="'a' is given to both 'north' and 'follower 2'"):
        convert(model, [first, second | {"variables": first["variables"]}])


def test_a_pulp_row_must_be_in_the_model():
    _, model, (first, _) = in_pulp()
    with pytest.raises(InputError, match=r"'a <= -?0(\.0)?' was not added to the model"):
        from_pulp(model, first | {"rows": first["variables"] <= 0})


def test_a_non_linear_term_is_refused_by_name():
    _, model, parties = in_pyomo()
    model.product = pyo.Constraint(expr=model.a + model.x**2 * model.b <= 1)
    with pytest.raises(InputError, match=r"the row 'product' has the non-linear term 'x\*\*2\*b'"):
        from_pyomo(model, parties)
    model.x.fix(2)
    problem = from_pyomo(model, parties)
    assert (problem.lower[0], problem.upper[0]) == (2, 2)
    assert problem.matrix.row(3)[1].tolist() == [1, 4]


def test_a_pyomo_objective_brings_its_sense():
    _, model, (first, second) = in_pyomo()
    model.north = pyo.Objective(expr=first["objective"], sense=pyo.maximize)
    with pytest.raises(
        InputError, match="one active objective, but the model has 'value', 'north'"
    ):
        from_pyomo(model, [first, second])
    first |= {"objective": model.north, "sense": None}
    assert json_text(from_pyomo(model, [first, second])) == json_text(PLAN)


def test_pyomo_slices_and_blocks():
    model = pyo.ConcreteModel()
    model.v, model.part = pyo.Var([1, 2], ["a", "b"], within=pyo.Binary), pyo.Block()
    model.total = pyo.Objective(expr=pyo.quicksum(model.v.values()))
    model.part.rows = pyo.ConstraintList()
    model.part.rows.add((1, model.v[1, "a"] + model.v[2, "b"] + 3, 4))
    follower = {"variables": model.v[2, :], "rows": model.part.rows, "objective": 0, "sense": "min"}
    problem = from_pyomo(model, follower)
    assert problem.variable_names[problem.blocks[1]] == ("v[2,a]", "v[2,b]")
    assert (problem.row_lower[0], problem.row_upper[0], problem.leader_rows[0]) == (-2, 1, False)


def test_neither_library_is_loaded_unasked():
    code = "import sys; from mpi_stackelberg import from_pulp, from_pyomo, write_back\n"
    code += "print({'pulp', 'pyomo', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
