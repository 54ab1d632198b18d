"""What start-up costs, and what a second rank saves in a proof."""

import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from harness import ROOT, Table, generated, inside, solve

IMPORTS = "-c", "import numpy, h5py, highspy, rich.console; from mpi4py import MPI"


def seconds(*arguments: object, cache: Path) -> float:
    place = inside(ROOT)
    place["env"]["NUMBA_CACHE_DIR"] = str(cache)
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, **place)
    return time.perf_counter() - start


def measure(arguments: Namespace) -> Iterator[Table]:
    table = Table("costs", "run", "s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = "-m", "mpi_stackelberg", "--force", "--output", folder / "run.h5"
        table.add("the bundled example, with an empty cache", f"{seconds(*run, cache=folder):.1f}")
        pairs = [[seconds(*each, cache=folder) for each in (run, IMPORTS)] for _ in range(9)]
        warm, bare = (f"{median(each):.2f}" for each in zip(*pairs, strict=True))
        table.add("the same, warm; median of 9", warm)
        table.add("importing NumPy, h5py, highspy, rich and mpi4py; median of 9", bare)
        path = generated(folder, "conflict", [32, 12, 12, 12], 5, 2)
        results = [solve(path, ranks, time_limit=300) for ranks in (1, 2)]
    one, two = results
    if one["status"] != "optimal" or any(
        one[key] != two[key] for key in ("status", "leader_bound")
    ):
        raise RuntimeError(f"{path.stem}: the proofs differ")
    table.add(
        "a proof of the paper's problem with 32 + 3 x 12 variables, on 1 rank", f"{one['wall']:.1f}"
    )
    table.add("the same on 2 ranks", f"{two['wall']:.1f}")
    yield table
