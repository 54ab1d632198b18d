"""Files in the forms that CPLEX, JuMP, SCIP, Pyomo and word processors give them."""

import json
from pathlib import Path

import pytest

from mpi_stackelberg import InputError, read_problem
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.solutions.reader import read_solution

pytestmark = pytest.mark.filterwarnings("error")

LP = """Maximize
 gain: 0 price - 2 buy + spare + [ 6 price * buy ] / 2 + 5
Subject To
 need: buy + spare >= 4
End
"""
AUX = "@VARSBEGIN\nbuy 1\nspare 8\n@VARSEND\n@CONSTRSBEGIN\nneed\n@CONSTRSEND\n"
AUX += "@PRODUCTSBEGIN\nbuy price 1\n@PRODUCTSEND\n"
NEGATED = """NAME
ROWS
 N  OBJ
 G  need
COLUMNS
    price     OBJ       0
    buy       OBJ       2
    buy       need      1
    spare     OBJ       -1
    spare     need      1
RHS
    rhs       need      4
    rhs       OBJ       {side}
QMATRIX
    price     buy       -3
    buy       price     -3
ENDATA
"""
CPLEX = "* ENCODING=ISO-8859-1\n" + NEGATED.format(side=-5)
SCIP_LP = """Maximize
 Obj: +0 price -2 buy +1 quadobjvar +1 spare +5
Subject to
 quadobj: -1 quadobjvar + [ +3 price * buy ] >= +0
 need: +1 buy +1 spare >= +4
Bounds
 quadobjvar free
End
"""
SCIP_MPS = """NAME shop
OBJSENSE
  MAX
ROWS
 N  Obj
 G  quadobj
 G  need
COLUMNS
    quadobjvar  Obj      1   quadobj  -1
    price       quadobj  0   quadobj  0
    buy         Obj      -2  quadobj  0
    buy         need     1
    spare       need     1   Obj      1
RHS
    RHS         quadobj  0   need     4
    RHS         Obj      -5
BOUNDS
 FR Bound       quadobjvar
QCMATRIX quadobj
    price       buy      0.75
    buy         price    0.75
    buy         price    0.75
    price       buy      0.75
ENDATA
"""


def read(text, aux=AUX):
    path = Path("shop.mps" if "ENDATA" in text else "shop.lp")
    path.write_text(text, "utf-8")
    Path("shop.aux").write_text(aux, "utf-8")
    return read_problem(path)


def assert_is_the_shop(problem):
    assert json_text(problem) == json_text(read(LP))


def test_cplex_negates_all_but_the_constant():
    with pytest.warns(UserWarning, match="CPLEX.*constant is taken to be 5; .*@CONSTANT"):
        assert_is_the_shop(read(CPLEX, AUX + "@NEGATED\n"))
    assert read(CPLEX).constants[0] == 5 and read(CPLEX).senses[0] == "min"


def test_jump_negates_the_constant_too_unless_it_is_old():
    with pytest.warns(UserWarning, match="JuMP.*constant is taken to be 5; .*@CONSTANT"):
        assert_is_the_shop(read(NEGATED.format(side=5), AUX + "@NEGATED\n"))
    for text in (NEGATED.format(side=-5), CPLEX):
        assert_is_the_shop(read(text, AUX + "@NEGATED\n@LEADER\n@CONSTANT 5\n"))


def test_a_writer_is_known_whatever_the_spacing():
    for text, tool in ((CPLEX, "CPLEX"), (NEGATED.format(side=5), "JuMP")):
        with pytest.warns(UserWarning, match=tool):
            assert_is_the_shop(read("\n" + text.replace(" ", "\t"), AUX + "@NEGATED\n"))


def test_a_sense_for_the_leader_is_pointed_to_negated():
    with pytest.raises(InputError, match=r"model file states the leader's sense.*@NEGATED"):
        read(CPLEX, AUX + "@LEADER\n@OBJSENSE MAX\n")


@pytest.mark.parametrize("text", [SCIP_LP, SCIP_MPS])
@pytest.mark.parametrize("row", ["quadobj", "qmatrix"])
def test_scip_keeps_the_products_in_a_row(text, row):
    assert_is_the_shop(read(text.replace("quadobj", row)))


