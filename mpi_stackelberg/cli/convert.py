"""Convert an instance between JSON and MPS with an aux file, or a run's answer to .res.json."""

import argparse
from pathlib import Path

from ..model.errors import InputError, located
from .options import add_aux, add_force, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, help="a JSON, MPS, LP or aux file, or a run log")
    about = "a .json file, an .mps file with .aux beside it, or a BOBILib solution, .res.json"
    parser.add_argument("output", type=Path, help=about)
    add_aux(parser)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.conversion import output_files, write_problem
    from ..formats.instance import read_problem, source_files
    from ..formats.solutions.bobilib import ENDING, bobilib_text
    from ..formats.text.saving import save_files
    from ..runlog.reader import is_log, load_log

    source = arguments.instance
    target = arguments.output
    sources = source_files(source, arguments.aux)
    log = load_log(source) if is_log(source) else None
    problem = log.problem if log else read_problem(*sources)
    for output in output_files(target):
        refuse_as_output(output, sources)
    if not target.name.lower().endswith(ENDING):
        write_problem(problem, target, arguments.force)
    elif log:
        with located(source):
            text = bobilib_text(problem, log.result, log.parameters["ties"])
        save_files({target: text}, arguments.force)
    else:
        raise InputError(f"{source}: not a run log, so it has no solution to write as {ENDING}")
    print("wrote", " and ".join(map(str, output_files(target))))
    return 0
