"""Extending runs, and logs that cannot be used."""

import gzip
import resource
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, INSTANCES, assert_same_run, cli, cli_json

from mpi_stackelberg import read_problem
from mpi_stackelberg.model.errors import InputError
from mpi_stackelberg.runlog.migration import upgraded_island
from mpi_stackelberg.runlog.reader import load_checkpoint, load_log

SOLVE = "solve", INSTANCES / "aligned-n90-1.json", "--islands", 2, "--search-nodes", 100_000


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "run.h5"
    cli_json(*SOLVE, "--generations", 7, "--output", path)
    return path


@pytest.mark.long
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_an_extended_run_equals_an_unbroken_one(preset):
    shutil.copy(SOLVE[1], "gone.json")
    arguments = "solve", "gone.json", *SOLVE[2:], "--preset", preset
    cli_json(*arguments, "--generations", 12, "--output", "whole.h5")
    cli_json(*arguments, "--generations", 3, "--output", "parts.h5")
    Path("gone.json").unlink()
    for options in (["--generations", 5], [], ["--generations", 12]):
        cli_json("resume", "parts.h5", *options)
    assert_same_run("whole.h5", "parts.h5")
    assert load_log("parts.h5").ranks["segment"].tolist() == [0, 1, 2, 3]


def test_a_new_time_limit_counts_from_now(finished):
    shutil.copy(finished, "a.h5")
    result = cli_json("resume", "a.h5", "--time-limit", 0.5)
    parameters = load_log("a.h5").parameters
    assert parameters["time_limit"] == load_log(finished).result.seconds + 0.5
    assert "generations" not in parameters and result["stopped_by"] == "time_limit"


def test_a_failed_write_leaves_the_last_checkpoint(finished):
    shutil.copy(finished, "a.h5")
    done = cli(
        "resume",
        "a.h5",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2),
        env={"MPI4PY_LIBMPI": "absent"},
    )
    assert done.returncode == 2 and "a.h5: cannot write the run log" in done.stderr
    assert Path("a.h5").read_bytes() == finished.read_bytes()


@pytest.mark.parametrize("share", [0, 0.0001, 0.01, 0.5, 0.999])
def test_a_truncated_log_is_refused(finished, share):
    content = finished.read_bytes()
    Path("a.h5").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"a\.h5: the run log is truncated or damaged"):
        load_checkpoint(Path("a.h5"))


def test_a_newer_log_is_refused_and_left_alone(finished):
    with h5py.File(shutil.copy(finished, "a.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    before, done = Path("a.h5").read_bytes(), cli("resume", "a.h5")
    assert done.returncode == 2 and "format version 99" in done.stderr
    assert Path("a.h5").read_bytes() == before


def test_a_log_of_format_1_opens_whole():
    Path("old.h5").write_bytes(gzip.decompress((DATA / "format-1.h5.gz").read_bytes()))
    old = load_log("old.h5")
    assert old.problem.name == "opposed-n50-1" and old.history["best"].shape == (7, 2)
    assert len(old.migrations["source"]) == 2 and old.parameters["search_nodes"] == 100_000
    with h5py.File("old.h5") as file:
        for name, column in file["history"].items():
            np.testing.assert_equal(old.history[name], column[()])


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        "format-1",
        "format-1-paper",
        "format-1-integers",
        "format-2",
        "format-3",
        "format-3-continuous",
    ],
)
def test_an_older_log_is_shown_verified_and_resumed(name):
    Path("old.h5").write_bytes(gzip.decompress((DATA / f"{name}.h5.gz").read_bytes()))
    old = load_log("old.h5")
    for command in (["inspect"], ["verify"], ["plot", "--output", "old.png"]):
        assert cli(command[0], "old.h5", *command[1:]).returncode == 0
    result, new = cli_json("resume", "old.h5", "--generations", 10), load_log("old.h5")
    assert result["generations"] == 10 or result["status"] == "optimal"
    sign, kept = old.problem.signs[0], len(old.history["best"])
    assert (
        sign * old.result.leader_objective
        <= sign * result["leader_objective"]
        <= sign * result["leader_bound"]
    )
    np.testing.assert_equal(new.history["best"][:kept], old.history["best"])
    assert cli("verify", "old.h5").returncode == 0


@pytest.mark.parametrize(
    ("name", "false", "true"),
    [
        ("2-noisy-leaf", -34, -26),
        ("2-penalty-on-loosened-bound", 5.2, 5),
        ("3-price-millions", 97000000, pytest.approx(117500000)),
        ("3-rounded-budget", 1, 5),
    ],
)
def test_a_false_optimum_of_an_older_format_is_mended_by_resuming(name, false, true):
    Path("old.h5").write_bytes(gzip.decompress((DATA / f"format-{name}.h5.gz").read_bytes()))
    old = load_log("old.h5").result
    assert (old.status, old.leader_objective) == ("optimal", false)
    result = cli_json("resume", "old.h5", "--generations", 10)
    assert (result["status"], result["leader_objective"]) == ("optimal", true)


@pytest.mark.parametrize(
    ("env", "code"),
    [
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, 2),
        ({"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}, 2),
        ({"SLURM_JOB_ID": "7", "SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, 0),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}, 2),
    ],
)
def test_a_launcher_that_does_not_match_is_refused(env, code):
    done = cli("--generations", 1, env=env, start_new_session=True)
    assert done.returncode == code and ("use the mpiexec" in done.stderr) == (code == 2)


@pytest.mark.parametrize(("method", "kept"), [("branch and cut", False), ("dense tree", True)])
def test_a_format_3_proof_goes_on_only_where_its_nodes_mean_the_same(method, kept):
    problem = read_problem(INSTANCES / "signed-n22-1.json")
    state = upgraded_island({"proof_0_method": method, "incumbent": 5.0}, problem, 3)
    assert state["incumbent"] == 5.0 and ("proof_0_method" in state) == kept
