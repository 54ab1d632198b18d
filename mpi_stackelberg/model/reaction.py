"""A leader's decision with the best reaction known for it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reaction:
    """x and y as the bytes of the scaled model's type, with their worth to both levels."""

    x: bytes
    y: bytes
    leader_value: float
    """In the scaled model's units. Infinite if it is proved to have no limit."""
    follower_value: float
    """The least satisfaction among the followers, or else their summed objective."""
    follower_bound: float
    """No reaction to this x has a higher level."""
    violation: float
    """0 if all rows hold, the leader's included."""
    proved: bool
    """True if y is the true reaction, ties included, or if x is proved infeasible."""
    runs: int = 0
    """How often the lower GA worked on this x."""
    failures: int = 0
    """How often its proof ran out of work."""
    seconds: float = 0.0
    """The run's clock when this value was first seen."""
    least: float = -math.inf
    """Without a proof, what x is shown to earn whichever reaction is the true one."""

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def guarantee(self) -> float:
        return -math.inf if self.violation else self.leader_value if self.proved else self.least

    @property
    def merit(self) -> tuple[float, float]:
        """Higher is better for the leader: the guarantee if there is one, or else the claim.

        An infeasible x ranks below all others.
        """
        return (
            -self.violation,
            self.leader_value if self.proved or self.least == -math.inf else self.least,
        )


def best_of(reactions: Iterable[Reaction | None], *, proved: bool = False) -> Reaction | None:
    """The leader's best feasible pair, whatever their order; on request, of the proved ones."""
    usable = (r for r in reactions if r is not None and r.feasible and (r.proved or not proved))
    return max(usable, key=lambda r: (r.leader_value, r.proved, r.x, r.y, -r.seconds), default=None)


def surest_of(reactions: Iterable[Reaction | None]) -> Reaction | None:
    """The feasible pair with the best guarantee. If none has one, the best claim."""
    usable = (r for r in reactions if r is not None and r.feasible)
    return max(
        usable,
        key=lambda r: (r.guarantee, r.proved, r.leader_value, r.x, r.y, -r.seconds),
        default=None,
    )
