"""Generations to a target on one island and on eight, with and without migration."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, product
from pathlib import Path

import numpy as np
from harness import Table

from mpi_stackelberg import Problem, load_log, solve
from mpi_stackelberg.formats.arrays.generator import DENSE_FAMILIES, generate

INSTANCES = list(zip(cycle(DENSE_FAMILIES), range(5001, 5013), strict=False))
LAYOUTS = {
    "1 island": {"islands": 1},
    "8, no migration": {"islands": 8, "migrants": 0},
    "8, default": {"islands": 8},
}
BASE = "8, no migration"
SEEDS = 1, 2
DRAWS = 2000
PILOT = 120
"""Generations of one island, with a seed of its own. Its last value is the target."""
MOST_WORK = 320
"""A run gives up after so many generations of all its islands together."""


def made(instance: tuple[str, int]) -> Problem:
    family, seed = instance
    return generate(family, [100, 50, 50, 50, 50], 5, seed)


def target_of(instance: tuple[str, int]) -> float:
    return solve(made(instance), seed=1000, generations=PILOT, search_tree=0).leader_guarantee


def generations(instance: tuple[str, int], target: float, layout: str, seed: int) -> list[int]:
    """Those until an island held the target, met or not; and 1 if one did."""
    options = LAYOUTS[layout] | {"seed": seed, "target": target, "search_tree": 0}
    most = MOST_WORK // options["islands"]
    with tempfile.TemporaryDirectory() as folder:
        solve(made(instance), generations=most, output=Path(folder, "run.h5"), **options)
        held = (load_log(Path(folder, "run.h5")).history["guarantee"] >= target).any(axis=1)
    return [int(held.argmax()) + 1, 1] if held.any() else [most, 0]


def per_success(runs: np.ndarray) -> np.ndarray:
    """By layout, all generations over the successes: as measured, then in resamples."""
    count = len(runs)
    drawn = np.random.default_rng(0).integers(0, count, (DRAWS, count))
    spent, reached = runs.sum(axis=2)[np.vstack([np.arange(count), drawn])].sum(axis=1).T
    return spent / reached


def shown(values: np.ndarray, digits: int) -> str:
    low, high = np.percentile(values[1:], [5, 95])
    return f"{values[0]:.{digits}f} ({low:.{digits}f}-{high:.{digits}f})"


def measure(arguments: Namespace) -> Iterator[Table]:
    with ProcessPoolExecutor(2) as cores:
        targets = dict(zip(INSTANCES, cores.map(target_of, INSTANCES), strict=True))
        jobs = [(each, targets[each], *rest) for each, *rest in product(INSTANCES, LAYOUTS, SEEDS)]
        outcomes = list(cores.map(generations, *zip(*jobs, strict=True)))
    runs = np.reshape(outcomes, (len(INSTANCES), len(LAYOUTS), len(SEEDS), 2))
    costs = dict(zip(LAYOUTS, per_success(runs), strict=True))
    table = Table("islands", "islands", "reached", "generations", f"over those of {BASE}")
    for at, (layout, cost) in enumerate(costs.items()):
        reached = f"{runs[:, at, :, 1].sum()}/{len(INSTANCES) * len(SEEDS)}"
        table.add(layout, reached, shown(cost, 1), shown(cost / costs[BASE], 2))
    yield table
