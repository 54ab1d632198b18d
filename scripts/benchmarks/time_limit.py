"""How far runs pass a short time limit, on every model of field/ and library/."""

from pathlib import Path

from field import listed
from harness import Table, make_parser, solve


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("more", type=Path, nargs="*", help="further models")
    arguments = parser.parse_args()
    table = Table(
        "limit", "models", "runs", "refused", "longest by the run's clock, s", "to exit, s"
    )
    groups = {
        name: [path for _, path, _ in listed(arguments.instances / name)]
        for name in ("field", "library")
    }
    for name, paths in (groups | {path.stem: [path] for path in arguments.more}).items():
        results = []
        for path in paths:
            try:
                results.append(solve(path, arguments.ranks, time_limit=arguments.seconds))
            except RuntimeError as error:
                print(path.stem, str(error).splitlines()[-1])
                continue
            shown = "status", "leader_objective", "leader_bound", "seconds", "wall"
            print(path.stem, *(results[-1][key] for key in shown), flush=True)
        longest = (f"{max(each[key] for each in results):.2f}" for key in ("seconds", "wall"))
        table.add(name, len(results), len(paths) - len(results), *longest)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
