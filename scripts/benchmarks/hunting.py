"""Seeded models in disguise against enumeration in exact fractions, on both cores."""

import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

from harness import ROOT, Table

HEADERS = "kind", "models", "false, crashed or refuted", "unproved", "unconfirmed"


def judge(seed: int) -> tuple[str, str, list[str], bool, bool, float]:
    """The kind of model and its family, what `hunt.judged` says, and the seconds."""
    import hunt

    kind, make = hunt.FAMILIES[seed % len(hunt.FAMILIES)]
    start = time.process_time()
    try:
        verdict = hunt.judged(seed)
    except Exception as error:
        verdict = [repr(error)], True, True
    return kind, make.__name__, *verdict, time.process_time() - start


def measure(arguments: Namespace) -> Iterator[Table]:
    """Exits with 1 after a false answer."""
    sys.path.insert(0, str(ROOT / "tests" / "support"))
    import hunt

    wanted = [arguments.only in f"{kind} {make.__name__}" for kind, make in hunt.FAMILIES]
    if not any(wanted):
        sys.exit("no kind or family matches")
    chosen = (seed for seed in count(arguments.first) if wanted[seed % len(wanted)])
    seeds = list(islice(chosen, arguments.models))
    counts: dict[str, Counter] = {}
    with ProcessPoolExecutor(2) as cores:
        for seed, verdict in zip(seeds, cores.map(judge, seeds, chunksize=10), strict=True):
            kind, family, faults, settled, confirmed, seconds = verdict
            notes = faults + ["unproved"] * (not settled) + ["unconfirmed"] * (not confirmed)
            if notes:
                print(f"seed {seed}, {family}, {seconds:.1f} s:", "; ".join(notes), flush=True)
            for name in (kind, "all"):
                tally = counts.setdefault(name, Counter())
                tally.update(dict(enumerate((1, bool(faults), not settled, not confirmed))))
    table = Table("hunt", *HEADERS)
    for kind, tally in sorted(counts.items(), key=lambda pair: pair[1][0]):
        table.add(kind, *(int(tally[column]) for column in range(len(HEADERS) - 1)))
    table.note(f"\nThe seeds begin at {arguments.first:,}.")
    yield table
    if counts["all"][1]:
        sys.exit("the hunt has found a false answer")