def test_scip_minimises_with_the_other_relation():
    problem = read(SCIP_LP.replace("Max", "Min").replace(">= +0", "<= +0"))
    assert json_text(problem) == json_text(read(LP.replace("Max", "Min")))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (">= +0", "<= +0"),
        (">= +0", ">= +1"),
        ("quadobjvar free", "quadobjvar <= 9"),
        ("End", "Generals\n quadobjvar\nEnd"),
        ("+1 quadobjvar", "-1 quadobjvar"),
        ("-1 quadobjvar", "-2 quadobjvar"),
        ("-1 quadobjvar", "-1 quadobjvar + buy"),
        ("need:", "need: quadobjvar"),
        ("quadobjvar", "other"),
    ],
)
def test_any_other_row_of_that_name_is_quadratic(old, new):
    problem = read(SCIP_LP.replace(old, new))
    assert 0 not in problem.products.parties
    assert problem.row_products.parties.tolist() == [problem.row_names.index("quadobj")]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("spare 8", "spare 8\nquadobjvar 0"),
        ("need", "need\nquadobj"),
        ("@VARSEND", "@OBJBEGIN\nquadobjvar 1"),
        ("buy price", "buy quadobjvar"),
    ],
)
def test_a_follower_has_no_part_in_that_row(old, new):
    with pytest.raises(InputError, match="'quadobjvar' only hold the leader's products"):
        read(SCIP_LP, AUX.replace(old, new))


def test_pyomo_6_9_writes_both_orders_under_quadobj():
    text = NEGATED.format(side=5).replace("QMATRIX", "QUADOBJ").replace("rhs", "RHS")
    by_pyomo = "* Source:     Pyomo MPS Writer\n" + text
    assert_is_the_shop(read(by_pyomo, AUX + "@NEGATED\n"))
    for other in (text, by_pyomo.replace("price     -3", "price     -4")):
        with pytest.raises(InputError, match="in both orders"):
            read(other)


RENAMED = """Maximize
 obj1: - 2 buy(1)#1 + _elsewherem2#2 + price#0
Subject To
 need_it#0: buy(1)#1 + _elsewherem2#2 - Rgneed_it#0 = 4
 cap#1: price#0 <= 8
Bounds
 0 <= Rgneed_it#0 <= 3
End
"""


def test_the_aux_file_may_have_the_names_from_before_cplex_changed_them():
    aux = "@VARSBEGIN\nbuy[1] 1\nelsewhere-2 8\n@CONSTRSBEGIN\nneed_it\n"
    problem = read(RENAMED, aux + "@PRODUCTSBEGIN\nbuy[1] price 1\n")
    assert problem.variable_names == ("price#0", "buy(1)#1", "_elsewherem2#2")
    assert problem.leader_rows.tolist() == [False, True] and len(problem.products) == 1
    with pytest.raises(
        InputError, match=r"CPLEX has renamed .* may be 'buy\(1\)#1' or 'buy\(1\)#0'"
    ):
        read(RENAMED.replace("price", "buy(1)"), aux)
    with pytest.raises(InputError, match=r"unknown variable 'sell'.*CPLEX has renamed"):
        read(RENAMED, aux.replace("buy[1]", "sell"))
    with pytest.raises(InputError, match="unknown variable 'buy\\[1\\]'"):
        read(RENAMED.replace("price#0", "price"), aux)


def test_names_that_gave_way_to_numbers():
    with pytest.raises(InputError, match=r"unknown variable 'buy'.*only numbered.*CPLEX"):
        read(LP.replace("price", "x1").replace("buy", "x2").replace("spare", "x3"))


@pytest.mark.parametrize("dash", "\u2013\u2014\u2212\uff0d")
@pytest.mark.parametrize("term", ["{} 2 buy", "{}2 buy", "+ 2 {}buy", "+ 2e{}1 buy"])
def test_a_dash_is_no_minus(dash, term):
    with pytest.raises(InputError, match=f"line 2: .*U\\+{ord(dash):04X} .* not a minus"):
        read(LP.replace("- 2 buy", term.format(dash)))


def test_a_dash_within_a_name_or_a_remark_is_kept():
    with pytest.warns(UserWarning, match="line 2: .* one name.*EN DASH"):
        assert "a\u2013b" in read(LP.replace("+ 5", "+ a\u2013b")).variable_names
    assert_is_the_shop(read("\\ a \u2013 b\n" + LP.replace("gain", "\u2013gain\u2013")))


def test_a_dash_in_a_number_of_other_files():
    with pytest.raises(InputError, match=r"line 2: .* not a number; .*EN DASH"):
        read(LP, AUX.replace("buy 1", "buy \u20131"))


def test_bobilib_calls_feasible_open_with_feasible_point():
    decisions = {"upper_level_decisions": {"price": 1}, "lower_level_decisions": {"buy": 4}}
    stated = {"status": "open with feasible point", "objective_value": -9}
    Path("a.res.json").write_text(json.dumps(stated | decisions))
    solution = read_solution(Path("a.res.json"), read(LP))
    assert (solution.status, solution.objectives) == ("feasible", {0: 9})
