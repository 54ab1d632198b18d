"""inspect, plot and experiment."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import INSTANCES, cli, cli_json

from mpi_stackelberg import InputError, load_log, read_problem, solve
from mpi_stackelberg.formats.settings.plan import read_plan
from mpi_stackelberg.report.export import as_text
from mpi_stackelberg.report.figures import rendered
from mpi_stackelberg.report.run_plot import plot_run

PLAN = """
instances = ["opposed.json"]
seeds = 3
targets.opposed = -124

[parameters]
generations = 4

[methods.weak]
preset = "paper"
upper_population = 2
islands = 1
ranks = 1

[methods."two islands"]
islands = 2
generations = 15
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "run.h5"
    solve(
        replace(read_problem(INSTANCES / "divisions.json"), name="=1+$x^$"), output=path, islands=2
    )
    return path


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_inspect_shows_names_rows_and_times(log):
    shown = cli("inspect", log, "--csv", "history.csv").stdout
    least = f"{min(load_log(log).result.memberships):.3f}"
    assert least == "0.478"
    assert all(word in shown for word in ("optimal", "solar_roof", least, "capital", "waiting"))
    rows, history = read_csv("history.csv"), load_log(log).history
    assert [float(row["mean"]) for row in rows] == history["mean"].ravel().tolist()
    assert rows[0]["instance"] == "'=1+$x^$"
    assert cli_json("inspect", log) == load_log(log).result.as_dict()
    assert len(cli_json("inspect", log, log)) == cli("inspect", log, log).stdout.count("302  ") / 2


def test_names_stay_text_in_a_spreadsheet():
    assert all(
        as_text(name) == "'" + name
        for name in ("=a", "+1", "-x", "@y", "007", "1e5", "mar-1", "\tz")
    )
    assert as_text("aligned-n90-1") == "aligned-n90-1"


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plot_formats(log, name, start):
    assert cli("plot", log, "--output", name).returncode == 0
    assert Path(name).read_bytes().startswith(start)
    assert cli("plot", log, "--output", name).returncode == 2


def test_plots_of_many_islands_and_of_no_answer():
    problem = read_problem(INSTANCES / "divisions.json")
    small = {"preset": "paper", "upper_population": 2, "lower_generations": 1}
    solve(problem, output="many.h5", islands=30, generations=2, **small)
    assert len(plot_run(load_log("many.h5")).axes[0].lines) < 5
    solve(replace(problem, row_upper=-problem.row_upper), output="none.h5")
    assert b"no answer" in rendered(plot_run(load_log("none.h5")), Path("a.svg"))


@pytest.mark.parametrize("name", ["inspect", "plot", "verify"])
def test_readers_need_neither_mpi_nor_the_kernels(log, name):
    shutil.copy(log, "a.h5")
    done = cli(name, "a.h5", env={"PYTHONPROFILEIMPORTTIME": "1", "HDF5_USE_FILE_LOCKING": "TRUE"})
    assert done.returncode == 0 and "h5py" in done.stderr
    assert "mpi4py" not in done.stderr and "numba" not in done.stderr


def test_an_experiment_skips_finished_runs_and_reports_them():
    shutil.copy(INSTANCES / "opposed-n50-1.json", "opposed.json")
    Path("plan.toml").write_text(PLAN)
    assert "2 of 6 runs" in cli("experiment", "plan.toml", "--part", "1/3").stdout
    early = {path: path.read_bytes() for path in Path("runs").rglob("*.h5")}
    done = cli("experiment", "plan.toml", ranks=2)
    assert "4/4" in done.stdout and done.stdout.count("6 of 6 runs") == 1
    assert all(path.read_bytes() == content for path, content in early.items())

    weak, strong = read_csv("runs/plan/report.csv")
    logs = [load_log(path) for path in Path("runs/plan/opposed/weak").iterdir()]
    values = [log.result.leader_objective for log in logs]
    assert [log.segments[0]["ranks"] for log in logs] == [1, 1, 1]
    assert float(weak["spread"]) == pytest.approx(np.std(values, ddof=1))
    assert (float(weak["best"]), weak["successes"], weak["seconds_to_target"]) == (
        max(values),
        "0",
        "",
    )
    assert int(strong["successes"]) > 0 and Path("runs/plan/report.png").exists()
    runs = np.mean([log.history["lower_runs"].sum() for log in logs])
    assert (float(weak["lower_runs"]), float(weak["runs_saved"])) == (pytest.approx(runs), 0)
    assert float(strong["runs_saved"]) == pytest.approx(runs - float(strong["lower_runs"]))

    Path("plan.toml").write_text(PLAN.replace("= 15", "= 16"))
    assert "its generations is not the plan's" in cli("experiment", "plan.toml").stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seeds", "seed", "did you mean 'seeds'"),
        ("islands = 2", "island = 2", "the method 'two islands': unknown parameter"),
        ("targets.opposed", "targets.other", "unknown instance"),
        ("weak", "two_islands", "share a file's name"),
        ("= 3", "= [1, -1]", "a seed must be"),
    ],
)
def test_a_bad_plan_is_refused(old, new, cause):
    Path("plan.toml").write_text(PLAN.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_plan(Path("plan.toml"))
