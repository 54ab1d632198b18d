"""The paper's algorithm on the reference instances: 8 islands on 2 ranks."""

from harness import Table, make_parser, references, solve, warm_up


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    folder = arguments.instances / "decentralized"
    warm_up()
    table = Table(
        "paper_preset", "instance", "reference", "true value", "GA's claim", "status", "s"
    )
    for row in references(folder):
        options = {"generations": 100 if row["proven"] == "true" else 20}
        result = solve(folder / f"{row['name']}.json", preset="paper", islands=8, **options)
        values = (result[key] for key in ("leader_objective", "claimed_objective", "status"))
        table.add(row["name"], row["best"], *values, f"{result['seconds']:.1f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
