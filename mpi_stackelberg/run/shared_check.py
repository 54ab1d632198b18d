"""One hard reaction, which all islands check together. Each takes a part of all y."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..followers.engine import PROVED
from ..followers.enumeration.engine import Enumeration
from ..followers.oracle import FollowerOracle
from ..leader.island import Search
from ..model.arrays import Ints
from ..model.reaction import Reaction
from ..parallel.team import Team

_PROOF_SHARE = 0.4
"""Of the time left. The proof failed in the search, so the guarantee gets more."""


def can_share(oracle: FollowerOracle, claim: Reaction) -> bool:
    """A pair has a guarantee without a proof only if its reaction is hard."""
    hard = not claim.proved and claim.guarantee > -math.inf
    return hard and oracle.engine == Enumeration.name and not len(oracle.bilevel.coupling_rows)


def check_together(team: Team, search: Search[Any], claim: Reaction) -> Reaction:
    """The claim with a proof, or else with the best guarantee. All heads call this, and get it."""
    oracle = search.oracle
    heads = team.heads
    halt = team.halt
    engine = oracle.get(Enumeration.name)
    depth = team.layout.islands.bit_length() - 1
    bits = heads.from_root(lambda: engine.undecided(oracle.point(claim), depth))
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
            if engine.prefers(oracle.point(found), oracle.point(best)):
                best = search.stamped(found)
        proved = all(proved for _, proved in answers)
        bound = min(max(found.follower_bound for found, _ in answers), claim.follower_bound)
        bound = best.follower_value if proved else max(bound, best.follower_value)
        return replace(best, proved=proved, follower_bound=bound, least=claim.least)

    with halt.sharing(_PROOF_SHARE):
        checked = in_all_parts(_prove, claim, preferred)
    if checked.proved:
        return checked
    return in_all_parts(_guarantee, checked, lambda each: replace(checked, least=min(each)))


def _prove(
    oracle: FollowerOracle, claim: Reaction, bits: Ints, number: int
) -> tuple[Reaction, bool]:
    """The best y among the claim's and those seen in the part, and whether all were seen."""
    oracle.reset(())
    with oracle.get(Enumeration.name).confined(bits, number):
        work_limit = oracle.parameters.work.proof
        answer = oracle.call(Enumeration.name, oracle.point(claim), -math.inf, work_limit)
    return oracle.describe(answer.point, False, answer.follower_bound), answer.status == PROVED


def _guarantee(oracle: FollowerOracle, claim: Reaction, bits: Ints, number: int) -> float:
    oracle.reset(())
    with oracle.get(Enumeration.name).confined(bits, number):
        return oracle.guaranteed(claim, oracle.parameters.work.proof // 2)[0].least
