"""Each release, taken from git: its programs still run, and what it writes opens whole."""

import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import manual
import numpy as np
import pytest
from helpers import ROOT, cli, cli_json

import mpi_stackelberg as ms

pytestmark = pytest.mark.release


@pytest.fixture(scope="module", params=["3d058c4", "5fc1b76", "fe7020b"])
def release(request, tmp_path_factory):
    done = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip(f"this checkout's history lacks {request.param}")
    folder = tmp_path_factory.mktemp(request.param)
    subprocess.run(["tar", "-x", "-C", folder], input=done.stdout, check=True)
    return folder


def test_its_manual_runs(release, monkeypatch):
    ran = 0
    for page in sorted((release / "docs").glob("*.md")):
        Path(release, page.stem).mkdir()
        monkeypatch.chdir(release / page.stem)
        ran += bool(manual.follow(page.read_text("utf-8"), project=release))
    assert ran >= 3


def test_its_examples_run(release):
    scripts = sorted(release.glob("examples/*.py"))
    if not scripts:
        pytest.skip("it had none")
    for script in scripts:
        assert "optimal" in subprocess.check_output([sys.executable, script], text=True), script


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_its_instance_and_its_log_open_and_go_on(release, preset):
    old = {"PYTHONPATH": str(release), "XDG_CACHE_HOME": str(release / "cache")}
    where = [sys.executable, "-c", "import mpi_stackelberg as ms; print(ms.__file__)"]
    assert str(release) in subprocess.check_output(where, env=os.environ | old, text=True)
    assert cli("generate", "conflict", "--output", "a.json", env=old).returncode == 0
    options = "--preset", preset, "--generations", 3, "--islands", 2
    then = cli_json("solve", "a.json", *options, "--output", "a.h5", env=old)

    log = ms.load_log("a.h5")
    now = json.loads(json.dumps(log.result.as_dict()))
    assert {key: now[key] for key in then} == then
    with h5py.File("a.h5") as file:
        for name, column in file["history"].items():
            np.testing.assert_array_equal(log.to_frame()[name], column[()].ravel())
    assert ms.verify(ms.read_problem("a.json"), log.result).ok
    assert cli("plot", "a.h5", "a.h5").returncode == 0
    later = cli_json("resume", "a.h5", "--generations", 6)
    assert later["confirmed"] is not False and later["goals"] == then["goals"]
    assert later["leader_objective"] >= then["leader_objective"] or preset == "paper"
