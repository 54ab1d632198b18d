"""The reference instances on 2 ranks, and on some of them another checkout in turns."""

import math
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

from harness import ROOT, Row, Table, keep_rows, references, shown, solve

from mpi_stackelberg import load_log
from mpi_stackelberg.report.time_use import UNRECORDED, time_by_part

SECONDS = dict.fromkeys(("applications", "studies", "field", "library", "pricing", "markets"), 10)
SECONDS |= dict.fromkeys(("decentralized", "divisions"), 10)
SECONDS |= dict.fromkeys(("large", "journals", "untuned", "unseen"), 20)
COMPARED = "applications", "studies", "field", "library", "pricing", "unseen"
LARGE_FOLLOWERS = ("mod010", "air05"), 30
LONG = 10
"""Seconds. In a shorter run, start-up would count as waiting."""
PROOFS = "optimal", "infeasible"


class Case(NamedTuple):
    suite: str
    name: str
    path: Path
    options: dict[str, Any]
    known: float | None


def cases(arguments: Namespace, suites: tuple[str, ...]) -> Iterator[Case]:
    """Of those suites that have a folder, with the options that its table gives each instance."""
    for suite in suites:
        folder = arguments.instances / suite
        for row in references(folder) if folder.is_dir() else ():
            name = row["name"]
            paths = (folder / f"{name}{ending}" for ending in (".aux", ".aux.gz", ".json"))
            words = row.get("flags", "").split()
            options = {flag[2:]: word for flag, word in zip(words[::2], words[1::2], strict=True)}
            if name == "divisions-independent-12":  # Its table has no flags.
                options["followers"] = "independent"
            options["time_limit"] = SECONDS[suite]
            known = row.get("value") or row.get("best") or row.get("sure")
            if arguments.only in f"{suite}/{name}":
                path = next(filter(Path.exists, paths))
                yield Case(suite, name, path, options, float(known) if known else None)


def true_value(result: dict) -> float | None:
    return result["leader_objective"] if result["status"] in ("optimal", "feasible") else None


def lead(one: float | None, other: float | None, sign: float, suite: str) -> int:
    """1 if the one value is the better, -1 if the other is, and else 0. Prices have six digits."""
    if one is None or other is None:
        return (other is None) - (one is None)
    tolerance = {"pricing": 1e-5, "markets": 2e-6}.get(suite, 1e-9)
    is_same = math.isclose(one, other, rel_tol=tolerance, abs_tol=1e-4)
    return 0 if is_same else int(math.copysign(1, sign * (one - other)))


def measured(case: Case, baseline: Path | None, turn: int) -> Row:
    """Neither checkout always runs second, on files in the page cache."""
    with tempfile.TemporaryDirectory() as folder:
        logs = {ROOT: Path(folder, "ours.h5")} | (
            {baseline: Path(folder, "old.h5")} if baseline else {}
        )
        results = {
            each: solve(case.path, checkout=each, output=logs[each], **case.options)
            for each in list(logs)[:: -1 if turn % 2 else 1]
        }
        log = load_log(logs[ROOT])
    ours = results[ROOT]
    old = results.get(baseline)
    shares = {each.part: each.share for each in time_by_part(log)}

    def compared(result: dict, value: float | None) -> str:
        return str(lead(true_value(result), value, log.problem.signs[0], case.suite))

    return {
        "suite": case.suite,
        "instance": case.name,
        "known": shown(case.known),
        "value": shown(ours["leader_objective"]),
        "bound": shown(ours["leader_bound"]),
        "status": ours["status"],
        "confirmed": str(ours["confirmed"]),
        "lead": "" if case.known is None else compared(ours, case.known),
        "seconds": f"{ours['wall']:.2f}",
        "megabytes": f"{ours['memory']:.0f}",
        "waiting": f"{shares['waiting']:.3f}",
        "unrecorded": f"{shares[UNRECORDED]:.3f}",
        "baseline_value": shown(old["leader_objective"]) if old else "",
        "baseline_status": old["status"] if old else "",
        "baseline_lead": compared(old, case.known) if old and case.known is not None else "",
        "baseline_seconds": f"{old['wall']:.2f}" if old else "",
        "lead_over_baseline": compared(ours, true_value(old)) if old else "",
    }


