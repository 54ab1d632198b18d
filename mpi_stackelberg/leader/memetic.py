"""The default search: a population without duplicates, fed by moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..followers.oracle import Findings, FollowerOracle
from ..model.arrays import Floats, Ints
from ..model.reaction import Reaction, best_of, surest_of
from .island import Island, Job, Migrant, Plan, Search, Tally
from .moves.breed import Breed
from .moves.choice import moves_for
from .moves.move import Move, Task, run_move
from .storage import trimmed

Known = dict[bytes, Reaction]

_REACTIONS = 20
"""A generation is long enough for at least this many usual reactions."""
_MOST_TRIED = 2000
"""Marks that travel with the migrants: 16 kB, and several generations' worth."""
_GROWTH = 6
"""Generations grow by this factor until they hold the largest step, so short runs stay short."""
_FEW_ISLANDS = 32
_LONGEST = 64_000_000
"""With more islands, generations grow in proportion up to this work, so that meetings are few."""
_LEAST_SHARE = 10
"""An island in debt still does this fraction of a generation's work."""
_MOST_DEBT = 5
"""In generations. One long reaction must not starve an island for good."""
_BACK_OFF = 3
"""Each failed proof in a row makes the wait for the next so many times as long."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MemeticIsland(Island):
    """Its members are distinct, and stand best first."""

    improved: int = 0
    """The last generation in which the best member got better."""
    restart_incumbent: float = -math.inf
    """Migrants must beat this, or they would undo the last restart."""
    failures: int = 0
    next_proof: int = 0
    """After `failures` proofs in a row ran out of work, the next waits for this generation."""
    tried: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The marks of the x that it has tried or heard of, the latest last."""


