"""Convert an instance between JSON and MPS with an aux file."""

import argparse
from pathlib import Path

from .options import add_aux, add_force, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, help="a JSON, MPS, LP or aux file")
    parser.add_argument(
        "output", type=Path, help="a .json file, or an .mps file with .aux beside it"
    )
    add_aux(parser)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.conversion import output_files, write_problem
    from ..formats.instance import read_problem, source_files

    sources = source_files(arguments.instance, arguments.aux)
    problem = read_problem(*sources)
    for output in output_files(arguments.output):
        refuse_as_output(output, sources)
    write_problem(problem, arguments.output, arguments.force)
    print("wrote", " and ".join(map(str, output_files(arguments.output))))
    return 0
