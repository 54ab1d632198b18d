"""The paper's experiment, as a user runs it."""

import shutil
import subprocess
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from harness import BESIDE, ROOT, Table, command, inside, read_rows

PLAN = ROOT / "jobs" / "paper-experiment.toml"


def measure(arguments: Namespace) -> Iterator[Table]:
    with tempfile.TemporaryDirectory() as folder:
        run = command("experiment", PLAN, "--output", folder)
        subprocess.run(run, check=True, capture_output=True, **inside(ROOT))
        rows = read_rows(Path(folder, "report.csv"))
        if arguments.write:
            shutil.copy(Path(folder, "report.png"), BESIDE / "experiment.png")
    instances = list(dict.fromkeys(row["instance"] for row in rows))
    table = Table("paper", "method", *instances)
    for method in dict.fromkeys(row["method"] for row in rows):
        own = (row for row in rows if row["method"] == method)
        cells = (f"{r['successes']}/{r['runs']}, {float(r['speed_up']):.2f}" for r in own)
        table.add(method, *cells)
    yield table
