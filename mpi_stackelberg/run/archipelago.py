"""The islands of one rank, kept in step with those of all others."""

import math
import time
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ..leader.answer import settle
from ..leader.clustering import diversity
from ..leader.island import Island, Search, Tally
from ..leader.packing import pack, unpack
from ..model.history import HISTORY, MIGRATIONS, row_type
from ..model.reaction import Reaction, best_of, surest_of
from ..parallel.ring import pass_around
from ..parallel.team import Team
from ..runlog.contents import Checkpoint
from ..runtime.clock import Clock
from .conclusion import floored
from .effort import proof_share
from .journal import States
from .shared_check import can_share, check_together
from .status import Status, nearest_of

_MEETING_INTERVAL = 10
_BOUND, _WAITING = (list(HISTORY).index(name) for name in ("bound", "seconds_waiting"))


class Archipelago:
    """Runs this rank's islands from one meeting of all islands to the next.

    A generation that is cut short depends on the clock. It may supply the final answer, but the
    islands go back to the last generation that all completed, so that a resumed run is exact.
    """

    def __init__(self, team: Team, search: Search[Any], saved: States, clock: Clock) -> None:
        self._team, self._search, self._program = team, search, search.reactor.program
        self._interval = search.parameters.migration_interval
        self._islands: list[Island] = [
            unpack(saved.get(number, {}), search.found(number), self._program)
            for number in team.layout.islands_of(team.pool)
        ]
        self._latest, self._clock = list(self._islands), clock
        self._trail: list[tuple[list[Island], list[list[float]]]] = []
        self._history: list[list[list[float]]] = []
        self._migrations: list[tuple[float, ...]] = []

    @property
    def generation(self) -> int:
        return self._islands[0].generation

    def is_meeting(self, generation: int) -> bool:
        """Islands meet to migrate, or to see whether they may stop. Small proofs end at once."""
        early = generation <= 2 and self._search.parameters.preset != "paper"
        return early or generation % self._interval == 0 or generation % _MEETING_INTERVAL == 0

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
        own = replace(
            reduce(Status.merged, map(self._status, self._latest)),
            generation=before + len(self._trail),
            halted=bool(halt),
            signalled=halt.signalled,
            checkpoint_due=checkpoint_due,
            pauses=self._clock.pauses,
        )
        status = self._team.heads.agree(own, Status.merged)
        self._clock.share_pauses(status.pauses)
        status = replace(
            status, bound=min(max(status.bound, status.floor), self._search.root.bound)
        )
        trail, self._trail = self._trail[: status.generation - before], []
        if trail:
            self._islands = trail[-1][0]
            self._history += [rows for _, rows in trail]
            if self.is_meeting(self.generation):
                self._exchange(status)
            for row, island in zip(self._history[-1], self._islands, strict=True):
                row[_WAITING] += (self._team.traffic.waiting - waited) / len(self._islands)
                row[_BOUND] = self._shown(min(island.bound, self._search.root.bound))
        if trail and not status.halted:
            self._latest = list(self._islands)
        return status

    def _status(self, island: Island) -> Status:
        frontier, candidates = island.frontier, island.members + island.stored
        return Status(
            island.generation,
            best_of(candidates, proved=True),
            surest_of(candidates),
            best_of(candidates),
            nearest_of(island.members),
            frontier.bound,
            len(frontier.nodes),
            Fraction(frontier.weight),
            frontier.work,
        )

    def _exchange(self, status: Status) -> None:
        search, count = self._search, self._team.layout.islands
        share = proof_share(search, status) if status.open_nodes else 0.0
        islands = [
            replace(search.inform(island, status.floor, share), bound=status.bound)
            for island in self._islands
        ]
        if self.generation % self._interval == 0 and count > 1 and search.parameters.migrants:
            outgoing = {island.number: search.emigrants(island) for island in islands}
            for source, migrants in outgoing.items():
                value = self._objective(best_of(migrant.reaction for migrant in migrants))
                route = source, (source + 1) % count
                self._migrations.append((self.generation, *route, len(migrants), value))
            incoming = pass_around(self._team, outgoing)
            islands = [search.welcome(island, incoming[island.number]) for island in islands]
        # Each passes half of its open nodes 1, 2, 4, ... places on, which evens them out over all.
        for power in range((count - 1).bit_length() if status.open_nodes > 1 else 0):
            parts = {island.number: island.frontier.dealt() for island in islands}
            dealt = pass_around(
                self._team, {at: given for at, (_, given) in parts.items()}, 2**power
            )
            islands = [
                replace(each, frontier=parts[each.number][0].joined(dealt[each.number]))
                for each in islands
            ]
        self._islands = islands

    def settle(self, status: Status) -> Reaction | None:
        """The final check of every island. Rank 0 gets the best answer of all."""
        known, surest, shared = [status.best] if status.best else [], status.surest, None
        if surest and can_share(self._search.reactor, surest):
            shared = check_together(self._team, self._search, surest)
        answers = [
            settle([*island.candidates, *known], self._search, shared)
            for island in sorted(self._latest, key=_promise, reverse=True)
        ]
        return self._team.heads.reduce(surest_of(answers), lambda *both: surest_of(both))

    def states(self) -> States:
        return {island.number: pack(island, self._program) for island in self._islands}

    def news(self) -> Checkpoint:
        """The history since the last call."""
        shape = len(self._history), len(self._islands)
        rows = [tuple(row) for rows in self._history for row in rows]
        checkpoint = Checkpoint(
            {self._islands[0].number: np.array(rows, row_type(HISTORY)).reshape(shape)},
            np.array(self._migrations, row_type(MIGRATIONS)),
        )
        self._history, self._migrations = [], []
        return checkpoint

    def _shown(self, gain: float) -> float:
        gain = floored(self._program, gain)
        return self._program.objective(0, float(gain)) if math.isfinite(gain) else math.nan

    def _objective(self, reaction: Reaction | None) -> float:
        return math.nan if reaction is None else self._shown(reaction.gain)

    def _row(self, island: Island, tally: Tally, computed: float, waited: float) -> list[float]:
        """The island's history of one generation, in the order of HISTORY."""
        gains = [member.gain for member in island.members if member.feasible]
        x = np.frombuffer(b"".join(member.x for member in island.members), self._program.dtype)
        return [
            self._objective(island.best()),
            self._objective(island.best(proved=True)),
            self._shown(
                max((each.guarantee for each in island.stored + island.members), default=math.nan)
            ),
            self._shown(min(island.bound, self._search.root.bound)),
            self._program.objective(0, sum(gains) / len(gains)) if gains else math.nan,
            diversity(x.reshape(len(island.members), -1)) if len(x) else 0.0,
            island.frontier.work,
            *tally,
            computed,
            waited,
            self._search.clock(),
        ]


def _promise(island: Island) -> float:
    best = island.best()
    return -math.inf if best is None else best.gain
