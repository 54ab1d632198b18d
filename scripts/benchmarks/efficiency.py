"""A model of efficiency on many ranks, from the times of eight islands on two.

A round is the work between two migrations. It lasts as long as the slowest of P islands, plus
messages: up and down the tree, around the ring, and to deal out the proof.
"""

import math
import tempfile
from pathlib import Path
from statistics import NormalDist

import numpy as np
from harness import Table, make_parser, solve

from mpi_stackelberg import RunLog, load_log

LONG = {"search_work": 64_000_000, "generations": 10}
"""What 1024 islands get by default."""
CASES = [
    ("aligned-n90-1", "default", 32, {"generations": 40}),
    ("signed-n150-1", "default", 32, {"generations": 40}),
    ("aligned-n150-1", "default", 1024, LONG),
    ("signed-n150-1", "default", 1024, LONG),
    ("aligned-n90-1", "paper's preset", 1024, {"preset": "paper", "generations": 20}),
]
ISLANDS = 8
REPEATS = 4
LATENCY = 5e-5
"""Of a cluster's Ethernet, in seconds."""
NAP = 0.001
"""The longest that a waiting rank sleeps before it looks for a message."""


def measured(instance: Path, ranks: int, **options: object) -> RunLog:
    with tempfile.TemporaryDirectory() as folder:
        solve(instance, ranks, output=Path(folder, "run.h5"), **options)
        return load_log(Path(folder, "run.h5"))


def modelled(rounds: np.ndarray, message: float, count: int) -> str:
    """`rounds` is indexed [round, island]. The slowest is no quicker than any that was seen."""
    relative = rounds / rounds.mean(axis=1, keepdims=True)
    spread = math.sqrt(relative.var(axis=1, ddof=1).mean())
    normal = 1 + spread * NormalDist().inv_cdf((count - 0.375) / (count + 0.25))
    messages = (3 * math.log2(count) + 1) * (message + LATENCY + NAP)
    return f"{1 / (max(normal, relative.max()) + messages / rounds.mean()):.2f}"


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    headers = "instance", "run", "waiting on 2 ranks", "round, ms", "message, ms"
    table = Table("efficiency", *headers, "ranks", "modelled efficiency")
    for name, label, count, options in CASES:
        path = arguments.instances / "decentralized" / f"{name}.json"
        pair = measured(path, 2, **options)
        message = pair.ranks["seconds_messaging"].sum() / pair.ranks["messages"].sum()
        waiting, computing = (
            pair.history[f"seconds_{at}"].sum() for at in ("waiting", "computing")
        )
        # The runs do the same work, so each generation's least time has the least noise.
        logs = [measured(path, 2, islands=ISLANDS, **options) for _ in range(REPEATS)]
        times = np.min([log.history["seconds_computing"] for log in logs], axis=0)
        rounds = times.reshape(-1, pair.parameters["migration_interval"], ISLANDS).sum(axis=1)
        cells = f"{rounds.mean() * 1e3:.0f}", f"{message * 1e3:.2f}", count
        table.add(
            name,
            label,
            f"{waiting / (waiting + computing):.1%}",
            *cells,
            modelled(rounds, message, count),
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
