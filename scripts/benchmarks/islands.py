"""Generations to a hard target, by the number of islands and with or without migration."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import Table, make_parser

from mpi_stackelberg import solve
from mpi_stackelberg.formats.generator import generate

CASES = [("aligned", [50, 25, 25, 25, 25], 7, 4274), ("conflict", [100, 50, 50, 50, 50], 7, 3878)]
"""Family, sizes, seed, and a value that one island needs seconds for."""
LAYOUTS = (1, 2), (8, 0), (8, 2), (32, 2)
"""Islands and migrants."""
SEEDS, MOST_WORK = 20, 640
"""A run gives up after so many generations of all its islands together."""


def generations(case: tuple) -> tuple[int, bool]:
    (family, sizes, number, target), (islands, migrants), seed = case
    options = {"islands": islands, "migrants": migrants, "migration_interval": 1, "search_tree": 0}
    result = solve(
        generate(family, sizes, 5, number),
        seed=seed,
        target=target,
        generations=MOST_WORK // islands,
        **options,
    )
    return result.generations, result.stopped_by == "target"


def main() -> None:
    arguments, random = make_parser(__doc__).parse_args(), np.random.default_rng(0)
    table = Table(
        "islands", "instance", "islands", "migration", "reached", "generations", "90% interval"
    )
    with ProcessPoolExecutor(2) as cores:
        for case in CASES:
            for layout in LAYOUTS:
                runs = np.array(
                    list(cores.map(generations, [(case, layout, seed) for seed in range(SEEDS)]))
                )
                drawn = runs[random.integers(0, SEEDS, (2000, SEEDS))].sum(axis=1)
                low, high = np.percentile(drawn[:, 0] / np.maximum(drawn[:, 1], 1), [5, 95])
                spent, reached = runs.sum(axis=0)
                name, cells = (
                    f"{case[0]}-n{sum(case[1])}-{case[2]}",
                    (f"{reached}/{SEEDS}", f"{spent / max(reached, 1):.1f}"),
                )
                table.add(
                    name,
                    layout[0],
                    "yes" if layout[1] and layout[0] > 1 else "no",
                    *cells,
                    f"{low:.1f} to {high:.1f}",
                )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
