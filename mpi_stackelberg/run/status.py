"""What all islands agree on when they meet."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..model.reaction import Reaction, best_of, surest_of


@dataclass(frozen=True)
class Status:
    generation: int
    best: Reaction | None
    """The best proved pair."""
    surest: Reaction | None
    """The pair with the best guarantee."""
    claim: Reaction | None
    """The best pair, proved or not."""
    nearest: Reaction | None
    """The same, feasible or not."""
    bound: float
    """No x earns more than this, or than the best proved pair."""
    open_nodes: int
    open_share: Fraction
    """Exact, so that the order in which the ranks add it up changes nothing."""
    proof_nodes: int
    halted: bool = False
    signalled: bool = False
    checkpoint_due: bool = False
    pauses: float = 0.0

    @property
    def incumbent(self) -> float:
        return -math.inf if self.best is None else self.best.leader_value

    def merged(self, other: "Status") -> "Status":
        return Status(
            min(self.generation, other.generation),
            best_of([self.best, other.best]),
            surest_of([self.surest, other.surest]),
            best_of([self.claim, other.claim]),
            nearest_of([self.nearest, other.nearest]),
            max(self.bound, other.bound),
            self.open_nodes + other.open_nodes,
            self.open_share + other.open_share,
            self.proof_nodes + other.proof_nodes,
            self.halted or other.halted,
            self.signalled or other.signalled,
            self.checkpoint_due or other.checkpoint_due,
            max(self.pauses, other.pauses),
        )


def nearest_of(reactions: Iterable[Reaction | None]) -> Reaction | None:
    return max(filter(None, reactions), key=lambda each: (each.merit, each.x, each.y), default=None)
