"""How the islands divide their work: among the methods of proof, and between proof and search."""

import math

from ..model.parameters import Parameters
from ..proof.choice import METHODS
from .status import Progress, Status

MEETING_INTERVAL = 10
"""Generations. With rare migration, the islands must still learn that they may stop."""

PROBE = 4_000_000
"""Work after which a method's progress says something: about one round of one island."""
_PROBE_SHARE = 0.25
"""Of the best method's work, for one that has yet to show its progress."""
_SOON = 5e8
"""With a method that seems to need less work than this, ten seconds, probes get less and less."""
_LEAST_SHARE = 0.06
"""Of the best method's work, for every other. Forecasts can be far off."""
_BOUND_SHARE = 0.5
"""While none seems able to finish, the best is that with the best bound. The others share this."""
_CAUTION = 25
"""Trees mostly need so many times what their first nodes suggest, or have cost."""
_CONCAVITY = 4
"""A bound moves fast at first. With half of the gap closed, a sixteenth counts as done."""

YOUNG = 50_000_000
"""A proof's first second says little about its end."""
_MOVED = 0.25
"""Of the root's gap."""
_HOPE = 2e10
"""The proof gets its full share while it seems to need less work than this."""
_PATIENCE = 30
"""It also does while it needs less than so many times what the run has had."""
_HOPELESS_SHARE = 0.08
"""Enough to keep the bound moving, and to notice if the proof comes within reach."""
_NEEDLESS = 0.3
"""Of its usual work, for the search while an enumeration is soon to have tried every x."""
_COARSE_SHARE = 0.7
"""A method with large steps overruns its work, so it is offered less."""


def work_left(name: str, status: Status) -> float:
    """The work that a method seems still to need, from samples, closed nodes or the closed gap."""
    progress = status.proofs[name]
    if METHODS[name].bounds_only or not progress.work or not progress.open_nodes:
        return math.inf
    if progress.sampled_work:
        return progress.sampled_work
    done = max(1 - float(progress.open_share), _closed(progress, status) ** _CONCAVITY)
    return progress.work * (1 - done) / done if done > 0 else math.inf


def _closed(progress: Progress, status: Status) -> float:
    gap = status.root_bound - status.incumbent
    return min(max((status.root_bound - progress.bound) / gap, 0), 1) if 0 < gap < math.inf else 0.0


def _cautious(name: str, status: Status) -> float:
    left = work_left(name, status)
    if not METHODS[name].steady:
        left = _CAUTION * max(left, status.proofs[name].work)
    return min(left, _HOPE)


def turns(status: Status) -> list[str]:
    """The methods, in the order in which they get work. Each one's total follows its share."""
    names = sorted(status.proofs, key=list(METHODS).index)
    left = {name: _cautious(name, status) for name in names}
    least = min(left.values(), default=_HOPE)
    holder = min(names, key=lambda name: status.proofs[name].bound, default=None)

    def share(name: str) -> float:
        if not status.proofs[name].open_nodes:
            return 0.0
        if METHODS[name].grain and METHODS[name].likely:
            return 1.0
        if status.proofs[name].work < (1 if METHODS[name].steady else PROBE):
            return (
                1.0
                if name == names[0]
                else _PROBE_SHARE * min(least / _SOON, 1) ** (not METHODS[name].steady)
            )
        if least < _HOPE:
            return max(_LEAST_SHARE, ((least + PROBE) / (left[name] + PROBE)) ** 2)
        return 1.0 if name == holder else _BOUND_SHARE / len(names)

    def claim(name: str) -> tuple[bool, float]:
        return _is_ending(name, status), share(name) / (status.proofs[name].work + PROBE)

    return sorted(names, key=claim, reverse=True)


def _is_ending(name: str, status: Status) -> bool:
    """Whether a short proof seems half done, so that the others' probes would only delay it."""
    return work_left(name, status) <= status.proofs[name].work < YOUNG


def _is_stuck(alive: list[str], status: Status) -> bool:
    """Whether trees have long left the bound near the root's. Their closed nodes then flatter."""
    if not math.isfinite(status.root_bound - status.incumbent):
        return False
    return sum(status.proofs[name].work for name in alive) > 2 * YOUNG and not any(
        METHODS[name].steady or _closed(status.proofs[name], status) > _MOVED for name in alive
    )


def proof_share(parameters: Parameters, status: Status, first: str, last_best: float) -> float:
    """Of a generation's work, while `first` has its turn. `last_best` is of the meeting before."""
    full = parameters.search.tree
    alive = [name for name, progress in status.proofs.items() if progress.open_nodes]
    if not alive:
        return 0.0
    if METHODS[first].stint:
        progress = status.proofs[first]
        has_gained = status.cutoff.beyond(progress.bound) < status.root_bound
        if status.root_bound < math.inf and progress.work > _SOON / 2 and not has_gained:
            return full / 4
        return full if status.proofs[first].open_share < 1 else full / 2
    if METHODS[first].likely and METHODS[first].grain:
        return full * _COARSE_SHARE
    if any(METHODS[name].steady and work_left(name, status) < _SOON for name in alive):
        return 1 - (1 - full) * _NEEDLESS
    if any(METHODS[name].likely for name in alive):
        return full
    spent = status.generation * parameters.search.work * (parameters.islands or 1)
    left = min(work_left(name, status) for name in alive)
    if left < max(_HOPE, _PATIENCE * spent):
        is_long = left > _SOON and sum(status.proofs[name].work for name in alive) > YOUNG
        if is_long and status.incumbent > last_best:  # A better pair will spare it nodes.
            return full / 4
        return full / 2 if _is_stuck(alive, status) else full
    if any(
        METHODS[name].bounds_only and status.proofs[name].bound <= status.bound for name in alive
    ):
        return full / 2
    young = any(status.proofs[name].work < YOUNG / len(alive) for name in alive)
    return full / 2 if young else full * _HOPELESS_SHARE
