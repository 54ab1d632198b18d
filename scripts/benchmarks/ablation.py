"""The default search with one part turned off, at equal work, on generated instances."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from harness import Table, generated, make_parser, warm_up

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.formats.generator import FAMILIES

VARIANTS = {
    "everything": {},
    "no local search": {"search_local": 0},
    "no starts from relaxations": {"search_starts": 0},
    "no restarts": {"search_patience": 0},
    "no migration": {"migrants": 0},
    "reactions by the lower GA": {"reaction": "ga"},
}
SEEDS, SECONDS = (1, 2), 3


def value(case: tuple[Path, str, int]) -> float:
    path, variant, seed = case
    options = VARIANTS[variant] | {"islands": 2, "seed": seed, "time_limit": SECONDS}
    result = solve(read_problem(path), **options)
    return result.memberships[0] if result.status in ("feasible", "optimal") else 0.0


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as cores:
        shapes = [30, 20, 20, 20], [50, 25, 25, 25, 25]
        paths = [
            generated(Path(folder), family, sizes, 5, 11)
            for family, sizes in product(FAMILIES, shapes)
        ]
        values = np.array(list(cores.map(value, product(paths, VARIANTS, SEEDS))))
    values = values.reshape(len(paths), len(VARIANTS), len(SEEDS))
    losses = values.max(axis=(1, 2), keepdims=True) - values
    table = Table(
        "ablation", "variant", "runs at the best value", "mean loss, % of the leader's range"
    )
    for variant, own in zip(VARIANTS, losses.swapaxes(0, 1), strict=True):
        table.add(variant, f"{(own == 0).sum()}/{own.size}", f"{100 * own.mean():.3f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
