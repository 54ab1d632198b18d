"""Convert an instance between JSON and MPS with an aux file."""

import argparse
from pathlib import Path

from .options import add_aux, add_force


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, help="a JSON, MPS, LP or aux file")
    parser.add_argument(
        "output", type=Path, help="a .json file, or an .mps file with .aux beside it"
    )
    add_aux(parser)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.conversion import write_problem
    from ..formats.instance import read_problem

    problem = read_problem(arguments.instance, arguments.aux)
    print(
        "wrote", " and ".join(map(str, write_problem(problem, arguments.output, arguments.force)))
    )
    return 0
