"""One generation of one island: the search and the proof, side by side."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..leader.island import Island, Search, Tally
from ..proof.choice import method_for
from ..proof.frontier import Frontier, advance
from ..proof.method import ROOT

_SEARCH_SHARE = 20
"""However well the proof goes, the search keeps this fraction of the work."""


@dataclass(frozen=True, eq=False)
class Site:
    """An island, with the part of the proof that it works on."""

    island: Island
    frontier: Frontier
    """Its part of the proof. All islands' parts cover every x that may beat the best pair."""
    proof_share: float = 0.0
    """Of a generation's work."""
    bound: float = math.inf
    """The bound of all those parts at the last meeting."""


def found(search: Search[Any], number: int) -> Site:
    """Island 0 holds the whole proof, until the first meeting deals it out."""
    island = search.found(number)
    if (method := method_for(search.oracle)) is None:
        return Site(island, Frontier(unresolved=math.inf))
    nodes = () if number else (ROOT._replace(bound=search.root.bound),)
    return Site(island, Frontier(nodes, method=method.name), search.parameters.search.tree)


def step(search: Search[Any], site: Site) -> tuple[Site, Tally]:
    oracle = search.oracle
    method = method_for(oracle)
    plan = search.plan(site.island, method.grain if method and site.proof_share else 0)
    frontier = site.frontier.above(oracle.model.beyond(plan.incumbent))
    own = int(plan.work * site.proof_share) if frontier.nodes else 0
    moves: list[Any] = plan.jobs(max(plan.work - own, plan.work // _SEARCH_SHARE))
    proof = partial(
        advance, frontier=frontier, incumbent=plan.incumbent, hints=plan.hints, work_limit=own + 1
    )

    if not frontier.nodes:
        answers = search.workers.map(moves)
    elif site.island.generation:
        *searched, (findings, frontier) = search.workers.map([*moves, proof])
        answers = [findings, *searched]
    else:  # The whole proof is here, and a small one makes the search needless.
        [(findings, frontier)] = search.workers.map([proof])
        answers = [findings, *search.workers.map(moves if frontier.bound > -math.inf else [])]

    island, tally = plan.finish(answers)
    return pruned(search, replace(site, frontier=frontier), island), tally


def pruned(search: Search[Any], site: Site, island: Island) -> Site:
    """With this state of the search, and without the nodes that its incumbent cuts off."""
    cutoff = search.oracle.model.beyond(island.incumbent)
    return replace(site, island=island, frontier=site.frontier.above(cutoff))
