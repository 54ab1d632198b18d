"""One generation of the paper's algorithm (3.6), with nothing added."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..followers.reactor import Reactor
from ..model.reaction import Reaction, best_of
from .answer import reaches_target
from .island import Island, Migrant, Search, Tally
from .storage import needs_run, trimmed


class PaperSearch(Search[Island]):
    """The nested GA with clustering and storage."""

    def found(self, number: int) -> Island:
        return Island(number, 0, *self.no_strings(), (), ())

    def step(self, island: Island) -> tuple[Island, Tally]:
        strings, decisions = self.children(island)

        known = _known(island)
        planned: Counter[bytes] = Counter()
        jobs = []
        for index, x in enumerate(decisions):
            if needs_run(known.get(x), planned[x], self.parameters.storage):
                planned[x] += 1
                starts, key = [self.reactor.blank(x)], self.key(island, index)
                jobs.append(partial(Reactor.value, starts=starts, cutoff=-math.inf, key=key))
        for [reaction], *_ in self.workers.map(jobs):
            known[reaction.x] = self.reactor.merge(known.get(reaction.x), self.stamped(reaction))
        self._check_target(known)

        island = replace(island, generation=island.generation + 1, **strings._asdict())
        tally = Tally(len(jobs), len(decisions) - len(jobs))
        return self._reread(island, decisions, known), tally

    def welcome(self, island: Island, migrants: Sequence[Migrant]) -> Island:
        known, decisions = _known(island), [member.x for member in island.members]
        order, bits = island.order.copy(), island.bits.copy()
        worst_first = sorted(range(len(decisions)), key=lambda row: island.members[row].merit)
        for row, migrant in zip(worst_first, migrants, strict=False):
            order[row], bits[row], arrived = migrant
            decisions[row] = arrived.x
            merged = self.reactor.merge(known.get(arrived.x), arrived)
            known[arrived.x] = replace(
                merged, runs=min(merged.runs, self.parameters.storage.repeats)
            )
        return self._reread(replace(island, order=order, bits=bits), decisions, known)

    def _reread(
        self, island: Island, decisions: list[bytes], known: dict[bytes, Reaction]
    ) -> Island:
        """A stored value can fall, so every member is read again from what is now known."""
        members = tuple(known[x] for x in decisions)
        stored = trimmed(known.values(), self.parameters.storage)
        return replace(island, members=members, stored=stored)

    def _check_target(self, known: dict[bytes, Reaction]) -> None:
        """Only a proved value stops a run, so claims to have reached the target are checked."""
        while self.parameters.target is not None:
            claim = best_of(known.values())
            if claim is None or claim.proved or not reaches_target(self.reactor, claim):
                return
            known[claim.x] = self.checked(claim, self.parameters.nodes.proof)[0]
            if not known[claim.x].proved:
                return


def _known(island: Island) -> dict[bytes, Reaction]:
    return {reaction.x: reaction for reaction in island.stored + island.members}
