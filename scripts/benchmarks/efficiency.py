"""A model of efficiency on many ranks, from the times of eight islands on one.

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

LONG = {"search_work": 15_000_000, "migration_interval": 10, "generations": 20}
CASES = [
    ("aligned-n90-1", "default", {"generations": 40}),
    ("signed-n150-1", "default", {"generations": 40}),
    ("aligned-n90-1", "long rounds", LONG),
    ("signed-n150-1", "long rounds", LONG),
    ("aligned-n90-1", "paper's preset", {"preset": "paper", "generations": 20}),
]
RANKS, ISLANDS, REPEATS = (64, 256, 1024), 8, 3
NAP = 0.001
"""The longest that a waiting rank sleeps before it looks for a message."""


def measured(instance: Path, ranks: int, **options: object) -> RunLog:
    with tempfile.TemporaryDirectory() as folder:
        solve(instance, ranks, output=Path(folder, "run.h5"), **options)
        return load_log(Path(folder, "run.h5"))


def modelled(rounds: np.ndarray, message: float) -> str:
    """`rounds` is indexed [round, island]. The slowest is no quicker than any that was seen."""
    relative, shares = rounds / rounds.mean(axis=1, keepdims=True), []
    spread = math.sqrt(relative.var(axis=1, ddof=1).mean())
    for count in RANKS:
        normal = 1 + spread * NormalDist().inv_cdf((count - 0.375) / (count + 0.25))
        messages = (3 * math.log2(count) + 1) * (message + NAP)
        shares.append(1 / (max(normal, relative.max()) + messages / rounds.mean()))
    return ", ".join(f"{share:.2f}" for share in shares)


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    headers = "instance", "run", "waiting on 2 ranks", "round, ms", "message, ms"
    table = Table("efficiency", *headers, "model: 64, 256 and 1024 ranks")
    for name, label, options in CASES:
        path = arguments.instances / "decentralized" / f"{name}.json"
        pair = measured(path, 2, **options)
        message = pair.ranks["seconds_messaging"].sum() / pair.ranks["messages"].sum()
        waiting, computing = (
            pair.history[f"seconds_{at}"].sum() for at in ("waiting", "computing")
        )
        # The runs do the same work, so each generation's least time has the least noise.
        logs = [measured(path, 1, islands=ISLANDS, **options) for _ in range(REPEATS)]
        times = np.min([log.history["seconds_computing"] for log in logs], axis=0)
        rounds = times.reshape(-1, pair.parameters["migration_interval"], ISLANDS).sum(axis=1)
        cells = f"{rounds.mean() * 1e3:.0f}", f"{message * 1e3:.2f}", modelled(rounds, message)
        table.add(name, label, f"{waiting / (waiting + computing):.1%}", *cells)
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
