"""The default search without one of its moves, in 3 s on one core, with no proof beside it."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from unittest import mock

import numpy as np
from harness import Table, make_parser

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.leader import memetic

GROUPS = {
    ("Starts", "Slopes", "Breed", "Climb", "Pairs"): [
        "decentralized/aligned-n150-1.json",
        "decentralized/conflict-n150-1.json",
        "decentralized/opposed-n150-1.json",
        "large/opposed-n1500-1.json",
    ],
    ("Walk", "Prices", "Resolve", "Neighbourhood"): [
        "field/critical-node/cng-100-1.aux",
        "field/knapsack/FMS_500_3_4.aux",
        "field/independent-set/bisp-100-1.aux",
        "field/miplib/p0201-0.5.aux",
    ],
}


def value(case: tuple) -> float:
    path, left_out, seed = case
    moves = [kind for kind in memetic.MOVES if kind.__name__ != left_out]
    with mock.patch.object(memetic, "MOVES", moves):
        result = solve(read_problem(path), seed=seed, time_limit=3, search_tree=0)
    return np.nan if result.leader_guarantee is None else result.leader_guarantee


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    for number, (moves, names) in enumerate(GROUPS.items(), 1):
        paths = [arguments.instances / name for name in names]
        table = Table(
            f"ablation {number}",
            "without",
            *(f"{path.stem} ({read_problem(path).senses[0]})" for path in paths),
        )
        with ProcessPoolExecutor(2) as cores:
            for move in ("nothing", *moves):
                values = np.reshape(list(cores.map(value, product(paths, [move], (1, 2)))), (-1, 2))
                table.add(move.lower(), *(f"{mean:.0f}" for mean in values.mean(axis=1)))
        table.publish(arguments.write)


if __name__ == "__main__":
    main()
