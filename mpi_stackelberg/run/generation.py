"""One generation of one island: the search and the proof, side by side."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..leader.island import Island, Search, Tally
from ..proof.choice import METHODS, methods_for
from ..proof.frontier import Frontier, advance
from ..proof.ledger import ROOT
from ..proof.pool import Pool, fed

_SEARCH_SHARE = 20
"""However well the proof goes, the search keeps this fraction of the work."""
_OVERRUN = 2
"""A method that does the work of so many generations in one must make up for it."""
_HEAD_START = 4
"""Times the work of a root's MILP that stayed unsolved: for an island, before HiGHS tries again."""
FIRST_MEETINGS = 2
"""Islands meet after each of the first generations, so that a small proof ends the run at once."""
_ROUND = 5
"""Generations from one regular meeting, and so from one stint, to the next."""
_FULL_SHARE = 0.8
"""Of their work, for a stint."""
_DOUBLINGS = 2
_FILLER = 0.6
"""Of a stint: what an island without a node searches meanwhile. The proof may end sooner."""


@dataclass(frozen=True, eq=False)
class Site:
    """An island, with the part of the proof that it works on."""

    island: Island
    frontiers: tuple[Frontier, ...]
    """One a method, in the order of their turns until the next meeting.

    For each method, all islands' nodes cover every x that may beat the best pair.
    """
    proof_share: float = 0.0
    """Of a generation's work."""
    bound: float = math.inf
    """The best of the methods' bounds at the last meeting."""
    pool: Pool = ()
    owed: int = 0
    """Work that the proof has done beyond its share. It rests until that is made up."""
    last_best: float = -math.inf
    """The best proved value at the last meeting."""


def found(search: Search[Any], number: int) -> Site:
    """Island 0 holds the whole proof, until the first meeting deals it out."""
    nodes = () if number else (ROOT._replace(bound=search.root.bound),)
    frontiers = tuple(Frontier(nodes, method=kind.name) for kind in methods_for(search.oracle))
    return Site(search.found(number), frontiers, search.parameters.search.tree)


def step(search: Search[Any], site: Site) -> tuple[Site, Tally]:
    """The first method of which the island holds a node gets the proof's work."""
    plan = search.plan(site.island, _grain(search, site))
    cutoff = search.oracle.model.cutoff
    frontiers = [frontier.above(cutoff, plan.incumbent) for frontier in site.frontiers]
    turn = _turn(frontiers, _is_early(search, site.island.generation * plan.work))
    own = int(plan.work * site.proof_share)
    owed = max(site.owed - own, 0)
    rests = turn is None or site.owed > own
    generation = site.island.generation
    if turn is not None and METHODS[frontiers[turn].method].stint and generation >= FIRST_MEETINGS:
        own = _stint(search, site, frontiers[turn].method)
        rests = not own
    own = 0 if rests else own
    moves: list[Any] = plan.jobs(max(plan.work - own, plan.work // _SEARCH_SHARE))

    if _is_done(search, frontiers, plan.incumbent):
        moves = []
    if turn is None or rests:
        answers = search.workers.map(moves)
    else:
        proof = partial(
            advance,
            frontier=frontiers[turn],
            incumbent=plan.incumbent,
            hints=plan.hints + site.pool,
            work_limit=own + 1,
        )
        # At first the whole proof is here, and a small one makes the search needless.
        waits = generation == 0
        *searched, (findings, frontiers[turn]) = search.workers.map(
            [proof] if waits else [*moves, proof]
        )
        if waits and frontiers[turn].bound > -math.inf:
            searched = search.workers.map(moves)
        answers = [findings, *searched]
        if findings.work > _OVERRUN * plan.work:
            owed = 0 if METHODS[frontiers[turn].method].likely else findings.work - own

    island, tally = plan.finish(answers)
    if any(METHODS[frontier.method].uses_pool for frontier in frontiers):
        site = replace(site, pool=fed(site.pool, (r for each in answers for r in each.reactions)))
    return pruned(search, replace(site, frontiers=tuple(frontiers), owed=owed), island), tally


def _turn(frontiers: list[Frontier], early: bool) -> int | None:
    for at, frontier in enumerate(frontiers):
        if frontier.nodes and not ((at or early) and METHODS[frontier.method].overruns):
            return at
    return None


def _stint(search: Search[Any], site: Site, method: str) -> int:
    """The work of the method's stint in this generation, if it has one.

    The proof's share is that of the rounds which have one. Early ones are short, like early proofs.
    """
    rounds, late = divmod(site.island.generation, _ROUND)
    if late != (0 if rounds else FIRST_MEETINGS):
        return 0
    share = min(site.proof_share / _FULL_SHARE, 1)
    if rounds and int(rounds * share) == int((rounds - 1) * share):
        return 0
    doublings = min(max(rounds - 1, 0), _DOUBLINGS)
    return METHODS[method].stint * search.parameters.search.work * 2**doublings


def _is_done(search: Search[Any], frontiers: list[Frontier], incumbent: float) -> bool:
    """Whether a lone island's stint has ended the proof, so that it only waits for the meeting."""
    cutoff = search.oracle.model.cutoff
    return search.parameters.islands == 1 and any(
        cutoff.closes(each.bound, incumbent) and not cutoff.refutes(each.closed, incumbent)
        for each in frontiers
        if METHODS[each.method].stint
    )


def _is_early(search: Search[Any], done: int) -> bool:
    """Whether a method that begins with the root's MILP would only fail on it, as the root did."""
    if done >= _HEAD_START * search.parameters.work.goal:
        return False
    model = search.oracle.model
    point = search.root.high_point
    reached = float(model.leader_objective @ point) if len(point) else -math.inf
    return bool(model.cutoff.beyond(reached) < search.root.bound < math.inf)


def _grain(search: Search[Any], site: Site) -> int:
    """Islands keep step with one that works on a large MILP, unless it may end the run at once."""
    if not (site.frontiers and site.proof_share):
        return 0
    first = site.frontiers[0]
    if not first.nodes and (stint := _stint(search, site, first.method)):
        return int(_FILLER * stint)
    return 0 if not first.nodes and site.island.generation < _ROUND else METHODS[first.method].grain


def pruned(search: Search[Any], site: Site, island: Island) -> Site:
    """With this state of the search, and without the nodes that its incumbent cuts off."""
    cutoff = search.oracle.model.cutoff
    frontiers = tuple(frontier.above(cutoff, island.incumbent) for frontier in site.frontiers)
    return replace(site, island=island, frontiers=frontiers)
