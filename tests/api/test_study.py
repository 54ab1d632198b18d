"""A study from Python: progress, interruption, several solutions, `verify`, files and frames."""

import math
import os
import signal
import sys
from itertools import product
from pathlib import Path

import models
import numpy as np
import pytest
from enumeration import Enumeration, every_x
from helpers import INSTANCES, assert_same_run, cli, cli_json, timeless

import mpi_stackelberg as ms
from mpi_stackelberg.report.runs_plot import course, plot_runs

OPEN = INSTANCES / "aligned-n90-1.json"
FIRM = INSTANCES / "divisions.json"


def test_progress_follows_the_log_and_ends_on_the_result():
    seen = []
    result = ms.solve(ms.read_problem(OPEN), generations=12, progress=seen.append, output="a.h5")
    history = ms.load_log("a.h5").history
    assert [each.generation for each in seen] == [1, 2, 5, 10, 12]
    assert [each.value for each in seen[:-1]] == history["guarantee"][[0, 1, 4, 9], 0].tolist()
    assert [each.seconds for each in seen] == sorted(each.seconds for each in seen)
    assert (seen[-1].value, seen[-1].bound) == (result.leader_objective, result.leader_bound)


def test_progress_hears_of_a_run_that_ends_at_once():
    seen = []
    problem = ms.make_problem([[1], [0]], [[[2]], [[1]]], [[1]], [[[1]]], [1])
    ms.solve(problem, progress=seen.append)
    assert (seen[-1].status, seen[-1].value, seen[-1].bound) == ("optimal", 2, 2)
    with pytest.raises(ms.InputError, match="progress must be a function"):
        ms.solve(problem, progress=True)


def test_true_stops_a_run_which_resumes_as_an_unbroken_one():
    problem = ms.read_problem(OPEN)
    result = ms.solve(problem, generations=10, output="a.h5", progress=lambda p: p.generation > 2)
    assert (result.stopped_by, result.generations, result.status) == ("progress", 5, "feasible")
    assert "stopped by the caller" in cli("inspect", "a.h5").stdout
    cli_json("resume", "a.h5")
    ms.solve(problem, generations=10, output="b.h5")
    assert_same_run("a.h5", "b.h5")


def test_an_error_in_progress_is_raised_after_the_log_is_saved():
    with pytest.raises(ZeroDivisionError) as caught:
        ms.solve(ms.read_problem(OPEN), output="a.h5", progress=lambda p: 0 / (p.generation - 2))
    kept = ms.load_log("a.h5").result
    assert (kept.generations, kept.status) == (2, "feasible") and caught.value.result == kept


def test_ctrl_c_hands_the_result_over_without_a_log():
    def press(progress):
        if progress.generation == 2:
            os.kill(os.getpid(), signal.SIGINT)

    problem = ms.read_problem(OPEN)
    with pytest.raises(KeyboardInterrupt) as caught:
        ms.solve(problem, generations=10**6, progress=press)
    result = caught.value.result
    assert (result.status, result.stopped_by) == ("feasible", "signal")
    assert ms.react(problem, result.x).leader_objective == result.leader_objective


