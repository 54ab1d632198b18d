"""SCIP reads what `convert --single-level` writes, and must find the two-level optimum."""

import csv
import runpy
from pathlib import Path

import convex
import numpy as np
import priced
import pyscipopt
import pytest
from convex import X
from helpers import SHARED, cli, needs_shared

from mpi_stackelberg import InputError, from_pyomo, make_problem, read_problem, solve
from mpi_stackelberg.formats.conversion import write_problem, write_single_level
from mpi_stackelberg.model.products import Dual, Products
from mpi_stackelberg.run.reformulation import single_level

INF = np.inf
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_scip(path):
    """The optimum and the values by name, or None twice."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    if model.getStatus() == "infeasible":
        return None, None
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal(), {each.name: model.getVal(each) for each in model.getVars()}


def optimum(problem, rule="together", seed=0):
    path = Path("single.mps" if seed % 2 else "single.lp")
    write_single_level(single_level(problem, rule), path, True)
    return by_scip(path)


def near(value):
    return value if value is None else pytest.approx(value, rel=1e-4, abs=1e-3)


def quadratic(rng):
    """x stands in the follower's objective and times its variables in rows."""
    problem = convex.drawn(rng, [2], 2)
    root = np.triu(rng.integers(-2, 3, (2, 2)), 1) + np.diag(rng.integers(1, 3, 2))
    square = -problem.signs[1] * root.T @ root
    terms = [(1, *sorted((X + i, X + j)), square[i, j]) for i in range(2) for j in range(2)]
    for party in (0, 0, 0, 1):
        terms.append(
            (
                party,
                *sorted((rng.integers(X if party else 4), rng.integers(4))),
                rng.integers(-3, 4),
            )
        )
    rows = [(rng.integers(2), rng.integers(X), X + rng.integers(2), rng.integers(-2, 3))]
    return problem.changed(
        products=Products.from_terms(terms), row_products=Products.from_terms(rows)
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_quadratic_follower(seed):
    problem = quadratic(np.random.default_rng(seed))
    answers = ((x, convex.quadratic_reaction(problem, x)) for x in convex.decisions())
    values = [problem.evaluate(np.append(x, y))[0] for x, y in answers if y is not None]
    best = max(values, key=lambda value: problem.signs[0] * value, default=None)
    assert optimum(problem, seed=seed)[0] == near(best)


@pytest.mark.parametrize("stated", [False, True])
def test_followers_who_answer_together(stated):
    levels = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        problem = convex.drawn(rng, [2, 1], 2)
        goals = convex.default_goals(problem)
        if stated:
            goals = goals[:, :1] + np.diff(goals) * np.sort(rng.random((3, 2)))
            problem = problem.changed(goals=goals)
        found = [each for x in convex.decisions() if (each := convex.together(problem, goals, x))]
        best, level = max(found)
        levels.append(level)
        assert optimum(problem, seed=seed)[0] == near(problem.signs[0] * best), seed
    assert max(levels) > 0 and (min(levels) < 0) == stated


@pytest.mark.parametrize("seed", range(30))
def test_a_dual_price_is_the_derivative_by_the_limit(seed):
    rng = np.random.default_rng(seed)
    drawn = ((quadratic(rng), rng.integers(3, size=X)) for _ in range(99))
    stated, x = next(each for each in drawn if convex.quadratic_reaction(*each) is not None)

    def value(step):
        shift = np.array([step, 0])
        moved = stated.changed(
            row_lower=stated.row_lower + shift, row_upper=stated.row_upper + shift
        )
        y = convex.quadratic_reaction(moved, x)
        return -stated.signs[1] * INF if y is None else moved.evaluate(np.append(x, y))[1]

    slopes = np.clip(sorted((value(step) - value(0)) / step for step in (-1e-6, 1e-6)), -999, 999)
    write_problem(
        stated.changed(lower=np.append(x, stated.lower[X:]), upper=np.append(x, stated.upper[X:])),
        Path("a.lp"),
        True,
    )
    aux = (
        Path("a.aux").read_text().replace("@CONSTRSBEGIN", "@DUALSBEGIN\nprice row1\n@CONSTRSBEGIN")
    )
    Path("a.aux").write_text(aux)
    rows = Path("a.lp").read_text().partition("Subject To")[2]
    for sense, slope in zip(("Minimize", "Maximize"), slopes, strict=True):
        text = rows.replace("Bounds\n", "Bounds\n -999 <= price <= 999\n")
        Path("a.lp").write_text(f"{sense}\n price\nSubject To{text}")
        assert optimum(read_problem("a.lp"), seed=seed)[0] == near(slope)


@pytest.mark.parametrize("maker", [priced.prices_over_lp, priced.prices_over_lp_independent])
def test_revenue_becomes_linear_and_keeps_its_value(maker):
    linear = 0
    for seed in range(15):
        problem = maker(np.random.default_rng(seed))
        status, best, _ = priced.optimum(problem, "optimistic")
        if status != "unbounded" and not single_level(problem, "independent").problem.products:
            linear += 1
            assert optimum(problem, "independent", seed)[0] == near(best and float(best)), seed
    assert linear >= 8


def cournot(firms):
    """All sell at the price 100 less their total, at a cost of 10, and one firm moves first."""
    parties = range(firms + 1)
    margins = 90 * np.eye(firms + 1)
    return make_problem(
        margins[:, :1],
        margins[:, 1:, None],
        np.zeros((0, 1)),
        np.zeros((firms, 0, 1)),
        [],
        bounds=[[(0, None)]] * (firms + 1),
        integer=[[False]] * (firms + 1),
        products=[[(party, other, -1) for other in parties] for party in parties],
    )


@pytest.mark.parametrize("firms", [1, 2])
def test_cournot_firms_give_the_textbook_profit(firms):
    assert optimum(cournot(firms), "nash", firms)[0] == near(45**2 / (firms + 1))


def test_each_player_of_a_game_has_its_own_price_for_a_shared_row():
    """Any split of the row is an equilibrium, and one common price would allow only the best."""
    d = [[[0], [1]], [[2], [0]], [[0], [1]]]
    shapes = {"bounds": [[(0, 1)], [(0, 9)], [(0, 9)]], "integer": [[False]] * 3}
    problem = make_problem([[0]] * 3, d, [[0]], [[[1]], [[1]]], [4], **shapes)
    assert optimum(problem, "nash")[0] == near(4)


@pytest.mark.parametrize(
    ("changes", "rule", "cause"),
    [
        ({}, "independent", r"follower 1 has the term 'y1_1 \* y2_1'.* use --followers nash"),
        ({}, "together", "products are not supported under fuzzy goals"),
        ({"integer": np.array([0, 0, 1], bool)}, "nash", "follower 2 has the integer 'y2_1'"),
        ({"senses": ("max", "min", "max")}, "nash", r"follower 1 is not convex .* 'y1_1 \* y1_1'"),
    ],
)
def test_refusals_name_the_follower_and_the_term(changes, rule, cause):
    with pytest.raises(InputError, match=cause):
        single_level(cournot(2).changed(**changes), rule)


def test_convexity_is_judged_in_any_units():
    problem = convex.drawn(np.random.default_rng(0), [2], 1).changed(senses=("min", "min"))

    def with_cross_term(value):
        return problem.changed(
            products=Products.from_terms([(1, 2, 2, 1e8), (1, 3, 3, 1e-8), (1, 2, 3, value)])
        )

    assert single_level(with_cross_term(-2), "together").pairs
    with pytest.raises(InputError, match=r"not convex in its own .* 'y1_1 \* y1_2'"):
        single_level(with_cross_term(2.001), "together")
    saddle = Products.from_terms([(1, 2, 2, 1), (1, 2, 3, 1e-9)])
    with pytest.raises(InputError, match=r"not convex in its own .* 'y1_1 \* y1_2'"):
        single_level(problem.changed(products=saddle), "together")
    with pytest.raises(InputError, match=r"row 'row1' is not linear .* 'y1_1 \* y1_2'"):
        single_level(problem.changed(row_products=Products.from_terms([(0, 2, 3, 1)])), "together")
    bound = problem.changed(duals=(Dual(1, 0, 0),), goals=np.array([[1, 0], [1, 0]]))
    with pytest.raises(InputError, match="dual prices are not supported under fuzzy goals"):
        single_level(bound, "together")


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", ["S1", "s2", "quadobjvar", "SOS", "größe 1", "End", "pair1"])
def test_no_name_changes_the_model(name, seed):
    problem = cournot(1).changed(variable_names=("x", name))
    assert optimum(problem, seed=seed)[0] == near(45**2 / 2)


def test_the_command():
    names = "e1", "a b", "slack_lower_f1_a b"
    write_problem(cournot(2).changed(variable_names=names), Path("a.json"), False)
    assert cli("convert", "a.json", "b.lp", "--single-level", "--followers", "nash").returncode == 0
    value, values = by_scip("b.lp")
    assert (value, values["_e1"], values["_a_b"]) == (
        near(675),
        pytest.approx(45, 1e-2),
        pytest.approx(15, 1e-2),
    )
    for words, cause in (
        (("b.lp", "--single-level", "--followers", "nash"), "--force"),
        (("c.json", "--single-level", "--followers", "nash"), "must end in .lp or .mps"),
        (("c.lp", "--single-level"), "a.json: products are not supported under fuzzy goals"),
        (("c.lp", "--followers", "nash"), "needs --single-level"),
    ):
        done = cli("convert", "a.json", *words)
        assert done.returncode == 2 and cause in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.json", "b.lp"]


def test_a_log_brings_its_rules():
    problem = convex.drawn(np.random.default_rng(3), [1, 1], 0)
    result = solve(problem, followers="independent", output="a.h5")
    assert cli("convert", "a.h5", "a.lp", "--single-level").returncode == 0
    assert by_scip("a.lp")[0] == near(result.leader_objective) != optimum(problem)[0]
    solve(problem, ties="pessimistic", output="b.h5")
    assert "pessimistic" in cli("convert", "b.h5", "b.lp", "--single-level").stderr


def published():
    for folder in ("basblib", "cases-3") if SHARED.is_dir() else ():
        with open(SHARED / folder / "expected.csv", newline="") as stream:
            yield from ((folder, row["file"], row["value"]) for row in csv.DictReader(stream))


@needs_shared
@pytest.mark.parametrize(("folder", "case", "value"), list(published()))
def test_published_optima(folder, case, value):
    name, *flags = case.split()
    path = SHARED / folder / name
    problem = (
        from_pyomo(*runpy.run_path(path)["build"]()) if path.suffix == ".py" else read_problem(path)
    )
    rule = flags[1] if flags else "nash"
    if value == "refused" or problem.integer[problem.sizes[0] :].any():
        with pytest.raises(InputError, match=r"is not (convex|linear)|has the integer"):
            single_level(problem, rule)
    else:
        assert optimum(problem, rule)[0] == near(None if value == "infeasible" else float(value))
