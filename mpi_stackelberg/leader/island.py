"""An island between two generations, and what every way of evolving one offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ..followers.oracle import Findings, FollowerOracle
from ..model.reaction import Reaction, best_of
from ..model.root import Root

Answer = TypeVar("Answer")
Job = Callable[[FollowerOracle], Findings]


class Workers(Protocol):
    """Runs lower-level jobs, here or on a pool, and returns their answers in order."""

    def map(self, jobs: Sequence[Callable[[FollowerOracle], Answer]]) -> list[Answer]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Island:
    """All that a checkpoint needs of an island's search. A generation makes a new one."""

    number: int
    generation: int = 0
    members: tuple[Reaction, ...] = ()
    stored: tuple[Reaction, ...] = ()
    incumbent: float = -math.inf
    """The best proved value that the island has heard of."""
    debt: int = 0
    """Work done beyond the generations' budgets. Paying it back keeps the islands in step."""

    @property
    def candidates(self) -> list[Reaction]:
        """Every x that the island holds, once."""
        return list({reaction.x: reaction for reaction in self.members + self.stored}.values())

    def best(self, *, proved: bool = False) -> Reaction | None:
        return best_of(self.members + self.stored, proved=proved)


class Migrant(NamedTuple):
    reaction: Reaction
    string: Any = None
    """Its double string, where the search keeps one."""
    tried: Sequence[int] = ()
    """News of the x that need no second look."""


class Tally(NamedTuple):
    """The lower-level work of one generation."""

    lower_runs: int
    storage_hits: int


State = TypeVar("State", bound=Island)


@dataclass(frozen=True)
class Plan(Generic[State]):
    """An island's next generation, before its jobs are run."""

    jobs: Callable[[int], list[Job]]
    """The search's jobs, for so much of the generation's work."""
    finish: Callable[[list[Findings]], tuple[State, Tally]]
    """The island one generation later, from what the jobs and the proof found."""
    work: int = 0
    incumbent: float = -math.inf
    hints: tuple[Reaction, ...] = ()
    """Good pairs, for the proof to learn from."""


class Search(ABC, Generic[State]):
    """A way to evolve islands. It keeps no state of its own."""

    def __init__(
        self,
        oracle: FollowerOracle,
        root: Root,
        workers: Workers,
        clock: Callable[[], float],
        start: Reaction | None = None,
    ) -> None:
        self.oracle = oracle
        self.root = root
        self.workers = workers
        self.clock = clock
        self.start = start
        """The user's x with its reaction. It joins every island's first generation."""
        self.parameters = oracle.parameters

    @property
    def grain(self) -> int:
        """The work that a generation needs for the search's largest step."""
        return 0

    @abstractmethod
    def found(self, number: int) -> State:
        """Island `number` before its first generation."""

    @abstractmethod
    def plan(self, island: State, grain: int) -> Plan[State]:
        """`grain` is the work of a step of the proof that cannot be cut short."""

    @abstractmethod
    def emigrants(self, island: State) -> list[Migrant]:
        """Copies of the island's best members, each x once."""

    @abstractmethod
    def welcome(self, island: State, migrants: Sequence[Migrant]) -> State:
        """The island with these migrants in place of its worst members."""

    def key(self, island: State, *job: int) -> tuple[int, ...]:
        """Names the random stream of one job in the island's next generation."""
        return self.parameters.seed, island.number, island.generation, *job

    def stamped(self, reaction: Reaction) -> Reaction:
        return replace(reaction, seconds=self.clock())

    def checked(self, claim: Reaction, work_limit: int) -> tuple[Reaction, int]:
        """The claim after an attempt to prove it, with its guarantee, and the work done."""
        [(checked, work)] = self.workers.map([partial(check, claim=claim, work_limit=work_limit)])
        return checked if checked.leader_value == claim.leader_value else self.stamped(
            checked
        ), work


def check(oracle: FollowerOracle, claim: Reaction, work_limit: int) -> tuple[Reaction, int]:
    oracle.reset(())
    checked, work = oracle.prove(claim, work_limit)
    checked, more = oracle.guaranteed(checked, work_limit // 2)
    return checked, work + more