@pytest.mark.long
@pytest.mark.parametrize(
    ("action", "outcomes"),
    [
        ("p.generation >= 5", ["progress 5"] * 4),
        ("0 / (p.generation - 5)", ["ZeroDivisionError", *["RuntimeError"] * 3]),
        ("p.generation == 5 and os.kill(os.getpid(), 2)", ["interrupted feasible"] * 4),
    ],
)
def test_all_ranks_end_alike_and_can_go_on(action, outcomes):
    Path("program.py").write_text(f"""
import os
from pathlib import Path
from mpi4py import MPI
import mpi_stackelberg as ms

comm, problem = MPI.COMM_WORLD, ms.read_problem({str(OPEN)!r})
def watch(p):
    assert comm.rank == 0
    return {action}
try:
    result = ms.solve(problem, comm=comm, output="a.h5", ranks_per_island=2, progress=watch)
    outcome = f"{{result.stopped_by}} {{result.generations}}"
except KeyboardInterrupt as interrupt:
    outcome = "interrupted " + interrupt.result.status
except RuntimeError as error:
    outcome = "RuntimeError" * ("ZeroDivisionError" in str(error))
except ZeroDivisionError:
    outcome = "ZeroDivisionError"
assert ms.solve(problem, comm=comm, generations=1).x
Path(f"rank-{{comm.rank}}").write_text(outcome)
""")
    done = cli(ranks=4, module="program")
    assert done.returncode == 0, done.stderr
    assert [Path(f"rank-{rank}").read_text() for rank in range(4)] == outcomes
    assert ms.load_log("a.h5").result.generations >= 5


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_solutions_of_a_small_model_are_its_best_by_enumeration(preset):
    full = 0
    for seed in range(12):
        problem, ties = models.sample(models.general, seed)
        truth = Enumeration(problem, ties, "together")
        result = ms.solve(problem, ties=ties, solutions=4, preset=preset, generations=3)
        values = [ms.react(problem, x, ties=ties).leader_objective for x in every_x(problem)]
        values = sorted((v for v in values if v is not None), reverse=bool(problem.signs[0] > 0))
        assert [each.leader_objective for each in result.solutions] == values[:4], seed
        assert len({tuple(each.x) for each in result.solutions}) == len(result.solutions)
        for each in result.solutions:
            assert truth.faults(each) == [] and each.confirmed and ms.verify(problem, each), seed
        assert not values or result.solutions[0].values == result.values
        full += len(values) > 4
    assert full >= 3


def test_the_solutions_of_a_small_model_are_found_also_where_no_step_keeps_its_equality():
    weights, gains = [3, 5, 7, 11, 13, 17, 19, 23], [9, 1, 8, 2, 7, 3, 6, 4]
    rows = [(42, [*weights, 0], 42), (-np.inf, [0] * 8 + [1], 1)]
    problem = models.build([[*gains, 0], [0] * 8 + [1]], rows, [8, 1], [0])
    values = [np.dot(gains, x) for x in every_x(problem) if np.dot(weights, x) == 42]
    result = ms.solve(problem, solutions=9)
    assert [each.leader_objective for each in result.solutions] == sorted(values, reverse=True)


@pytest.mark.long
def test_solutions_are_the_same_on_any_ranks_and_in_the_log():
    options = "solve", OPEN, "--islands", 2, "--generations", 3, "--solutions", 5
    alone = cli_json(*options, "--output", "a.h5")
    assert timeless(cli_json(*options, "--output", "b.h5", ranks=2)) == timeless(alone)
    assert ms.load_log("a.h5").result.as_dict() == alone
    values = [each["leader_objective"] for each in alone["solutions"]]
    assert len(values) == 5 and values == sorted(values, reverse=True)
    assert "the leader chooses" in cli("inspect", "a.h5").stdout
    assert len(cli_json("resume", "a.h5", "--solutions", 7)["solutions"]) == 7


def test_a_run_that_is_stopped_lists_what_it_holds_and_seeks_no_more():
    seen = []
    problem = ms.read_problem(OPEN)
    result = ms.solve(problem, solutions=3, progress=lambda now: seen.append(now) or True)
    assert [each.value for each in seen] == [result.leader_objective] and len(result.solutions) > 1


def test_react_takes_a_result_and_names_the_usual_slips():
    problem = ms.read_problem(FIRM)
    result = ms.solve(problem)
    assert ms.react(problem, result).values == result.values
    with pytest.raises(ms.InputError, match="names, such as 'solar_roof'"):
        ms.react(problem, {Path("solar_roof"): 1})
    with pytest.raises(ms.InputError, match="only if it is given `output`"):
        ms.load_log(result.output)


