"""The final check of an island's candidates, and whether an answer is good enough."""

import math
from collections.abc import Iterable
from typing import Any

from ..followers.reactor import Reactor
from ..model.reaction import Reaction, best_of, surest_of
from .island import Search

_MOST_FAILURES = 3
_MOST_DOUBTS = 20


def reaches_target(reactor: Reactor, gain: float) -> bool:
    target, program = reactor.parameters.target, reactor.program
    return target is not None and gain + program.slack(gain) >= program.scaled(0, target)


def is_closed(reactor: Reactor, bound: float, best: Reaction | None) -> bool:
    """Whether the bound leaves nothing better than this proved pair, or with None, nothing."""
    if best is None:
        return bound == -math.inf
    return best.gain >= bound or bound < reactor.program.beyond(best.gain)


def settle(
    candidates: Iterable[Reaction], search: Search[Any], done: Reaction | None = None
) -> Reaction | None:
    """Check the candidates, best claim first, until no claim beats a guarantee.

    Returns the pair with the best guarantee. Failing that, the best whose proof was at least
    tried: the others' values are more flattered still. `done` has had its check.
    """
    reactor = search.reactor
    candidates = [each for each in candidates if done is None or each.x != done.x]
    waiting = sorted(candidates, key=lambda reaction: (reaction.merit, reaction.x), reverse=True)
    best = surest_of([done, *(each for each in waiting if each.guarantee > -math.inf)])
    waiting = [reaction for reaction in waiting if not reaction.proved]
    failed: list[Reaction] = []
    doubts = 0
    while waiting and len(failed) < _MOST_FAILURES and not reactor.halt:
        claim = waiting.pop(0)
        if not claim.feasible:  # Perhaps only because no reaction was found.
            doubts += 1
            if best is not None or doubts > _MOST_DOUBTS:
                break
        elif best is not None and claim.gain <= best.guarantee and claim.x != best.x:
            break
        checked = search.checked(claim, reactor.parameters.nodes.proof)[0]
        if checked.guarantee > -math.inf:
            best = surest_of([checked, best if best and best.x != checked.x else None])
        failed += [] if checked.proved else [checked]
    return best or best_of(failed) or best_of(waiting)
