"""What the benchmarks share: running the solver, and writing a table into the manual."""

import argparse
import csv
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
MANUAL = ROOT / "docs" / "benchmarks.md"


def make_parser(about: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    shared = ROOT.parent / "shared" / "instances"
    parser.add_argument("--instances", type=Path, default=shared, help="the reference instances")
    parser.add_argument("--write", type=Path, nargs="?", const=MANUAL, help="update the manual")
    return parser


def references(folder: Path) -> list[dict[str, str]]:
    with open(folder / "reference.csv", newline="") as stream:
        return list(csv.DictReader(stream))


def generated(folder: Path, family: str, sizes: list[int], rows: int, seed: int) -> Path:
    path = folder / f"{family}-n{sum(sizes)}-{seed}.json"
    flags = ["--leader-variables", sizes[0], "--followers", len(sizes) - 1, "--rows", rows]
    flags += ["--follower-variables", sizes[1], "--seed", seed, "--output", path]
    subprocess.run(command("generate", family, *flags, ranks=1), check=True)
    return path


def command(*arguments: object, ranks: int = 2) -> list[str]:
    launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)]
    return [*launcher, sys.executable, "-m", "mpi_stackelberg", *map(str, arguments)]


def solve(instance: Path, ranks: int = 2, checkout: Path = ROOT, **options: object) -> dict:
    """The JSON result, with "wall", the seconds from launch to exit, and a rank's peak "memory"."""
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "errors"), "w+") as errors:
        given = {"output": Path(folder, "run.h5")} | options
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
        arguments = command("solve", instance.absolute(), "--json", "--force", *flags, ranks=ranks)
        start = time.perf_counter()
        with subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=errors, cwd=checkout
        ) as launcher:
            printed = launcher.stdout.read()
            _, status, usage = os.wait4(launcher.pid, 0)
        wall = time.perf_counter() - start
        errors.seek(0)
        said = errors.read()
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            raise RuntimeError(f"{shlex.join(arguments)}\n{said}")
    if "compiling" in said:  # Only warm runs count.
        return solve(instance, ranks, checkout, **options)
    return json.loads(printed) | {"wall": wall, "memory": usage.ru_maxrss / 1024}


def run_mibs(binary: Path, instance: Path, seconds: float) -> tuple[float | None, bool, float]:
    """The leader's value as MibS minimises it, whether that is proved, and the wall seconds."""
    start = time.perf_counter()
    arguments = [binary, "-instance", instance, "-Alps_timeLimit", str(seconds)]
    try:
        printed = subprocess.run(
            arguments, capture_output=True, text=True, timeout=seconds + 5
        ).stdout
    except subprocess.TimeoutExpired:
        printed = ""
    cost = re.search(r"^Cost = (\S+)", printed, re.MULTILINE)
    proved = bool(cost) and "Search completed" in printed
    return cost and float(cost[1]), proved, time.perf_counter() - start


class Table:
    """Prints rows as they come. `publish` puts them between the manual's marks for `name`."""

    def __init__(self, name: str, *headers: str) -> None:
        self.name, self.lines = name, []
        self.add(*headers)
        self.add(*["---"] * len(headers))

    def add(self, *cells: object) -> None:
        self.note("| " + " | ".join(map(str, cells)) + " |")

    def note(self, line: str) -> None:
        self.lines.append(line)
        print(line, flush=True)

    def publish(self, manual: Path | None) -> None:
        if manual:
            start, end = f"<!-- {self.name} -->", f"<!-- end {self.name} -->"
            block = "\n".join([start, *self.lines, end])
            text = manual.read_text() if manual.exists() else ""
            text, found = re.subn(f"{start}.*?{end}", lambda _: block, text, flags=re.DOTALL)
            manual.write_text(text if found else f"{text}\n{block}\n")