def test_verify_takes_a_result_names_or_a_file():
    problem = ms.read_problem(FIRM)
    held = np.isin(np.arange(26), [0, 1, 3, 4, *range(8, 26, 2)])  # Fewer keep the proof short.
    problem = problem.changed(upper=problem.upper * held)
    best, *_, worse = ms.solve(problem, solutions=3, output="a.h5").solutions
    for solution in (best, best.values, "a.h5"):
        assert (verdict := ms.verify(problem, solution)).ok is True and verdict.faults == []
    assert ms.verify(problem, best, optimal=True).ok is True
    beaten = ms.verify(problem, worse, optimal=True)
    assert beaten.ok is False and not beaten and "another pair is better" in beaten.faults[0]
    assert problem.evaluate(list(beaten.better.values()))[0] > worse.leader_objective
    idle = ms.verify(problem, {"solar_roof": 1})
    assert idle.ok is False and "better reaction" in idle.faults[0]
    assert "better reaction" not in str(ms.verify(problem, idle.better).faults)
    assert ms.verify(problem, best, optimal=True, time_limit=0.001).ok is None


def test_verify_keeps_the_rules_of_the_run():
    tie = ms.make_problem([[0], [0]], [[[1, 0]], [[1, 1]]], [[0]], [[[1, 1]]], [1])
    result = ms.solve(tie, ties="pessimistic")
    assert ms.verify(tie, result).ok is True
    assert ms.verify(tie, result, ties="optimistic").ok is False


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([1, 0], "must be a Result, values by name or a file"),
        ({"solar_rof": 1}, "did you mean 'solar_roof'"),
        (ms.Result(status="infeasible"), "no x and y"),
        ("absent.sol", "absent.sol"),
    ],
)
def test_a_bad_solution_is_named(solution, message):
    with pytest.raises(ms.InputError, match=message):
        ms.verify(ms.read_problem(FIRM), solution)


@pytest.mark.parametrize("name", ["a.json", "a.lp", "a.mps.gz"])
def test_a_written_problem_has_the_same_answer_and_nothing_is_overwritten(name):
    problem = ms.read_problem(FIRM)
    ms.write_problem(problem, name)
    assert ms.solve(ms.read_problem(name)).values == ms.solve(problem).values
    with pytest.raises(ms.InputError, match="exists"):
        ms.write_problem(problem, name)
    ms.write_problem(problem, Path(name), force=True)
    with pytest.raises(ms.InputError, match=r"must end in \.json"):
        ms.write_problem(problem, "a.txt")


def test_the_frame_has_a_row_for_each_generation_and_island(monkeypatch):
    ms.solve(ms.read_problem(OPEN), generations=3, islands=2, output="a.h5")
    log = ms.load_log("a.h5")
    frame = log.to_frame()
    assert frame[["generation", "island"]].values.tolist() == [
        *map(list, product((1, 2, 3), (0, 1)))
    ]
    for name, column in log.history.items():
        table = frame.pivot(index="generation", columns="island", values=name)
        np.testing.assert_array_equal(table, column)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="extra 'pandas'"):
        log.to_frame()


def test_several_logs_are_drawn_against_time():
    problem = ms.read_problem(OPEN)
    ms.solve(problem, generations=6, output="one/run.h5")
    ms.solve(problem, generations=3, output="two/run.h5", preset="paper")
    ms.solve(problem.changed(row_upper=problem.row_upper * 0 - 1), output="none.h5")
    logs = [ms.load_log(name) for name in ("one/run.h5", "two/run.h5", "none.h5")]
    seconds, values, bounds = course(logs[0])
    assert (np.diff(seconds) >= 0).all() and (np.diff(values) >= 0).all() and all(values <= bounds)
    assert (values[0], values[-1]) == (
        logs[0].history["guarantee"][0, 0],
        logs[0].result.leader_objective,
    )
    assert math.isnan(course(logs[2])[1][-1])
    labels = [text.get_text() for text in plot_runs(logs).legends[0].get_texts()]
    assert labels[:3] == ["one/run: feasible", "two/run: feasible", "none: infeasible"]
    assert cli("plot", *(log.path for log in logs)).stdout == "wrote runs.png\n"
