"""The default search on the reference instances, on 2 ranks."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from harness import Table, make_parser, references, run_mibs, solve, warm_up

SEEDS = 1, 2, 3


def size_of(row: dict[str, str]) -> int:
    return int(row["name"].split("-")[1][1:])


def proofs(folder: Path, mibs: Path | None) -> Table:
    headers = "instance", "optimum", "proved", "slowest, s", "MibS's value", "MibS, s", "ratio"
    table, rows = (
        Table("proofs", *headers),
        [row for row in references(folder) if size_of(row) <= 50],
    )
    with ThreadPoolExecutor(2) as cores:  # MibS uses one core, so two run side by side.
        files = [folder / "single-follower" / f"{row['name']}.mps" for row in rows]
        peers = list(cores.map(lambda file: mibs and run_mibs(mibs, file, 60), files))
    for row, peer in zip(rows, peers, strict=True):
        results = [
            solve(folder / f"{row['name']}.json", seed=seed, time_limit=60) for seed in SEEDS
        ]
        [value] = {result["leader_objective"] for result in results}
        proved, walls = sum(r["status"] == "optimal" for r in results), [r["wall"] for r in results]
        cells = ["-"] * 3
        if peer:
            more = "" if peer[1] else "> "
            cells = [
                f"{-peer[0]:g}" if peer[0] else "none",
                f"{more}{peer[2]:.1f}",
                f"{more}{peer[2] / median(walls):.2g}",
            ]
        table.add(row["name"], value, f"{proved}/{len(SEEDS)}", f"{max(walls):.1f}", *cells)
    return table


def targets(folder: Path) -> Table:
    table = Table(
        "targets", "instance", "reference", "reached", "slowest, s", "MibS's recorded value"
    )
    for row in references(folder):
        limit, best = 60 if size_of(row) > 90 else 10, int(row["best"])
        path = folder / f"{row['name']}.json"
        results = [solve(path, seed=seed, time_limit=limit, target=best) for seed in SEEDS]
        reached = sum(
            r["status"] != "unverified" and r["leader_objective"] >= best for r in results
        )
        slowest = max(result["wall"] for result in results)
        table.add(
            row["name"],
            best,
            f"{reached}/{len(SEEDS)}",
            f"{slowest:.1f}",
            row["mibs_value"] or "none",
        )
    return table


def against_paper(folder: Path, seconds: float = 3) -> tuple[Table, Table]:
    headers = "instance", "default", "paper's preset", "its claim", "wrong claims"
    table, records, wrong = Table("against_paper", *headers), [], 0
    for row in (row for row in references(folder) if size_of(row) >= 90):
        ours, papers = (
            [
                solve(folder / f"{row['name']}.json", seed=seed, time_limit=seconds, preset=preset)
                for seed in SEEDS
            ]
            for preset in ("default", "paper")
        )
        columns = (
            (ours, "leader_objective"),
            (papers, "leader_objective"),
            (papers, "claimed_objective"),
        )
        means = (f"{sum(r[key] for r in results) / len(SEEDS):.0f}" for results, key in columns)
        table.add(row["name"], *means, f"{wrong_claims(papers)}/{len(SEEDS)}")
        wrong += wrong_claims(ours)
        best = max(ours, key=lambda result: result["leader_objective"])
        if best["leader_objective"] > int(row["best"]) and best["status"] == "feasible":
            records.append(
                (
                    row["name"],
                    row["best"],
                    best["leader_objective"],
                    f"`{''.join(map(str, best['x']))}`",
                )
            )
    table.note(f"\nWrong claims of the default search in these runs: {wrong}.")
    new = Table("records", "instance", "reference", "new best", "x")
    for record in records:
        new.add(*record)
    return table, new


def wrong_claims(results: list[dict]) -> int:
    return sum(result["claimed_objective"] != result["leader_objective"] for result in results)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("part", choices=("targets", "proofs", "paper"))
    parser.add_argument("--mibs", type=Path, help="a MibS binary, to run beside the proofs")
    arguments = parser.parse_args()
    folder = arguments.instances / "decentralized"
    warm_up()
    parts = {
        "targets": lambda: [targets(folder)],
        "proofs": lambda: [proofs(folder, arguments.mibs)],
        "paper": lambda: against_paper(folder),
    }
    for table in parts[arguments.part]():
        table.publish(arguments.write)


if __name__ == "__main__":
    main()
