"""Offer `verify` seeded wrong reactions, and count what it makes of them."""

import argparse
import sys
import time
from collections import Counter
from itertools import islice
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from wrong_reactions import outcomes

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--reactions", type=int, default=200_000)
parser.add_argument("--first-seed", type=int, default=0)
arguments = parser.parse_args()

tally, several = Counter(), 0
offered = islice(outcomes(arguments.first_seed), arguments.reactions)
for number, (seed, followers, outcome) in enumerate(offered, 1):
    tally[outcome] += 1
    several += followers > 1
    if outcome != "refuted":
        print(f"seed {seed}: {outcome}", flush=True)
    if number % 5000 == 0 or number == arguments.reactions:
        done = f"{number} reactions up to seed {seed}, {several} with several followers"
        print(f"{done}, {time.process_time():.0f} s: {dict(tally)}", flush=True)
sys.exit(set(tally) != {"refuted"})
