"""A model of efficiency on many ranks, from the times of a run on two.

A round is the work between two migrations. It lasts as long as the slowest of P islands, each
drawn from the measured rounds, plus one message for each level of the tree up and down, and one
around the ring.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from harness import Table, make_parser, solve, warm_up

from mpi_stackelberg import load_log

RANKS = 64, 256, 1024
NAP = 0.001
"""The longest that a waiting rank sleeps before it looks for a message."""


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warm_up()
    headers = "instance", "preset", "round, ms", "message, ms", "waiting on 2 ranks"
    table, random = (
        Table("efficiency", *headers, *(f"model: {n} ranks" for n in RANKS)),
        np.random.default_rng(0),
    )
    for name, preset in (
        ("aligned-n90-1", "default"),
        ("signed-n150-1", "default"),
        ("aligned-n90-1", "paper"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path, instance = (
                Path(folder, "run.h5"),
                arguments.instances / "decentralized" / f"{name}.json",
            )
            solve(instance, preset=preset, generations=150, output=path)
            log = load_log(path)
        interval, ranks = log.parameters["migration_interval"], log.ranks
        rounds = log.history["seconds_computing"].reshape(-1, interval, 2).sum(axis=1).ravel()
        message = ranks["seconds_messaging"].sum() / ranks["messages"].sum()
        waiting = log.history["seconds_waiting"].sum()
        cells = [
            f"{rounds.mean() * 1e3:.0f}",
            f"{message * 1e3:.2f}",
            f"{waiting / (waiting + rounds.sum()):.1%}",
        ]
        for count in RANKS:
            slowest = random.choice(rounds, (500, count)).max(axis=1).mean()
            cells.append(
                f"{rounds.mean() / (slowest + (2 * math.log2(count) + 1) * (message + NAP)):.0%}"
            )
        table.add(name, preset, *cells)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
