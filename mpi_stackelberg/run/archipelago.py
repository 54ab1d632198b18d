"""The islands of one rank, kept in step with those of all others."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..leader.answer import choose, settle
from ..leader.clustering import decisions, diversity
from ..leader.island import Island, Search, Tally
from ..leader.packing import pack, unpack
from ..model.history import HISTORY, MIGRATIONS, row_type
from ..model.reaction import Reaction, best_of
from ..parallel.ring import pass_around
from ..parallel.team import Team
from ..runlog.contents import Checkpoint

_MEETING_INTERVAL = 10


@dataclass(frozen=True)
class Status:
    """What all islands agree on at a barrier."""

    generation: int
    best: Reaction | None
    """The best proved pair."""
    claim: Reaction | None
    """The best pair, proved or not."""
    bound: float
    """No x earns more than this."""
    halted: bool
    signalled: bool
    checkpoint_due: bool

    def merged(self, other: "Status") -> "Status":
        return Status(
            min(self.generation, other.generation),
            best_of([self.best, other.best]),
            best_of([self.claim, other.claim]),
            max(self.bound, other.bound),
            self.halted or other.halted,
            self.signalled or other.signalled,
            self.checkpoint_due or other.checkpoint_due,
        )


class Archipelago:
    """Runs this rank's islands from one meeting of all islands to the next.

    A generation that is cut short depends on the clock. It may supply the final answer, but the
    islands go back to the last generation that all completed, so that a resumed run is exact.
    """

    def __init__(self, team: Team, search: Search[Any], saved: Mapping[int, Any]) -> None:
        self._team, self._search, self._program = team, search, search.reactor.program
        self._interval = search.parameters.migration_interval
        self._islands: list[Island] = [
            unpack(saved.get(number, {}), search.found(number), self._program)
            for number in team.layout.islands_of(team.pool)
        ]
        self._latest = list(self._islands)
        self._trail: list[tuple[list[Island], list[list[float]]]] = []
        self._history: list[list[list[float]]] = []
        self._migrations: list[tuple[float, ...]] = []

    @property
    def generation(self) -> int:
        return self._islands[0].generation

    def is_meeting(self, generation: int) -> bool:
        """Islands meet to migrate, and between rare migrations to see whether they may stop."""
        return generation % self._interval == 0 or generation % _MEETING_INTERVAL == 0

    def evolve(self, limit: float) -> None:
        """Run generations until the next meeting, the limit or a halt."""
        generation = self.generation
        while generation < limit:
            rows = []
            for index, island in enumerate(self._latest):
                start, waited = time.perf_counter(), self._team.traffic.waiting
                self._latest[index], tally = self._search.step(island)
                if self._team.halt:
                    return
                waited = self._team.traffic.waiting - waited
                computed = time.perf_counter() - start - waited
                rows.append(self._row(self._latest[index], tally, computed, waited))
            self._trail.append((list(self._latest), rows))
            generation += 1
            if self.is_meeting(generation):
                return

    def meet(self, checkpoint_due: bool = False) -> Status:
        """Wait for all islands, agree on the status, and migrate if it is time (step 7)."""
        halt, before, waited = self._team.halt, self.generation, self._team.traffic.waiting
        own = Status(
            before + len(self._trail),
            best_of(island.best(proved=True) for island in self._latest),
            best_of(island.best() for island in self._latest),
            min(max(island.bound for island in self._latest), self._search.root.bound),
            bool(halt),
            halt.signalled,
            checkpoint_due,
        )
        status = self._team.heads.agree(own, Status.merged)
        trail, self._trail = self._trail[: status.generation - before], []
        if trail:
            self._islands = trail[-1][0]
            self._history += [rows for _, rows in trail]
            if self.is_meeting(self.generation):
                self._exchange(status.best)
            for row in self._history[-1]:
                row[-2] += (self._team.traffic.waiting - waited) / len(self._islands)
        if trail and not status.halted:
            self._latest = list(self._islands)
        return status

    def _exchange(self, best: Reaction | None) -> None:
        search, count = self._search, self._team.layout.islands
        islands = [search.inform(island, best) for island in self._islands]
        if self.generation % self._interval == 0 and count > 1 and search.parameters.migrants:
            outgoing = {island.number: search.emigrants(island) for island in islands}
            for source, migrants in outgoing.items():
                value = self._objective(best_of(migrant.reaction for migrant in migrants))
                route = source, (source + 1) % count
                self._migrations.append((self.generation, *route, len(migrants), value))
            incoming = pass_around(self._team, outgoing)
            islands = [search.welcome(island, incoming[island.number]) for island in islands]
        self._islands = islands

    def settle(self, best: Reaction | None) -> Reaction | None:
        """The final check of every island, against `best`. Rank 0 gets the best answer of all."""
        answers = [
            settle([*island.candidates, *([best] if best else [])], self._search)
            for island in sorted(self._latest, key=_promise, reverse=True)
        ]
        return self._team.heads.reduce(choose(answers), lambda one, other: choose([one, other]))

    def checkpoint(self) -> Checkpoint:
        """This rank's islands, with the history since the last call."""
        shape = len(self._history), len(self._islands)
        rows = [tuple(row) for rows in self._history for row in rows]
        checkpoint = Checkpoint(
            {island.number: pack(island, self._program) for island in self._islands},
            {self._islands[0].number: np.array(rows, row_type(HISTORY)).reshape(shape)},
            np.array(self._migrations, row_type(MIGRATIONS)),
        )
        self._history, self._migrations = [], []
        return checkpoint

    def _objective(self, reaction: Reaction | None) -> float:
        return math.nan if reaction is None else self._program.objective(0, reaction.gain)

    def _row(self, island: Island, tally: Tally, computed: float, waited: float) -> list[float]:
        """The island's history of one generation, in the order of HISTORY."""
        gains = [member.gain for member in island.members if member.feasible]
        return [
            self._objective(island.best()),
            self._objective(island.best(proved=True)),
            self._program.objective(0, sum(gains) / len(gains)) if gains else math.nan,
            diversity(decisions(island.members)) if island.members else 0.0,
            *tally,
            computed,
            waited,
            self._search.clock(),
        ]


def _promise(island: Island) -> float:
    best = island.best()
    return -math.inf if best is None else best.gain
