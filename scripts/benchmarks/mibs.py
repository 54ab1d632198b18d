"""MibS and our solver in one run, on one core each, on every model that both take."""

import re
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from field import listed
from harness import Row, keep_rows, make_parser, matches, parse_with_subset, shown, solve
from summary import beside_mibs, profile

from mpi_stackelberg import read_problem
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.instance import source_files

PARTS = "applications", "field", "library"
GRACE = 2
"""Seconds beyond its limit after which MibS is stopped."""


def run_mibs(binary: Path, instance: Path, seconds: float) -> tuple[float | None, bool, float]:
    """The leader's value as MibS minimises it, whether that is proved, and the wall seconds."""
    start = time.perf_counter()
    arguments = [binary, "-instance", instance, "-Alps_timeLimit", str(seconds)]
    try:
        printed = subprocess.run(
            arguments, capture_output=True, text=True, timeout=seconds + GRACE
        ).stdout
    except subprocess.TimeoutExpired:
        printed = ""
    cost = re.search(r"^Cost = (\S+)", printed, re.MULTILINE)
    proved = bool(cost) and "Search completed" in printed
    return cost and float(cost[1]), proved, time.perf_counter() - start


def by_mibs(binary: Path, path: Path, seconds: float) -> Row:
    """MibS gets an interdiction file as it is, since it has special methods for those."""
    problem = read_problem(path)
    model, aux = source_files(path)
    with tempfile.TemporaryDirectory() as folder:
        special = b"\nIC " in aux.read_bytes()
        if not special:
            write_problem(problem, model := Path(folder, "model.mps"), False)
        cost, proved, wall = run_mibs(binary, model, seconds)
    sign = 1 if special else -problem.signs[0]
    return {
        "mibs_value": shown(None if cost is None else sign * cost + problem.constants[0]),
        "mibs_status": "optimal" if proved else "unknown" if cost is None else "feasible",
        "mibs_seconds": f"{wall:.3f}",
    }


def by_both(binary: Path, seconds: float, name: str, path: Path) -> Row:
    result = solve(path, ranks=1, time_limit=seconds)
    return {
        "instance": name,
        "value": shown(result["leader_objective"]),
        "status": result["status"],
        "seconds": f"{result['wall']:.3f}",
    } | by_mibs(binary, path, seconds)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("binary", type=Path, help="MibS")
    parser.add_argument("--seconds", type=float, default=10)
    arguments = parse_with_subset(parser)
    cases = [
        (f"{part}/{name}", path)
        for part in PARTS
        for name, path, _ in listed(arguments.instances / part)
        if matches(name, arguments.only) and read_problem(path).followers == 1
    ]
    compare = partial(by_both, arguments.binary, arguments.seconds)
    with ThreadPoolExecutor(2) as cores:
        rows = keep_rows(cores.map(lambda case: compare(*case), cases), "mibs", arguments.write)
    beside_mibs("mibs", rows).publish(arguments.write)
    if arguments.write:
        profile(arguments.write)


if __name__ == "__main__":
    main()
