"""Models that a run cannot take, each refused by name."""

import numpy as np

from ..followers.bits.table import fits_bits
from ..model.errors import InputError
from ..model.parameters import Parameters
from ..model.problem import MOST_BITS, Problem
from ..model.scaled import ScaledModel


def is_game(problem: Problem, parameters: Parameters) -> bool:
    """Followers who share no row are independent under `nash` too."""
    return parameters.followers == "nash" and bool(problem.shared_row())


def check_model(model: ScaledModel, parameters: Parameters) -> None:
    """Raises InputError if the parameters ask for what this model does not allow."""
    if parameters.preset == "paper" or parameters.reaction == "ga":
        _check_genetic(model, parameters)


def _check_genetic(model: ScaledModel, parameters: Parameters) -> None:
    problem = model.problem
    flag = "--preset paper" if parameters.preset == "paper" else "--reaction ga"
    if problem.extras() or is_game(problem, parameters):
        kind = "products or dual prices" if problem.extras() else "followers who play a Nash game"
        raise InputError(f"{flag} does not take {kind}; leave the flag out")
    if not fits_bits(model):
        cause = f"these need more than {MOST_BITS} bits"
        for at in np.flatnonzero(~model.integer | np.isinf(model.stated_ranges))[:1]:
            kind = "unbounded" if model.integer[at] else "continuous"
            cause = f"{problem.variable_names[at]!r} is {kind}"
        raise InputError(f"{flag} takes bounded integers only, and {cause}; leave the flag out")
