"""Carry on a run from its log, or extend a finished one."""

import argparse
import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.parameters import DEFAULT_GENERATIONS, checked
from ..parallel.launch import hold_warning_signal
from .options import add_json, add_parameters, given_parameters

if TYPE_CHECKING:
    from ..run.solver import Run

_STOPPING = ("generations", "time_limit", "target", "gap")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="RUN.h5", help="it is updated in place")
    parser.epilog = (
        "A stopping option replaces all the old ones. --generations counts from the start of the "
        "run, and --time-limit from now. With none, the run ends as it was last asked to."
    )
    add_json(parser)
    add_parameters(
        parser, only=(*_STOPPING, "solutions", "ranks_per_island", "checkpoint_interval")
    )


def run(arguments: argparse.Namespace) -> int:
    hold_warning_signal()
    from .running import run_and_show

    return run_and_show(lambda ranks: _plan(arguments, ranks), arguments.json)


def _plan(arguments: argparse.Namespace, ranks: int) -> "Run":
    from ..run.solver import Run
    from ..runlog.reader import load_checkpoint

    given = checked(given_parameters(arguments))
    problem, parameters, saved = load_checkpoint(arguments.log)
    if given.get("generations", math.inf) < saved.generation:
        cause = "--generations counts from the start, so nothing is left to do"
        warnings.warn(f"the run is at generation {saved.generation}; {cause}", stacklevel=1)
    if "time_limit" in given:
        given["time_limit"] += saved.seconds
    if given.keys() & set(_STOPPING):
        given = dict.fromkeys(_STOPPING) | given
        if given["generations"] is None and given["time_limit"] is None:
            given["generations"] = saved.generation + DEFAULT_GENERATIONS
    parameters = replace(parameters, ranks_per_island=math.gcd(parameters.ranks_per_island, ranks))
    return Run(problem, parameters.updated(given), arguments.log, saved=saved)
