"""A proof on one rank and on two, and how evenly 64 islands share it."""

import tempfile
from pathlib import Path

from harness import Table, generated, make_parser, solve

from mpi_stackelberg import load_log


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    table = Table(
        "speedup", "instance", "1 rank, s", "2 ranks, s", "speed-up", "64 islands: busiest / mean"
    )
    with tempfile.TemporaryDirectory() as folder:
        path, log = (
            generated(Path(folder), "conflict", [32, 12, 12, 12], 5, 2),
            Path(folder, "run.h5"),
        )
        results = [solve(path, ranks, time_limit=300) for ranks in (1, 2)]
        results.append(solve(path, islands=64, time_limit=300, search_work=200_000, output=log))
        if {(each["status"], each["leader_objective"]) for each in results} != {
            ("optimal", results[0]["leader_objective"])
        }:
            raise RuntimeError(f"{path.stem}: the proofs differ")
        work, (one, two, _) = (
            load_log(log).history["proof_nodes"][-1],
            (each["wall"] for each in results),
        )
        table.add(
            path.stem,
            f"{one:.1f}",
            f"{two:.1f}",
            f"{one / two:.2f}",
            f"{work.max() / work.mean():.2f}",
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
