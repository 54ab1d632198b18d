"""Convert an instance to another format or to a single level, or a run's answer to .res.json."""

import argparse
from pathlib import Path

from ..model.errors import InputError, located
from ..model.parameters import Parameters, checked
from .options import add_aux, add_force, add_parameters, given_parameters, refuse_as_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, help="a JSON, MPS, LP or aux file, or a run log")
    about = (
        "a .json file, an .mps or .lp file with .aux beside it, or a BOBILib solution, .res.json"
    )
    parser.add_argument("output", type=Path, help=about)
    about = "write one .lp or .mps file, with the followers' optimality conditions in their place"
    parser.add_argument("--single-level", action="store_true", help=about)
    add_parameters(parser, only=("followers",))
    add_aux(parser)
    add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..formats.conversion import output_files, write_problem, write_single_level
    from ..formats.instance import read_problem, source_files
    from ..formats.solutions.bobilib import ENDING, bobilib_text
    from ..formats.text.saving import save_files
    from ..runlog.reader import is_log, load_log

    source = arguments.instance
    target = arguments.output
    sources = source_files(source, arguments.aux)
    log = load_log(source) if is_log(source) else None
    problem = log.problem if log else read_problem(*sources)
    given = checked(given_parameters(arguments))
    if given and not arguments.single_level:
        raise InputError("--followers needs --single-level, since an instance holds no such rule")
    outputs = [target] if arguments.single_level else output_files(target)
    refuse_as_output(target, sources)
    for aux in outputs[1:]:
        with located(f"{target} needs another name, for its aux file's sake"):
            refuse_as_output(aux, sources)
    if arguments.single_level:
        from ..run.reformulation import single_level

        rules = Parameters().rules | (log.parameters if log else {})
        with located(source):
            if rules["ties"] != "optimistic":
                raise InputError("its ties are pessimistic, and a single level's are optimistic")
            program = single_level(problem, (rules | given)["followers"])
        write_single_level(program, target, arguments.force)
    elif not target.name.lower().endswith(ENDING):
        write_problem(problem, target, arguments.force)
    elif log:
        with located(source):
            text = bobilib_text(problem, log.result, log.parameters["ties"])
        save_files({target: text}, arguments.force)
    else:
        raise InputError(f"{source}: not a run log, so it has no solution to write as {ENDING}")
    print("wrote", " and ".join(map(str, outputs)))
    return 0
