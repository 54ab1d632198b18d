"""Fuzzy goals, and what else is known before the search starts."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Bits, Floats
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Root:
    """What the integer programs over all rows and all variables gave."""

    goals: Floats
    """[z^0, z^1] of each party, in the user's sense."""
    goals_proved: Array
    """False where a dual bound stands in for an extreme that was not solved."""
    bound: float
    """No leader's gain exceeds this. Minus infinity if no point satisfies the rows."""
    anchor: Bits
    """The best point found when the leader picks y too. Empty if none was found."""


def goals_shape_reaction(problem: Problem) -> bool:
    """False for a lone follower with default goals, who simply optimises its objective."""
    return problem.followers > 1 or problem.goals is not None


def memberships(objectives: Floats, goals: Floats) -> Floats:
    """Each party's satisfaction, the paper's mu_i. It is 1 where z^0 = z^1."""
    spans = goals[:, 1] - goals[:, 0]
    shares = np.divide(objectives - goals[:, 0], spans, out=np.ones(len(spans)), where=spans != 0)
    return np.clip(shares, 0.0, 1.0) + 0.0
