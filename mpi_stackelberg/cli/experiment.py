"""Run a plan of instances x methods x seeds, skipping finished runs, and report on it."""

import argparse
import os
from pathlib import Path

from ..model.errors import InputError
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
    from ..formats.text import stem_of
    from .reporting import report_experiment

    folder = arguments.output or Path("runs", stem_of(arguments.plan))
    if not arguments.report:
        hold_warning_signal()
        from .trials import run_trials

        if not run_trials(arguments.plan, folder, _part(arguments.part)):
            return 0
    report_experiment(arguments.plan, folder)
    return 0


def _part(text: str | None) -> slice:
    if text is None and os.environ.get("SLURM_ARRAY_TASK_COUNT"):
        task, first, last, step, count = (
            int(os.environ.get(f"SLURM_ARRAY_TASK_{name}", 1))
            for name in ("ID", "MIN", "MAX", "STEP", "COUNT")
        )
        if (last - first) // step + 1 != count:
            raise InputError("the job array has gaps; make it a plain range, or pass --part")
        return slice((task - first) // step, None, count)
    part, _, parts = (text or "1/1").partition("/")
    if not (part.isdecimal() and parts.isdecimal() and 1 <= int(part) <= int(parts)):
        raise InputError(f"--part must be like 2/5, counting from 1, not {text!r}")
    return slice(int(part) - 1, None, int(parts))
