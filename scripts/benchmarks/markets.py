"""Models with convex followers: on 2 ranks, or on one core beside their conditions in SCIP."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from harness import (
    ROOT,
    Row,
    Table,
    command,
    inside,
    keep_rows,
    make_parser,
    matches,
    parse_with_subset,
    references,
    shown,
    solve,
)
from market_models import drawn

from mpi_stackelberg import read_problem
from mpi_stackelberg.formats.conversion import write_problem

LIMIT = 10
SAME = 2e-6
PROOFS = "optimal", "infeasible"
SCIP = """
import json, sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.setParam("limits/time", float(sys.argv[2]))
model.optimize()
print(json.dumps([model.getStatus(), model.getObjVal() if model.getNSols() else None]))
"""


class Case(NamedTuple):
    name: str
    path: Path
    followers: str
    reference: Row


def cases(folder: Path, scratch: Path, seed: int) -> Iterator[Case]:
    for row in references(folder):
        yield Case(row["name"], folder / f"{row['name']}.lp", row["flags"].split()[-1], row)
    for name, (problem, followers) in drawn(seed).items():
        write_problem(problem, scratch / f"{name}.json", False)
        yield Case(name, scratch / f"{name}.json", followers, {})


def lead(case: Case, ours: float | None, theirs: float | None) -> int:
    """1 if our value is the better, -1 if theirs is, and else 0."""
    if ours is None or theirs is None:
        return (theirs is None) - (ours is None)
    is_same = math.isclose(ours, theirs, rel_tol=SAME, abs_tol=SAME)
    return (
        0 if is_same else int(math.copysign(1, read_problem(case.path).signs[0] * (ours - theirs)))
    )


def true_value(result: dict) -> float | None:
    return result["leader_objective"] if result["status"] in ("optimal", "feasible") else None


def on_two_ranks(case: Case) -> Row:
    result = solve(case.path, followers=case.followers, time_limit=LIMIT)
    known = case.reference.get("value")
    return {
        "instance": case.name,
        "reference": known or "",
        "reference_proved": case.reference.get("proved", ""),
        "value": shown(result["leader_objective"]),
        "bound": shown(result["leader_bound"]),
        "lead": str(lead(case, true_value(result), float(known))) if known else "",
        "status": result["status"],
        "confirmed": str(result["confirmed"]),
        "seconds": f"{result['wall']:.1f}",
        "megabytes": f"{result['memory']:.0f}",
    }


def summarised(rows: list[Row]) -> Table:
    table = Table("markets", "models", "number", "reached", "beaten", "proved", "most MB a rank")
    for title, proved in (("proved by others", "true"), ("open", "false"), ("drawn", "")):
        own = [row for row in rows if row["reference_proved"] == proved]
        leads = [sum(row["lead"] in wanted for row in own) for wanted in (("0", "1"), ("1",))]
        table.add(
            title,
            len(own),
            *(leads if proved else "--"),
            sum(row["status"] in PROOFS for row in own),
            max((int(row["megabytes"]) for row in own), default=0),
        )
    return table


def beside_scip(case: Case, scratch: Path) -> Row:
    single = scratch / "single.lp"
    flags = "--single-level", "--force", "--followers", case.followers
    convert = command("convert", case.path.absolute(), single, *flags, ranks=1)
    subprocess.run(convert, check=True, capture_output=True, **inside(ROOT))
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", SCIP, single, str(LIMIT)], capture_output=True)
    seconds = time.perf_counter() - start
    status, value = ("error", None) if done.returncode else json.loads(done.stdout.splitlines()[-1])
    result = solve(case.path, ranks=1, followers=case.followers, time_limit=LIMIT)
    return {
        "instance": case.name,
        "scip_status": status,
        "scip_value": shown(value),
        "scip_seconds": f"{seconds:.2f}",
        "status": result["status"],
        "value": shown(result["leader_objective"]),
        "seconds": f"{result['wall']:.2f}",
        "lead": str(lead(case, true_value(result), value)),
    }


def compared(rows: list[Row]) -> Table:
    headers = "models", "we prove", "our value is better", "worse", "our time over SCIP's"
    table = Table("markets-scip", "SCIP", *headers)
    ended = [row for row in rows if row["scip_status"] in PROOFS]
    groups = {
        "proves within 1 s": [row for row in ended if float(row["scip_seconds"]) <= 1],
        "proves in more": [row for row in ended if float(row["scip_seconds"]) > 1],
        "does not finish": [row for row in rows if row not in ended],
    }
    for title, own in groups.items():
        ratios = [float(row["seconds"]) / float(row["scip_seconds"]) for row in own if row in ended]
        table.add(
            title,
            len(own),
            sum(row["status"] in PROOFS for row in own),
            *(sum(row["lead"] == side for row in own) for side in ("1", "-1")),
            f"{geometric_mean(ratios):.2f}" if ratios else "-",
        )
    return table


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--scip", action="store_true", help="on one core, beside SCIP")
    parser.add_argument("--seed", type=int, default=3, help="of the drawn models")
    arguments = parse_with_subset(parser)
    with tempfile.TemporaryDirectory() as folder:
        every = cases(arguments.instances / "markets", Path(folder), arguments.seed)
        chosen = [case for case in every if matches(case.name, arguments.only)]
        if arguments.scip:
            convex = [case for case in chosen if not read_problem(case.path).whole_reactions.any()]
            runs = (beside_scip(case, Path(folder)) for case in convex)
            table = compared(keep_rows(runs, "markets-scip", arguments.write))
        else:
            table = summarised(keep_rows(map(on_two_ranks, chosen), "markets", arguments.write))
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
