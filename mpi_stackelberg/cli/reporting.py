"""Writing and showing an experiment's report."""

import warnings
from pathlib import Path

from ..formats.settings.plan import read_plan
from ..formats.text.saving import save_files
from ..model.errors import InputError
from ..report.comparison import HEADERS, Score, begun_log, cells, is_finished, markdown, scores
from ..report.comparison_plot import plot_comparison
from ..report.export import csv_bytes
from ..report.figures import rendered
from .console import make_console
from .tables import show_table


def report_experiment(path: Path, folder: Path) -> None:
    """Report on the runs that are finished. The report's files are made anew each time."""
    plan = read_plan(path)
    console = make_console()
    begun = {trial: begun_log(plan, trial, folder) for trial in plan.trials}
    logs = {trial: log for trial, log in begun.items() if log and is_finished(log)}
    state = f"{len(logs)} of {len(begun)} runs are finished"
    if found := scores(plan, logs):
        files = {
            folder / "report.md": f"{markdown(found)}\n{state}.\n".encode(),
            folder / "report.csv": csv_bytes(Score._fields[:-1], [score[:-1] for score in found]),
        }
        try:
            files[folder / "report.png"] = rendered(plot_comparison(found), folder / "report.png")
        except InputError as error:
            warnings.warn(str(error), stacklevel=1)
        save_files(files, force=True)
        show_table(console, HEADERS, map(cells, found), text=(0, 1))
        state += "; wrote " + ", ".join(map(str, files))
    console.print(f"\n{state}", soft_wrap=True)
