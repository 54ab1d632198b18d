"""Our MPS and LP readers: beside HiGHS's, and on what HiGHS does not read."""

from itertools import product
from pathlib import Path

import highspy
import numpy as np
import pytest
from helpers import DATA, SHARED, needs_shared

from mpi_stackelberg import InputError, read_problem
from mpi_stackelberg.formats.instance import read_linear

LP, MPS, AUX = ((DATA / f"toll.{kind}").read_text() for kind in ("lp", "mps", "aux"))


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def assert_as_highs_reads(path):
    highs, ours = quiet_highs(), read_linear(Path(path))
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.ensureColwise()
    model = highs.getLp()
    assert (ours.column_names, ours.row_names) == (model.col_names_, model.row_names_)
    assert ours.constant == model.offset_
    assert (ours.sense == "max") == (model.sense_ == highspy.ObjSense.kMaximize)
    for field in ("cost", "lower", "upper"):
        assert np.array_equal(getattr(ours, field), getattr(model, f"col_{field}_")), field
    assert np.array_equal([ours.row_lower, ours.row_upper], [model.row_lower_, model.row_upper_])
    integers = [at for at, kind in enumerate(model.integrality_) if int(kind)]
    assert np.flatnonzero(ours.integer).tolist() == integers
    matrix = model.a_matrix_
    columns = np.repeat(np.arange(model.num_col_), np.diff(matrix.start_))
    entries = zip(ours.rows, ours.columns, ours.values, strict=True)
    theirs = zip(matrix.index_, columns, matrix.value_, strict=True)
    assert {entry for entry in entries if entry[2]} == set(theirs)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(25))
def test_random_models_that_highs_wrote(seed, suffix):
    rng, highs = np.random.default_rng(seed), quiet_highs()
    limits = [(0, np.inf), (-np.inf, np.inf), (-np.inf, 4), (-3, 7), (2, 2), (0, 1), (1, np.inf)]
    for column in range(8):
        highs.addCol(rng.integers(1, 90) / 8, *limits[rng.integers(7)], 0, [], [])
        highs.changeColIntegrality(column, highspy.HighsVarType(int(rng.integers(2))))
    for _ in range(6):
        values = rng.normal(size=4) * 10.0 ** rng.integers(-4, 9)
        highs.addRow(*limits[rng.integers(2, 7)], 4, rng.permutation(8)[:4], values)
    highs.changeObjectiveOffset(seed % 3 - 1)
    highs.changeObjectiveSense(highspy.ObjSense(seed % 2 * 2 - 1))
    highs.writeModel(f"a.{suffix}")
    assert_as_highs_reads(f"a.{suffix}")


@pytest.mark.parametrize(("kind", "width"), list(product("LGE", ["6.0", "-6.0", "0"])))
def test_ranges_and_a_second_free_row(kind, width):
    model = MPS.replace(" L  share", f" {kind}  share").replace("   6.0", f"   {width}")
    Path("a.mps").write_text(
        model.replace(" G  cover", " N  cover").replace("cover              2.0", "")
    )
    assert_as_highs_reads("a.mps")


@needs_shared
def test_published_models():
    paths = [*SHARED.glob("field/*/*.mps"), *SHARED.glob("applications/*.lp")]
    paths = [path for path in paths if path.parent.name != "critical-node"]
    assert len(paths) > 30
    for path in paths:
        assert_as_highs_reads(path)


def read(model, aux=AUX, suffix="lp"):
    Path(f"a.{suffix}").write_text(model)
    Path("a.aux").write_text(aux)
    return read_problem(f"a.{suffix}")


@pytest.mark.parametrize("name", ["max", "bin", "st", "end", "bounds", "inflow", "e1", "x[a-b,1]"])
@pytest.mark.filterwarnings("ignore:.*is taken as the variable")
def test_a_variable_may_look_like_a_keyword(name):
    problem, plain = read(LP.replace("gate", name)), read(LP)
    assert problem.variable_names == (name, *plain.variable_names[1:])
    assert problem.integer.all() and np.array_equal(problem.upper, plain.upper)
    assert np.array_equal(problem.matrix.values, plain.matrix.values)


