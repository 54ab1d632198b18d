"""Products come in by every way that a model does, and other non-linear terms by none."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import highspy
import numpy as np
import priced
import pulp
import pyomo.environ as pyo
import pytest
from helpers import SHARED, needs_shared

from mpi_stackelberg import (
    InputError,
    Result,
    from_pulp,
    from_pyomo,
    make_problem,
    read_problem,
    write_back,
)
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.model.products import Products
from mpi_stackelberg.report.summary import describe_problem
from mpi_stackelberg.runlog.schema import get_problem, put_problem

BRACKET = "[ 6 p * a - 2 b * q ] / 2"
LP = f"""Maximize
 gain: 2 a + {BRACKET}
Subject To
 one: a + b <= 1
Bounds
 p <= 9
 q <= 9
End
"""
QUADOBJ = "QUADOBJ\n p a 3\n b q -1\n"
MPS = f"""NAME shop
OBJSENSE
 MAX
ROWS
 N gain
 L one
COLUMNS
 a gain 2 one 1
 p gain 0
 b one 1
 q gain 0
RHS
 RHS one 1
{QUADOBJ}ENDATA
"""
AUX = """@VARSBEGIN
a -5
b -4
@VARSEND
@PRODUCTSBEGIN
a p 1
b q 0.5
@PRODUCTSEND
@CONSTRSBEGIN
one
"""
TERMS = {(0, "p", "a", 3), (0, "q", "b", -1), (1, "p", "a", 1), (1, "q", "b", 0.5)}
ARRAYS = [[0, 0], [0, 0]], [[[2, 0]], [[-5, -4]]], [[0, 0]], [[[1, 1]]], [1]
NAMES = [["p", "q"], ["a", "b"]]


def terms(problem):
    names = problem.variable_names
    return {(party, names[x], names[y], value) for party, x, y, value in problem.products.terms()}


def read(text, suffix="lp", aux=AUX):
    Path(f"shop.{suffix}").write_text(text)
    Path("shop.aux").write_text(aux)
    return read_problem(f"shop.{suffix}")


@pytest.mark.parametrize(
    "bracket",
    [
        BRACKET,
        "[ +6 p * a -2 b * q  ]/2",
        "[6p*a-2b*q]/ 2.0",
        "[\n+6 p * a\n-2 b * q\n] / 2",
        "[ 5 * p * a + a * p + 0 p * q ] / 2 - [ 2 b * q ] / 2 + 0 a + [ ] / 2",
    ],
)
def test_lp(bracket):
    problem = read(LP.replace(BRACKET, bracket))
    assert terms(problem) == TERMS
    assert problem.evaluate([2, 4, 1, 3]).tolist() == [2 + 6 - 12, -17 + 2 + 6]


@pytest.mark.parametrize(
    "section",
    [
        QUADOBJ,
        "QSECTION gain\n p a 3\n b q -1\n",
        "QMATRIX\n p a 3\n a p 3\n b q -1\n q b -1\n",
        "QUADOBJ\n p p 0 a 3\n q b -1\n",
    ],
)
def test_mps_as_highs_reads_and_writes_it(section):
    assert terms(read(MPS.replace(QUADOBJ, section), "mps")) == TERMS
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("shop.mps")
    for name in ("again.lp", "again.mps"):
        highs.writeModel(name)
        assert terms(read_problem(name, "shop.aux")) == TERMS


def test_products_follow_a_negated_objective_and_a_dropped_range_column():
    negated = {(party, x, y, value if party else -value) for party, x, y, value in TERMS}
    assert terms(read(LP, aux=AUX + "@NEGATED\n")) == negated
    ranged = LP.replace("2 a +", "0 Rgone + 2 a +").replace("b <= 1", "b + Rgone = 1")
    assert read(ranged).sizes == (2, 2) and terms(read(ranged)) == TERMS
    assert read(ranged.replace("6 p", "2 Rgone * a + 6 p")).sizes == (3, 2)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("p * a", "p ^ 2 * a", r"shop.lp: line 2: the term 'p \^ 2 \* a' is not quadratic"),
        ("p * a", "p ^ 3", r"line 2: the term 'p \^ 3' is not quadratic; a term may"),
        ("p * a", "p * a * b", r"line 2: the term 'p \* a \* b' is not quadratic"),
        ("6 p * a", "6 p", r"line 2: expected \* and a second variable"),
        ("6 p", "1e300 p", "line 2: .* not a number within"),
        ("] / 2", "]", "line 2: .* must be doubled, and end in ] / 2"),
        ("] / 2", "] / 4", "line 2: .* must be doubled"),
        ("] / 2", "", "line 2: expected .* before the section ends"),
        (BRACKET, "3 p * a", r"line 2: a term is quadratic; write x \* y as \+ \["),
        ("a + b", "a + [ 2 p * b ] / 2", "line 4: a row's products are not doubled"),
        ("a + b", "a + p * b", r"line 4: a term is quadratic; .* in a row \+ \["),
    ],
)
def test_lp_refusals(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(LP.replace(old, new))


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ("QUADOBJ\n p a 3\n a p 3\n", "line 16: QUADOBJ gives .* in both orders"),
        ("QUADOBJ\n p a 3\n p a 3\n", "line 16: .* given twice; see line 15"),
        ("QUADOBJ\n p c 3\n", "line 15: unknown column 'c'"),
        ("QUADOBJ\n p a\n", "line 15: a product needs two columns and a number"),
        ("QMATRIX\n p a 3\n", "line 15: QMATRIX needs .* in both orders"),
        ("QMATRIX\n p a 3\n a p 4\n", "line 15: QMATRIX needs .* with one value"),
        (QUADOBJ + "QMATRIX\n p a 3\n", "line 18: QUADOBJ and QMATRIX both"),
        ("QSECTION one\n p a 3\n", "line 14: the row 'one' is quadratic, but .* a QCMATRIX"),
        ("QCMATRIX gain\n p a 3\n", "line 14: QCMATRIX needs a row .* unknown row 'gain'"),
    ],
)
def test_mps_refusals(section, cause):
    with pytest.raises(InputError, match=cause):
        read(MPS.replace(QUADOBJ, section), "mps")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("a p 1", "a p", "line 6: a product needs two variables and a number"),
        ("a p 1", "a pp 1", "line 6: unknown variable 'pp'"),
        ("a p 1", "a p one", "line 6: 'one' is not a number"),
        ("b q 0.5", "p a 2", "line 7: .* listed twice; see line 6"),
        ("@PRODUCTSBEGIN", "@LEADER\n@PRODUCTSBEGIN", "line 6: .* belongs to a follower"),
    ],
)
def test_aux_refusals(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(LP, aux=AUX.replace(old, new))


def test_arrays_by_name_or_position():
    products = [[["p", "a", 1], [2, 0, 2], ("q", 3, -1)], np.array([[0, 2, 1], [1, 3, 0.5]])]
    problem = make_problem(*ARRAYS, variable_names=NAMES, products=products)
    assert terms(problem) == TERMS
    assert repr(problem).endswith("4 products>") and describe_problem(problem).endswith(
        "4 products"
    )


@pytest.mark.parametrize(
    ("products", "cause"),
    [
        ([[]], "products has 1 entries, but needs 2"),
        ([[[0, 2]], []], r"products\[0\]\[0\] has 2 entries, but needs 3"),
        ([[], [[0, 4, 1]]], r"products\[1\]\[0\]: 4 is not a position from 0 to 3"),
        ([[["p", "c", 1]], []], r"products\[0\]\[0\]: unknown variable 'c'"),
        ([[["p", "a", np.nan]], []], r"products\[0\]\[0\]\[2\] is NaN"),
    ],
)
def test_array_refusals(products, cause):
    with pytest.raises(InputError, match=cause):
        make_problem(*ARRAYS, variable_names=NAMES, products=products)


def test_json_takes_the_least_version_that_holds_it():
    linear = read(LP).changed(products=Products())
    problems = make_problem(*ARRAYS), linear, read(LP)
    files = [json.loads(json_text(problem)) for problem in problems]
    assert [each.get("format_version", 1) for each in files] == [1, 2, 3]
    assert ["products" in each for each in files] == [False, False, True]


@pytest.mark.parametrize("maker", priced.MAKERS)
def test_conversion_and_the_log_lose_nothing(maker):
    for seed in range(5):
        problem = maker(np.random.default_rng(seed))
        problem = replace(problem, variable_names=("a b", "N", *problem.variable_names[2:]))
        write_problem(problem, Path("a.mps"), True)
        write_problem(read_problem("a.aux"), Path("a.json"), True)
        with h5py.File("a.h5", "w") as file:
            put_problem(file, read_problem("a.json"))
            assert terms(get_problem(file)) == terms(problem)


def in_pyomo():
    m = pyo.ConcreteModel()
    m.p, m.q, m.a, m.b = (pyo.Var(bounds=(0, 9)) for _ in range(4))
    m.q.domain = pyo.Integers
    m.gain = pyo.Objective(expr=(2 + 3 * m.p) * m.a - m.b * m.q, sense=pyo.maximize)
    m.one = pyo.Constraint(expr=m.a + m.b <= 1)
    cost = (m.p - 5) * m.a + m.b * (m.q / 2 - 4)
    return m, {"variables": [m.a, m.b], "rows": m.one, "objective": cost, "sense": "min"}


def test_pyomo_and_its_files():
    model, buyer = in_pyomo()
    problem = from_pyomo(model, buyer)
    assert terms(problem) == TERMS and problem.objectives.tolist() == [[0, 0, 2, 0], [0, 0, -5, -4]]
    Path("shop.aux").write_text(AUX)
    for name in ("shop.lp", "shop.mps"):
        model.write(name, io_options={"symbolic_solver_labels": True})
        assert terms(written := read_problem(name)) == TERMS
        assert (written.upper == 9).all() and written.integer.tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (lambda m: m.p * m.q * m.a, r"follower 1: .* non-linear term 'p\*q\*a'; a term may"),
        (lambda m: m.a / m.p, "non-linear term 'a/p'"),
    ],
)
def test_pyomo_refusals(term, cause):
    model, buyer = in_pyomo()
    with pytest.raises(InputError, match=cause):
        from_pyomo(model, buyer | {"objective": buyer["objective"] + term(model)})


def test_pulp_also_writes_back_a_price_that_stands_only_in_products():
    model = pulp.LpProblem("shop", pulp.LpMaximize)
    p, q, a, b = (model.add_variable(name, 0, 9) for name in "pqab")
    model += 2 * a
    model += a + b <= 1, "one"
    buyer = {"variables": [a, b], "rows": ["one"], "objective": -5 * a - 4 * b, "sense": "min"}
    buyer["products"] = [(p, a, 1), (q, b, 0.5)]
    assert (
        terms(from_pulp(model, buyer, products=zip([p, q], [a, b], [3, -1], strict=True))) == TERMS
    )
    write_back(model, Result(values={"p": 5, "q": 8, "a": 1, "b": 0}))
    assert (p.value(), q.value(), a.value()) == (5, 8, 1)
    with pytest.raises(InputError, match="3 is not a variable"):
        from_pulp(model, buyer, products=[(3, p, a)])


@needs_shared
def test_the_published_pricing_instances_read():
    paths = [*SHARED.glob("pricing/*/*.lp*"), *SHARED.glob("cases-2/product*.lp")]
    assert len(paths) >= 20
    for path in paths:
        assert set(read_problem(path).products.parties.tolist()) == {0, 1}
