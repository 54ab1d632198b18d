"""What the benchmarks share: running the solver, and writing tables into the manual."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
MANUAL = ROOT / "docs" / "benchmarks.md"
BESIDE = ROOT / "docs" / "benchmarks"
Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def references(folder: Path) -> list[Row]:
    return read_rows(folder / "reference.csv")


def keep_rows(rows: Iterable[Row], name: str, write: bool) -> list[Row]:
    """Prints the rows as they come, and at the end writes them beside the manual."""
    kept: list[Row] = []
    for row in rows:
        print(*row.values(), sep=",", flush=True)
        kept.append(row)
    if write and kept:
        with open(BESIDE / f"{name}.csv", "w", newline="") as stream:
            writer = csv.DictWriter(stream, list(kept[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(kept)
    return kept


def shown(value: float | None) -> str:
    return "" if value is None else f"{value:.9g}"


def generated(folder: Path, family: str, sizes: list[int], rows: int, seed: int) -> Path:
    path = folder / f"{family}-n{sum(sizes)}-{seed}.json"
    flags = ["--leader-variables", sizes[0], "--followers", len(sizes) - 1, "--rows", rows]
    flags += ["--follower-variables", sizes[1], "--seed", seed, "--output", path]
    subprocess.run(command("generate", family, *flags, ranks=1), check=True, **inside(ROOT))
    return path


def command(*arguments: object, ranks: int = 2) -> list[str]:
    launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)]
    return [*launcher, sys.executable, "-m", "mpi_stackelberg", *map(str, arguments)]


def inside(checkout: Path) -> dict:
    """Arguments of `subprocess` under which Python imports this checkout's package."""
    if not (checkout / "mpi_stackelberg" / "__init__.py").is_file():
        sys.exit(f"{checkout} is not a checkout of mpi_stackelberg")
    paths = filter(None, [str(checkout.resolve()), os.environ.get("PYTHONPATH")])
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # The libraries have their bytecode; so must we.
    return {"cwd": checkout, "env": env}


def solve(instance: Path, ranks: int = 2, checkout: Path = ROOT, **options: object) -> dict:
    """The JSON result, with the "wall" time to exit and a rank's peak "memory"."""
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "errors"), "w+") as errors:
        given = {"output": Path(folder, "run.h5")} | options
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
        arguments = command("solve", instance.absolute(), "--json", "--force", *flags, ranks=ranks)
        start = time.perf_counter()
        with subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=errors, **inside(checkout)
        ) as launcher:
            printed = launcher.stdout.read()
            _, status, usage = os.wait4(launcher.pid, 0)
        wall = time.perf_counter() - start
        errors.seek(0)
        said = errors.read()
        code = os.waitstatus_to_exitcode(status)
        if code == 2 and checkout != ROOT:
            return {"status": "refused", "leader_objective": None, "wall": wall}
        if code not in (0, 3):
            raise RuntimeError(f"{shlex.join(arguments)}\n{said}")
    if "compiling" in said:  # Only warm runs count.
        return solve(instance, ranks, checkout, **options)
    return json.loads(printed) | {"wall": wall, "memory": usage.ru_maxrss / 1024}


class Table:
    """Prints rows as they come. `publish` puts them between the manual's marks for `name`."""

    def __init__(self, name: str, *headers: str) -> None:
        self.name = name
        self.lines: list[str] = []
        self.add(*headers)
        self.add(*["---"] * len(headers))

    def add(self, *cells: object) -> None:
        self.note("| " + " | ".join(map(str, cells)) + " |")

    def note(self, line: str) -> None:
        self.lines.append(line)
        print(line, flush=True)

    def publish(self) -> None:
        start = f"<!-- {self.name} -->"
        end = f"<!-- end {self.name} -->"
        block = "\n".join([start, *self.lines, end])
        text = MANUAL.read_text("utf-8")
        text, found = re.subn(f"{start}.*?{end}", lambda _: block, text, flags=re.DOTALL)
        MANUAL.write_text(text if found else f"{text}\n{block}\n", "utf-8")
