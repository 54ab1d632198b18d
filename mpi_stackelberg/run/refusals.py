"""Models that a run cannot take, each refused by name."""

import numpy as np

from ..followers.bits.table import fits_bits
from ..model.errors import InputError
from ..model.parameters import Parameters
from ..model.problem import MOST_BITS
from ..model.scaled import ScaledModel


def check_model(model: ScaledModel, parameters: Parameters) -> None:
    """Raises InputError if the parameters ask for what this model does not allow."""
    problem = model.problem
    if (parameters.preset == "paper" or parameters.reaction == "ga") and not fits_bits(model):
        flag = "--preset paper" if parameters.preset == "paper" else "--reaction ga"
        cause = f"these need more than {MOST_BITS} bits"
        for at in np.flatnonzero(~model.integer | np.isinf(model.stated_ranges))[:1]:
            kind = "unbounded" if model.integer[at] else "continuous"
            cause = f"{problem.variable_names[at]!r} is {kind}"
        raise InputError(f"{flag} takes bounded integers only, and {cause}; leave the flag out")
    problem.check_products(parameters.followers)
    if parameters.followers == "independent":
        problem.check_independence()
