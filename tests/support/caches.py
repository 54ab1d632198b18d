"""Running a program with small kernels, and with cache folders of its own."""

import os
import subprocess
from pathlib import Path

KERNELS = """
from mpi_stackelberg.runtime.jit import kernel
FACTOR = 2

@kernel
def scaled(number: int) -> int:
    return FACTOR * number

@kernel
def negated(number: int) -> int:
    return -number
"""


def run(command, backend, **variables):
    Path("temporary").mkdir(exist_ok=True)
    env = os.environ | {
        "MPI_STACKELBERG_BACKEND": backend,
        "NUMBA_CACHE_DIR": os.path.abspath("chosen"),
        "XDG_CACHE_HOME": os.path.abspath("home"),
        "TMPDIR": os.path.abspath("temporary"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=env | variables)


def printed(done):
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def objects(folder):
    return list(Path(folder).rglob("*.o"))