def test_a_doubtful_keyword_is_told_or_refused():
    with pytest.warns(UserWarning, match="line 17: 'bin' is taken as the variable"):
        read(LP.replace("gate", "bin"))
    with pytest.raises(InputError, match="line 17: 'bin' is a variable, and here it may be"):
        read(LP.replace("gate", "bin").replace("General\n bin", "General\nbin\n"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rail + 5", "rail + [ gate ^ 3 ] / 2", "line 3: the term 'gate . 3' is not quadratic"),
        ("van >= 2", "van >= 2 + rail", "line 6: only one number may stand on the right"),
        ("van >= 2", "van >= rail", "line 6: expected a number, not 'rail'"),
        ("truck + rail = 2", "truck rail = 2", "line 7: expected <=, >= or =, not 'rail'"),
        ("pair: ", "pair: 1 <= ", "line 7: two limits need <= twice"),
        ("Subject To", "Subject Too", "line 4: expected"),
        ("End", "Semi-Continuous\n van\nEnd", "line 18: the section 'Semi-Continuous' is not"),
        ("van <= 3", "van <= 1e16", "the upper bound of 'van' is not a number within"),
        ("pair: ", "pair: gate = 1 -> ", "'pair' depends on 'gate', which is not a 0-1"),
        ("floor: 3 gate", "st + 3 gate", "line 9: 'st' begins the rows a second time"),
        ("End", "", "the last word is not End"),
    ],
)
def test_lp_errors_name_the_line_and_the_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(LP.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" G  cover", " G  share", "line 6: the row 'share' is listed twice"),
        (" G  cover", " X  cover", "line 6: a row needs its kind"),
        (
            "lane      permit",
            "lane      share ",
            "line 14: the row 'share' is given twice for lane",
        ),
        ("van       cover", "gate      cover", "line 18: the entries of the column 'gate' do not"),
        ("RHS       permit", "B         permit", "line 25: RHS holds a second set, 'B'"),
        ("RHS       permit", "RHS       pair  ", "line 25: the row 'pair' is given twice for RHS"),
        ("UP BND       van", "SC BND       van", "line 32: 'BND van 3.0' is semi-continuous"),
        ("UP BND       van", "UP BND       vat", "line 32: unknown column 'vat'"),
        ("RANGES", "SOS", "line 26: unknown or unsupported section 'SOS'"),
        ("6.0", "1_0", "line 27: '1_0' is not a number"),
        ("6.0", "nan", "line 27: 'nan' is not a number"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "line 4: the sense must be MAX or MIN"),
    ],
)
def test_mps_errors_name_the_line_and_the_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(MPS.replace(old, new), suffix="mps")


SWITCHED = (
    "Max\n a\nst\n r: on = {} -> 2 a - b {} 1\nBounds\n -1 <= a <= 2\n{}Gen\n a b\nBin\n on\nEnd"
)
SWITCHED_AUX = "@VARSBEGIN\na 1\nb 1\n@CONSTRSBEGIN\nr\n"


@pytest.mark.parametrize(("value", "relation"), list(product([0, 1], ["<=", ">=", "="])))
def test_an_indicator_row_allows_exactly_its_points(value, relation):
    problem = read(SWITCHED.format(value, relation, " b <= 3\n"), SWITCHED_AUX)
    assert not problem.leader_rows.any()
    for on, a, b in product(range(2), range(-1, 3), range(4)):
        activity = problem.matrix.dot(np.array([on, a, b]))
        holds = {"<=": 2 * a - b <= 1, ">=": 2 * a - b >= 1, "=": 2 * a - b == 1}[relation]
        allowed = ((problem.row_lower <= activity) & (activity <= problem.row_upper)).all()
        assert allowed == (holds or on != value)


def test_an_indicator_row_gets_no_guessed_constant():
    with pytest.raises(InputError, match="row 'r' cannot be made linear: 'b' has no upper bound"):
        read(SWITCHED.format(1, ">=", ""), SWITCHED_AUX)


@pytest.mark.parametrize(
    ("name", "extra", "folded"),
    [("Rgpair", "", True), ("spare", "", False), ("Rgpair", "General\n Rgpair\n", False)],
)
def test_only_a_tools_range_slack_is_folded(name, extra, folded):
    model = LP.replace("rail = 2", f"rail - {name} = 2").replace("Bounds", f"Bounds\n {name} <= 1")
    problem = read(model.replace("End", extra + "End"))
    assert (name not in problem.variable_names) == folded
    assert (problem.row_lower[2], problem.row_upper[2]) == (2, 2 + folded)


def test_an_aux_file_finds_its_model_one_folder_up():
    Path("toll.mps").write_text(MPS)
    Path("variants").mkdir()
    Path("variants/toll.aux").write_text(AUX)
    Path("variants/other.aux").write_text(AUX + "@MPS\ntoll.mps\n")
    assert read_problem("variants/toll.aux").sizes == read_problem("variants/other.aux").sizes


def test_followers_without_rows_get_a_warning():
    with pytest.warns(UserWarning, match="a.aux: the followers have no rows"):
        read(LP, "LC van\nLO 1\n")
