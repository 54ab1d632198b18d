"""Measures the figures of docs/benchmarks.md. All parts together take about an hour and a half."""

import argparse
from pathlib import Path

import costs
import hunting
import islands
import leave_one_out
import mibs
import paper
import suites
from harness import ROOT

PARTS = {
    "suites": suites.measure,
    "large-followers": suites.measure_large_followers,
    "mibs": mibs.measure,
    "paper": paper.measure,
    "islands": islands.measure,
    "costs": costs.measure,
    "leave-one-out": leave_one_out.measure,
    "hunt": hunting.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: {', '.join(PARTS)}")
    shared = ROOT.parent / "shared" / "instances"
    parser.add_argument("--instances", type=Path, default=shared, help="the reference instances")
    parser.add_argument("--baseline", type=Path, help="another checkout, to run beside this one")
    parser.add_argument("--mibs", type=Path, help="its binary; without it, that part is left out")
    parser.add_argument("--first", type=int, default=9_000_000, help="the hunt's first seed")
    parser.add_argument("--models", type=int, default=10_000, help="for the hunt")
    subset = parser.add_mutually_exclusive_group()
    subset.add_argument("--only", default="", help="what the names of the models must contain")
    subset.add_argument("--write", action="store_true", help="put the tables into the manual")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {name}; there are {', '.join(PARTS)}")
    for name in arguments.parts or [each for each in PARTS if each != "mibs" or arguments.mibs]:
        for table in PARTS[name](arguments):
            if arguments.write:
                table.publish()


if __name__ == "__main__":
    main()
