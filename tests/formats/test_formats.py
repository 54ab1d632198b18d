"""MPS, LP and aux files: their dialects and the known traps."""

import csv
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pulp
import pytest
from brute import Brute
from helpers import DATA, SHARED, cli, cli_json, needs_shared
from tiny import tiny_problem

from mpi_stackelberg import solve
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.arrays.problem import make_problem
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.model.errors import InputError

MPS, LP, AUX = ((DATA / f"toll.{kind}").read_text() for kind in ("mps", "lp", "aux"))
TOLL = make_problem(
    c=[[2, -1], [0, 0]],
    d=[[[3, -2, 1]], [[-5, -2, 1]]],
    A=[[3, 2], [1, 0], [0, 0], [1, 1]],
    B=[[[2, 1, 0], [1, 1, 0], [1, 0, 1], [0, 0, 1]]],
    b=[9, None, 2, 4],
    b_lower=[3, 2, 2, None],
    leader_rows=[3],
    senses=["min", "min"],
    constants=[5, 0],
    bounds=[[[0, 2], [0, 3]], [[0, 2], [0, 3], [0, 2]]],
    name="toll",
    variable_names=[["gate", "lane"], ["truck", "van", "rail"]],
    row_names=["share", "cover", "pair", "permit"],
)


def read(model=MPS, aux=AUX, suffix="mps"):
    Path(f"toll.{suffix}").write_text(model)
    Path("toll.aux").write_text(aux)
    return read_problem(f"toll.{suffix}")


def solved(problem):
    result = solve(problem)
    Brute(problem).check(result)
    return result


@pytest.mark.parametrize(
    "aux",
    [
        AUX,
        "N 3\nM 3\nLC 2\nLC 3\nLC 4\nLR 0\nLR 1\nLR 2\nLO -5\nLO -2\nLO 1\nOS 1\n",
        "N 3\nM 3\nLC rail\nLC truck\nLC van\nLR pair\nLR cover\nLR share\nLO 1\nLO -5\nLO -2\n",
        "N 3\nM 3\nOS 1\n@VARSBEGIN\ntruck -5\nvan -2\nrail 1\n@CONSTSBEGIN\nshare\ncover\npair\n",
        "N 3\n@VARSBEGIN\ntruck -5\nvan -2\nrail 1\nM 3\n@CONSTRBEGIN\nshare\ncover\npair\nOS 1\n",
        AUX.replace("CONSTRS", "CONSTR") + "@OBJSENSE\nMIN\n@MPS\ntoll.mps\n",
    ],
)
def test_every_dialect_gives_the_same_problem(aux):
    assert json_text(read(aux=aux)) == json_text(TOLL)
    assert json_text(read_problem("toll.aux")) == json_text(TOLL)


@pytest.mark.parametrize("name", ["B", "share", "gate", "RHS", "BOUNDS", ""])
def test_any_name_for_the_right_hand_side_and_the_bounds(name):
    model = MPS.replace("    RHS  ", f"    {name}  ").replace("BND", name)
    assert json_text(read(model)) == json_text(TOLL)


def test_the_objective_row_may_stand_last():
    model = MPS.replace(" N  cost\n", "").replace("COLUMNS", " N  cost\nCOLUMNS")
    by_index = "LC 2\nLC 3\nLC 4\nLR 0\nLR 1\nLR 2\nLO -5\nLO -2\nLO 1\n"
    assert json_text(read(model, by_index)) == json_text(TOLL)


def test_follower_columns_may_stand_first():
    lines = MPS.splitlines(keepends=True)
    model = "".join(lines[:10] + lines[14:20] + lines[10:14] + lines[20:])
    by_index = "LC 0\nLC 1\nLC 2\nLR 0\nLR 1\nLR 2\nLO -5\nLO -2\nLO 1\n"
    assert json_text(read(model, by_index)) == json_text(TOLL)


def test_fixed_format_names_may_hold_spaces():
    assert read(MPS.replace("gate ", "ga te")).variable_names[0] == "ga_te"


def test_an_lp_file_gives_the_same_answer():
    aux = AUX.replace("pair", "pair\nfloor").replace("CONSTRS\n3", "CONSTRS\n4")
    assert solved(read(LP, aux, "lp")).leader_objective == solved(TOLL).leader_objective


