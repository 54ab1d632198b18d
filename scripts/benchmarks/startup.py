"""A whole run on the bundled example, on one rank, against importing our libraries."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import ROOT, Table, make_parser

IMPORTS = "-c", "import numpy, h5py, highspy, rich.console; from mpi4py import MPI"


def seconds(*arguments: object, checkout: Path = ROOT, cache: Path) -> float:
    start, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # The libraries have their bytecode; so must we.
    subprocess.run(
        [sys.executable, *map(str, arguments)],
        check=True,
        capture_output=True,
        cwd=checkout,
        env=env,
    )
    return time.perf_counter() - start


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--baseline", type=Path, help="another checkout, for its cold start")
    arguments = parser.parse_args()
    table = Table("startup", "run", "s")
    with tempfile.TemporaryDirectory() as folder:
        run, cache = (
            ("-m", "mpi_stackelberg", "--force", "--output", Path(folder, "run.h5")),
            Path(folder),
        )
        cold = [seconds(*run, cache=each) for each in (cache / "1", cache / "2", cache)]
        table.add("with an empty cache, median of 3", f"{median(cold):.1f}")
        warm, bare = zip(
            *((seconds(*run, cache=cache), seconds(*IMPORTS, cache=cache)) for _ in range(9)),
            strict=True,
        )
        table.add("warm, median of 9", f"{median(warm):.2f}")
        table.add("importing NumPy, h5py, highspy, rich and mpi4py", f"{median(bare):.2f}")
        if arguments.baseline:
            old = seconds(*run, checkout=arguments.baseline, cache=cache)
            table.add("the baseline, with an empty cache", f"{old:.1f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
