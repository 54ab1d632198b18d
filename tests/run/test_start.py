"""Runs that begin from the user's decisions."""

import json
from contextlib import suppress
from pathlib import Path

import models
import numpy as np
import pytest
from enumeration import Enumeration
from helpers import INSTANCES, assert_same_run, cli, cli_json
from tiny import tiny_problem

import mpi_stackelberg as ms
from mpi_stackelberg.run import solver
from mpi_stackelberg.run.decisions import read_start
from mpi_stackelberg.run.evolution import Evolution
from mpi_stackelberg.runtime.clock import Clock

INF = np.inf
INSTANCE = INSTANCES / "opposed-n50-1.json"
FEEBLE = {"search_work": 1000, "search_relaxation": "off", "upper_population": 4}
"""With these, a short search ends far below a good start."""
FLAGS = [word for name, value in FEEBLE.items() for word in (f"--{name.replace('_', '-')}", value)]


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "run.h5"
    return ms.solve(ms.read_problem(INSTANCE), generations=10, output=path)


def plant(names=("a", "b", "c"), budget=9, upper=4):
    """The leader spends 3 a + b + c. The follower takes y = a, and a leader's row keeps y <= 3."""
    rows = [(-INF, [3, 1, 1, 0], budget), (-INF, [-1, 0, 0, 1], 0), (-INF, [0, 0, 0, 1], 3)]
    problem = models.build([[1, 2, 3, 1], [0, 0, 0, 1]], rows, [3, 1], [0, 2], upper)
    return problem.changed(variable_names=(*names, "y"), row_names=("budget", "link", "cap"))


@pytest.mark.parametrize(
    "text",
    [
        "# last week\na 1\nc = 2.0000001\ny,1\nobjective 8\n",
        '{"c": 2, "a": 1}',
        '{"x": [1, 0, 2], "y": [[1, 5, 5]]}',
        '{"upper_level_decisions": {"a": 1, "c": 2}, "lower_level_decisions": {"y": 1}}',
        "Alps0208I Search completed.\nTime = 3\nCost = -8\nx[0] = 1\nx[2] = 2\ny[0] = 1\n",
    ],
)
def test_every_kind_of_file_is_read(text):
    Path("s.sol").write_text(text)
    start = read_start("s.sol", plant())
    assert (start.x.tolist(), start.ignored) == ([1, 0, 2], ())


def test_a_changed_model_is_matched_by_name():
    old = ms.solve(plant(), output="old.h5")
    a, _, c = old.x
    assert c
    Path("s.sol").write_text("".join(f"{name} {value}\n" for name, value in old.values.items()))
    for given in (old, old.values, "old.h5", Path("s.sol")):
        start = read_start(given, plant(("c", "new", "a")))
        assert (start.x.tolist(), start.ignored) == ([c, 0, a], ("b",))
    with pytest.warns(UserWarning, match="ignored 1 name that the model lacks: b"):
        ms.solve(plant(("c", "new", "a"), budget=20), start=old)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 0], "start: x has 2 entries, but needs 3"),
        ({"aa": 1}, "none of its 1 name: unknown variable 'aa'; did you mean 'a'"),
        ({"a": None}, "the value of 'a' must be a number"),
        ({}, "holds no values"),
        (ms.Result(status="infeasible"), "holds no x to start from"),
        ('{"x": [1, 0], "y": [[1]]}', "s.sol: x has 2 entries.*a run log has names"),
        ("a 1\nwhat is this\n", "s.sol: line 2: expected a name and a value"),
        ("a 1\nx[0] 2\n", "is given twice"),
        (Path("absent.h5"), "absent.h5: cannot read"),
    ],
)
def test_a_bad_start_is_named_before_any_log_is_written(given, message):
    if isinstance(given, str):
        Path("s.sol").write_text(given)
        given = "s.sol"
    with pytest.raises(ms.InputError, match=message):
        ms.solve(plant(), start=given, output="a.h5")
    assert not Path("a.h5").exists()


