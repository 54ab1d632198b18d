"""Other people's models and our applications, on 2 ranks, beside MibS."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from harness import Table, command, make_parser, references, run_mibs, solve

from mpi_stackelberg import read_problem
from mpi_stackelberg.formats.conversion import write_problem
from mpi_stackelberg.formats.instance import source_files

SECONDS = {"applications": 10, "field": 30, "public": 20}
HEADERS = "instance", "published", "ours", "bound", "s", "MibS", "MibS, s"


def listed(folder: Path) -> list[tuple[str, Path, float | None]]:
    """Of `public`, only the instances that MibS is known to prove."""
    if folder.name == "public":
        rows = [row for row in references(folder) if row["mibs_proved"] == "true"]
        return [
            (row["instance"][:-4], folder / row["instance"], float(row["optimum"])) for row in rows
        ]
    return [
        (row["name"], folder / f"{row['name']}.aux", float(row["value"]) if row["value"] else None)
        for row in references(folder)
    ]


def by_mibs(binary: Path, path: Path, seconds: float) -> tuple[float | None, bool, float]:
    """MibS gets an interdiction file as it is, since it has special methods for those."""
    problem, (model, aux) = read_problem(path), source_files(path)
    if problem.followers > 1:
        return None, False, 0.0
    with tempfile.TemporaryDirectory() as folder:
        special = "\nIC " in aux.read_text()
        if not special:
            write_problem(problem, model := Path(folder, "model.mps"), False)
        cost, proved, wall = run_mibs(binary, model, seconds)
    sign = 1 if special else -problem.signs[0]
    return None if cost is None else sign * cost + problem.constants[0], proved, wall


def shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.9g}"


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("part", choices=SECONDS)
    parser.add_argument("--mibs", type=Path, required=True, help="a MibS binary")
    parser.add_argument("--mibs-seconds", type=float, default=20)
    arguments = parser.parse_args()
    cases, limit = listed(arguments.instances / arguments.part), SECONDS[arguments.part]
    with ThreadPoolExecutor(2) as cores:  # MibS uses one core, so two run side by side.
        peers = list(
            cores.map(lambda case: by_mibs(arguments.mibs, case[1], arguments.mibs_seconds), cases)
        )
    table, tally, ratios, late, beaten = Table(arguments.part, *HEADERS), [], [], 0.0, []
    for (name, path, published), (peer, peer_proved, peer_wall) in zip(cases, peers, strict=True):
        problem = read_problem(path)
        rule = "independent" if "independent-12" in name else "together"
        with tempfile.TemporaryDirectory() as folder:
            result = solve(
                path, time_limit=limit, followers=rule, output=(log := Path(folder, "run.h5"))
            )
            value, optimal = result["leader_objective"], result["status"] == "optimal"
            goal = peer if published is None else published
            lead = 0 if goal is None or value is None else problem.signs[0] * (value - goal)
            if published is not None and lead > 1e-4:
                check = subprocess.run(
                    command("verify", log, "--time-limit", 60, ranks=1), capture_output=True
                )
                beaten.append(
                    f"{Path(name).name} ({'verified' if check.returncode == 0 else 'NOT verified'})"
                )
        reached = result["status"] in ("optimal", "feasible") and lead > -1e-4
        tally.append((reached, optimal, peer_proved, peer_proved and not optimal))
        ratios += [result["wall"] / peer_wall] if peer_proved and peer_wall > 1 else []
        late = max(late, result["seconds"] - limit)
        ours = shown(value) + ("?" if result["status"] == "unverified" else "")
        bound = "proved" if optimal else shown(result["leader_bound"])
        table.add(
            name,
            shown(published),
            ours,
            bound,
            f"{result['wall']:.1f}",
            shown(peer),
            f"{peer_wall:.1f}" if peer_proved else "-",
        )
    reached, proved, peer_proved, only_peer = map(sum, zip(*tally, strict=True))
    table.note(
        f"\nOf {len(cases)}, we reach the published value, or else MibS's, on {reached}, and prove "
        f"{proved}. MibS proves {peer_proved}, of which we miss {only_peer}. No run passed its "
        f"time limit by more than {late:.2f} s."
    )
    if ratios:
        table.note(
            f"On the {len(ratios)} that MibS proves in over 1 s, we take "
            f"{geometric_mean(ratios):.2f} of its time (geometric mean)."
        )
    if beaten:
        table.note(f"Better than published, with the verdict of `verify`: {', '.join(beaten)}.")
    table.publish(arguments.write)


if __name__ == "__main__":
    main()
