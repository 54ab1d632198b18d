"""The default search against itself without one part, on one core, with no proof beside it."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from harness import Table, make_parser

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.formats.generator import FAMILIES, generate
from mpi_stackelberg.leader import memetic
from mpi_stackelberg.leader.moves.pairs import Pairs
from mpi_stackelberg.leader.moves.slopes import Slopes

FIELD = "cng-50-1", "cng-100-2", "cng-300-1", "p0201-0.5", "p2756-0.1", "bisp-200-1"
SEEDS = 1, 2


def generated(sizes: list[int], rows: int, families: tuple[str, ...]) -> list[tuple]:
    return [(family, sizes, rows, number) for family in families for number in (201, 202)]


def groups(folder: Path) -> list[tuple[str, list, float, list[str]]]:
    """The kind of model, its instances, the seconds of a run, and the parts to leave out."""
    noisy, field = ("aligned", "conflict", "signed"), folder / "field"
    return [
        ("n300", generated([100] + [50] * 4, 5, noisy), 3, ["slopes", "pairs", "restarts"]),
        ("n1500", generated([500] + [250] * 4, 10, ("aligned",)), 8, ["merges"]),
        ("90 + 4 x 8", generated([90] + [8] * 4, 5, FAMILIES), 1.5, ["breed", "climb"]),
        (
            "field",
            [next(field.glob(f"*/{name}.aux")) for name in FIELD],
            4,
            ["walk", "resolve", "neighbourhood", "restarts"],
        ),
        ("knapsack", sorted(field.glob("knapsack/*_[35]00_*.aux")), 2, ["prices"]),
    ]


def gain(source: Path | tuple, seed: int, seconds: float, left_out: str) -> float:
    problem = read_problem(source) if isinstance(source, Path) else generate(*source)
    moves = [kind for kind in memetic.MOVES if kind.__name__.lower() != left_out]
    options = {"search_patience": 0} if left_out == "restarts" else {}
    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(memetic, "MOVES", moves))
        if left_out == "slopes":  # The moves that stand aside for it must come back.
            patches.enter_context(mock.patch.object(Slopes, "applies", return_value=False))
        if left_out == "merges":
            patches.enter_context(mock.patch.object(Pairs, "_sure", return_value=(None, 0)))
        result = solve(problem, seed=seed, time_limit=seconds, search_tree=0, **options)
    sure = result.leader_guarantee
    return -np.inf if sure is None else problem.signs[0] * sure


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    table = Table("ablation", "models", "s", "without", "worse", "same", "better", "mean change")
    with ProcessPoolExecutor(2) as cores:
        for kind, sources, seconds, parts in groups(arguments.instances):
            jobs = [
                (*run, seconds, part) for part in ("", *parts) for run in product(sources, SEEDS)
            ]
            gains = list(cores.map(gain, *zip(*jobs, strict=True)))
            whole, *others = np.reshape(gains, (1 + len(parts), -1))
            for part, values in zip(parts, others, strict=True):
                change = (values - whole) / np.abs(whole)
                counts = (change < 0).sum(), (change == 0).sum(), (change > 0).sum()
                mean = f"{change.mean():+.2%}" if np.isfinite(change).all() else "an answer lost"
                table.add(kind, seconds, part, *counts, mean)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
