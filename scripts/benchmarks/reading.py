"""The time of `read_problem`, aux file included, over that of HiGHS's own reader on the model."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import highspy
from harness import Table, make_parser

from mpi_stackelberg import read_problem

REPEATS = 9
TARGET = 3


def timed(work: Callable[..., object], *arguments: object) -> float:
    """Processor seconds. Both readers use one thread, and other programs disturb these less."""
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def measure(model: Path) -> tuple[float, float]:
    """Our seconds and HiGHS's, each the least of some runs taken in turns."""
    ours, theirs = [], []
    for _ in range(REPEATS):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        theirs.append(timed(highs.readModel, str(model)))
        ours.append(timed(read_problem, model))
    return min(ours), min(theirs)


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    ratios = ("median ratio", "worst ratio", f"within {TARGET} times")
    table = Table("reading", "family", "models", *ratios, "longest read, ms")
    misses = []
    for family in sorted(filter(Path.is_dir, (arguments.instances / "field").iterdir())):
        times = [measure(model) for model in sorted(family.glob("*.mps*"))]
        found = [ours / theirs for ours, theirs in times]
        missed = [ours for ours, theirs in times if ours > TARGET * theirs]
        figures = f"{median(found):.1f}", f"{max(found):.1f}", len(times) - len(missed)
        table.add(family.name, len(times), *figures, f"{1000 * max(times)[0]:.1f}")
        misses += missed
    if misses:
        table.note("")
        table.note(f"The {len(misses)} others each take {1000 * max(misses):.1f} ms or less.")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
