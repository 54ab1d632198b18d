"""The final check of an island's candidates, and the result that the best one gives."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ..followers.reactor import Reactor
from ..model.goals import Groundwork, memberships
from ..model.program import Program
from ..model.reaction import Reaction, best_of
from ..model.result import Result, plain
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
        job = partial(Reactor.prove, known=claim, nodes=reactor.parameters.nodes.proof)
        [(checked, _)] = search.workers.map([job])
        if checked.gain != claim.gain:
            checked = search.stamped(checked)
        if checked.proved:
            best = best_of([best, checked])
        else:
            failed.append(checked)
    return best or best_of(failed) or best_of(waiting)


def choose(answers: Iterable[Reaction | None]) -> Reaction | None:
    """The best proved pair, or else the best unverified one."""
    answers = list(answers)
    return best_of(answers, proved=True) or best_of(answers)


def make_result(
    reactor: Reactor, groundwork: Groundwork, answer: Reaction | None, **run: Any
) -> Result:
    """The result for this answer. `groundwork` holds the best bound known."""
    program = reactor.program
    if not np.isnan(groundwork.goals).any():
        run["goals"] = [[plain(goal) for goal in pair] for pair in groundwork.goals]
        run["goals_proved"] = groundwork.goals_proved.tolist()
    bound = plain(program.objective(0, groundwork.bound))
    if answer is None:
        if is_closed(reactor, groundwork.bound, None):
            return Result(status="infeasible", **run)
        return Result(status="no_solution", leader_bound=bound, **run)

    values = program.values(answer.point)
    x, *y = (values[block].tolist() for block in program.problem.blocks)
    gains = program.gains @ answer.point
    objectives = [plain(program.objective(party, gain)) for party, gain in enumerate(gains)]
    optimal = answer.proved and is_closed(reactor, groundwork.bound, answer)
    bound = objectives[0] if optimal else bound
    return Result(
        status="optimal" if optimal else "feasible" if answer.proved else "unverified",
        leader_objective=objectives[0],
        leader_bound=bound,
        leader_gap=abs(bound - objectives[0]) / max(1, abs(objectives[0])),
        x=x,
        y=y,
        follower_objectives=objectives[1:],
        memberships=memberships(np.array(objectives, np.float64), groundwork.goals).tolist(),
        followers_gap=(answer.level_bound - answer.level) * _level_unit(program, groundwork),
        seconds_to_best=answer.seconds,
        **run,
    )


def _level_unit(program: Program, groundwork: Groundwork) -> float:
    """Satisfaction per unit of level. A lone follower's level runs over its widest range."""
    if program.problem.followers > 1 or program.problem.goals is not None:
        return 1.0
    widest = np.abs(program.gains[1]).sum() / abs(program.scales[1])
    return float(widest / (np.ptp(groundwork.goals[1]) or widest or 1.0))