class MemeticSearch(Search[MemeticIsland]):
    """Each generation gets about the same amount of work, whatever it spends it on."""

    @cached_property
    def grain(self) -> int:
        return max((kind.grain for kind in moves_for(self.oracle, False)), default=0)

    def found(self, number: int) -> MemeticIsland:
        return MemeticIsland(number=number)

    def plan(self, island: MemeticIsland, grain: int) -> Plan[MemeticIsland]:
        island = self._restarted(island)
        known = {reaction.x: reaction for reaction in island.candidates}
        budget = self._budget(island.generation, grain)
        first: list[Findings] = []
        if (
            island.generation == 0
            and len(self.root.high_point)
            and self.parameters.search.relaxation
            and not any(kind.is_alone(self.oracle) for kind in self._kinds(island))
        ):
            first = self.workers.map([partial(_value_high_point, high_point=self.root.high_point)])
            known |= {each.x: self.stamped(each) for each in first[0].reactions}
            island = _informed(island, known)
        if island.generation == 0 and self.start:
            known = {self.start.x: self.start} | known  # First, so that it is the hint.
            known[self.start.x] = self.oracle.merge(self.start, known[self.start.x])
            first.append(Findings([self.start], work=0, runs=0))
            island = _informed(island, known)
        later = self._budget(island.generation + 1, grain)
        return Plan(
            jobs=partial(self._moves, island),
            finish=lambda answers: self._finish(island, known, first + answers, (budget, later)),
            work=max(budget - island.debt, budget // _LEAST_SHARE),
            incumbent=island.incumbent,
            hints=island.members[:1] or tuple(known.values())[:1],
        )

    def _budget(self, generation: int, grain: int) -> int:
        """A generation's work. If the run goes on, it grows to suit large steps or many islands."""
        usual = max(self.parameters.search.work, _REACTIONS * self.oracle.usual_work)
        crowded = self.parameters.search.work * (self.parameters.islands or 1) // _FEW_ISLANDS
        wanted = max(grain, min(crowded, _LONGEST), self.grain)
        return max(usual, min(wanted, usual * _GROWTH ** min(generation, 9)))

    def _finish(
        self, island: MemeticIsland, known: Known, answers: list[Findings], budgets: tuple[int, int]
    ) -> tuple[MemeticIsland, Tally]:
        """`budgets` are those of this generation and of the next."""
        found = [self.stamped(reaction) for answer in answers for reaction in answer.reactions]
        if self.oracle.halt and island.incumbent > -math.inf:  # Values cut short would flatter.
            found = [reaction for reaction in found if reaction.guarantee > -math.inf]
        for reaction in found:
            known[reaction.x] = self.oracle.merge(known.get(reaction.x), reaction)
        island = _owing(island, sum(answer.work for answer in answers) - budgets[0], budgets[0])
        island = replace(island, generation=island.generation + 1)
        island = _having_tried(island, [mark for answer in answers for mark in answer.tried])
        island = self._survivors(self._prove_best(island, known, budgets[1]), found, known)
        return island, Tally(sum(each.runs for each in answers), sum(each.hits for each in answers))

    def _kinds(self, island: MemeticIsland) -> list[type[Move]]:
        kinds = moves_for(self.oracle, not island.members)
        kinds = [kind for kind in kinds if self.parameters.search.local or kind is Breed]
        started = island.members or len(self.root.high_point)
        return [kind for kind in kinds if started and kind.is_alone(self.oracle)] or kinds

    def _moves(self, island: MemeticIsland, work_limit: int) -> list[Job]:
        members = island.members
        local = self.parameters.search.local
        kinds = self._kinds(island)
        unit = work_limit * local / (sum(kind.share for kind in kinds) or 1)
        full = len(members) == self.parameters.upper.population and members[-1].feasible
        task = Task(
            members,
            self.root.high_point,
            members[-1].merit[1] if full else -math.inf,
            island.incumbent,
            island.tried,
            0,
            (),
        )
        return [
            partial(
                run_move,
                kind=kind,
                task=task._replace(work=int(unit * kind.share) + 1, key=self.key(island, index)),
            )
            for index, kind in enumerate(kinds)
        ]

    def emigrants(self, island: MemeticIsland) -> list[Migrant]:
        """The first also carries the island's list of tried x."""
        return [
            Migrant(member, tried=() if place else island.tried.tolist())
            for place, member in enumerate(island.members[: self.parameters.migrants])
        ]

    def welcome(self, island: MemeticIsland, migrants: Sequence[Migrant]) -> MemeticIsland:
        known = {each.x: each for each in island.candidates}
        arrived = [each.reaction for each in migrants]
        island = _having_tried(island, [mark for each in migrants for mark in each.tried])
        for reaction in arrived:
            known[reaction.x] = self.oracle.merge(known.get(reaction.x), reaction)
        return self._survivors(
            island,
            [each for each in arrived if each.leader_value > island.restart_incumbent],
            known,
        )

    def _restarted(self, island: MemeticIsland) -> MemeticIsland:
        if not 0 < self.parameters.search.patience <= island.generation - island.improved:
            return island
        return replace(island, members=(), restart_incumbent=island.incumbent)

    def _prove_best(self, island: MemeticIsland, known: Known, budget: int) -> MemeticIsland:
        """Prove each claim to beat the incumbent, the highest first, until a proof fails."""
        while True:
            island = _informed(island, known)
            claims = [r for r in known.values() if r.feasible and r.leader_value > island.incumbent]
            if not claims or island.generation < island.next_proof or self.oracle.halt:
                return island
            claim = max(claims, key=lambda claim: (-claim.failures, claim.leader_value, claim.x))
            checked, work = self.checked(claim, self.oracle.check_work)
            island = _owing(island, work, budget)
            known[claim.x] = checked
            failures = 0 if checked.proved else island.failures + 1
            wait = _BACK_OFF ** min(failures, 20) if failures else 0
            island = replace(island, failures=failures, next_proof=island.generation + wait)

    def _survivors(
        self, island: MemeticIsland, newcomers: Sequence[Reaction], known: Known
    ) -> MemeticIsland:
        """The best of the members and the newcomers, as `known` now values them."""
        before = island.members
        rivals = dict.fromkeys(each.x for each in (*newcomers, *island.members))
        ranked = sorted((known[x] for x in rivals), key=lambda each: each.merit, reverse=True)
        members = tuple(ranked[: self.parameters.upper.population])
        stored = trimmed(known.values(), self.parameters.storage)
        kept = {best_of(known.values(), proved=True), surest_of(known.values())} - {None, *stored}
        stored += tuple(sorted(filter(None, kept), key=lambda each: each.x))
        better = not before or members[0].merit > before[0].merit
        improved = island.generation if better else island.improved
        island = replace(island, members=members, stored=stored, improved=improved)
        return _informed(island, known)


def _having_tried(island: MemeticIsland, marks: list[int]) -> MemeticIsland:
    kept = list(dict.fromkeys([*island.tried.tolist(), *marks]))[-_MOST_TRIED:]
    return replace(island, tried=np.array(kept, np.int64))


def _informed(island: MemeticIsland, known: Known) -> MemeticIsland:
    proved = [each.guarantee for each in known.values() if each.proved]
    return replace(island, incumbent=max([island.incumbent, *proved]))


def _owing(island: MemeticIsland, more: int, budget: int) -> MemeticIsland:
    return replace(island, debt=min(max(island.debt + more, -budget), _MOST_DEBT * budget))


def _value_high_point(oracle: FollowerOracle, high_point: Floats) -> Findings:
    oracle.reset(())
    return oracle.value([high_point])
