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
from ..model.history import HISTORY, MIGRATIONS, row_type
from ..model.reaction import Reaction, best_of, surest_of
from ..parallel.ring import pass_around
from ..parallel.team import Team
from ..proof.choice import METHODS
from ..proof.pool import MOST_PASSED, fed
from ..runlog.contents import Checkpoint
from ..runtime.clock import Clock
from .conclusion import floored
from .effort import MEETING_INTERVAL, proof_share, turns
from .generation import FIRST_MEETINGS, Site, found, pruned, step
from .journal import States
from .packing import pack, unpack
from .runners_up import leading
from .shared_check import can_share, check_together
from .status import Progress, Status, nearest_of

_BOUND, _WAITING = (list(HISTORY).index(name) for name in ("bound", "seconds_waiting"))


class Archipelago:
    """Runs this rank's islands from one meeting of all islands to the next.

    A generation that is cut short depends on the clock. It may supply the final answer, but the
    islands go back to the last generation that all completed, so that a resumed run is exact.
    """

    def __init__(self, team: Team, search: Search[Any], saved: States, clock: Clock) -> None:
        self._team = team
        self._search = search
        self._model = search.oracle.model
        self._interval = search.parameters.migration_interval
        self._numbers = team.layout.islands_of(team.pool)
        self._sites = [
            unpack(saved.get(number, {}), found(search, number), self._model)
            for number in self._numbers[: len(saved) or 1]  # The others begin at their first turn.
        ]
        self._latest = list(self._sites)
        self._clock = clock
        self._trail: list[tuple[list[Site], list[list[float]]]] = []
        self._history: list[list[list[float]]] = []
        self._migrations: list[tuple[float, ...]] = []

    @property
    def generation(self) -> int:
        return self._sites[0].island.generation

    def is_meeting(self, generation: int) -> bool:
        """Islands meet to migrate, or to see whether they may stop. Small proofs end at once,
        and so do short ones where a generation takes seconds."""
        first = FIRST_MEETINGS * (2 if self._search.grain else 1)
        early = generation <= first and self._search.parameters.preset != "paper"
        return early or generation % self._interval == 0 or generation % MEETING_INTERVAL == 0

    def evolve(self, limit: float) -> None:
        """Run generations until the next meeting, the limit or a halt."""
        generation = self.generation
        while generation < limit:
            rows = []
            for index, number in enumerate(self._numbers):
                if index == len(self._latest):
                    self._latest.append(found(self._search, number))
                start = time.perf_counter()
                waited = self._team.traffic.waiting
                self._latest[index], tally = step(self._search, self._latest[index])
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
        halt = self._team.halt
        before = self.generation
        waited = self._team.traffic.waiting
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
        trail = self._trail[: status.generation - before]
        self._trail = []
        if trail:
            self._sites = list(trail[-1][0])
            self._history += [rows for _, rows in trail]
            if self.is_meeting(self.generation):
                self._exchange(status)
            for row, site in zip(self._history[-1], self._sites, strict=True):
                row[_WAITING] += (self._team.traffic.waiting - waited) / len(self._sites)
                row[_BOUND] = self._shown(min(site.bound, self._search.root.bound))
        if trail and not status.halted:
            self._latest = list(self._sites)
        return status

    def _status(self, site: Site) -> Status:
        island = site.island
        candidates = island.members + island.stored
        return Status(
            island.generation,
            best_of(candidates, proved=True),
            surest_of(candidates),
            best_of(candidates),
            nearest_of(island.members),
            {
                each.method: Progress(
                    each.bound,
                    len(each.nodes),
                    Fraction(each.weight),
                    each.work,
                    each.sampled_work,
                    each.closed,
                )
                for each in site.frontiers
            },
            self._search.root.bound,
            self._model.cutoff,
            debt=island.debt,
            owed=site.owed,
            most_owed=site.owed,
        )

    def _exchange(self, status: Status) -> None:
        search = self._search
        count = self._team.layout.islands
        order = turns(status)
        last_best = self._sites[0].last_best
        share = proof_share(search.parameters, status, order[0], last_best) if order else 0.0
        owed = status.most_owed if order and METHODS[order[0]].overruns else status.owed
        islands = [
            replace(island, incumbent=max(island.incumbent, status.incumbent), debt=status.debt)
            for island in (site.island for site in self._sites)
        ]
        if self.generation % self._interval == 0 and count > 1 and search.parameters.migrants:
            islands = self._migrated(islands)
            if any(METHODS[name].uses_pool for name in order):
                self._pass_pools()
        for at, site in enumerate(self._sites):
            frontiers = tuple(sorted(site.frontiers, key=lambda each: order.index(each.method)))
            informed = replace(
                site,
                frontiers=frontiers,
                proof_share=share,
                bound=status.bound,
                owed=owed,
                last_best=status.incumbent,
            )
            self._sites[at] = pruned(search, informed, islands[at])
        # Each passes half of its open nodes 1, 2, 4, ... places on, which evens them out over all.
        if any(each.open_nodes > 1 for each in status.proofs.values()):
            for power in range((count - 1).bit_length()):
                self._deal_nodes(2**power)

    def _pass_pools(self) -> None:
        outgoing = {site.island.number: site.pool[:MOST_PASSED] for site in self._sites}
        incoming = pass_around(self._team, outgoing)
        self._sites = [
            replace(site, pool=fed(site.pool, incoming[site.island.number])) for site in self._sites
        ]

    def _migrated(self, islands: list[Island]) -> list[Island]:
        outgoing = {island.number: self._search.emigrants(island) for island in islands}
        for source, migrants in outgoing.items():
            value = self._objective(best_of(migrant.reaction for migrant in migrants))
            destination = (source + 1) % self._team.layout.islands
            self._migrations.append((self.generation, source, destination, len(migrants), value))
        incoming = pass_around(self._team, outgoing)
        return [self._search.welcome(island, incoming[island.number]) for island in islands]

    def _deal_nodes(self, distance: int) -> None:
        parts = {
            site.island.number: [frontier.dealt() for frontier in site.frontiers]
            for site in self._sites
        }
        outgoing = {number: [given for _, given in pairs] for number, pairs in parts.items()}
        incoming = pass_around(self._team, outgoing, distance)
        for at, site in enumerate(self._sites):
            pairs = zip(parts[site.island.number], incoming[site.island.number], strict=True)
            frontiers = tuple(kept.joined(nodes) for (kept, _), nodes in pairs)
            self._sites[at] = replace(site, frontiers=frontiers)

    def settle(self, status: Status) -> Reaction | None:
        """The final check of every island. Rank 0 gets the best answer of all."""
        known = [status.best] if status.best else []
        surest = status.surest
        shared = None
        if surest and can_share(self._search.oracle, surest):
            shared = check_together(self._team, self._search, surest)
        answers = [
            settle([*island.candidates, *known], self._search, shared)
            for island in sorted((site.island for site in self._latest), key=_promise, reverse=True)
        ]
        return self._team.heads.reduce(surest_of(answers), lambda *both: surest_of(both))

    def leading(self, wanted: int) -> list[Reaction]:
        """On rank 0: all islands' candidates for so many of the best pairs."""
        own = leading((each for site in self._latest for each in site.island.candidates), wanted)
        return self._team.heads.reduce(own, lambda one, other: leading(one + other, wanted))

    def states(self) -> States:
        """Before their first generation the islands hold nothing that a resume would need."""
        if not self.generation:
            return {}
        return {site.island.number: pack(site, self._model) for site in self._sites}

    def news(self) -> Checkpoint:
        """The history since the last call."""
        shape = len(self._history), len(self._numbers)
        rows = [tuple(row) for rows in self._history for row in rows]
        checkpoint = Checkpoint(
            {self._sites[0].island.number: np.array(rows, row_type(HISTORY)).reshape(shape)},
            np.array(self._migrations, row_type(MIGRATIONS)),
        )
        self._history = []
        self._migrations = []
        return checkpoint

    def _shown(self, value: float) -> float:
        value = floored(self._model, value)
        return self._model.unscaled(0, float(value)) if math.isfinite(value) else math.nan

    def _objective(self, reaction: Reaction | None) -> float:
        return math.nan if reaction is None else self._shown(reaction.leader_value)

    def _row(self, site: Site, tally: Tally, computed: float, waited: float) -> list[float]:
        """The island's history of one generation, in the order of HISTORY."""
        island = site.island
        values = [member.leader_value for member in island.members if member.feasible]
        x = np.frombuffer(b"".join(member.x for member in island.members), self._model.dtype)
        return [
            self._objective(island.best()),
            self._objective(island.best(proved=True)),
            self._shown(
                max((each.guarantee for each in island.stored + island.members), default=math.nan)
            ),
            self._shown(min(site.bound, self._search.root.bound)),
            self._model.unscaled(0, sum(values) / len(values)) if values else math.nan,
            diversity(x.reshape(len(island.members), -1)) if len(x) else 0.0,
            sum(frontier.work for frontier in site.frontiers),
            *tally,
            computed,
            waited,
            self._search.clock(),
        ]


def _promise(island: Island) -> float:
    best = island.best()
    return -math.inf if best is None else best.leader_value
