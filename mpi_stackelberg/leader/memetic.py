"""The default search: the paper's GA without duplicates, with local search and a tree over x."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..followers.reactor import Reactor
from ..genetic.strings import Strings
from ..model.arrays import Array
from ..model.reaction import Reaction, best_of
from ..runtime.streams import stream
from . import tree
from .climb import Plan, climb
from .interdiction import Blocks, find_blocks, priced_decisions
from .island import Island, Migrant, Search, Tally
from .starts import relaxed_start
from .storage import trimmed

Job = Callable[[Reactor], Any]
Known = dict[bytes, Reaction]

_CLIMBS = 2
_SHARES = 4
"""Of the tree, for each island, so that a pool can work on it side by side."""
_CHUNK = 5
_HOPE = 5e9
"""The tree gets its full share of the work while it seems to need fewer nodes than this."""


@dataclass(frozen=True, eq=False)
class MemeticIsland(Island):
    """Its members are distinct, and stand best first."""

    cursors: Array
    floor: float = -math.inf
    """The best proved gain that the island has heard of."""
    tree_nodes: int = 0
    debt: int = 0
    """Work done beyond the generations' budgets. Paying it back keeps the islands in step."""
    improved: int = 0
    """The last generation in which the best member got better."""
    restart_floor: float = -math.inf
    """Migrants must beat this, or they would undo the last restart."""
    failures: int = 0
    next_proof: int = 0
    """After `failures` proofs in a row ran out of nodes, the next waits for this generation."""

    @property
    def closed(self) -> bool:
        """True once the island's shares of the tree hold nothing above its floor."""
        return self.bound <= self.floor

    @property
    def bound(self) -> float:
        return max(tree.open_bound(self.cursors), self.floor)


