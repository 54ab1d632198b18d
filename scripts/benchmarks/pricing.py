"""Models with prices, on 2 ranks, against their published values."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import (
    Row,
    Table,
    keep_rows,
    make_parser,
    matches,
    parse_with_subset,
    references,
    shown,
    solve,
    verdict,
)

NEAR = 0.995
ROUNDED = 1e-5
"""Of a published value, which has six digits."""
QUICK = 15
"""Seconds of the published proof. Such an instance gets the longer time limit, if it needs it."""
LIMITS = 30, 120


def run(folder: Path, reference: Row, log: Path) -> Row:
    path = next(folder.glob(f"{reference['name']}.aux*"))
    result = longer = solve(path, output=log, time_limit=LIMITS[0])
    quick = float(reference["peer_seconds"] or "inf") < QUICK
    if quick and result["status"] != "optimal":
        longer = solve(path, time_limit=LIMITS[1])
    return {
        "instance": reference["name"],
        "published": reference["value"],
        "value": shown(result["leader_objective"]),
        "bound": shown(result["leader_bound"]),
        "status": result["status"],
        "seconds": f"{result['wall']:.1f}",
        "quick": "yes" if quick else "",
        "proof_seconds": f"{longer['wall']:.1f}" if longer["status"] == "optimal" else "",
    }


def share(row: Row, column: str) -> float:
    return float(row[column] or "nan") / float(row["published"])


def summarised(name: str, rows: list[Row]) -> Table:
    headers = "reach 99.5%", "least share", "true bound", "verified", "quick ones proved"
    table = Table(name, "family", "instances", *headers)
    families = dict.fromkeys(row["instance"].split("/")[0] for row in rows)
    for family in [*families, ""]:
        own = [row for row in rows if row["instance"].startswith(family)]
        sure = [row for row in own if row["status"] in ("optimal", "feasible")]
        quick = [row for row in own if row["quick"]]
        table.add(
            family or "all",
            len(own),
            sum(share(row, "value") >= NEAR for row in sure),
            f"{min(share(row, 'value') if row in sure else 0 for row in own):.1%}",
            sum(share(row, "bound") >= 1 - ROUNDED for row in own),
            sum(row["verify"] == "verified" for row in own),
            f"{sum(bool(row['proof_seconds']) for row in quick)} of {len(quick)}",
        )
    return table


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--name", default="pricing", help="of the table and the CSV file")
    arguments = parse_with_subset(parser)
    folder = arguments.instances / "pricing"
    cases = [row for row in references(folder) if matches(row["name"], arguments.only)]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as cores:
        logs = [Path(scratch, f"{at}.h5") for at in range(len(cases))]
        runs = (run(folder, case, log) for case, log in zip(cases, logs, strict=True))
        rows = keep_rows(runs, arguments.name, None)
        checked = zip(rows, cores.map(lambda log: verdict(log, 30), logs), strict=True)
        rows = [row | {"verify": said} for row, said in checked]
    keep_rows(rows, arguments.name, arguments.write)
    summarised(arguments.name, rows).publish(arguments.write)


if __name__ == "__main__":
    main()
