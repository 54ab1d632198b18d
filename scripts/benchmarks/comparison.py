"""Seeded treacherous models against enumeration in exact fractions, on both cores."""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import ROOT, Table, make_parser

HEADERS = "bound by", "models", "false", "ample budget", "unproved among those"


def judge(seed: int) -> tuple[str, list[str], bool, str]:
    """The method of proof, the faults, whether the budget was ample, and the status."""
    import treacherous

    from mpi_stackelberg.model.parameters import Parameters
    from mpi_stackelberg.model.progress import Observer
    from mpi_stackelberg.run.solver import Run, solve

    told = ["set-up"]
    observer = Observer()
    observer.tell = told.append
    warnings.simplefilter("ignore")

    def watched(problem: object, **parameters: object) -> object:
        return solve(Run(problem, Parameters().updated(parameters)), None, observer)

    try:
        faults, status, ample = treacherous.judged(seed, watched)
    except Exception as error:
        return "set-up", [repr(error)], False, "crash"
    return told[-1].rpartition("bound by ")[2].partition(",")[0], faults, ample, status


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--first", type=int, default=6_000_000, help="the first seed")
    parser.add_argument("--models", type=int, default=50_000)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--checkout", type=Path, default=ROOT, help="the solver to judge")
    arguments = parser.parse_args()
    sys.path[:0] = [str(arguments.checkout), str(ROOT / "tests")]
    seeds = range(arguments.first, arguments.first + arguments.models)
    counts: dict[str, Counter] = {}
    with ProcessPoolExecutor(arguments.cores) as cores:
        for seed, verdict in zip(seeds, cores.map(judge, seeds, chunksize=20), strict=True):
            method, faults, ample, status = verdict
            unproved = ample and status not in ("optimal", "infeasible")
            if faults or unproved:
                print(f"seed {seed}: {status}, by {method}", *faults, sep="; ", flush=True)
            for name in (method, "all"):
                tally = counts.setdefault(name, Counter())
                tally.update(dict(enumerate((1, bool(faults), ample, unproved))))
    table = Table("comparison", *HEADERS)
    for method, tally in sorted(counts.items(), key=lambda pair: pair[1][0]):
        table.add(method, *(int(tally[column]) for column in range(len(HEADERS) - 1)))
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
