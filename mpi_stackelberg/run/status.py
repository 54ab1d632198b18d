"""What all islands agree on when they meet."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..model.reaction import Reaction, best_of, surest_of


class Progress(NamedTuple):
    """Of one method of proof, on some islands."""

    bound: float
    """No x earns more than this, or than the best proved pair."""
    open_nodes: int
    open_share: Fraction
    """Exact, so that the order in which the ranks add it up changes nothing."""
    work: int
    sampled_work: int = 0
    """Still to come."""

    def merged(self, other: "Progress") -> "Progress":
        return Progress(
            max(self.bound, other.bound),
            self.open_nodes + other.open_nodes,
            self.open_share + other.open_share,
            self.work + other.work,
            self.sampled_work + other.sampled_work,
        )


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
    proofs: dict[str, Progress]
    root_bound: float
    halted: bool = False
    signalled: bool = False
    checkpoint_due: bool = False
    pauses: float = 0.0

    @property
    def incumbent(self) -> float:
        return -math.inf if self.best is None else self.best.leader_value

    @property
    def bound(self) -> float:
        """No x earns more. Every method's bound holds, so the least one counts."""
        least = min((each.bound for each in self.proofs.values()), default=math.inf)
        return min(max(least, self.incumbent), self.root_bound)

    def merged(self, other: "Status") -> "Status":
        return Status(
            min(self.generation, other.generation),
            best_of([self.best, other.best]),
            surest_of([self.surest, other.surest]),
            best_of([self.claim, other.claim]),
            nearest_of([self.nearest, other.nearest]),
            {name: each.merged(other.proofs[name]) for name, each in self.proofs.items()},
            self.root_bound,
            self.halted or other.halted,
            self.signalled or other.signalled,
            self.checkpoint_due or other.checkpoint_due,
            max(self.pauses, other.pauses),
        )


def nearest_of(reactions: Iterable[Reaction | None]) -> Reaction | None:
    return max(filter(None, reactions), key=lambda each: (each.merit, each.x, each.y), default=None)
