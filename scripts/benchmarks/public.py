"""The published instances, on 2 ranks. The leader minimises."""

from harness import Table, make_parser, references, solve, warm_up


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    folder = arguments.instances / "public"
    warm_up()
    table = Table(
        "public",
        "instance",
        "optimum",
        "our worst",
        "status",
        "slowest, s",
        "MibS's recorded value",
    )
    for row in references(folder):
        options = {"aux": (folder / row["instance"]).with_name(row["aux"]), "time_limit": 55}
        goal = row["optimum"] or row["mibs_value"]
        options |= {"target": goal} if goal else {"time_limit": 10}
        results = [
            solve(folder / row["instance"], seed=seed + 1, **options)
            for seed in range(arguments.seeds)
        ]
        values = [result["leader_objective"] for result in results]
        if row["optimum"] and min(values) < int(row["optimum"]):
            raise RuntimeError(f"{row['instance']}: {min(values)} beats a proven optimum")
        statuses = "/".join(sorted({result["status"] for result in results}))
        cells = max(values), statuses, f"{max(result['wall'] for result in results):.1f}"
        table.add(
            row["instance"].removesuffix(".mps"),
            row["optimum"] or "unknown",
            *cells,
            row["mibs_value"] or "none",
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