class MemeticSearch(Search[MemeticIsland]):
    """Each generation gets about the same number of nodes, whatever it spends them on."""

    def found(self, number: int) -> MemeticIsland:
        cursors = tree.make_cursors(_SHARES, self.reactor.table.leader_bits)
        return MemeticIsland(number, 0, *self.no_strings(), (), (), cursors)

    def step(self, island: MemeticIsland) -> tuple[MemeticIsland, Tally]:
        if island.closed and island.members:
            return replace(island, generation=island.generation + 1), Tally(0, 0)
        island = self._restarted(island)
        known = {reaction.x: reaction for reaction in island.candidates}
        strings, decisions = self.children(island)
        fresh = [x for x in dict.fromkeys(decisions) if x not in known]

        tree_nodes, local_nodes = self._budgets(island)
        shares = tree.unfinished(island.cursors).tolist() if tree_nodes else []
        jobs = [self._tree_job(island, share, tree_nodes // len(shares)) for share in shares]
        jobs += self._local_jobs(island, local_nodes) + self._starts(island, decisions)
        answers = self.workers.map(jobs + self._valuations(island, fresh))
        cursors = island.cursors.copy()
        for place, share in enumerate(shares):
            answers[place], cursors[share : share + 1] = answers[place]

        found = [self.stamped(reaction) for answer in answers for reaction in answer.reactions]
        if self.reactor.halt and island.floor > -math.inf:  # Values cut short would flatter.
            found = [reaction for reaction in found if reaction.proved]
        for reaction in found:
            known[reaction.x] = self.reactor.merge(known.get(reaction.x), reaction)
        spent = sum(answer.nodes for answer in answers)
        island = replace(
            island,
            generation=island.generation + 1,
            cursors=cursors,
            tree_nodes=island.tree_nodes + sum(answer.nodes for answer in answers[: len(shares)]),
            debt=self._owing(island.debt + spent - self.parameters.search.nodes),
        )
        orders = {reaction.x: strings.order[0] for reaction in found}
        orders |= dict(zip(decisions, strings.order, strict=True))
        hits = len(decisions) - len(fresh) + sum(answer.hits for answer in answers)
        island = self._survivors(self._prove_best(island, known), orders, known)
        return island, Tally(sum(answer.runs for answer in answers), hits)

    def welcome(self, island: MemeticIsland, migrants: Sequence[Migrant]) -> MemeticIsland:
        known, orders = {reaction.x: reaction for reaction in island.candidates}, {}
        for order, _, arrived in migrants:
            known[arrived.x] = self.reactor.merge(known.get(arrived.x), arrived)
            if arrived.gain > island.restart_floor:
                orders[arrived.x] = order
        return self._survivors(island, orders, known)

    def inform(self, island: MemeticIsland, best: Reaction | None) -> MemeticIsland:
        return island if best is None else replace(island, floor=max(island.floor, best.gain))

    def _restarted(self, island: MemeticIsland) -> MemeticIsland:
        if not 0 < self.parameters.search.patience <= island.generation - island.improved:
            return island
        empty = self.no_strings()._asdict()
        return replace(island, members=(), restart_floor=island.floor, **empty)

    def _budgets(self, island: MemeticIsland) -> tuple[int, int]:
        """Nodes for the tree and for local search in the next generation."""
        settings = self.parameters.search
        if self.parameters.reaction == "ga":
            return 0, 0
        done = max(tree.progress(island.cursors), 1e-9)
        needed = island.tree_nodes * (1 - done) / done
        small = self.reactor.table.leader_bits <= 22
        share = settings.tree if small or needed < _HOPE else settings.tree / 20
        share *= len(tree.unfinished(island.cursors)) > 0 and (small or island.generation > 0)
        nodes = max(settings.nodes - island.debt, settings.nodes // 10)
        return int(nodes * share), int(nodes * (1 - share) * settings.local)

    def _owing(self, debt: int) -> int:
        nodes = self.parameters.search.nodes
        return min(max(debt, -nodes), 5 * nodes)

    def _tree_job(self, island: MemeticIsland, share: int, nodes: int) -> Job:
        place = share + _SHARES * island.number, _SHARES * (self.parameters.islands or 1)
        cursor = island.cursors[share : share + 1]
        return partial(tree.explore, cursor=cursor, share=place, floor=island.floor, nodes=nodes)

    def _local_jobs(self, island: MemeticIsland, nodes: int) -> list[Job]:
        if not len(self._blocks.leader) or not island.members or not self.parameters.search.starts:
            return self._climbs(island, nodes)
        near = island.members[island.generation % min(len(island.members), 5)]
        job = partial(
            priced_decisions,
            blocks=self._blocks,
            near=near,
            cutoff=self._cutoff(island),
            nodes=nodes // 3,
            key=self.key(island, 6),
        )
        return [job, *self._climbs(island, nodes * 2 // 3)]

    @cached_property
    def _blocks(self) -> Blocks:
        return find_blocks(self.reactor.table)

    def _climbs(self, island: MemeticIsland, nodes: int) -> list[Job]:
        """Walks from members near the top, at temperatures below a typical coefficient."""
        members = [member for member in island.members if member.feasible]
        random, jobs = np.random.default_rng(stream(*self.key(island, 1))), list[Job]()
        gains = np.abs(self.reactor.program.gains[0])
        typical = gains[gains > 0].mean() if gains.any() else 1.0
        # Where proofs fail anyway, many rough values are worth more than a few good ones.
        reaction_nodes = self.reactor.search_nodes // (10 if island.failures else 1)
        for index in range(_CLIMBS if members and nodes >= _CLIMBS else 0):
            start = members[int(len(members) * random.random() ** 3)]
            temperature = typical * 10 ** random.uniform(-2, -0.3)
            plan = Plan(nodes // _CLIMBS, reaction_nodes, float(temperature))
            key, decoder = self.key(island, 2, index), self.population.decoder
            jobs.append(partial(climb, decoder=decoder, start=start, plan=plan, key=key))
        return jobs

    def _starts(self, island: MemeticIsland, decisions: list[bytes]) -> list[Job]:
        if island.members:
            return []
        count, anchor = self.parameters.search.starts, self.root.anchor
        jobs: list[Job] = [
            partial(relaxed_start, x=x, key=self.key(island, 3, index))
            for index, x in enumerate(decisions[:count])
        ]
        if count and len(anchor) and island.generation == 0:
            starts = [self.reactor.describe(anchor)]
            jobs.append(
                partial(Reactor.value, starts=starts, cutoff=-np.inf, key=self.key(island, 4))
            )
        return jobs

    def _cutoff(self, island: MemeticIsland) -> float:
        """An x that cannot beat the worst member of a full population is dropped."""
        members = island.members
        full = len(members) == self.parameters.upper.population and members[-1].feasible
        return members[-1].gain if full else -math.inf

    def _valuations(self, island: MemeticIsland, fresh: list[bytes]) -> list[Job]:
        return [
            partial(
                Reactor.value,
                starts=[self.reactor.blank(x) for x in fresh[first : first + _CHUNK]],
                cutoff=self._cutoff(island),
                key=self.key(island, 5, first),
            )
            for first in range(0, len(fresh), _CHUNK)
        ]

    def _prove_best(self, island: MemeticIsland, known: Known) -> MemeticIsland:
        """Prove each claim to beat the floor, the highest first, until a proof fails."""
        while True:
            island = self.inform(island, best_of(known.values(), proved=True))
            claims = [r for r in known.values() if r.feasible and r.gain > island.floor]
            if not claims or island.generation < island.next_proof or self.reactor.halt:
                return island
            claim = max(claims, key=lambda claim: (-claim.failures, claim.gain, claim.x))
            checked, work = self.checked(claim, self.reactor.check_nodes)
            island = replace(island, debt=self._owing(island.debt + work))
            known[claim.x] = checked
            failures = 0 if checked.proved else island.failures + 1
            wait = 3 ** min(failures, 20) if failures else 0
            island = replace(island, failures=failures, next_proof=island.generation + wait)

    def _survivors(
        self, island: MemeticIsland, orders: dict[bytes, Array], known: Known
    ) -> MemeticIsland:
        """The best of the newcomers, given with their index strings, and of the members."""
        before = island.members
        orders = orders | {
            member.x: order for member, order in zip(before, island.order, strict=True)
        }
        ranked = sorted(
            (known[x] for x in orders if x in known), key=lambda r: r.merit, reverse=True
        )
        members = tuple(ranked[: self.parameters.upper.population])
        strings = Strings(
            np.array([orders[member.x] for member in members], np.uint32).reshape(
                -1, island.order.shape[1]
            ),
            np.array([list(member.x) for member in members], np.uint8).reshape(
                -1, island.order.shape[1]
            ),
        )
        stored, best = (
            trimmed(known.values(), self.parameters.storage),
            best_of(known.values(), proved=True),
        )
        stored += (best,) if best and not any(entry is best for entry in reversed(stored)) else ()
        better = not before or members[0].merit > before[0].merit
        improved = island.generation if better else island.improved
        island = replace(
            island, members=members, stored=stored, improved=improved, **strings._asdict()
        )
        return self.inform(island, best)
