"""A whole warm run on the bundled example, from launch to exit."""

from statistics import median

from harness import ROOT, Table, make_parser, solve, warm_up


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warm_up()
    table = Table("startup", "ranks", "median, s", "slowest of 7, s")
    for ranks in (1, 2):
        walls = [solve(ROOT / "instances" / "divisions.json", ranks)["wall"] for _ in range(7)]
        table.add(ranks, f"{median(walls):.2f}", f"{max(walls):.2f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
