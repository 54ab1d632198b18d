"""The same islands on different numbers of ranks."""

from statistics import median

from harness import ROOT, Table, make_parser, solve, warm_up

CASES = [
    ("paper", 2, 40, 1, 2),
    ("default", 2, 60, 1, 2),
    ("paper", 8, 15, 2, 8),
    ("default", 8, 25, 2, 8),
]


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warm_up()
    table = Table(
        "speedup", "preset", "islands", "ranks", "seconds", "ranks", "seconds", "speed-up"
    )
    for preset, islands, generations, *counts in CASES:
        options = {"preset": preset, "islands": islands, "generations": generations}
        instance = ROOT / "instances" / "aligned-n90-1.json"
        runs = [[solve(instance, n, **options)["seconds"] for n in counts] for _ in range(3)]
        few, many = map(median, zip(*runs, strict=True))
        cells = counts[0], f"{few:.2f}", counts[1], f"{many:.2f}", f"{few / many:.2f}"
        table.add(preset, islands, *cells)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
