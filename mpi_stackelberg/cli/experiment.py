"""Run a plan of instances x methods x seeds, skipping finished runs, and report on it."""

import argparse
from pathlib import Path

from ..parallel.launch import hold_warning_signal


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.toml")
    about = "for the logs and the report; default: runs/PLAN"
    parser.add_argument("--output", type=Path, metavar="FOLDER", help=about)
    about = "run part I of N only, counting from 1; default in a job array: the task's own"
    parser.add_argument("--part", metavar="I/N", help=about)
    parser.add_argument(
        "--report", action="store_true", help="run nothing; report on what is there"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..formats.text.decoding import stem_of
    from .reporting import report_experiment

    folder = arguments.output or Path("runs", stem_of(arguments.plan))
    if not arguments.report:
        hold_warning_signal()
        from .trials import run_trials

        if not run_trials(arguments.plan, folder, arguments.part):
            return 0
    report_experiment(arguments.plan, folder)
    return 0
