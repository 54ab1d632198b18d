"""The final check of an island's candidates, and whether an answer is good enough."""

import math
from collections.abc import Iterable
from typing import Any

from ..followers.reactor import Reactor
from ..model.reaction import Reaction, best_of
from .island import Search

_MOST_FAILURES = 3
_MOST_DOUBTS = 20


def reaches_target(reactor: Reactor, reaction: Reaction) -> bool:
    target = reactor.parameters.target
    if target is None:
        return False
    return reaction.gain + _slack(reactor) >= reactor.program.gain(0, target)


def is_closed(reactor: Reactor, bound: float, best: Reaction | None) -> bool:
    """Whether the bound leaves nothing better than this proved pair, or with None, nothing."""
    return bound == -math.inf if best is None else best.gain + _slack(reactor) >= bound


def _slack(reactor: Reactor) -> float:
    table = reactor.table
    return float(table.tolerances[table.gain_row] * table.spans[table.gain_row])


def settle(candidates: Iterable[Reaction], search: Search[Any]) -> Reaction | None:
    """Prove the candidates, best claim first, until no claim beats a proved value.

    Returns the best proved pair. Failing that, the best whose proof was at least tried: the
    others' values are more flattered still.
    """
    reactor = search.reactor
    waiting = sorted(candidates, key=lambda reaction: (reaction.merit, reaction.x), reverse=True)
    best = best_of(waiting, proved=True)
    waiting = [reaction for reaction in waiting if not reaction.proved]
    failed: list[Reaction] = []
    doubts = 0
    while waiting and len(failed) < _MOST_FAILURES and not reactor.halt:
        claim = waiting.pop(0)
        if not claim.feasible:  # Perhaps only because the GA found no reaction.
            doubts += 1
            if best is not None or doubts > _MOST_DOUBTS:
                break
        elif best is not None and claim.gain <= best.gain:
            break
        checked = search.checked(claim, reactor.parameters.nodes.proof)[0]
        if checked.proved:
            best = best_of([best, checked])
        else:
            failed.append(checked)
    return best or best_of(failed) or best_of(waiting)


def choose(answers: Iterable[Reaction | None]) -> Reaction | None:
    """The best proved pair, or else the best unverified one."""
    answers = list(answers)
    return best_of(answers, proved=True) or best_of(answers)
