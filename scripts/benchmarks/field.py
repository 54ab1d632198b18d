"""Other people's models and our applications, on 2 ranks."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from harness import (
    Row,
    keep_rows,
    make_parser,
    matches,
    parse_with_subset,
    references,
    shown,
    solve,
    verdict,
)
from summary import by_family

from mpi_stackelberg import load_log, read_problem
from mpi_stackelberg.report.time_use import UNRECORDED, time_by_part

SECONDS = {"applications": 10, "field": 30, "public": 20, "library": 30, "studies": 10}
SECONDS |= {"journals": 20, "markets": 10, "pricing": 30}
TOLERANCE = 1e-4
"""Published values are rounded."""


class Case(NamedTuple):
    name: str
    path: Path
    options: dict[str, Any]
    published: float | None


def listed(folder: Path) -> list[tuple[str, Path, float | None]]:
    """Of `public`, only the instances that MibS is known to prove."""
    if folder.name == "public":
        rows = [row for row in references(folder) if row["mibs_proved"] == "true"]
        return [
            (row["instance"][:-4], folder / row["instance"], float(row["optimum"])) for row in rows
        ]
    return [
        (row["name"], _aux(folder, row["name"]), float(row["value"]) if row["value"] else None)
        for row in references(folder)
    ]


def _aux(folder: Path, name: str) -> Path:
    path = folder / f"{name}.aux"
    return path if path.exists() else folder / f"{name}.aux.gz"


def options(part: str, name: str) -> dict[str, object]:
    apart = any(word in name for word in ("independent-12", "hazmat", "scenarios"))
    return {"time_limit": SECONDS[part], "followers": "independent" if apart else "together"}


def cases(folder: Path) -> list[Case]:
    """With the options that the folder's table gives each instance."""
    flags = {row.get("name"): row.get("flags", "").split() for row in references(folder)}
    found = []
    for name, path, published in listed(folder):
        words = flags.get(name, [])
        own = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
        found.append(Case(name, path, options(folder.name, name) | own, published))
    return found


def outcome(result: dict, published: float | None, sign: int) -> str:
    """Against the published value. Ours counts only with a proved reaction."""
    if published is None:
        return ""
    if result["status"] not in ("optimal", "feasible"):
        return "missed"
    lead = sign * (result["leader_objective"] - published)
    return "beaten" if lead > TOLERANCE else "reached" if lead > -TOLERANCE else "missed"


def by_us(case: Case) -> Row:
    name, path, given, published = case
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "run.h5")
        result = solve(path, output=log, **given)
        compared = outcome(result, published, read_problem(path).signs[0])
        shares = {each.part: each.share for each in time_by_part(load_log(log))}
        return {
            "instance": name,
            "published": shown(published),
            "value": shown(result["leader_objective"]),
            "bound": shown(result["leader_bound"]),
            "status": result["status"],
            "seconds": f"{result['wall']:.3f}",
            "limit": shown(given["time_limit"]),
            "megabytes": f"{result['memory']:.0f}",
            "waiting": f"{shares['waiting']:.3f}",
            "unrecorded": f"{shares[UNRECORDED]:.3f}",
            "outcome": compared,
            "verify": verdict(log, 20) if compared == "beaten" else "",
        }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("part", choices=SECONDS)
    arguments = parse_with_subset(parser)
    part = arguments.part
    runs = (
        by_us(case)
        for case in cases(arguments.instances / part)
        if matches(case.name, arguments.only)
    )
    by_family(part, keep_rows(runs, part, arguments.write)).publish(arguments.write)


if __name__ == "__main__":
    main()
