"""Plot one run in detail, or the values and bounds of several against time."""

import argparse
from pathlib import Path

from .options import add_force, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", type=Path, nargs="+", metavar="RUN.h5")
    about = "a .png, .svg or .pdf file; default: the log's name with .png, or else runs.png"
    parser.add_argument("--output", type=Path, metavar="FILE", help=about)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.text.saving import save_files
    from ..report.figures import rendered
    from ..report.run_plot import plot_run
    from ..report.runs_plot import plot_runs
    from ..runlog.reader import load_log

    logs = [load_log(path) for path in arguments.logs]
    is_one = len(logs) == 1
    output = arguments.output or (logs[0].path.with_suffix(".png") if is_one else Path("runs.png"))
    refuse_as_output(output, arguments.logs)
    figure = plot_run(logs[0]) if is_one else plot_runs(logs)
    save_files({output: rendered(figure, output)}, arguments.force)
    print("wrote", output)
    return 0
