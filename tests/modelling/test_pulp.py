"""What is peculiar to PuLP, in whichever release is installed."""

import warnings
from pathlib import Path

import pulp
import pytest
from plans import in_pulp

from mpi_stackelberg import InputError, from_pulp, read_problem
from mpi_stackelberg.formats.arrays.json_instance import json_text

PULP_4 = hasattr(pulp.LpProblem, "has_sos")
only_3 = pytest.mark.skipif(PULP_4, reason="PuLP 4 keeps no category that it does not know")
only_4 = pytest.mark.skipif(not PULP_4, reason="needs PuLP 4")


def one_follower(category="Integer"):
    model = pulp.LpProblem("one", pulp.LpMaximize)
    y = model.add_variable("y", 0, 1, category)
    x = model.add_variable("x", 0, 0)
    model += y + x
    model += 2 * y <= 1, "half"
    return model, {"variables": y, "rows": "half", "objective": y, "sense": "max"}


@pytest.mark.parametrize(
    "category", ["Continuous", "continuous", "Integer", "integer", "Binary", "binary", "Int", None]
)
def test_a_category_is_read_as_pulp_solves_it(category):
    model, follower = one_follower(category)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = from_pulp(model, follower)
    doubtful = not PULP_4 and category in ("integer", "binary", "Int", None)
    assert any("read as continuous" in str(each.message) for each in caught) == doubtful
    model.solve(pulp.HiGHS(msg=False))
    assert follower["variables"].value() == (0 if problem.integer[1] else 0.5)


@only_3
def test_binary_set_afterwards_is_refused():
    model, follower = one_follower("Continuous")
    follower["variables"].cat = "Binary"
    with pytest.raises(InputError, match="'y' was made 'Binary' after its creation"):
        from_pulp(model, follower)


def test_unnamed_rows_are_found_by_their_constraints():
    model, follower = one_follower()
    y = follower["variables"]
    rows = [y <= 4, y >= 0, y <= 5, y + 0 == 0]
    for row in rows:
        model += row
    problem = from_pulp(model, follower | {"rows": [rows[2], rows[3]]})
    assert problem.leader_rows.tolist() == [True, True, True, False, False]


def test_of_two_equal_rows_the_named_one_is_taken():
    model, follower = one_follower()
    model += (again := 2 * follower["variables"] <= 1), "again"
    for row in (again, model.get_constraint_by_name("again")):
        assert from_pulp(model, follower | {"rows": row}).leader_rows.tolist() == [True, False]


def test_a_copy_of_the_model_takes_the_same_followers():
    _, model, parties = in_pulp()
    assert from_pulp(model.copy(), parties).leader_rows.tolist() == [False, False, True]


def test_a_constraint_is_no_objective():
    model, follower = one_follower()
    with pytest.raises(InputError, match="objective must be a linear expression"):
        from_pulp(model, follower | {"objective": follower["variables"] <= 1})


def test_two_variables_of_one_name_are_refused():
    model, follower = one_follower()
    model += model.add_variable("y") <= 3
    with pytest.raises(InputError, match="two variables have the name 'y'"):
        from_pulp(model, follower)


@only_4
def test_two_rows_of_one_name_are_refused():
    model, follower = one_follower()
    model += follower["variables"] >= 0, "half"
    with pytest.raises(InputError, match="two rows have the name 'half'"):
        from_pulp(model, follower)


@only_4
@pytest.mark.parametrize("name", ["x", "z"])
def test_a_variable_of_another_model_is_refused(name):
    model, follower = one_follower()
    other = pulp.LpProblem("other")
    with pytest.raises(InputError, match=f"the variable '{name}' is not in the model"):
        from_pulp(model, follower | {"objective": other.add_variable(name)})


def test_special_ordered_sets_are_refused():
    model, follower = one_follower()
    weights = {follower["variables"]: 1}
    if PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "set", weights)
    else:
        model.sos1["set"] = weights
    with pytest.raises(InputError, match="special ordered sets"):
        from_pulp(model, follower)


def test_an_unknown_sense_is_refused():
    model, follower = one_follower()
    model.sense = "max"
    with pytest.raises(InputError, match="LpMinimize or LpMaximize, not 'max'"):
        from_pulp(model, follower)


@pytest.mark.filterwarnings("ignore:.*a file of PuLP 4")
@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("way", ["lp", "mps", "mps with OBJSENSE"])
def test_a_written_model_is_read_as_the_model_itself(way, sense):
    model = pulp.LpProblem("plan", sense)
    kinds = [(0, 1, "Binary"), (0, None, "Integer"), (-3, 7, "Integer"), (None, None, "Continuous")]
    kinds += [(None, -2, "Continuous"), (0.25, None, "Continuous"), (0, None, "Continuous")]
    columns = [model.add_variable(f"v{at}", *kind) for at, kind in enumerate(kinds)]
    model += pulp.lpDot([2, -1, 0.5, 30, 4, -5, 6], columns)
    model += pulp.lpSum(columns) >= -1.5, "cover"
    follower = {"variables": columns[-1], "rows": "cover", "objective": columns[-1], "sense": "min"}
    expected = json_text(from_pulp(model, follower))
    path = f"plan.{way.split()[0]}"
    if way == "lp":
        model.writeLP(path)
    else:
        model.writeMPS(path, with_objsense=way != "mps")
    Path("plan.aux").write_text("LC v6\nLO 1\nLR cover\n")
    assert json_text(read_problem(path)) == expected


@pytest.mark.parametrize(
    ("head", "exponent", "cost"),
    [
        ("*SENSE:Maximize", "e+00", -2),
        ("*SENSE:Maximize", "e0", 2),
        ("*SENSE:Maximize", "e-1", 0.2),
        ("*SENSE:Minimize", "e0", -2),
        ("*SENSE:Maximize\nOBJSENSE\n MAX", "e0", -2),
    ],
)
def test_the_objective_that_pulp_4_negates_is_turned_back(head, exponent, cost, recwarn):
    columns = f" y OBJ -2.000000000000{exponent}\n y cap 1\n x cap 1\n"
    Path("p.mps").write_text(f"{head}\nNAME p\nROWS\n N OBJ\n L cap\nCOLUMNS\n{columns}ENDATA\n")
    Path("p.aux").write_text("LC y\nLO 1\nLR cap\n")
    assert read_problem("p.mps").objectives[0].tolist() == [0, cost]
    assert any("a file of PuLP 4" in str(each.message) for each in recwarn) == (cost > 0)
