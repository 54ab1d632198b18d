"""Running the product as a user does, and comparing runs."""

import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from mpi_stackelberg.runlog.reader import load_log

ROOT = Path(__file__).parents[2]
INSTANCES = ROOT / "instances"
SUPPORT = Path(__file__).parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "instances"
MPIEXEC = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference instances in ../shared are absent"
)


def command(*arguments, ranks=1, module="mpi_stackelberg"):
    launcher = [*MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, "-m", module, *map(str, arguments)]


def cli(*arguments, ranks=1, module="mpi_stackelberg", env=None, **options):
    return subprocess.run(
        command(*arguments, ranks=ranks, module=module),
        capture_output=True,
        text=True,
        timeout=600,
        env=os.environ | (env or {}),
        **options,
    )


def cli_json(*arguments, **options):
    done = cli(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def timeless(values):
    clocks = ("seconds", "output")
    return {name: value for name, value in values.items() if not name.startswith(clocks)}


def assert_same_run(one, other):
    one, other = load_log(one), load_log(other)
    assert timeless(one.result.as_dict()) == timeless(other.result.as_dict())
    assert len(one.history["best"]) == one.result.generations
    np.testing.assert_equal(timeless(one.history), timeless(other.history))
    np.testing.assert_equal(one.migrations, other.migrations)


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
