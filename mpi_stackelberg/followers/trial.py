"""The trial that ranks the engines for one model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linear.size import is_vast
from ..model.arrays import Floats
from .choice import EXACT, SOLE, is_dense
from .divisions.engine import DivisionPlans
from .engine import OPEN
from .enumeration.engine import Enumeration
from .fractions import Fractions
from .oracle import FollowerOracle
from .staged.blocks import Blocks
from .staged.bundles import Bundles
from .staged.engine import KeptHighs
from .staged.knapsacks import Knapsacks
from .staged.listing import Listing

_FIRST_WORK = 40_000
"""About a millisecond: enough for a special engine on the models that it is made for."""
_FRACTION_WORK = 2_000_000
"""If fractions need more for one x, the search uses floating point, and they check its claims."""
_GROWTH = 8
"""Each round of the trial has this many times the work of the one before."""
_SHARE_OF_PROOF = 100
"""The last round gives one x about this fraction of a final check's work."""
_COLD_SHARE = 10
"""The same for a cold start. All ranks wait for the trial."""
_VAST_WORK_PER_ENTRY = 300
"""Taken as the usual work where no trial measures it: what HiGHS needs to begin a MILP."""


class _Score(NamedTuple):
    """Less is better."""

    unsolved: int
    """The samples left at the first failure."""
    gap: float
    """The followers' gap there."""
    work: int
    overrun: int = 0
    """What the failed call took. With a limit below that, it would only fail in the same way."""


def rank_engines(oracle: FollowerOracle, samples: Sequence[Floats]) -> tuple[str, int]:
    """The engine that reacts to all samples with the least work, and its work for one.

    Work is counted, not timed, so every rank and every resume would choose the same. If none
    finishes, it is the one that got furthest, with no work.
    """
    bilevel = oracle.bilevel
    starts = [
        np.where(np.arange(bilevel.width) < bilevel.leader_count, point, 0.0) for point in samples
    ]
    if DivisionPlans.applies(bilevel):
        limit = oracle.parameters.work.proof // _SHARE_OF_PROOF
        score = _trial(oracle, DivisionPlans.name, starts, max(limit, _FIRST_WORK), np.inf)
        if not score.unsolved:
            return DivisionPlans.name, score.work // max(len(starts), 1)
    if is_dense(bilevel):
        return Enumeration.name, 0
    for kind in SOLE:
        if kind.applies(bilevel):
            score = _trial(oracle, kind.name, starts[:1], oracle.check_work, np.inf)
            return kind.name, score.work
    if not bilevel.trust.sums:
        score = _trial(oracle, Fractions.name, starts, _FRACTION_WORK, np.inf)
        if not score.unsolved:
            return Fractions.name, score.work // max(len(starts), 1)
    if is_vast(bilevel.at_fixed_x(bilevel.joint)):
        return _for_vast(oracle, starts)
    names = [kind.name for kind in EXACT if kind.applies(bilevel)]
    scores = {names[-1]: _Score(len(starts) + 1, np.inf, 0)}
    limit = _FIRST_WORK
    while starts and not oracle.halt:
        for name in names:
            best = min(scores.values())
            last = scores.get(name)
            if last is None or (last.unsolved and last.overrun < _allowed(oracle, limit, _GROWTH)):
                rival = np.inf if best.unsolved else best.work
                scores[name] = _trial(oracle, name, starts, limit, rival)
        best = min(scores.values())
        decided = not best.unsolved and limit > best.work / len(starts)
        if decided or limit > oracle.parameters.work.proof // _SHARE_OF_PROOF:
            break
        limit *= _GROWTH
    name = min(scores, key=scores.__getitem__)
    return name, 0 if scores[name].unsolved else scores[name].work // len(starts)


def _for_vast(oracle: FollowerOracle, starts: list[Floats]) -> tuple[str, int]:
    """One reaction by a general engine takes seconds here, so the shape decides among those."""
    bilevel = oracle.bilevel
    milp = bilevel.at_fixed_x(bilevel.joint)
    work = min(
        _VAST_WORK_PER_ENTRY * len(bilevel.milp.matrix.values),
        oracle.parameters.work.proof // _GROWTH,
    )
    if Listing.applies(bilevel):
        return Listing.name, len(milp.matrix.values)
    if starts and Knapsacks.applies(bilevel):
        score = _trial(oracle, Knapsacks.name, starts, work, np.inf)
        if not score.unsolved:
            return Knapsacks.name, score.work // len(starts)
    return (Blocks if Bundles.applies(milp) else KeptHighs).name, work


def _allowed(oracle: FollowerOracle, limit: int, cold: int) -> int:
    return min(cold * limit, max(limit, oracle.parameters.work.proof // _COLD_SHARE))


def _trial(
    oracle: FollowerOracle, name: str, starts: list[Floats], limit: int, rival: float
) -> _Score:
    """Passing the work of a `rival` that has finished is a failure too."""
    oracle.reset(())
    work = 0
    for done, start in enumerate(starts):
        cold = 1 if done else _GROWTH  # A job has one cold start for many reactions.
        answer = oracle.call(name, start, -np.inf, _allowed(oracle, limit, cold))
        work += answer.work // cold
        if answer.status == OPEN or work > rival:
            gap = answer.follower_bound - oracle.bilevel.joint.objective.value(answer.point)
            broken = oracle.violations(answer.point)[0]
            return _Score(len(starts) - done, np.inf if broken else gap, work, answer.work)
    return _Score(0, 0.0, work)
