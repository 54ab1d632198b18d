"""A study: what does a larger budget buy a regulator who can ban some of a plant's products?

    python examples/budget_study.py FOLDER             solve each budget, then report
    python examples/budget_study.py FOLDER --report    the table and the plot, from the logs

It also runs under mpiexec, and as a job array: see jobs/study.sbatch. It needs the extras pulp,
pandas and plot.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pulp
from matplotlib.figure import Figure
from mpi4py import MPI

import mpi_stackelberg as ms

BUDGETS = range(0, 41, 5)
PRODUCTS = 16
PROFIT, HOURS, EMISSIONS, OUTCRY = np.random.default_rng(1).integers(2, 20, (4, PRODUCTS)).tolist()


def build(budget):
    model = pulp.LpProblem(f"bans-{budget}", pulp.LpMinimize)
    ban, make = (
        [model.add_variable(f"{verb}_{j}", cat="Binary") for j in range(PRODUCTS)]
        for verb in ("ban", "make")
    )
    model += pulp.lpDot(EMISSIONS, make)
    model += pulp.lpDot(OUTCRY, ban) <= budget, "budget"
    model += pulp.lpDot(HOURS, make) <= sum(HOURS) // 3, "hours"
    for j in range(PRODUCTS):
        model += make[j] + ban[j] <= 1, f"allowed_{j}"
    rows = ["hours", *(f"allowed_{j}" for j in range(PRODUCTS))]
    plant = {"variables": make, "rows": rows, "objective": pulp.lpDot(PROFIT, make), "sense": "max"}
    return ms.from_pulp(model, [plant])


def own_budgets():
    """In a job array with the indices 0 to N - 1, each task takes neighbouring budgets."""
    task = int(os.environ.get("SLURM_ARRAY_TASK_ID", 0))
    tasks = int(os.environ.get("SLURM_ARRAY_TASK_COUNT", 1))
    return np.array_split(BUDGETS, tasks)[task].tolist()


def finished(path):
    """The result in this log, unless its run is missing or was broken off."""
    result = ms.load_log(path).result if path.exists() else None
    return result if result and result.stopped_by not in (None, "signal") else None


def sweep(folder, comm):
    """The budget grows, so each answer is a feasible start for the next run."""
    last = None
    for budget in own_budgets():
        path = folder / f"budget-{budget:02}.h5"
        last = comm.bcast(finished(path) if comm.rank == 0 else None) or ms.solve(
            build(budget), comm=comm, start=last, time_limit=60, output=path, force=True
        )
        if last.stopped_by == "signal":
            raise SystemExit(f"stopped at the budget {budget}; run this again to go on")


def report(folder):
    results = {budget: finished(folder / f"budget-{budget:02}.h5") for budget in BUDGETS}
    table = pd.DataFrame(
        {
            "budget": budget,
            "status": result.status,
            "emissions": result.leader_objective,
            "bound": result.leader_bound,
            "profit": result.follower_objectives[0],
            "bans": sum(result.x),
        }
        for budget, result in results.items()
        if result
    )
    if table.empty:
        raise SystemExit(f"{folder} holds no finished run")
    print(table.to_string(index=False))
    print(f"{len(table)} of {len(BUDGETS)} runs are finished")
    table.to_csv(folder / "study.csv", index=False)

    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(table.budget, table.emissions, "o-", label="emissions")
    axes.plot(table.budget, table.profit, "s--", label="the plant's profit")
    axes.set(xlabel="the regulator's budget", ylim=(0, None))
    axes.legend(frameon=False)
    figure.savefig(folder / "study.png", dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the logs, the table and the plot")
    parser.add_argument("--report", action="store_true", help="solve nothing")
    arguments = parser.parse_args()
    if not arguments.report:
        sweep(arguments.folder, MPI.COMM_WORLD)
    is_whole = arguments.report or "SLURM_ARRAY_TASK_ID" not in os.environ
    if is_whole and MPI.COMM_WORLD.rank == 0:
        report(arguments.folder)
