"""The paper's problem, on 2 ranks."""

import tempfile
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from harness import (
    Row,
    Table,
    generated,
    keep_rows,
    make_parser,
    matches,
    parse_with_subset,
    references,
    shown,
    solve,
)
from summary import by_seeds

TARGETS = {
    "aligned-n150-2026": 3795,
    "conflict-n150-2026": 1989,
    "opposed-n150-2026": -2485,
    "signed-n150-2026": 2018,
    "aligned-n300-2026": 8439,
    "conflict-n300-2026": 2594,
    "opposed-n300-2026": -2939,
    "signed-n300-2026": 2533,
}
"""Each is the best of a 60 s run of an earlier search."""
SHAPES = {150: [50, 25, 25, 25, 25], 300: [100, 50, 50, 50, 50]}


def size_of(name: str) -> int:
    return int(name.split("-")[1][1:])


def listed(arguments: Namespace) -> dict[Path, int]:
    """The chosen instances, with their reference values."""
    folder = arguments.instances / "decentralized"
    rows = [row for row in references(folder) if matches(row["name"], arguments.only)]
    return {folder / f"{row['name']}.json": int(row["best"]) for row in rows}


def over_seeds(path: Path, value: int, seeds: int) -> Row:
    """Runs of 10 s. Up to 50 variables they go on to a proof; beyond, they stop at the value."""
    stop = {} if size_of(path.stem) <= 50 else {"target": value}
    results = [solve(path, seed=seed, time_limit=10, **stop) for seed in range(1, seeds + 1)]
    true = [each for each in results if each["status"] in ("optimal", "feasible")]
    walls = [each["wall"] for each in true if each["leader_objective"] >= value]
    proved = len(walls) == seeds and all(each["status"] == "optimal" for each in results)
    return {
        "instance": path.stem,
        "reference": str(value),
        "best": shown(max((each["leader_objective"] for each in true), default=None)),
        "runs": str(seeds),
        "reached": str(len(walls)),
        "median_seconds": f"{median(walls):.1f}" if walls else "",
        "proved_within_seconds": f"{max(walls):.1f}" if proved else "",
    }


def reference(arguments: Namespace) -> Table:
    rows = (over_seeds(path, value, arguments.seeds) for path, value in listed(arguments).items())
    return by_seeds("reference", keep_rows(rows, "reference", arguments.write))


def proofs(arguments: Namespace) -> Table:
    """All the work goes to the proof. With one rank a run, two run side by side."""
    table = Table("proofs", "instance", "value", "bound", "status", "s")
    paths = [path for path in listed(arguments) if size_of(path.stem) == 90]
    options = {"ranks": arguments.ranks, "time_limit": arguments.seconds, "search_tree": 1}
    with ThreadPoolExecutor(2 // arguments.ranks) as cores:
        results = cores.map(lambda path: solve(path, **options), paths)
        for path, result in zip(paths, results, strict=True):
            values = (shown(result[key]) or "-" for key in ("leader_objective", "leader_bound"))
            table.add(path.stem, *values, result["status"], f"{result['wall']:.0f}")
    ranks = "2 ranks" if arguments.ranks == 2 else "one rank, beside another run"
    table.note(f"\nEach run had {arguments.seconds:g} s on {ranks}.")
    return table


def fresh(arguments: Namespace) -> Table:
    """Instances that played no part in tuning."""
    table = Table("fresh", "instance", "target", "reached", "median, s")
    with tempfile.TemporaryDirectory() as folder:
        for name, target in TARGETS.items():
            if matches(name, arguments.only):
                family, _, seed = name.split("-")
                path = generated(Path(folder), family, SHAPES[size_of(name)], 5, int(seed))
                row = over_seeds(path, target, arguments.seeds)
                reached = f"{row['reached']}/{row['runs']}"
                table.add(name, target, reached, row["median_seconds"] or "-")
    return table


def main() -> None:
    parts = {"reference": reference, "proofs": proofs, "fresh": fresh}
    parser = make_parser(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=10, help="for `reference` and `fresh`")
    parser.add_argument("--seconds", type=float, default=60, help="for each of `proofs`")
    parser.add_argument("--ranks", type=int, choices=(1, 2), default=2, help="for each of `proofs`")
    arguments = parse_with_subset(parser)
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    parts[arguments.part](arguments).publish(arguments.write)


if __name__ == "__main__":
    main()
