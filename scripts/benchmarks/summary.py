"""The manual's summaries and its performance profile, from the CSV files beside it."""

import argparse
import math
import re
from pathlib import Path
from statistics import geometric_mean, median

from harness import MANUAL, Row, Table, beside, fill, read_rows
from matplotlib.figure import Figure

MIBS_TOLERANCE = 1e-5
"""MibS prints six digits."""
SHORTEST = 0.1
"""Seconds. A ratio of shorter times is mostly noise."""


def families(rows: list[Row]) -> dict[str, list[Row]]:
    """By the instance's folder, or else its name up to the size. The last entry has all rows."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        family = re.split(r"/|(?:-continuous|-independent)?-n?\d", row["instance"])[0]
        groups.setdefault(family, []).append(row)
    return groups | {"all": rows}


def count(rows: list[Row], column: str, *values: str) -> int:
    return sum(row[column] in values for row in rows)


def by_family(name: str, rows: list[Row]) -> Table:
    """The summary of `field.py`."""
    headers = "instances", "with a published value", "reached", "beaten", "proved"
    table = Table(name, "family", *headers, "median gap of the rest")
    for family, group in families(rows).items():
        gaps = [gap(row) for row in group if row["status"] != "optimal"]
        table.add(
            family,
            len(group),
            sum(bool(row["published"]) for row in group),
            count(group, "outcome", "reached", "beaten"),
            count(group, "outcome", "beaten"),
            count(group, "status", "optimal"),
            f"{median(gaps):.1%}" if gaps else "-",
        )
    beaten = [row for row in rows if row["outcome"] == "beaten"]
    for verdict in dict.fromkeys(row["verify"] for row in beaten):
        names = ", ".join(Path(row["instance"]).name for row in beaten if row["verify"] == verdict)
        table.note(f"\nBetter than published, and {verdict} by `verify`: {names}.")
    missed = [
        f"{Path(row['instance']).name} ({row['value'] or 'none'} against {row['published']})"
        for row in rows
        if row["outcome"] == "missed"
    ]
    if missed:
        table.note(f"\nMissed: {', '.join(missed)}.")
    long = [row for row in rows if float(row["seconds"]) > 10 and row.get("waiting")]
    if long:
        waits = [float(row["waiting"]) for row in long]
        table.note(
            f"\nOn the {len(long)} runs of over 10 s, ranks wait for {median(waits):.0%} of the "
            f"time in the median, and {max(waits):.0%} at worst. `inspect` accounts for at least "
            f"{1 - max(float(row['unrecorded']) for row in rows):.0%} of each run's time."
        )
    return table


def gap(row: Row) -> float:
    if not (row["value"] and row["bound"]):
        return math.inf
    return abs(float(row["bound"]) - float(row["value"])) / max(abs(float(row["value"])), 1)


def proved_by_both(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == row["mibs_status"] == "optimal"]


def beside_mibs(name: str, rows: list[Row]) -> Table:
    """The summary of `mibs.py`."""
    headers = "we prove", "MibS proves", "both", "with the same value"
    table = Table(name, "models", "instances", *headers)
    for part, group in families(rows).items():
        both = proved_by_both(group)
        same = sum(
            math.isclose(float(row["value"]), float(row["mibs_value"]), rel_tol=MIBS_TOLERANCE)
            for row in both
        )
        proved = (count(group, column, "optimal") for column in ("status", "mibs_status"))
        table.add(part, len(group), *proved, len(both), same)
    if slow := [row for row in proved_by_both(rows) if float(row["mibs_seconds"]) > 1]:
        ratios = [float(row["seconds"]) / float(row["mibs_seconds"]) for row in slow]
        table.note(
            f"\nOn the {len(slow)} that both prove and that take MibS over 1 s, we take "
            f"{geometric_mean(ratios):.2f} of its time (geometric mean)."
        )
    return table


def by_seeds(name: str, rows: list[Row]) -> Table:
    """The summary of `decentralized.py reference`."""
    headers = "instances", "runs that reach the value", "beaten", "proved", "slowest median, s"
    table = Table(name, "family", *headers)
    for family, group in families(rows).items():
        reached, runs = (sum(int(row[key]) for row in group) for key in ("reached", "runs"))
        medians = [float(row["median_seconds"]) for row in group if row["median_seconds"]]
        table.add(
            family,
            len(group),
            f"{reached}/{runs}",
            sum(float(row["best"] or "-inf") > float(row["reference"]) for row in group),
            sum(bool(row["proved_within_seconds"]) for row in group),
            f"{max(medians):.1f}" if medians else "-",
        )
    return table


def saved(manual: Path, name: str) -> list[Row]:
    path = beside(manual, f"{name}.csv")
    return read_rows(path) if path.exists() else []


def proof_seconds(row: Row, prefix: str) -> float:
    proved = row[f"{prefix}status"] == "optimal"
    return max(float(row[f"{prefix}seconds"]), SHORTEST) if proved else math.inf


def profile(manual: Path) -> None:
    """Dolan and Moré's: the share of instances proved within a factor of the faster time."""
    rows = saved(manual, "mibs")
    path = beside(manual, "profile.png")
    if not rows:
        path.unlink(missing_ok=True)
        fill(manual, "profile", [])
        return
    ours, mibs = ([proof_seconds(row, prefix) for row in rows] for prefix in ("", "mibs_"))
    fastest = list(map(min, ours, mibs))
    curves = {
        label: sorted(
            own / best for own, best in zip(times, fastest, strict=True) if own < math.inf
        )
        for label, times in (("mpi_stackelberg", ours), ("MibS", mibs))
    }
    edge = 2 * max(max(ratios, default=1) for ratios in curves.values())
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for (label, ratios), style in zip(curves.items(), ("-", "--"), strict=True):
        shares = [
            sum(ratio <= factor for ratio in ratios) / len(rows) for factor in (1, *ratios, edge)
        ]
        axes.step([1, *ratios, edge], shares, style, where="post", label=label)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.set(xlim=(1, edge), xlabel="time to a proof, over the faster solver's")
    axes.set(ylim=(0, 1.02), ylabel=f"share of {len(rows)} instances")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=120)
    link = path.relative_to(manual.parent).as_posix()
    fill(manual, "profile", [f"![Performance profile of the time to a proof]({link})"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", type=Path, nargs="?", const=MANUAL, help="update the manual")
    manual = parser.parse_args().write
    summaries = {
        "applications": by_family,
        "field": by_family,
        "studies": by_family,
        "journals": by_family,
        "library": by_family,
        "reference": by_seeds,
        "mibs": beside_mibs,
    }
    for name, summarise in summaries.items():
        if rows := saved(manual or MANUAL, name):
            summarise(name, rows).publish(manual)
    if manual:
        profile(manual)


if __name__ == "__main__":
    main()
