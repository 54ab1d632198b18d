"""1500 variables in 10 rows, with --time-limit 60 on 2 ranks."""

import tempfile
from pathlib import Path

from harness import Table, generated, make_parser, solve, warm_up

from mpi_stackelberg.formats.generator import FAMILIES


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warm_up()
    table = Table(
        "large", "family", "wall, s", "MB a rank", "status", "followers' gap", "leader's gap"
    )
    with tempfile.TemporaryDirectory() as folder:
        for family in FAMILIES:
            result = solve(generated(Path(folder), family, [500] + [250] * 4, 10, 1), time_limit=60)
            gaps = f"{result['followers_gap']:.2g}", f"{result['leader_gap']:.0%}"
            table.add(
                family, f"{result['wall']:.1f}", f"{result['memory']:.0f}", result["status"], *gaps
            )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
