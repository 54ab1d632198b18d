"""A model of efficiency on many ranks, from the times of a run on two.

A round is the work between two migrations. It lasts as long as the slowest of P islands, each
drawn from the measured rounds, plus one message for each level of the tree up and down, and one
around the ring.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from harness import Table, make_parser, solve

from mpi_stackelberg import RunLog, load_log

CASES = ("aligned-n90-1", "default"), ("signed-n150-1", "default"), ("aligned-n90-1", "paper")
RANKS = 64, 256, 1024
NAP = 0.001
"""The longest that a waiting rank sleeps before it looks for a message."""


def measured(instance: Path, preset: str) -> RunLog:
    with tempfile.TemporaryDirectory() as folder:
        solve(instance, preset=preset, generations=80, output=Path(folder, "run.h5"))
        return load_log(Path(folder, "run.h5"))


def modelled(computing: np.ndarray, log: RunLog, message: float) -> str:
    """`computing` is indexed [generation, island]."""
    rounds = computing.reshape(-1, log.parameters["migration_interval"], 2).sum(axis=1).ravel()
    random, shares = np.random.default_rng(0), []
    for count in RANKS:
        slowest = random.choice(rounds, (500, count)).max(axis=1).mean()
        shares.append(rounds.mean() / (slowest + (2 * math.log2(count) + 1) * (message + NAP)))
    return ", ".join(f"{share:.0%}" for share in shares)


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    headers = "instance", "preset", "round, ms", "message, ms", "waiting on 2 ranks"
    table = Table("efficiency", *headers, "model, with this machine's noise", "model, without")
    for name, preset in CASES:
        logs = [
            measured(arguments.instances / "decentralized" / f"{name}.json", preset)
            for _ in range(4)
        ]
        computing, waiting = (
            np.array([log.history[f"seconds_{kind}"] for log in logs])
            for kind in ("computing", "waiting")
        )
        log = logs[0]
        message = log.ranks["seconds_messaging"].sum() / log.ranks["messages"].sum()
        cells = (
            f"{computing.mean() * log.parameters['migration_interval'] * 1e3:.0f}",
            f"{message * 1e3:.2f}",
        )
        share = f"{waiting.sum() / (waiting + computing).sum():.1%}"
        # The runs do the same work, so each generation's least time has the least noise.
        models = (
            modelled(times, log, message) for times in (np.vstack(computing), computing.min(axis=0))
        )
        table.add(name, preset, *cells, share, *models)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
