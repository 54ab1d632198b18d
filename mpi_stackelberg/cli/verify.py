"""Check a run's answer, or any solver's solution, with none of the solver's engines."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from ..model.errors import InputError
from ..model.parameters import checked
from .options import add_aux, add_json, add_parameters, given_parameters

_OUTCOMES = {True: ("verified", 0), False: ("wrong", 1), None: ("undecided", 3)}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="RUN.h5|INSTANCE")
    about = "with an instance: JSON with x and y, lines of a name and a value, or MibS's printout"
    parser.add_argument("solution", type=Path, nargs="?", help=about)
    about = "also check that no x does better; this may be slow"
    parser.add_argument("--optimal", action="store_true", help=about)
    parser.add_argument("--time-limit", type=float, metavar="S", help="in all; default: none")
    parser.epilog = "Exits with 0 if all holds, 1 if not, and 3 if that could not be decided."
    add_aux(parser)
    add_json(parser)
    add_parameters(parser, only=("ties", "followers"))


def run(arguments: argparse.Namespace) -> int:
    from ..api.checking import judge
    from ..formats.instance import read_problem
    from ..referee.optimum import Beaten
    from ..runlog.reader import is_log, load_log

    given = checked(given_parameters(arguments))
    source = arguments.source
    if arguments.solution is None and not is_log(source):
        raise InputError(f"{source}: not a run log; after an instance, name the solution's file")
    log = load_log(source) if is_log(source) else None
    problem = log.problem if log else read_problem(source, arguments.aux)
    verdict = judge(problem, arguments.solution or log, arguments.optimal, given)
    word, code = _OUTCOMES[verdict.ok]
    if arguments.json:
        print(json.dumps({"verdict": word} | asdict(verdict)))
        return code
    for mark, lines in (
        ("ok", verdict.passed),
        ("WRONG", verdict.faults),
        ("open", verdict.undecided),
        ("note", verdict.unchecked),
    ):
        for line in lines:
            print(f"{mark:6} {line}")
    if verdict.better is not None:
        first = 0 if isinstance(verdict, Beaten) else 1
        print("the followers would choose:" if first else "the better pair:")
        for name, block in zip(problem.party_names[first:], problem.blocks[first:], strict=True):
            pairs = zip(problem.variable_names[block], verdict.better[block], strict=True)
            print(
                f"  {name}:",
                ", ".join(f"{each}={value:.15g}" for each, value in pairs if value) or "nothing",
            )
    if code == 0 and not arguments.optimal:
        word += " (whether x is the leader's best is not checked)"
    print(word)
    return code
