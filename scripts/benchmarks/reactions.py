"""The exact reaction against HiGHS, on the same random x, ties included."""

import time
from statistics import geometric_mean

import numpy as np
from harness import Table, make_parser, references

from mpi_stackelberg import read_problem, solve
from mpi_stackelberg.followers import highs
from mpi_stackelberg.followers.reactor import Reactor
from mpi_stackelberg.followers.table import make_table
from mpi_stackelberg.model.parameters import Parameters
from mpi_stackelberg.model.program import make_program
from mpi_stackelberg.runtime.halt import Halt

SAMPLES, PLENTY = 3, 10**12


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    folder, ratios = arguments.instances / "decentralized", []
    table = Table("reactions", "instance", "ours, ms", "HiGHS, ms", "ratio")
    for row in references(folder)[8:]:
        problem, random, times = (
            read_problem(folder / f"{row['name']}.json"),
            np.random.default_rng(0),
            [],
        )
        program, goals = make_program(problem), np.array(solve(problem, generations=1).goals, float)
        reactor = Reactor(program, make_table(program, goals), Parameters(), Halt())
        while len(times) < SAMPLES:
            start = reactor.blank(bytes(random.random(program.leader_bits) < 0.5)).point
            (_, ours), our_time = timed(reactor.prover.enumerate_reaction, start, PLENTY)
            if reactor.describe(ours.point).feasible:
                theirs, their_time = timed(highs.react, reactor.table, start, PLENTY, Halt())
                values = {
                    (r.level, r.gain) for r in map(reactor.describe, (ours.point, theirs.point))
                }
                if len(values) > 1 or not (ours.proved and theirs.proved):
                    raise RuntimeError(f"{row['name']}: the two disagree: {values}")
                times.append((our_time, their_time))
        our_time, their_time = map(geometric_mean, zip(*times, strict=True))
        ratios.append(their_time / our_time)
        table.add(
            row["name"], f"{our_time * 1e3:.2f}", f"{their_time * 1e3:.0f}", f"{ratios[-1]:.0f}"
        )
    table.add("geometric mean", "", "", f"{geometric_mean(ratios):.0f}")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