def test_a_maximising_follower_equals_one_that_minimises_the_opposite():
    aux = AUX.replace(" -", " +").replace("rail 1", "rail -1") + "@OBJSENSE MAX\n"
    one, other = solved(read(aux=aux)), solved(TOLL)
    assert (one.x, one.y, one.memberships) == (other.x, other.y, other.memberships)
    assert one.follower_objectives[0] == -other.follower_objectives[0] != 0


@pytest.mark.parametrize(
    "sense", ["OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "*SENSE:Maximize\n"]
)
def test_a_leader_that_maximises(sense):
    result = solved(read(MPS.replace("ROWS", sense + "ROWS")))
    assert result.leader_objective > solved(TOLL).leader_objective


def test_a_leaders_row_that_no_true_reaction_keeps_gives_infeasible():
    problem = make_problem([[1], [0]], [[[1]], [[1]]], [[0]], [[[1]]], [0], leader_rows=[0])
    assert solved(problem).status == "infeasible"


def test_pessimistic_followers_take_the_leaders_worst_tie():
    problem = make_problem([[1], [0]], [[[5, 2]], [[1, 1]]], [[0]], [[[1, 1]]], [1])
    values = [solve(problem, ties=ties).leader_objective for ties in ("optimistic", "pessimistic")]
    assert values == [6, 3]


def test_bounds_come_from_rows_but_never_from_the_leaders_for_a_follower():
    problem = read(MPS.replace("van                3.0", "van              1e+30"))
    assert problem.upper[3] == 9 and solved(problem).status == "optimal"
    aux = AUX.replace("pair\n", "").replace("CONSTRS\n3", "CONSTRS\n2")
    problem = read(MPS.replace(" UP BND       rail               2.0", " PL BND       rail"), aux)
    assert problem.upper[4] == np.inf


def test_the_interdiction_form():
    profits, weights, costs = np.array([9, 7, 5, 4]), np.array([5, 4, 3, 2]), [3, 2, 2, 1]
    entries = "".join(f" y{j} z {-profits[j]} w {weights[j]}\n" for j in range(4))
    bounds = "".join(f" BV B y{j}\n" for j in range(4))
    model = f"NAME\nROWS\n N z\n L w\nCOLUMNS\n{entries}RHS\n B w 9\nBOUNDS\n{bounds}ENDATA\n"
    aux = "N 4\nM 5\nOS 1\nIB 4\n" + "".join(f"LR {row}\n" for row in range(1, 6))
    aux += "".join(f"LC {4 + j}\nLO {-profits[j]}\nIC {costs[j]}\n" for j in range(4))
    sets = np.array(list(np.ndindex(2, 2, 2, 2)))
    packings = sets[sets @ weights <= 9]
    best = min((packings[packings @ x == 0] @ profits).max() for x in sets[sets @ costs <= 4])
    assert solved(read(model, aux)).leader_objective == best


@pytest.mark.parametrize(
    ("model", "aux", "cause"),
    [
        (MPS, AUX + "@OBJESENSE\nMAX\n", "toll.aux: line 17: unknown keyword '@OBJESENSE'"),
        (MPS, AUX.replace("VARS\n3", "VARS\n4"), "line 2: 4 variables are announced, but 3"),
        (MPS, AUX.replace("van", "vann"), "line 7: unknown variable 'vann'; did you mean 'van'"),
        (MPS, AUX.replace("cover", "share"), "line 12: the row 'share' is listed twice"),
        (MPS, "LC 5\nLO 1\n", "line 1: the variable index 5 is not from 0 to 4"),
        (MPS, "LC 2\nLC 3\nLO 1\n", "line 3: 2 variables"),
        (MPS, AUX + "OS 2\n", "line 17: the sense must be"),
        (MPS, AUX + "@GOAL 5 0\n", "the leader"),
        (MPS.replace("-2.0", "-2,0"), AUX, "toll.mps: line 17: '-2,0' is not a number"),
        (MPS.replace("rail      permit", "rail      permat"), AUX, "line 20: unknown row 'permat'"),
        (MPS[:-8], AUX, "ENDATA is missing"),
    ],
    ids=range(11),
)
def test_errors_name_the_file_the_line_and_the_cause(model, aux, cause):
    with pytest.raises(InputError, match=cause):
        read(model, aux)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_pulp_model_with_two_followers(suffix):
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    x, a, b = (model.add_variable(name, 0, 3, pulp.LpInteger) for name in "xab")
    model += 2 * x + a + 3 * b
    model += x + a + b <= 5, "budget"
    (model.writeMPS if suffix == "mps" else model.writeLP)(f"plan.{suffix}")
    followers = (f"@FOLLOWER {n} team\n@OBJSENSE MAX\n@VARSBEGIN\n{n} 1\n@VARSEND\n" for n in "ab")
    Path("plan.txt").write_text("".join(followers) + "@CONSTRSBEGIN\nbudget\n")
    problem = read_problem(f"plan.{suffix}")
    assert problem.party_names == ("leader", "a team", "b team")
    assert solved(problem).leader_objective == 11


@pytest.mark.filterwarnings("ignore:.*the followers have no rows")
@pytest.mark.parametrize("seed", range(60))
def test_conversion_loses_nothing(seed):
    problem = tiny_problem(seed, wide=True)
    write_problem(problem, Path("a.mps.gz"), False)
    write_problem(read_problem("a.aux"), Path("b.json"), False)
    assert json_text(read_problem("b.json")) == json_text(problem)
    assert np.array_equal(read_problem("b.json").matrix.values, problem.matrix.values)


def test_conversion_keeps_awkward_names_and_overwrites_nothing():
    names = {
        "variable_names": [["a b", "@x", "N"], ["", "größe", "*"]],
        "row_names": ["objective", "M"],
    }
    names |= {"party_names": [' "boss"', "@two\nlines"], "description": "# about"}
    ones = [1, 1, 1]
    problem = make_problem(
        [ones] * 2, [[ones]] * 2, [ones] * 2, [[ones] * 2], [2, None], name="n", **names
    )
    Path("a.json").write_text(json_text(problem), "utf-8")
    assert cli("convert", "a.json", "b.mps").returncode == 0
    assert json_text(read_problem("b.mps")) == json_text(problem)
    Path("b.mps").unlink()
    assert "b.aux: exists" in cli("convert", "a.json", "b.mps").stderr
    assert not Path("b.mps").exists()
    read(LP, AUX, "lp")
    assert "toll.aux: is an input" in cli("convert", "toll.lp", "toll.mps", "--force").stderr


def test_a_sparse_file_needs_memory_for_its_entries_only():
    count = 10_000
    rows = "".join(f" L r{j}\n" for j in range(count))
    entries = "".join(f" v{j} z -1 r{j} 1\n v{j} r{(j + 1) % count} 1\n" for j in range(count))
    marked = f" m 'MARKER' 'INTORG'\n{entries} m 'MARKER' 'INTEND'\n"
    aux = "".join(f"LC {j}\nLO -1\nLR {j}\n" for j in range(0, count, 2))
    tracemalloc.start()
    problem = read(f"NAME\nROWS\n N z\n{rows}COLUMNS\n{marked}RHS\nENDATA\n", aux)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(problem.matrix.values) == 2 * count and peak < 40e6  # Dense, it would be 800e6.


def test_the_aux_option():
    Path("other.dat").write_text(AUX.replace("-5", "5"))
    result = cli_json("solve", DATA / "toll.mps", "--aux", "other.dat")
    assert (
        result["leader_objective"] == Brute(read_problem(DATA / "toll.mps", "other.dat")).optimum()
    )
    assert result["leader_objective"] != Brute(TOLL).optimum()


@needs_shared
@pytest.mark.parametrize("start", ["small/", "knapsack/", "assignment/", "miplib/p0033"])
def test_published_optima(start):
    with open(SHARED / "public" / "reference.csv") as stream:
        rows = [row for row in csv.DictReader(stream) if row["instance"].startswith(start)]
    assert rows
    for row in rows:
        result = solve(
            read_problem(SHARED / "public" / row["instance"]), target=int(row["optimum"])
        )
        assert result.leader_objective == int(row["optimum"]), row


def test_a_column_outside_the_markers_is_continuous():
    problem = read(re.sub(".*MARKER.*", "", MPS).replace("gate               2.0", "gate 2.5"))
    assert not problem.integer.any() and problem.upper[0] == 2.5


def test_a_later_bound_wins():
    problem = read(MPS.replace("ENDATA", " BV BND gate\n FX BND gate 1\nENDATA"))
    assert (problem.lower[0], problem.upper[0]) == (1, 1)


def test_a_constant_on_the_left_of_an_lp_row_is_not_dropped():
    assert read(LP.replace("3 gate", "30e-1 gate"), AUX, "lp").matrix.values[0] == 3
    with pytest.raises(InputError, match="line 6: a constant must stand on the right"):
        read(LP.replace("van >= 2", "van + 1 >= 3"), AUX, "lp")
