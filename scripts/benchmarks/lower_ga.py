"""Individuals a second in the lower GA, against DEAP."""

import random
import time
from pathlib import Path

import deap_ga
import numpy as np
from harness import Table, make_parser

from mpi_stackelberg.followers.genetic.engine import LowerGA
from mpi_stackelberg.formats.instance import read_problem
from mpi_stackelberg.model.parameters import Lower, Parameters
from mpi_stackelberg.run.preparation import make_plain
from mpi_stackelberg.runtime.halt import Halt
from mpi_stackelberg.structure.rules import make_bilevel

NAMES = "aligned-n90-1", "conflict-n150-1"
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
        parameters = Parameters(reaction="ga")
        plain = make_plain(problem, parameters)
        ga = LowerGA(make_bilevel(plain.model, problem.goals, False), parameters, Halt())

        def run(seed: int) -> float:
            ga.reset((seed,))
            return ga.bilevel.joint.objective.value(ga.react(1.0 * point, -np.inf, 0).point)

        run(0)
    begun = time.perf_counter()
    levels = [run(seed) for seed in range(4 if with_deap else 150)]
    return [len(levels) * INDIVIDUALS / (time.perf_counter() - begun), float(np.mean(levels))]


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    table = Table("lower_ga", "instance", "individuals/s", "times DEAP", "level", "DEAP's level")
    for name in NAMES:
        path = arguments.instances / "decentralized" / f"{name}.json"
        (rate, level), (deap_rate, deap_level) = measure(path, False), measure(path, True)
        table.add(
            name, f"{rate:,.0f}", f"{rate / deap_rate:.0f}", f"{level:.3f}", f"{deap_level:.3f}"
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
