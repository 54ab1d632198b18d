"""One hard reaction, which all islands check together. Each takes a part of all y."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..followers.engine import PROVED
from ..followers.exact.engine import Enumeration
from ..followers.reactor import Reactor
from ..leader.island import Search
from ..model.arrays import Ints
from ..model.reaction import Reaction
from ..parallel.team import Team

_PROOF_SHARE = 0.4
"""Of the time left. The proof failed in the search, so the guarantee gets more."""


def can_share(reactor: Reactor, claim: Reaction) -> bool:
    """A pair has a guarantee without a proof only if its reaction is hard."""
    hard = not claim.proved and claim.guarantee > -math.inf
    return hard and reactor.engine == Enumeration.name and not len(reactor.bilevel.coupling_rows)


def check_together(team: Team, search: Search[Any], claim: Reaction) -> Reaction:
    """The claim with a proof, or else with the best guarantee. All heads call this, and get it."""
    reactor, heads, halt = search.reactor, team.heads, team.halt
    engine, depth = reactor.get(Enumeration.name), team.layout.islands.bit_length() - 1
    bits = heads.from_root(lambda: engine.undecided(reactor.point(claim), depth))
    # Every pool gets its share of the parts, also where there are more islands than parts.
    numbers = range(team.pool, 2 ** len(bits), team.layout.pools)

    def in_all_parts(
        job: Callable[..., Any], claim: Reaction, merge: Callable[[list[Any]], Reaction]
    ) -> Reaction:
        answers = []
        for done, number in enumerate(numbers):
            with halt.sharing(1 / (len(numbers) - done)):
                [answer] = search.workers.map([partial(job, claim=claim, bits=bits, number=number)])
            answers.append((number, answer))
        answers = heads.reduce(answers, operator.add)
        return heads.from_root(lambda: merge([answer for _, answer in sorted(answers)]))

    def preferred(answers: list[tuple[Reaction, bool]]) -> Reaction:
        best = claim
        for found, _ in answers:
            if engine.prefers(reactor.point(found), reactor.point(best)):
                best = search.stamped(found)
        proved = all(proved for _, proved in answers)
        bound = min(max(found.level_bound for found, _ in answers), claim.level_bound)
        bound = best.level if proved else max(bound, best.level)
        return replace(best, proved=proved, level_bound=bound, least=claim.least)

    with halt.sharing(_PROOF_SHARE):
        checked = in_all_parts(_prove, claim, preferred)
    if checked.proved:
        return checked
    return in_all_parts(_guarantee, checked, lambda each: replace(checked, least=min(each)))


def _prove(reactor: Reactor, claim: Reaction, bits: Ints, number: int) -> tuple[Reaction, bool]:
    """The best y among the claim's and those seen in the part, and whether all were seen."""
    reactor.reset(())
    with reactor.get(Enumeration.name).confined(bits, number):
        nodes = reactor.parameters.nodes.proof
        answer = reactor.call(Enumeration.name, reactor.point(claim), -math.inf, nodes)
    return reactor.describe(answer.point, False, answer.level_bound), answer.status == PROVED


def _guarantee(reactor: Reactor, claim: Reaction, bits: Ints, number: int) -> float:
    reactor.reset(())
    with reactor.get(Enumeration.name).confined(bits, number):
        return reactor.guaranteed(claim, reactor.parameters.nodes.proof // 2)[0].least
