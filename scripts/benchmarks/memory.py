"""The memory that it takes to read and prepare a model with many independent followers."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Table, make_parser

VARIABLES = 200
LEADERS = 12


def write(path: Path, followers: int) -> None:
    """Each follower has a knapsack, whose capacity the leader's variables raise."""
    random = np.random.default_rng(0)
    with open(path, "w") as model, open(path.with_suffix(".aux"), "w") as aux:
        names = [[f"y{follower}_{at}" for at in range(VARIABLES)] for follower in range(followers)]
        leaders = [f"x{at}" for at in range(LEADERS)]
        model.write("Maximize\n value:" + "".join(f" - 50 {x}" for x in leaders) + "\n")
        model.writelines(
            "".join(f" + {random.integers(1, 9)} {y}" for y in ys) + "\n" for ys in names
        )
        model.write("Subject To\n")
        for follower, ys in enumerate(names):
            terms = [f" + {random.integers(1, 30)} {y}" for y in ys] + [
                f" - 9 {x}" for x in leaders
            ]
            model.write(f" room{follower}:{''.join(terms)} <= 400\n")
            profits = "".join(f"{y} {random.integers(1, 30)}\n" for y in ys)
            aux.write(f"@FOLLOWER f{follower}\n@OBJSENSE\nMAX\n@VARSBEGIN\n{profits}@VARSEND\n")
            aux.write(f"@CONSTRSBEGIN\nroom{follower}\n@CONSTRSEND\n")
        model.write(
            "Binary\n" + "\n".join(" ".join(each) for each in (leaders, *names)) + "\nEnd\n"
        )


def measure(path: Path) -> None:
    """In a process of its own: up to the oracle, with its engine chosen."""
    from mpi_stackelberg import read_problem
    from mpi_stackelberg.model.parameters import Parameters
    from mpi_stackelberg.parallel.team import Layout, Team
    from mpi_stackelberg.run.preparation import make_plain, prepare
    from mpi_stackelberg.runtime.clock import Clock

    def megabytes() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    parameters = Parameters(followers="independent", time_limit=20).settled(1)
    team = Team(None, Layout.plan(1, 1, None))
    before = megabytes()
    start = time.perf_counter()
    plain = make_plain(read_problem(path), parameters)
    read = megabytes() - before
    seconds = time.perf_counter() - start
    with team.working():
        prepare(team, plain, parameters, None, Clock(0, parameters.time_limit))
    print(f"{read:.0f} {seconds:.1f} {megabytes() - before:.0f}")


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--measure", type=Path, help="measure this model alone")
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(arguments.measure)
    headers = "read and prepared, MB", "s", "with the root's bound and the engines' trial, MB"
    table = Table("memory", "followers", *headers)
    for followers in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, "model.lp"), followers)
            command = [sys.executable, __file__, "--measure", path]
            table.add(followers, *subprocess.check_output(command, text=True).split())
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
