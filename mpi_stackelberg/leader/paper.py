"""One generation of the paper's algorithm (3.6), with nothing added."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..followers.oracle import Findings, FollowerOracle
from ..genetic.strings import Strings
from ..model.arrays import Array, Bits, Floats
from ..model.reaction import Reaction, best_of
from ..runtime.streams import stream
from .answer import reaches_target
from .island import Island, Job, Migrant, Plan, Search, Tally
from .population import Population
from .storage import needs_run, trimmed


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperIsland(Island):
    order: Array
    bits: Bits
    """With `order`, the members' double strings."""


class PaperSearch(Search[PaperIsland]):
    """The nested GA with clustering and storage."""

    def found(self, number: int) -> PaperIsland:
        shape = 0, self.oracle.kept(Population).length
        return PaperIsland(
            number=number, order=np.zeros(shape, np.uint32), bits=np.zeros(shape, np.uint8)
        )

    def plan(self, island: PaperIsland, grain: int) -> Plan[PaperIsland]:
        population = self.oracle.kept(Population)
        state = stream(*self.key(island))
        if island.members:
            strings = population.offspring(
                Strings(island.order, island.bits), island.members, state
            )
        else:
            strings = population.random(state)
        points = population.decode(strings, self.root.high_point)
        known = _known(island)
        if self.start and not island.members:
            strings.bits[0] = population.encode([self.start])[0]
            points[0] = self.oracle.point(self.start)
            known[self.start.x] = self.start
        decisions = [self.oracle.key(point) for point in points]

        planned: Counter[bytes] = Counter()
        jobs: list[Job] = []
        for index, x in enumerate(decisions):
            if needs_run(known.get(x), planned[x], self.parameters.storage):
                planned[x] += 1
                jobs.append(partial(_react, point=points[index], key=self.key(island, index)))

        def finish(answers: list[Findings]) -> tuple[PaperIsland, Tally]:
            for [reaction], *_ in answers:
                stamped = self.stamped(reaction)
                known[reaction.x] = self.oracle.merge(known.get(reaction.x), stamped)
            self._check_target(known)
            later = replace(island, generation=island.generation + 1, **strings._asdict())
            tally = Tally(len(jobs), len(decisions) - len(jobs))
            return self._reread(later, decisions, known), tally

        return Plan(lambda work: jobs, finish)

    def emigrants(self, island: PaperIsland) -> list[Migrant]:
        members = island.members
        rows = sorted(range(len(members)), key=lambda row: members[row].merit, reverse=True)
        distinct = list({members[row].x: row for row in rows}.values())
        return [
            Migrant(members[row], (island.order[row], island.bits[row]))
            for row in distinct[: self.parameters.migrants]
        ]

    def welcome(self, island: PaperIsland, migrants: Sequence[Migrant]) -> PaperIsland:
        known = _known(island)
        decisions = [member.x for member in island.members]
        order = island.order.copy()
        bits = island.bits.copy()
        worst_first = sorted(range(len(decisions)), key=lambda row: island.members[row].merit)
        for row, (arrived, string, _) in zip(worst_first, migrants, strict=False):
            (order[row], bits[row]) = string
            decisions[row] = arrived.x
            merged = self.oracle.merge(known.get(arrived.x), arrived)
            known[arrived.x] = replace(
                merged, runs=min(merged.runs, self.parameters.storage.repeats)
            )
        return self._reread(replace(island, order=order, bits=bits), decisions, known)

    def _reread(
        self, island: PaperIsland, decisions: list[bytes], known: dict[bytes, Reaction]
    ) -> PaperIsland:
        """A stored value can fall, so every member is read again from what is now known."""
        members = tuple(known[x] for x in decisions)
        stored = trimmed(known.values(), self.parameters.storage)
        return replace(island, members=members, stored=stored)

    def _check_target(self, known: dict[bytes, Reaction]) -> None:
        """Only a proved value stops a run, so claims to have reached the target are checked."""
        while self.parameters.target is not None:
            claim = best_of(known.values())
            if claim is None or claim.proved or not reaches_target(self.oracle, claim.leader_value):
                return
            known[claim.x] = self.checked(claim, self.parameters.work.proof)[0]
            if not known[claim.x].proved:
                return


def _known(island: Island) -> dict[bytes, Reaction]:
    return {reaction.x: reaction for reaction in island.stored + island.members}


def _react(oracle: FollowerOracle, point: Floats, key: tuple[int, ...]) -> Findings:
    oracle.reset(key)
    return oracle.value([point], -math.inf)
