"""The paper's problem, on 2 ranks."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from harness import Table, generated, make_parser, references, solve

from mpi_stackelberg.formats.generator import FAMILIES

SHAPES = [50, 25, 25, 25, 25], [100, 50, 50, 50, 50]


def size_of(row: dict[str, str]) -> int:
    return int(row["name"].split("-")[1][1:])


def successes(path: Path, target: float) -> tuple[list[float], float]:
    """Of ten runs, the seconds of those that prove a pair at the target in 10 s; the best value."""
    results = [solve(path, seed=seed, time_limit=10, target=target) for seed in range(1, 11)]
    true = [each for each in results if each["status"] != "unverified"]
    walls = [each["wall"] for each in true if each["leader_objective"] >= target]
    return walls, max((each["leader_objective"] for each in true), default=None)


def reference(folder: Path) -> Table:
    """Up to 50 variables a run goes on to its proof."""
    table = Table(
        "reference",
        "instance",
        "reference",
        "best known",
        "reached",
        "median, s",
        "proved within, s",
    )
    for row in references(folder):
        path, value = folder / f"{row['name']}.json", int(row["best"])
        if size_of(row) <= 50:
            results = [solve(path, seed=seed, time_limit=10) for seed in range(1, 11)]
            walls = [each["wall"] for each in results if each["leader_objective"] >= value]
            proved = all(each["status"] == "optimal" for each in results)
            best, last = (
                max(each["leader_objective"] for each in results),
                f"{max(walls):.1f}" if proved else "-",
            )
        else:
            (walls, best), last = successes(path, value), "-"
        table.add(
            row["name"],
            value,
            best,
            f"{len(walls)}/10",
            f"{median(walls):.1f}" if walls else "-",
            last,
        )
    return table


def proofs(folder: Path, seconds: float, ranks: int) -> Table:
    """All the work goes to the proof. With one rank a run, two run side by side."""
    table = Table("proofs", "instance", "value", "bound", "status", "s")
    names = [row["name"] for row in references(folder) if size_of(row) == 90]
    with ThreadPoolExecutor(2 // ranks) as cores:
        results = cores.map(
            lambda name: solve(folder / f"{name}.json", ranks, time_limit=seconds, search_tree=1),
            names,
        )
        for name, result in zip(names, results, strict=True):
            table.add(
                name,
                *(result[key] for key in ("leader_objective", "leader_bound", "status")),
                f"{result['wall']:.0f}",
            )
    return table


def against(folder: Path, baseline: Path) -> Table:
    """Another checkout, side by side: its time to a proof, and for the paper's own algorithm."""
    table = Table("baseline", "instance", "run", "baseline, s", "ours, s", "same answer")
    paper = {"preset": "paper", "generations": 20}
    cases = [(f"{family}-n{size}-1", {}) for size in (30, 50) for family in FAMILIES]
    for name, options in [*cases, ("aligned-n90-1", paper), ("signed-n150-1", paper)]:
        old, new = (
            solve(folder / f"{name}.json", **where, **({"time_limit": 60} | options))
            for where in ({"checkout": baseline}, {})
        )
        same = all(
            old[key] == new[key]
            for key in (
                ("x", "y", "claimed_objective") if options else ("leader_objective", "status")
            )
        )
        table.add(
            name,
            "paper's preset" if options else "proof",
            f"{old['wall']:.1f}",
            f"{new['wall']:.1f}",
            same,
        )
    return table


def fresh(baseline: Path, seed: int) -> Table:
    """New instances, whose target is what another checkout finds in 60 s."""
    table = Table("fresh", "instance", "baseline in 60 s", "reached", "median, s")
    with tempfile.TemporaryDirectory() as folder:
        for sizes in SHAPES:
            for family in FAMILIES:
                path = generated(Path(folder), family, sizes, 5, seed)
                target = solve(path, checkout=baseline, time_limit=60)["leader_objective"]
                walls = successes(path, target)[0]
                table.add(
                    path.stem, target, f"{len(walls)}/10", f"{median(walls):.1f}" if walls else "-"
                )
    return table


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("part", choices=("reference", "proofs", "against", "fresh"))
    parser.add_argument("--baseline", type=Path, help="another checkout, for `against` and `fresh`")
    parser.add_argument("--seed", type=int, default=2026, help="of the instances of `fresh`")
    parser.add_argument("--seconds", type=float, default=600, help="for each of `proofs`")
    parser.add_argument("--ranks", type=int, choices=(1, 2), default=2, help="for each of `proofs`")
    arguments = parser.parse_args()
    folder = arguments.instances / "decentralized"
    parts = {
        "reference": lambda: reference(folder),
        "proofs": lambda: proofs(folder, arguments.seconds, arguments.ranks),
        "against": lambda: against(folder, arguments.baseline),
        "fresh": lambda: fresh(arguments.baseline, arguments.seed),
    }
    parts[arguments.part]().publish(arguments.write)


if __name__ == "__main__":
    main()