@pytest.mark.parametrize(
    ("problem", "x", "line"),
    [
        (plant(), [3, 1, 1], "repaired, since it breaks the row budget: a from 3 to 2; it earns 9"),
        (plant(), [0, 7, 1], "repaired, since b = 7 is outside its bounds, 0 to 4: b from 7 to 4"),
        (plant(), [0, 1.25, 1], "repaired, since b = 1.25 is not an integer: b from 1.25 to 1;"),
        (plant(budget=20), [4, 0, 0], "set aside, since at a=4, the reaction breaks cap"),
        (plant(budget=20), [5, 0, 0], "set aside, since a = 5 is outside .* nearest x fails too"),
        (plant(budget=-1), [0, 0, 0], "set aside, since the problem has no optimum"),
    ],
)
def test_a_start_that_does_not_fit_is_repaired_or_set_aside_in_one_line(problem, x, line):
    with pytest.warns(UserWarning, match=line) as said:
        result = ms.solve(problem, start=x, output="a.h5")
    logged = ms.load_log("a.h5").start
    assert [str(each.message) for each in said] == [logged["outcome"]]
    assert logged["x"].tolist() == x
    assert result.leader_objective == ms.solve(problem).leader_objective


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_any_start_leaves_the_result_true(preset):
    for seed in range(25):
        problem = tiny_problem(seed, wide=True)
        problem = problem.changed(objectives=problem.objectives.round(1))  # Compared exactly.
        ties = ("optimistic", "pessimistic")[seed % 2]
        truth = Enumeration(problem, ties)
        x = np.random.default_rng(seed).integers(0, 2, problem.sizes[0]).tolist()
        result = ms.solve(problem, start=x, ties=ties, preset=preset, generations=2, **FEEBLE)
        assert truth.faults(result) == [], seed
        if (gain := truth.reactions(x)[0]) is not None:
            assert problem.signs[0] * result.leader_objective >= float(gain), seed


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_every_island_gets_the_start_and_the_run_is_no_worse(good, preset):
    problem = ms.read_problem(INSTANCE)
    settings = FEEBLE | {"preset": preset, "generations": 1, "islands": 2}
    assert ms.solve(problem, **settings).leader_objective < good.leader_objective
    result = ms.solve(problem, start=good, output="a.h5", **settings)
    assert result.leader_guarantee >= good.leader_objective
    assert (ms.load_log("a.h5").history["best_proved"][0] >= good.leader_objective).all()


def test_the_start_counts_even_if_the_papers_islands_drop_it():
    """A lower GA this weak flatters other x, and without storage they push the start out."""
    problem = ms.read_problem(INSTANCES / "signed-n22-1.json")
    good = ms.solve(problem)
    settings = {"lower_generations": 0, "lower_population": 2, "storage_size": 0}
    settings |= {"preset": "paper", "generations": 20, "upper_population": 10, "seed": 1}
    result = ms.solve(problem, start=good, output="a.h5", **settings)
    assert not ms.load_log("a.h5").history["best_proved"][-1, 0] >= good.leader_objective
    assert result.leader_guarantee >= good.leader_objective


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_with_no_time_left_for_the_search_the_start_is_the_answer(good, preset, monkeypatch):
    monkeypatch.setattr(Clock, "for_search", lambda *_, **__: 0.0)
    result = ms.solve(ms.read_problem(INSTANCE), start=good.x, preset=preset)
    assert (result.generations, result.status, result.x) == (0, "feasible", good.x)


def die(*_):
    raise RuntimeError("killed")


@pytest.mark.long
@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(
    "fault", [(solver, "prepare", die), (Evolution, "run", die), (Clock, "for_proof", lambda _: 0)]
)
def test_a_run_that_was_cut_off_early_resumes_from_its_start(preset, fault, monkeypatch):
    problem = ms.read_problem(INSTANCES / "aligned-n90-1.json")
    good = ms.solve(problem, generations=1)
    settings = FEEBLE | {"preset": preset, "generations": 2, "start": good, "work_reaction": 0}
    ms.solve(problem, output="whole.h5", **settings)
    monkeypatch.setattr(*fault)
    monkeypatch.setattr(Clock, "for_search", lambda *_, **__: 0.0)
    with suppress(RuntimeError):
        ms.solve(problem, output="parts.h5", **settings)
    assert ms.load_log("parts.h5").result.status in ("no_solution", "unverified")
    assert cli_json("resume", "parts.h5")["leader_guarantee"] >= good.leader_objective
    assert_same_run("whole.h5", "parts.h5")


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_run_is_the_same_on_any_ranks_and_in_parts(good, preset):
    solve = "solve", INSTANCE, *FLAGS, "--preset", preset, "--islands", 2, "--start", good.output
    cli_json(*solve, "--generations", 6, "--output", "one.h5")
    cli_json(*solve, "--generations", 2, "--output", "three.h5", ranks=3)
    cli_json("resume", "three.h5", "--generations", 6, ranks=2)
    assert_same_run("one.h5", "three.h5")
    assert ms.load_log("three.h5").start["x"].tolist() == good.x


def test_a_config_names_a_start_from_its_own_folder_and_the_flag_wins():
    Path("week").mkdir()
    Path("week/c.toml").write_text('start = "s.json"\nseed = 3\n')
    Path("week/s.json").write_text(json.dumps({"solar_roof": 1}))
    Path("flag.sol").write_text("erp_upgrade 1\n")
    instance = INSTANCES / "divisions.json"
    ms.solve(ms.read_problem(instance), config="week/c.toml", output="a.h5")
    solve = "solve", instance, "--config", "week/c.toml"
    done = cli(*solve, "--output", "b.h5")
    assert "the start (week/s.json) is taken as it is; it earns" in done.stdout
    cli(*solve, "--output", "c.h5", "--start", "flag.sol")
    sources = [ms.load_log(f"{name}.h5").start["source"] for name in "abc"]
    assert sources == ["week/s.json", "week/s.json", "flag.sol"]
    assert "is an input" in cli(*solve, "--start", "a.h5", "--output", "a.h5", "--force").stderr
