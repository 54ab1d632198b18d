"""Where a run's time went, and what stands behind a bound that is weak or missing."""

from typing import NamedTuple

import numpy as np

from ..model.result import shown
from ..runlog.contents import RunLog
from .summary import counted, time_by_rank

UNRECORDED = "not recorded, or compiling"
_LITTLE = 0.15
_MOST = 0.5
"""Shares of the time."""


class Spent(NamedTuple):
    kind: str
    part: str
    seconds: float
    """On all ranks."""
    share: float


def time_by_part(log: RunLog) -> list[Spent]:
    """The longest first. It is empty for a log that does not tell."""
    if not len(log.time.get("part", ())):
        return []
    by_rank = {kind: float(each.sum()) for kind, each in time_by_rank(log).items()}
    sums: dict[tuple[str, str], float] = {}
    for kind, part, seconds in zip(*(log.time[name] for name in Spent._fields[:3]), strict=True):
        sums[kind, part] = sums.get((kind, part), 0.0) + float(seconds)
    sums["run", UNRECORDED] = max(by_rank["computing"] - sum(sums.values()), 0.0)
    sums |= {("run", kind): by_rank[kind] for kind in ("waiting", "messaging")}
    total = sum(sums.values()) or 1.0
    spent = [Spent(*key, seconds, seconds / total) for key, seconds in sums.items()]
    return sorted(spent, key=lambda each: -each.seconds)


def about_the_bound(log: RunLog) -> list[str]:
    """Sentences for a run that ended with a gap."""
    result = log.result
    if result.status not in ("feasible", "unverified", "no_solution") or not result.stopped_by:
        return []
    bounds = log.history["bound"][:, 0]
    known = bounds[np.isfinite(bounds)]
    if result.leader_bound is None:
        lines = [
            "There is no bound. The relaxation, in which the leader picks y too, gives none where "
            "it is unbounded or its objective has products, and no method has bounded its root."
        ]
    elif not len(known) or known[0] == result.leader_bound:
        lines = [f"The bound has stayed at {shown(result.leader_bound)}, the first that was found."]
    else:
        last = int(np.argmax(bounds == known[-1])) + 1
        lines = [
            f"The bound went from {shown(known[0])} to {shown(result.leader_bound)}, and last "
            f"moved in generation {last} of {result.generations}."
        ]
    return lines + _about_the_work(log)


def _about_the_work(log: RunLog) -> list[str]:
    spent = time_by_part(log)
    if not spent:
        return []
    proof, reactions = (
        sum(each.share for each in spent if each.kind == kind) for kind in ("proof", "reactions")
    )
    if reactions > _MOST:
        calls = int(log.engines["calls"].sum())
        each = log.engines["seconds"].sum() / max(calls, 1)
        return [
            f"Reactions took {reactions:.0%} of the time: {counted(calls, 'call')} of {each:.2g} s "
            "each. The proof learns from one reaction at a time, so more ranks help most."
        ]
    if not len(log.proof["part"]):
        return ["No method of proof has worked. The line on the structure says which hold."]
    if proof < _LITTLE:
        return [
            f"The proof had {proof:.0%} of the time. It gets little while no method seems able to "
            "finish; a larger --search-tree gives it more."
        ]
    return [
        f"The proof had {proof:.0%} of the time, so what is left is the relaxation's weakness. "
        "Tighter bounds and smaller big Ms make it stronger."
    ]
