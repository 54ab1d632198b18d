"""MibS and our solver in one run, on one core each, on every model that both take."""

import math
import re
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from harness import Row, Table, keep_rows, shown, solve
from suites import Case, by_suite, cases, count

from mpi_stackelberg import read_problem
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.instance import source_files

SUITES = "applications", "field", "library"
SECONDS = 3
PRINTED = 1e-5
"""MibS prints six digits."""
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


def by_both(binary: Path, case: Case) -> Row:
    result = solve(case.path, ranks=1, time_limit=SECONDS)
    return {
        "suite": case.suite,
        "instance": case.name,
        "value": shown(result["leader_objective"]),
        "status": result["status"],
        "seconds": f"{result['wall']:.3f}",
    } | by_mibs(binary, case.path, SECONDS)


def measure(arguments: Namespace) -> Iterator[Table]:
    if arguments.mibs is None:
        sys.exit("this part needs --mibs")
    chosen = [case for case in cases(arguments, SUITES) if read_problem(case.path).followers == 1]
    with ThreadPoolExecutor(2) as cores:
        runs = cores.map(partial(by_both, arguments.mibs), chosen)
        rows = keep_rows(runs, "mibs", arguments.write)
    table = Table("mibs", "suite", "models", "we prove", "MibS proves", "both", "with one value")
    for name, own in by_suite(rows).items():
        both = [row for row in own if row["status"] == row["mibs_status"] == "optimal"]
        values = [(float(row["value"]), float(row["mibs_value"])) for row in both]
        same = sum(math.isclose(*pair, rel_tol=PRINTED) for pair in values)
        proved = (count(own, column, "optimal") for column in ("status", "mibs_status"))
        table.add(name, len(own), *proved, len(both), same)
    yield table