def count(rows: list[Row], column: str, *values: str) -> int:
    return sum(row[column] in values for row in rows)


def by_suite(rows: list[Row]) -> dict[str, list[Row]]:
    names = dict.fromkeys(row["suite"] for row in rows)
    return {name: [row for row in rows if row["suite"] == name] for name in names}


def summary(rows: list[Row]) -> Table:
    headers = "models", "with a known value", "reached", "beaten", "proved", "most MB a rank"
    table = Table("suites", "suite", "limit, s", *headers)
    for name, own in by_suite(rows).items():
        table.add(
            name,
            SECONDS[name],
            len(own),
            count(own, "lead", "-1", "0", "1"),
            count(own, "lead", "0", "1"),
            count(own, "lead", "1"),
            count(own, "status", *PROOFS),
            max(int(row["megabytes"]) for row in own),
        )
    table.note(
        f"\nThe referee confirms {count(rows, 'confirmed', 'True')} of these {len(rows)} answers "
        f"within its share of the run, and refutes {count(rows, 'confirmed', 'False')}. `inspect` "
        f"accounts for at least {1 - max(float(row['unrecorded']) for row in rows):.0%} of each "
        "run's time."
    )
    long = [row for row in rows if SECONDS[row["suite"]] > LONG < float(row["seconds"])]
    if waits := [float(row["waiting"]) for row in long]:
        table.note(
            f"In the {len(long)} runs that have 20 s and take over {LONG}, ranks wait for "
            f"{median(waits):.0%} of the time in the median, and {max(waits):.0%} at worst."
        )
    return table


def comparison(rows: list[Row]) -> Table:
    headers = "reached", "proved", "values better / worse", "time", "time where both prove"
    table = Table("baseline", "suite", *headers)
    for name, own in by_suite(rows).items():
        both = [row for row in own if row["status"] in PROOFS and row["baseline_status"] in PROOFS]
        for row in both:
            if row["lead_over_baseline"] != "0":
                print(f"the two proofs differ on {row['instance']}")
        ratios = (
            [float(row["seconds"]) / float(row["baseline_seconds"]) for row in each]
            for each in (own, both)
        )
        table.add(
            name,
            f"{count(own, 'lead', '0', '1')} / {count(own, 'baseline_lead', '0', '1')}",
            f"{count(own, 'status', *PROOFS)} / {count(own, 'baseline_status', *PROOFS)}",
            " / ".join(str(count(own, "lead_over_baseline", side)) for side in ("1", "-1")),
            *(f"{geometric_mean(each):.2f}" if each else "-" for each in ratios),
        )
    return table


def measure(arguments: Namespace) -> Iterator[Table]:
    runs = (
        measured(case, arguments.baseline if case.suite in COMPARED else None, turn)
        for turn, case in enumerate(cases(arguments, tuple(SECONDS)))
    )
    if rows := keep_rows(runs, "suites", arguments.write):
        yield summary(rows)
    if compared := [row for row in rows if row["baseline_status"]]:
        yield comparison(compared)


def measure_large_followers(arguments: Namespace) -> Iterator[Table]:
    names, seconds = LARGE_FOLLOWERS
    table = Table("large-followers", "model", "best known", "ours", "baseline")
    for turn, case in enumerate(cases(arguments, ("field", "library"))):
        if Path(case.name).name.startswith(names):
            row = measured(case._replace(options={"time_limit": seconds}), arguments.baseline, turn)
            values = (row[key] for key in ("value", "baseline_value"))
            cells = (f"{v} ({float(v) / case.known - 1:+.1%})" if v else "-" for v in values)
            table.add(Path(case.name).name, row["known"], *cells)
    yield table
