"""The default search with one part turned off, on generated instances, with 2 islands."""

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
    "no restarts": {"search_patience": 0},
    "no migration": {"migrants": 0},
    "no local search": {"search_local": 0},
    "no starts from relaxations": {"search_starts": 0},
    "reactions by the lower GA": {"reaction": "ga"},
}
SEEDS = 1, 2
N90, N150 = [30, 20, 20, 20], [50, 25, 25, 25, 25]


def value(case: tuple[Path, dict, int]) -> float:
    path, options, seed = case
    result = solve(read_problem(path), islands=2, seed=seed, **options)
    return result.memberships[0] if result.status in ("feasible", "optimal") else 0.0


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--long", action="store_true", help="long runs, in which restarts happen")
    arguments = parser.parse_args()
    warm_up()
    name, variants, stop = "ablation", list(VARIANTS), {"time_limit": 3}
    shapes = [(family, sizes, 5, 11) for family, sizes in product(FAMILIES, (N90, N150))]
    if arguments.long:
        name, variants, stop = "long_ablation", variants[:3], {"generations": 200}
        shapes = [("aligned", N90, 5, 21), ("aligned", N90, 5, 23), ("conflict", N90, 5, 23)]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as cores:
        paths = [generated(Path(folder), *shape) for shape in shapes]
        cases = product(paths, [VARIANTS[variant] | stop for variant in variants], SEEDS)
        values = np.reshape(list(cores.map(value, cases)), (len(paths), len(variants), len(SEEDS)))
    losses = values.max(axis=(1, 2), keepdims=True) - values
    table = Table(name, "variant", "runs at the best value", "mean loss, % of the leader's range")
    for variant, own in zip(variants, losses.swapaxes(0, 1), strict=True):
        table.add(variant, f"{(own == 0).sum()}/{own.size}", f"{100 * own.mean():.3f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
