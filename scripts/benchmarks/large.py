"""The paper's problem with 1500 variables, and with ten times as many: 30 s on 2 ranks."""

import tempfile
from pathlib import Path

from harness import Table, generated, make_parser, references, solve


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    folder = arguments.instances / "large"
    table = Table(
        "large",
        "instance",
        "reference: sure",
        "likely",
        "guarantee",
        "value",
        "status",
        "s",
        "MB a rank",
    )
    with tempfile.TemporaryDirectory() as scratch:
        cases = [
            (folder / f"{row['name']}.json", row["sure"], row["likely"])
            for row in references(folder)
        ]
        for family in ("aligned", "signed"):
            cases.append((generated(Path(scratch), family, [5000] + [2500] * 4, 10, 1), "-", "-"))
        for path, *known in cases:
            result = solve(path, time_limit=30)
            cells = (result[key] for key in ("leader_guarantee", "leader_objective", "status"))
            table.add(path.stem, *known, *cells, f"{result['wall']:.1f}", f"{result['memory']:.0f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
