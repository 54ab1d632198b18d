"""The model with its followers' optimality conditions, under the goals that a run would have."""

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError, brief
from ..model.problem import Problem
from ..model.units import in_units
from ..nonlinear.program import OBJECTIVE
from ..referee.allowance import Allowance
from ..referee.extremes import extreme
from ..referee.region import UndecidedError
from ..structure.conditions import optimality_conditions
from ..structure.removal import with_fewer_products
from ..structure.single_level import SingleLevel, pairs_of


def single_level(problem: Problem, followers: str) -> SingleLevel:
    """Raises InputError, naming the follower and the cause, if it has no such form."""
    if (whole := problem.whole_reactions).any():
        at = int(whole.argmax())
        raise InputError(
            f"{problem.party_names[problem.owners[at]]} has the integer "
            f"{brief(problem.variable_names[at])}, so no optimality conditions describe it; "
            "make that continuous, or use solve"
        )
    problem.check_products(followers)
    goals = None
    if problem.has_goals(followers):
        goals = _default_goals(problem) if problem.goals is None else problem.goals
    draft = optimality_conditions(problem, goals)
    rows = np.append(OBJECTIVE, draft.leader_rows)
    return draft.finished(with_fewer_products(draft.program(), rows, pairs_of(draft.zeros), True))


def _default_goals(problem: Problem) -> Floats:
    """The leader's play no part."""
    scaled = in_units(problem)[0]
    goals = np.zeros((len(problem.sizes), 2))
    for party, name in enumerate(problem.party_names[1:], 1):
        try:
            goals[party] = [extreme(scaled, party, side, Allowance()) for side in (0, 1)]
            cause = "" if np.isfinite(goals[party]).all() else "its objective has no limit"
        except UndecidedError as error:
            cause = str(error)
        if cause:
            raise InputError(
                f"{name} has no default goal, since {cause}; state goals or bounds, "
                "or use --followers independent"
            )
    return goals
