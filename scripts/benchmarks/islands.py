"""Generations to a hard target, by the number of islands and with or without migration."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness import Table, make_parser
from matplotlib.figure import Figure

from mpi_stackelberg import solve
from mpi_stackelberg.formats.arrays.generator import generate

CASES = {
    "aligned-n150-101": 3952,
    "signed-n150-102": 2245,
    "aligned-n300-101": 9157,
    "conflict-n300-101": 2267,
}
"""The last value of one island in 260 generations, where that came after the hundredth."""
LAYOUTS = (1, 2), (8, 0), (8, 2), (32, 2)
"""Islands and migrants."""
SEEDS, DRAWS = 20, 2000
MOST_WORK = 512
"""A run gives up after so many generations of all its islands together."""


def generations(name: str, islands: int, migrants: int, seed: int) -> tuple[int, bool]:
    family, size, number = name.split("-")
    share = int(size[1:]) // 6
    result = solve(
        generate(family, [2 * share] + [share] * 4, 5, int(number)),
        seed=seed,
        target=CASES[name],
        generations=MOST_WORK // islands,
        islands=islands,
        migrants=migrants,
        migration_interval=1,
        search_tree=0,
    )
    return result.generations, result.stopped_by == "target"


def per_success(runs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """All generations over the runs that succeeded: as measured, and then in resamples."""
    chosen = np.vstack([np.arange(SEEDS), random.integers(0, SEEDS, (DRAWS, SEEDS))])
    spent, reached = runs[chosen].sum(axis=1).T
    return spent / np.maximum(reached, 1)


def interval(values: np.ndarray) -> np.ndarray:
    return np.percentile(values[1:], [5, 95])


def shown(values: np.ndarray, digits: int) -> str:
    low, high = interval(values)
    return f"{values[0]:.{digits}f} ({low:.{digits}f}-{high:.{digits}f})"


def plot(means: dict[str, list[np.ndarray]], path: Path) -> None:
    figure = Figure((10, 3), layout="constrained")
    panels = figure.subplots(1, len(means), sharey=True)
    for axes, (name, values) in zip(panels, means.items(), strict=True):
        for label, places in ("with migration", [0, 2, 3]), ("without", [1]):
            middle = np.array([values[at][0] for at in places])
            spread = np.abs(np.array([interval(values[at]) for at in places]).T - middle)
            counts = [LAYOUTS[at][0] * (1 if LAYOUTS[at][1] else 1.1) for at in places]
            axes.errorbar(counts, middle, spread, marker="o", capsize=3, label=label)
        axes.plot([1, 32], values[0][0] / np.array([1, 32]), ":", color="grey", label="linear")
        axes.set(xscale="log", yscale="log", title=name, xlabel="islands")
        axes.set_xticks([1, 8, 32], ["1", "8", "32"])
    panels[0].set_ylabel("generations to the target")
    panels[0].legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    arguments, random, means = make_parser(__doc__).parse_args(), np.random.default_rng(0), {}
    layouts = "1 island", "8, no migration", "8", "32"
    table = Table("islands", "instance", *layouts, "8: with / without", "1 / 32", "reached")
    with ProcessPoolExecutor(2) as cores:
        for name in CASES:
            jobs = [(name, *layout, seed) for layout in LAYOUTS for seed in range(1, SEEDS + 1)]
            runs = np.reshape(
                list(cores.map(generations, *zip(*jobs, strict=True))), (-1, SEEDS, 2)
            )
            means[name] = one, apart, joined, many = [per_success(each, random) for each in runs]
            cells = [shown(each, 0) for each in means[name]]
            reached = ", ".join(map(str, runs[:, :, 1].sum(axis=1)))
            table.add(name, *cells, shown(joined / apart, 2), shown(one / many, 1), reached)
    one, apart, joined, many = np.exp(np.log(list(means.values())).mean(axis=0))
    cells = [shown(each, 0) for each in (one, apart, joined, many)]
    table.add("geometric mean", *cells, shown(joined / apart, 2), shown(one / many, 1), "")
    table.publish(arguments.write)
    if arguments.write:
        plot(means, arguments.write.with_name("islands.png"))


if __name__ == "__main__":
    main()
