"""The command line on one rank."""

import json
import os
import pty
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import pytest
from helpers import INSTANCES, ROOT, SUPPORT, cli, cli_json, command
from shared_disk import compilations

from mpi_stackelberg.runlog.reader import load_log
from mpi_stackelberg.runtime import cache

EXAMPLE = INSTANCES / "divisions.json"
TEXT = EXAMPLE.read_text()


def test_no_arguments_solve_the_example():
    done = cli("--generations", 10)
    assert (
        done.returncode == 0
        and "leader's objective 302" in done.stdout
        and "\x1b" not in done.stdout
    )
    [log] = Path("runs").iterdir()
    assert load_log(log).result.leader_objective == 302


def test_a_terminal_gets_a_bar():
    reader, writer = pty.openpty()
    arguments = command("--preset", "paper", "--generations", 10)
    with subprocess.Popen(arguments, stdout=writer, env=os.environ | {"TERM": "xterm"}):
        os.close(writer)
        shown = b""
        with suppress(OSError):
            while piece := os.read(reader, 4096):
                shown += piece
    os.close(reader)
    assert "━" in shown.decode() and b"retail" in shown


def test_the_log_holds_the_result_and_explains_itself():
    result = cli_json("solve", EXAMPLE, "--output", "a.h5", "--generations", 6, "--preset", "paper")
    assert load_log("a.h5").result.as_dict() == result
    with h5py.File("a.h5") as file:
        names = []
        file.visit(names.append)
        bare = [name for name in names if "description" not in file[name].attrs]
        assert all(name.startswith("checkpoint/") for name in bare)
        assert file["history/best"].shape == (6, 1)


def test_flags_win_over_the_config():
    Path("c.toml").write_text("seed = 5\ngenerations = 3\n[upper]\npopulation = 6\n")
    cli_json("solve", EXAMPLE, "--config", "c.toml", "--seed", 7, "--output", "a.h5")
    parameters = load_log("a.h5").parameters
    assert (parameters["seed"], parameters["generations"], parameters["upper_population"]) == (
        7,
        3,
        6,
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (None, [], "p.json: cannot read the file"),
        (TEXT[:-30], [], "line 10"),
        (TEXT.replace("[300, 44, 120]", "[300, 44]"), [], "A has 3 entries, but needs 2"),
        (TEXT.replace("[300,", "[NaN,"), [], "b[0] is NaN"),
        (TEXT.replace('"row_names"', '"row_name"'), [], "did you mean 'row_names'"),
        (TEXT, ["--upper-crossover", "1.5"], "upper_crossover must be at most 1"),
        (TEXT, ["--time-limit", "nan"], "time_limit must be finite"),
        (TEXT, ["--generations", "many"], "--generations"),
        (TEXT, ["--ranks-per-island", "2"], "must divide"),
        (TEXT, ["--output", "p.json/a.h5"], "cannot write the run log"),
        (TEXT, ["--output", "p.json", "--force"], "is an input"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_bad_input_is_refused_before_any_search(text, options, cause):
    if text:
        Path("p.json").write_text(text)
    done = cli("solve", "p.json", *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert not Path("runs").exists()


def test_an_output_is_overwritten_only_by_force():
    Path("a.h5").write_text("precious")
    arguments = "solve", EXAMPLE, "--output", "a.h5", "--generations", 1
    assert cli(*arguments).returncode == 2 and Path("a.h5").read_text() == "precious"
    assert cli_json(*arguments, "--force")["generations"] == 1
    assert "use resume" in cli("solve", "a.h5").stderr


def test_an_infeasible_problem_exits_with_3():
    Path("p.json").write_text(TEXT.replace("[300,", "[-1,"))
    done = cli("solve", "p.json", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "infeasible")


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "mpi_stackelberg", "solve", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--migration-interval" in done.stdout and "argparse" in done.stderr
    assert not any(name in done.stderr for name in ("numba", "mpi4py", "numpy"))


@pytest.mark.long
def test_kernels_compile_once_and_never_into_the_install(tmp_path):
    package = tmp_path / "site" / "mpi_stackelberg"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    env = {
        "PYTHONPATH": f"{package.parent}:{SUPPORT}",
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_CACHE_DIR": "",
    }
    solve = "solve", EXAMPLE, "--generations", 1, "--preset", "paper", "--time-limit", 3
    first = cli(*solve, ranks=2, env=env, module="shared_disk")
    objects = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.o")}
    assert objects and first.stdout.count("compiling") == 1 and "generation limit" in first.stdout
    assert [count for _, count in compilations()] == [1] * len(objects)
    second = cli(*solve, ranks=2, env=env | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert second.returncode == 0 and "compiling" not in second.stdout
    assert "llvmlite" in second.stderr and " numba" not in second.stderr
    assert objects == {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.o")}
    assert not list(package.rglob("*.o"))


def test_nodes_that_differ_do_not_share_machine_code(monkeypatch):
    keys, (name, features) = {cache.build_key()}, cache._processor()
    monkeypatch.setattr(cache, "_processor", lambda: (name, features.replace("+", "-", 1)))
    keys.add(cache.build_key())
    monkeypatch.setattr(sys, "version", "3.99.0")
    assert len(keys | {cache.build_key()}) == 3


def test_a_run_with_a_gap_prints_the_command_that_proves_it():
    sizes = "--leader-variables", 24, "--followers", 3, "--follower-variables", 10
    cli("generate", "signed", *sizes, "--seed", 2, "--output", "a.json")
    said = cli("solve", "a.json", "--generations", 3, "--output", "my run.h5").stdout
    assert "a proof may need" not in said, "it is too early to tell"
    arguments = shlex.split(said.split("python -m mpi_stackelberg ")[-1])
    assert arguments[:3] == ["resume", "my run.h5", "--time-limit"]
    assert cli_json(*arguments[:3], 600)["status"] == "optimal"
    said = cli("solve", INSTANCES / "aligned-n90-1.json", "--generations", 50).stdout
    assert "a proof may need" in said and "to go on: " in said
