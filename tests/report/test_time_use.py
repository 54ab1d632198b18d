"""The log's account of time, and what `inspect` says of an open bound."""

import adversaries
import numpy as np
import pytest
from helpers import INSTANCES, ROOT, cli, cli_json

from mpi_stackelberg import load_log, solve
from mpi_stackelberg.report.time_use import about_the_bound, time_by_part
from mpi_stackelberg.runtime import timesheet


def test_an_inner_span_is_taken_off_the_outer_one(monkeypatch):
    ends = iter([3.0, 6.0, 8.0, 9.0, 20.0])
    monkeypatch.setattr(timesheet, "now", lambda: next(ends))
    sheet = timesheet.Timesheet()
    sheet.enter("engine", 2.0, work=10)
    sheet.enter("engine", 4.0, work=20)
    sheet.enter("move", 1.0, work=35)
    sheet.enter("engine", 8.5, work=1)
    sheet.tidy()
    sheet.enter("phase", 0.0, idle=2.0)
    assert sheet.seconds == {"engine": 3.5, "move": 4.0, "phase": 10.5}
    assert +sheet.work == {"engine": 31, "move": 5}


@pytest.mark.parametrize("pool", [1, 2])
def test_each_moment_of_all_ranks_is_counted_at_most_once(pool):
    instance = ROOT / "instances" / "aligned-n90-1.json"
    flags = "--generations", 5, "--ranks-per-island", pool, "--output", "a.h5"
    assert cli("solve", instance, *flags, ranks=2).returncode == 0
    log = load_log("a.h5")
    assert 0 < log.time["seconds"].sum() <= log.ranks["seconds_computing"].sum()
    assert {each.kind for each in time_by_part(log)} == {"reactions", "search", "proof", "run"}
    said = cli("inspect", "a.h5").stdout
    assert "where the time went" in said and "The bound" in said


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"search_tree": 0}, "There is no bound"),
        ({"search_work": 20_000, "generations": 10}, "The bound went from"),
        ({"generations": 100}, None),
    ],
)
def test_an_open_bound_is_explained(options, words):
    problem = adversaries.regret(np.random.default_rng(1), 120 if words else 6)
    solve(problem, output="a.h5", **{"generations": 2} | options)
    lines = about_the_bound(load_log("a.h5"))
    assert words in lines[0] if words else lines == []


def test_the_result_names_the_source_of_its_bound():
    path = INSTANCES / "signed-n22-1.json"
    assert cli_json("solve", path, "--output", "a.h5")["bound_by"] == "dense tree"
    assert "the bound comes from dense tree" in cli("inspect", "a.h5").stdout
    result = cli_json("solve", path, "--search-tree", 0, "--generations", 1)
    assert (result["status"], result["bound_by"]) == ("feasible", "the relaxation")
