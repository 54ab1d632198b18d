"""Individuals a second in the lower GA, against DEAP and against another checkout."""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import deap_ga
import numpy as np
from harness import ROOT, Table, make_parser

from mpi_stackelberg.followers.lower_ga import LowerGA
from mpi_stackelberg.followers.table import make_table
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.model.parameters import Lower
from mpi_stackelberg.model.program import make_program
from mpi_stackelberg.runtime.streams import stream

NAMES = [
    f"{family}-n{size}-1"
    for size in (90, 150)
    for family in ("aligned", "conflict", "opposed", "signed")
]
SETTINGS = Lower()
INDIVIDUALS = SETTINGS.population * (SETTINGS.generations + 1)


def measure(path: Path, with_deap: bool) -> list[float]:
    """Individuals a second, and the mean level found, at one x."""
    problem = read_problem(path)
    point = np.zeros(sum(problem.sizes), np.uint8)
    split = problem.sizes[0]
    point[:split:3] = 1
    spans = np.ptp(problem.goals[1:], axis=1)
    shares = problem.objectives[1:] / spans[:, None]
    start = shares @ point - problem.goals[1:, 0] / spans
    if with_deap:
        rows = np.zeros((problem.matrix.height, len(point)))
        rows[problem.matrix.rows, problem.matrix.columns] = problem.matrix.values
        room = problem.row_upper - rows @ point

        def run(seed: int) -> float:
            random.seed(seed)
            return deap_ga.evolve(rows[:, split:], room, shares[:, split:], start, SETTINGS)
    else:
        ga = LowerGA(make_table(make_program(problem), problem.goals), SETTINGS)

        def run(seed: int) -> float:
            found = point.copy()
            ga.improve(found, False, stream(seed), np.zeros(1, np.uint8))
            return (start + shares[:, split:] @ found[split:]).min()

        run(0)
    begun = time.perf_counter()
    levels = [run(seed) for seed in range(4 if with_deap else 150)]
    return [len(levels) * INDIVIDUALS / (time.perf_counter() - begun), float(np.mean(levels))]


def measure_in(checkout: Path, path: Path) -> list[float]:
    arguments = [sys.executable, __file__, "--measure", str(path)]
    env = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(arguments, env=env))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--baseline", type=Path, help="another checkout to compare with")
    parser.add_argument("--measure", type=Path, help="measure one instance, and print JSON")
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.measure, False)))
        return
    headers = (
        "instance",
        "individuals/s",
        "times DEAP",
        "times the baseline",
        "level",
        "DEAP's level",
    )
    table = Table("lower_ga", *headers)
    for name in NAMES:
        path = arguments.instances / "decentralized" / f"{name}.json"
        rate, level = measure_in(ROOT, path)
        deap = None if name.startswith("signed") else measure(path, True)
        old = arguments.baseline and measure_in(arguments.baseline, path)
        ratios = f"{rate / deap[0]:.0f}" if deap else "-", f"{rate / old[0]:.2f}" if old else "-"
        table.add(name, f"{rate:,.0f}", *ratios, f"{level:.3f}", f"{deap[1]:.3f}" if deap else "-")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
