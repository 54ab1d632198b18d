"""Squares, products in rows and dual prices go in and out by every way that a model does."""

import json
from pathlib import Path

import h5py
import highspy
import models
import numpy as np
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
from helpers import SHARED, needs_shared

from mpi_stackelberg import (
    InputError,
    from_pulp,
    from_pyomo,
    make_problem,
    read_problem,
)
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.model.products import Products
from mpi_stackelberg.runlog.schema import get_problem, put_problem

LP = """Maximize
 gain: 2 a + [ 6 price * a - 4 cut ^ 2 ] / 2
Subject To
 need: a + b + [ - 0.5 cut * a ] >= 4
 fair: cut + [ 3 b ^ 2 + a * b ] <= 90
Bounds
 price <= 50
 cut <= 1
End
"""
AUX = """@VARSBEGIN
a 1
b 8
@VARSEND
@PRODUCTSBEGIN
a a 1.5
@PRODUCTSEND
@DUALSBEGIN
price need
@DUALSEND
@CONSTRSBEGIN
need
"""
STATED = {
    (0, "a", "price", 3),
    (0, "cut", "cut", -2),
    (1, "a", "a", 1.5),
    ("need", "a", "cut", -0.5),
    ("fair", "b", "b", 3),
    ("fair", "a", "b", 1),
    (1, "price", "need"),
}


def stated(problem):
    names = problem.variable_names
    rows = [row.removeprefix("c_l_").removeprefix("c_u_").strip("_") for row in problem.row_names]
    terms = problem.products.terms() + [
        (rows[at], *rest) for at, *rest in problem.row_products.terms()
    ]
    found = {(where, *sorted((names[x], names[y])), value) for where, x, y, value in terms}
    return found | {(party, names[at], rows[row]) for party, at, row, _ in problem.duals}


def read(text=LP, aux=AUX):
    Path("market.lp").write_text(text)
    Path("market.aux").write_text(aux)
    return read_problem("market.lp")


@pytest.mark.parametrize("square", ["cut ^ 2", "cut^2", "cut ^2.0", "cut * cut"])
def test_lp(square):
    problem = read(LP.replace("cut ^ 2", square))
    assert stated(problem) == STATED
    assert repr(problem).endswith("6 products, 1 dual price>")


@pytest.mark.parametrize("name", ["a.json", "a.lp", "a.mps", "a.lp.gz"])
def test_conversion_and_the_log(name):
    write_problem(read(), Path(name), False)
    with h5py.File("a.h5", "w") as file:
        put_problem(file, read_problem(name))
        assert stated(get_problem(file)) == STATED
    assert json.loads(json_text(read()))["format_version"] == 4


@pytest.mark.parametrize("seed", range(20))
def test_any_model_passes_through_an_lp_file(seed):
    rng = np.random.default_rng(seed)
    problem = models.knapsack(rng)
    odd = ("e", "e12", "free", "N", "infant", "Bounds", "x[1]", "1st", "é", "a:b", "max", "x/2")
    count = len(problem.lower)
    names = (*rng.permutation(odd).tolist(), *problem.variable_names)[:count]
    limits = np.sort(
        rng.choice([-np.inf, -1 / 3, 0, 1e-7, 1e15, np.inf], (2, problem.matrix.height)), axis=0
    )
    limits = np.minimum(limits[0], 1e15), np.maximum(limits[1], -1.0)
    problem = problem.changed(variable_names=names, row_lower=limits[0], row_upper=limits[1])
    write_problem(problem, Path("a.lp"), False)
    assert json_text(read_problem("a.aux")) == json_text(problem)
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem("a.lp")
    assert other.getNConss() == problem.matrix.height


@pytest.mark.parametrize("first", ["ours.lp", "ours.mps"])
@pytest.mark.parametrize("second", ["again.lp", "again.mps"])
def test_as_scip_reads_and_writes_them(first, second):
    write_problem(read().changed(senses=("min", "min")), Path(first), False)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(first)
    model.writeProblem(second, verbose=False)
    assert stated(read_problem(second, "market.aux")) == STATED


def test_a_square_as_highs_writes_it():
    linear_rows = read().changed(row_products=Products())
    write_problem(linear_rows, Path("ours.lp"), False)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("ours.lp")
    for name in ("again.lp", "again.mps"):
        highs.writeModel(name)
        assert stated(read_problem(name, "market.aux")) == stated(linear_rows)


