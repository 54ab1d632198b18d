"""Memory and the cost of checkpoints over a ten-minute run on 2 ranks, and a run on 64 ranks."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from harness import ROOT, Table, command, make_parser, solve

from mpi_stackelberg import load_log

INSTANCE = ROOT / "instances" / "aligned-n90-1.json"


def memory_by_minute(log: Path, minutes: int) -> list[float]:
    arguments = command(
        "solve", INSTANCE, "--time-limit", 60 * minutes + 15, "--search-tree", 0, "--output", log
    )
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL) as launcher:
        sizes = []
        for _ in range(minutes):
            time.sleep(60)
            sizes.append(max(each.memory_info().rss for each in launcher.children(True)) / 2**20)
    return sizes


def checkpoint_seconds(log: Path) -> float:
    """What one checkpoint of this log costs: a short extension with many, against one with few."""
    seconds = []
    for interval in (60, 0):
        before = load_log(log).result
        flags = "--generations", before.generations + 100, "--checkpoint-interval", interval
        subprocess.run(command("resume", log, *flags), stdout=subprocess.DEVNULL, check=True)
        after = load_log(log)
        searching = sum(
            after.history[f"seconds_{kind}"][-100:, 0].sum() for kind in ("computing", "waiting")
        )
        seconds.append(after.result.seconds - before.seconds - searching)
    return (seconds[1] - seconds[0]) / (100 / after.parameters["migration_interval"] - 1)


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    table = Table("endurance", "measure", "value")
    with tempfile.TemporaryDirectory() as folder:
        long, few, many = (Path(folder, f"{name}.h5") for name in ("long", "few", "many"))
        sizes = memory_by_minute(long, 10)
        table.add(
            "MB of the largest rank, minute by minute", ", ".join(f"{size:.0f}" for size in sizes)
        )
        table.add(
            "generations, and MB of the log",
            f"{load_log(long).result.generations}, {long.stat().st_size / 2**20:.1f}",
        )
        cost = checkpoint_seconds(long)
        table.add(
            "one checkpoint of that log",
            f"{cost * 1e3:.0f} ms, or {cost / 60:.2%} of the default interval",
        )
        for ranks, log in (2, few), (64, many):
            solve(INSTANCE, ranks, islands=64, generations=10, search_work=200_000, output=log)
        few_log, many_log = load_log(few), load_log(many)
        same = few_log.result.x == many_log.result.x and np.array_equal(
            few_log.history["mean"], many_log.history["mean"]
        )
        table.add("64 islands give the same run on 64 ranks as on 2", "yes" if same else "NO")
        table.add(
            "messages that rank 0 sent, on 2 and on 64 ranks",
            f"{few_log.ranks['messages'][0]}, {many_log.ranks['messages'][0]}",
        )
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
