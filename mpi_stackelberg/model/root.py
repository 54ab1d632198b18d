"""What is known before the search starts."""

from dataclasses import dataclass

from .arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Root:
    goals: Floats
    """[z^0, z^1] of each party, in the user's sense. NaN if there are none."""
    goals_proved: Array
    """False where a dual bound stands in for an extreme that was not solved."""
    bound: float
    """No leader's value exceeds this. Minus infinity if no x has a reaction."""
    high_point: Array
    """The best point found when the leader picks y too. Empty if none was found."""
    engine: str = ""
    """The one that won the trial."""
    usual_work: int = 0
    """What it took for one x there."""
    structure: str = ""
    """The above and more, in words."""
    cause: str = ""
    """Why the problem is infeasible or unbounded, if that is known already."""
