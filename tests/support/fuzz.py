"""Seeded mutations of the sample files: `python tests/support/fuzz.py FIRST_SEED COUNT`.

Each must give a result or a one-line InputError, within caps on time and memory. Prints the counts.
"""

import json
import os
import random
import re
import resource
import signal
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from mpi_stackelberg import InputError, read_problem
from mpi_stackelberg.formats.arrays.json_instance import json_text
from mpi_stackelberg.formats.auxiliary.writer import aux_text
from mpi_stackelberg.formats.mps.writer import mps_text, suits_mps
from mpi_stackelberg.formats.single_level.labels import Labels
from mpi_stackelberg.formats.solutions.reader import read_solution

SECONDS, SPARE_BYTES = 5, 300 * 2**20
DATA = Path(__file__).absolute().parent.parent / "data"
SCRAPS = (
    "nan -inf inf 1e999 -1e30 1e15 1e-300 0 -1 0.5 1_0 ² ٣ é @ [ ] { } : <= >= = -> + - * ^ \\ /*"
)
SCRAPS += ' " # null true [] {} End bin st free RANGES ENDATA N LC LR IC IB @FOLLOWER @LEADER @GOAL'
SCRAPS += " @ALIAS @ROWLOWER @NEGATED @MPS @OBJBEGIN 'MARKER' FR MI BV"
PIECES = [*SCRAPS.split(), "", "\n", "\x1c", "\x85", "\0", "9" * 400, "1" * 30_000 + "x", "[" * 200]


def cap_memory(spare):
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + spare, in_use + spare))


def samples():
    """Each is {file name: text}, with the file to open first."""
    for model in sorted([*DATA.rglob("*.mps"), *DATA.rglob("*.lp")]):
        yield {
            f"p{model.suffix}": model.read_text(),
            "p.aux": model.with_suffix(".aux").read_text(),
        }
    for model in ("toll.mps", "cases/mixed-follower.lp", "cases/false-certificate.json") * 3:
        labels = Labels(problem := read_problem(DATA / model), suits_mps)
        yield {"p.json": json_text(problem)}
        yield {
            "p.aux": aux_text(problem, labels, "p.mps", True),
            "p.mps": mps_text(problem, labels),
        }
    interdiction = "".join(f"LC {5 + j}\nLO -1\nIC 2\n" for j in range(5)) + "LR 1\nIB 3\n"
    yield {"p.mps": (DATA / "toll.mps").read_text(), "p.aux": interdiction}
    decisions = {"upper_level_decisions": {"gate": 1}, "lower_level_decisions": {"van": 2}}
    yield {"p.sol": json.dumps(decisions | {"objective_value": 3, "status": "optimal"})}
    yield {"p.sol": '{"x": [1, 0], "y": [[2, 0, 0]], "goals": [[0, 1], [1, 0]], "status": "a"}'}
    yield {"p.sol": "Alps0208I\nCost = 13\nx[0] = 1\ny[0] = 2\n"}


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.findall(rng.choice([r"[\w.]+|\W", r"\S+|\s+", r".*\n?"]), text) or [""]
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        scrap = rng.choice(PIECES)
        parts[at] = rng.choice(["", other, parts[at] + other, scrap, f"{parts[at]} {scrap} "])
        text = "".join(parts)
    return text


def outcome(files, seed, toll):
    rng = random.Random(seed)
    files = dict(rng.choice(files))
    victim = rng.choice(list(files))
    files[victim] = mutated(files[victim], rng)
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    first = Path(next(iter(files)))
    signal.alarm(SECONDS)  # Unhandled, it ends the process.
    try:
        read_solution(first, toll) if first.suffix == ".sol" else json_text(read_problem(first))
    except InputError as error:
        assert str(error).startswith("p.") and "\n" not in str(error), (seed, error)
        assert "memory" not in str(error), seed
        return "refused"
    except Exception as error:
        raise AssertionError(f"seed {seed}") from error
    return "read"


def main(first, count):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    files, toll = list(samples()), read_problem(DATA / "toll.mps")
    cap_memory(SPARE_BYTES)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(json.dumps(Counter(outcome(files, first + at, toll) for at in range(count))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
