"""What all islands agree on when they meet."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..model.cutoff import Cutoff
from ..model.reaction import Reaction, best_of, surest_of

RELAXATION = "the relaxation"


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
    closed: float = -math.inf
    """No x in the parts that it has closed earns more."""

    def merged(self, other: "Progress") -> "Progress":
        return Progress(
            max(self.bound, other.bound),
            self.open_nodes + other.open_nodes,
            self.open_share + other.open_share,
            self.work + other.work,
            self.sampled_work + other.sampled_work,
            max(self.closed, other.closed),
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
    cutoff: Cutoff
    halted: bool = False
    signalled: bool = False
    checkpoint_due: bool = False
    pauses: float = 0.0
    debt: int = 0
    owed: int = 0
    """The least of any island's search, and of its proof. The others have waited for what one
    overran beyond that, so to pay it back would only make it wait for them in turn."""
    most_owed: int = 0
    """Of any island's proof. A method that always overruns keeps to its share only if all pay."""

    @property
    def incumbent(self) -> float:
        return -math.inf if self.best is None else self.best.leader_value

    @property
    def has_ended(self) -> bool:
        """Whether there was a proof, no bound is refuted, and no method has a node left."""
        left = any(each.open_nodes for each in self.proofs.values())
        return bool(self.proofs) and not (left or self.refuted)

    @property
    def refuted(self) -> list[str]:
        """The sources of those bounds that the best true pair exceeds."""
        claims = {name: max(each.bound, each.closed) for name, each in self.proofs.items()}
        claims[RELAXATION] = self.root_bound
        return [name for name, most in claims.items() if self.cutoff.refutes(most, self.incumbent)]

    @property
    def _bounds(self) -> dict[str, float]:
        """Those that are not refuted, by their source. The relaxation's is the first."""
        bounds = {RELAXATION: self.root_bound}
        bounds |= {name: self.proofs[name].bound for name in sorted(self.proofs)}
        refuted = self.refuted
        return {name: bound for name, bound in bounds.items() if name not in refuted}

    @property
    def bound(self) -> float:
        """No x earns more. Every bound that is not refuted holds, so the least one counts."""
        return max(min(self._bounds.values(), default=math.inf), self.incumbent)

    @property
    def bound_by(self) -> str | None:
        """The relaxation, if that is enough to close the gap; else the source of the least."""
        bounds = self._bounds
        if self.cutoff.closes(bounds.get(RELAXATION, math.inf), self.incumbent):
            return RELAXATION
        return min(bounds, key=bounds.__getitem__, default=None)

    def merged(self, other: "Status") -> "Status":
        return Status(
            min(self.generation, other.generation),
            best_of([self.best, other.best]),
            surest_of([self.surest, other.surest]),
            best_of([self.claim, other.claim]),
            nearest_of([self.nearest, other.nearest]),
            {name: each.merged(other.proofs[name]) for name, each in self.proofs.items()},
            self.root_bound,
            self.cutoff,
            self.halted or other.halted,
            self.signalled or other.signalled,
            self.checkpoint_due or other.checkpoint_due,
            max(self.pauses, other.pauses),
            min(self.debt, other.debt),
            min(self.owed, other.owed),
            max(self.most_owed, other.most_owed),
        )


def nearest_of(reactions: Iterable[Reaction | None]) -> Reaction | None:
    return max(filter(None, reactions), key=lambda each: (each.merit, each.x, each.y), default=None)