def test_pyomo_and_its_files():
    m = pyo.ConcreteModel()
    m.price, m.cut, m.a, m.b = (pyo.Var(bounds=(0, 50)) for _ in range(4))
    m.gain = pyo.Objective(expr=(2 + 3 * m.price) * m.a - 2 * m.cut**2, sense=pyo.maximize)
    m.need = pyo.Constraint(expr=m.a * (1 - m.cut / 2) + m.b >= 4)
    m.fair = pyo.Constraint(expr=m.cut + m.b * (3 * m.b + m.a) <= 90)
    buyer = {"variables": [m.a, m.b], "rows": m.need, "objective": 1.5 * m.a**2, "sense": "min"}
    assert stated(from_pyomo(m, buyer | {"duals": zip([m.price], [m.need], strict=True)})) == STATED
    Path("market.aux").write_text(AUX)
    for name in ("market.lp", "market.mps"):
        m.write(name, io_options={"symbolic_solver_labels": True})
        assert stated(read_problem(name)) == STATED
    m.need.set_value((4, m.need.body, 9))
    m.write("market.lp", io_options={"symbolic_solver_labels": True})
    with pytest.raises(InputError, match="'need' has become 'r_l_need_' and 'r_u_need_'"):
        read_problem("market.lp")
    for duals, cause in (([m.price], "a pair"), ([(m.need, m.price)], "one variable and one")):
        with pytest.raises(InputError, match=f"follower 1: .*{cause}"):
            from_pyomo(m, buyer | {"duals": duals})


def test_pulp():
    model = pulp.LpProblem("market", pulp.LpMaximize)
    price, cut, a, b = (model.add_variable(name, 0, 50) for name in ("price", "cut", "a", "b"))
    model += 2 * a
    model += (need := a + b >= 4), "need"
    model += cut <= 90, "fair"
    buyer = {"variables": [a, b], "rows": [need], "objective": a + 8 * b, "sense": "min"}
    buyer |= {"products": [(a, a, 1.5)], "duals": [(price, need)]}
    rows = [(need, cut, a, -0.5), ("fair", b, b, 3), ("fair", a, b, 1)]
    own = [(price, a, 3), (cut, cut, -2)]
    assert stated(from_pulp(model, buyer, products=own, row_products=rows)) == STATED
    with pytest.raises(InputError, match=r"row_products\[0\]: .* is not a row"):
        from_pulp(model, buyer, row_products=[(a, a, b, 1)])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"row_products": [["none", 0, 1, 1]]}, r"row_products\[0\]: unknown row 'none'"),
        ({"row_products": [[0, 1, 1]]}, r"row_products\[0\] has 3 entries, but needs 4"),
        ({"duals": [["price", "need"]]}, r"duals\[0\]\[0\] must be a list"),
        ({"duals": [[["price", 2]]]}, r"duals\[0\]\[0\]: 2 is not a position"),
        ({"duals": [[["cost", 0]]]}, r"duals\[0\]\[0\]: unknown variable 'cost'"),
    ],
)
def test_array_refusals(changes, cause):
    arrays = json.loads(json_text(read())) | changes
    del arrays["format_version"]
    with pytest.raises(InputError, match=cause):
        make_problem(**arrays)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("price need", "price", "line 9: a dual price needs a variable and a row"),
        ("price need", "price needs", "line 9: unknown row 'needs'"),
        (
            "price need",
            "price fair",
            "line 9: 'price' cannot be .* 'fair': that row is the leader's",
        ),
        ("price need", "b need", "among a follower's variables"),
        ("price need", "cut need", "stands in a follower's row or objective"),
        ("a a 1.5", "a price 1", "stands in a follower's row or objective"),
        ("price need", "price need\nprice need", "line 10: .* listed twice"),
        ("@DUALSBEGIN", "@FOLLOWER two\n@DUALSBEGIN", "holds no variable of two"),
        ("End", "Generals\n price\nEnd", "it is an integer"),
        ("End", "Generals\n b\nEnd", "follower 1 has the integer 'b'"),
        ("need:", "need: cut = 1 ->", "indicator row 'need'"),
    ],
)
def test_a_price_or_a_row_without_a_meaning_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(LP.replace(old, new), AUX.replace(old, new))


def test_a_row_with_products_implies_no_bound():
    text = "Max\n n\nst\n most: n + [ - u * y ] <= 3\nGenerals\n n\nEnd"
    assert read(text, "@VARSBEGIN\ny 1\n@CONSTRSBEGIN\nmost").upper[0] == np.inf


@needs_shared
def test_the_markets_convert_without_loss():
    paths = sorted(SHARED.glob("markets/*.lp"))
    assert len(paths) == 26
    for path in paths:
        for name in ("a.lp", "a.mps"):
            write_problem(problem := read_problem(path), Path(name), True)
            assert json_text(read_problem(name)) == json_text(problem)
