"""Plot a run: convergence, diversity, satisfaction and where the time went."""

import argparse
from pathlib import Path

from .options import add_force, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="RUN.h5")
    about = "a .png, .svg or .pdf file; default: the log's name with .png"
    parser.add_argument("--output", type=Path, metavar="FILE", help=about)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.text.saving import save_files
    from ..report.figures import rendered
    from ..report.run_plot import plot_run
    from ..runlog.reader import load_log

    log = load_log(arguments.log)
    output = arguments.output or arguments.log.with_suffix(".png")
    refuse_as_output(output, [arguments.log])
    save_files({output: rendered(plot_run(log), output)}, arguments.force)
    print("wrote", output)
    return 0
