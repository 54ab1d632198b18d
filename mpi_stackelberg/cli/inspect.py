"""Show a run log, or compare several."""

import argparse
import json
from pathlib import Path

from .options import add_force, add_json, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", type=Path, nargs="+", metavar="RUN.h5")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the history there")
    add_force(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.text.saving import save_files
    from ..report.export import history_csv
    from ..runlog.reader import load_log
    from .console import make_console
    from .tables import show_comparison, show_log

    logs = [load_log(path) for path in arguments.logs]
    if arguments.csv:
        refuse_as_output(arguments.csv, arguments.logs)
        save_files({arguments.csv: history_csv(logs)}, arguments.force)
    if arguments.json:
        results = [log.result.as_dict() for log in logs]
        print(json.dumps(results if len(logs) > 1 else results[0]))
    elif len(logs) > 1:
        show_comparison(make_console(), logs)
    else:
        show_log(make_console(), logs[0])
    return 0
