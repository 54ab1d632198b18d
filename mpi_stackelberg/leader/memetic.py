"""The default search: a population without duplicates, fed by moves and by the proof."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..followers.reactor import Findings, Reactor
from ..model.arrays import Ints
from ..model.reaction import Reaction, best_of, surest_of
from ..proof.choice import choose_method
from ..proof.frontier import Frontier, advance
from ..proof.method import ROOT
from .island import Island, Migrant, Search, Tally
from .moves.breed import Breed
from .moves.choice import MOVES
from .moves.move import Task, run_move
from .storage import trimmed

Known = dict[bytes, Reaction]

_REACTIONS = 20
"""A generation is long enough for at least this many usual reactions."""
_MOST_TRIED = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class MemeticIsland(Island):
    """Its members are distinct, and stand best first."""

    floor: float = -math.inf
    """The best proved gain that the island has heard of."""
    proof_share: float = 0.0
    debt: int = 0
    """Work done beyond the generations' budgets. Paying it back keeps the islands in step."""
    improved: int = 0
    """The last generation in which the best member got better."""
    restart_floor: float = -math.inf
    """Migrants must beat this, or they would undo the last restart."""
    failures: int = 0
    next_proof: int = 0
    """After `failures` proofs in a row ran out of nodes, the next waits for this generation."""
    tried: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The marks of the x that it has tried or heard of, the latest last."""


class MemeticSearch(Search[MemeticIsland]):
    """Each generation gets about the same number of nodes, whatever it spends them on."""

    def _budget(self, island: MemeticIsland) -> int:
        """A generation's nodes. They grow to match parts of large steps, if the run goes on."""
        nodes = max(self.parameters.search.nodes, _REACTIONS * self.reactor.usual_nodes)
        method = self.reactor.kept(choose_method) if island.proof_share else None
        grains = [kind.grain for kind in MOVES if kind.grain and kind.applies(self.reactor, False)]
        grain = max([0, *grains, method.grain if method else 0])
        return max(nodes, min(grain, nodes * 6 ** min(island.generation, 9)))

    def found(self, number: int) -> MemeticIsland:
        """Island 0 holds the whole proof, until the first meeting deals it out."""
        proves = self.parameters.reaction != "ga" and self.parameters.search.tree > 0
        if not (method := self.reactor.kept(choose_method) if proves else None):
            return MemeticIsland(number=number)
        nodes = (ROOT._replace(bound=self.root.bound),) * (number == 0)
        return MemeticIsland(
            number=number,
            frontier=Frontier(nodes, method=method.name),
            proof_share=self.parameters.search.tree,
        )

    def step(self, island: MemeticIsland) -> tuple[MemeticIsland, Tally]:
        island = self._restarted(island)
        known = {reaction.x: reaction for reaction in island.candidates}
        budget = self._budget(island)
        nodes = max(budget - island.debt, budget // 10)
        answers: list[Findings] = []
        if island.generation == 0 and len(self.root.anchor) and self.parameters.search.starts:
            answers += self.workers.map([partial(_value_anchor, anchor=self.root.anchor)])
            known |= {each.x: self.stamped(each) for each in answers[0].reactions}
            island = self.inform(island, _floor(known), island.proof_share)

        frontier = island.frontier
        own = int(nodes * island.proof_share) * bool(frontier.nodes)
        hints = island.members[:1] or tuple(known.values())[:1]
        proof: list[Any] = [
            partial(advance, frontier=frontier, floor=island.floor, hints=hints, nodes=own + 1)
        ]
        moves = self._moves(island, max(nodes - own, nodes // 20))
        if frontier.nodes:
            # At first the whole proof is here, and a small one makes the search needless.
            first = island.generation == 0
            *rest, (findings, frontier) = self.workers.map(([] if first else moves) + proof)
            answers += [findings, *rest]
            moves = moves if first and frontier.bound > -math.inf else []
        answers += self.workers.map(moves)

        found = [self.stamped(reaction) for answer in answers for reaction in answer.reactions]
        if self.reactor.halt and island.floor > -math.inf:  # Values cut short would flatter.
            found = [reaction for reaction in found if reaction.guarantee > -math.inf]
        for reaction in found:
            known[reaction.x] = self.reactor.merge(known.get(reaction.x), reaction)
        debt = self._owing(island, sum(answer.nodes for answer in answers) - budget)
        island = replace(island, generation=island.generation + 1, frontier=frontier, debt=debt)
        island = _having_tried(island, [mark for answer in answers for mark in answer.tried])
        island = self._survivors(self._prove_best(island, known), found, known)
        return island, Tally(sum(each.runs for each in answers), sum(each.hits for each in answers))

    def _moves(self, island: MemeticIsland, nodes: int) -> list[Callable[[Reactor], Any]]:
        members, local = island.members, self.parameters.search.local
        kinds = [kind for kind in MOVES if kind.applies(self.reactor, not members)]
        kinds = [kind for kind in kinds if local or kind is Breed]
        unit = nodes * local / (sum(kind.share for kind in kinds) or 1)
        full = len(members) == self.parameters.upper.population and members[-1].feasible
        task = Task(
            members,
            self.root.anchor,
            members[-1].merit[1] if full else -math.inf,
            island.floor,
            island.tried,
            0,
            (),
        )
        return [
            partial(
                run_move,
                kind=kind,
                task=task._replace(nodes=int(unit * kind.share) + 1, key=self.key(island, index)),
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
        known, arrived = (
            {each.x: each for each in island.candidates},
            [each.reaction for each in migrants],
        )
        island = _having_tried(island, [mark for each in migrants for mark in each.tried])
        for reaction in arrived:
            known[reaction.x] = self.reactor.merge(known.get(reaction.x), reaction)
        return self._survivors(
            island, [each for each in arrived if each.gain > island.restart_floor], known
        )

    def inform(self, island: MemeticIsland, floor: float, proof_share: float) -> MemeticIsland:
        floor = max(island.floor, floor)
        frontier = island.frontier.above(self.reactor.program.beyond(floor))
        return replace(island, floor=floor, frontier=frontier, proof_share=proof_share)

    def _restarted(self, island: MemeticIsland) -> MemeticIsland:
        if not 0 < self.parameters.search.patience <= island.generation - island.improved:
            return island
        return replace(island, members=(), restart_floor=island.floor)

    def _owing(self, island: MemeticIsland, more: int) -> int:
        budget = self._budget(island)
        return min(max(island.debt + more, -budget), 5 * budget)

    def _prove_best(self, island: MemeticIsland, known: Known) -> MemeticIsland:
        """Prove each claim to beat the floor, the highest first, until a proof fails."""
        while True:
            island = self.inform(island, _floor(known), island.proof_share)
            claims = [r for r in known.values() if r.feasible and r.gain > island.floor]
            if not claims or island.generation < island.next_proof or self.reactor.halt:
                return island
            claim = max(claims, key=lambda claim: (-claim.failures, claim.gain, claim.x))
            checked, work = self.checked(claim, self.reactor.check_nodes)
            island = replace(island, debt=self._owing(island, work))
            known[claim.x] = checked
            failures = 0 if checked.proved else island.failures + 1
            wait = 3 ** min(failures, 20) if failures else 0
            island = replace(island, failures=failures, next_proof=island.generation + wait)

    def _survivors(
        self, island: MemeticIsland, newcomers: Sequence[Reaction], known: Known
    ) -> MemeticIsland:
        """The best of the members and the newcomers, as `known` now values them."""
        before, rivals = (
            island.members,
            dict.fromkeys(each.x for each in (*newcomers, *island.members)),
        )
        ranked = sorted((known[x] for x in rivals), key=lambda each: each.merit, reverse=True)
        members = tuple(ranked[: self.parameters.upper.population])
        stored = trimmed(known.values(), self.parameters.storage)
        kept = {best_of(known.values(), proved=True), surest_of(known.values())} - {None, *stored}
        stored += tuple(sorted(filter(None, kept), key=lambda each: each.x))
        better = not before or members[0].merit > before[0].merit
        improved = island.generation if better else island.improved
        island = replace(island, members=members, stored=stored, improved=improved)
        return self.inform(island, _floor(known), island.proof_share)


def _having_tried(island: MemeticIsland, marks: list[int]) -> MemeticIsland:
    kept = list(dict.fromkeys([*island.tried.tolist(), *marks]))[-_MOST_TRIED:]
    return replace(island, tried=np.array(kept, np.int64))


def _floor(known: Known) -> float:
    return max((each.guarantee for each in known.values() if each.proved), default=-math.inf)


def _value_anchor(reactor: Reactor, anchor: Any) -> Findings:
    reactor.reset(())
    return reactor.value([anchor])
