"""An island between two generations, and what every way of evolving one offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ..followers.reactor import Reactor
from ..genetic.strings import Strings
from ..model.arrays import Array, Bits
from ..model.goals import Root
from ..model.reaction import Reaction, best_of
from ..runtime.streams import stream
from .population import Population

Answer = TypeVar("Answer")


class Workers(Protocol):
    """Runs lower-level jobs, here or on a pool, and returns their answers in order."""

    def map(self, jobs: Sequence[Callable[[Reactor], Answer]]) -> list[Answer]: ...


@dataclass(frozen=True, eq=False)
class Island:
    """All that a checkpoint needs of an island. A generation makes a new one."""

    number: int
    generation: int
    order: Array
    bits: Bits
    """With `order`, the members' double strings."""
    members: tuple[Reaction, ...]
    stored: tuple[Reaction, ...]

    @property
    def strings(self) -> Strings:
        return Strings(self.order, self.bits)

    @property
    def candidates(self) -> list[Reaction]:
        """Every x that the island holds, once."""
        return list({reaction.x: reaction for reaction in self.members + self.stored}.values())

    def best(self, *, proved: bool = False) -> Reaction | None:
        return best_of(self.members + self.stored, proved=proved)

    @property
    def bound(self) -> float:
        """No x in the island's share of all decisions earns more than this."""
        return math.inf


class Migrant(NamedTuple):
    order: Array
    bits: Bits
    reaction: Reaction


class Tally(NamedTuple):
    """The lower-level work of one generation."""

    lower_runs: int
    storage_hits: int


State = TypeVar("State", bound=Island)


class Search(ABC, Generic[State]):
    """A way to evolve islands. It keeps no state of its own."""

    def __init__(
        self,
        reactor: Reactor,
        root: Root,
        workers: Workers,
        clock: Callable[[], float],
    ) -> None:
        self.reactor, self.root = reactor, root
        self.workers, self.clock = workers, clock
        self.parameters = reactor.parameters
        self.population = Population(reactor.table, root.anchor, self.parameters.upper)

    @abstractmethod
    def found(self, number: int) -> State:
        """Island `number` before its first generation."""

    @abstractmethod
    def step(self, island: State) -> tuple[State, Tally]:
        """The island one generation later."""

    @abstractmethod
    def welcome(self, island: State, migrants: Sequence[Migrant]) -> State:
        """The island with these migrants in place of its worst members."""

    def children(self, island: State) -> tuple[Strings, list[bytes]]:
        """The next generation's strings, random if there are no members, and the x of each."""
        state = stream(*self.key(island))
        if island.members:
            strings = self.population.offspring(island.strings, island.members, state)
        else:
            strings = self.population.random(state)
        return strings, [row.tobytes() for row in self.population.decode(strings)]

    def inform(self, island: State, best: Reaction | None) -> State:
        """The island once it knows the best proved pair of all islands."""
        return island

    def emigrants(self, island: State) -> list[Migrant]:
        """Copies of the island's best members, each x once."""
        members = island.members
        rows = sorted(range(len(members)), key=lambda row: members[row].merit, reverse=True)
        distinct = list({members[row].x: row for row in rows}.values())
        return [
            Migrant(island.order[row], island.bits[row], members[row])
            for row in distinct[: self.parameters.migrants]
        ]

    def key(self, island: State, *job: int) -> tuple[int, ...]:
        """Names the random stream of one job in the island's next generation."""
        return self.parameters.seed, island.number, island.generation, *job

    def stamped(self, reaction: Reaction) -> Reaction:
        return replace(reaction, seconds=self.clock())

    def checked(self, claim: Reaction, nodes: int) -> tuple[Reaction, int]:
        """The claim after an attempt to prove it, and the work done."""
        [(checked, work)] = self.workers.map([partial(Reactor.prove, known=claim, nodes=nodes)])
        return checked if checked.gain == claim.gain else self.stamped(checked), work

    def no_strings(self) -> Strings:
        shape = 0, self.reactor.table.leader_bits
        return Strings(np.zeros(shape, np.uint32), np.zeros(shape, np.uint8))
