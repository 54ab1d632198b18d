"""Each trip's best path, by label correction (Bellman 1958; Moore 1959).

    V(source) = 0,   V(w) = max over the arcs (v, w) of V(v) + p(v, w)

It holds where no cycle earns anything, and the path keeps the arcs' bounds. Both are checked.
"""

from typing import NamedTuple

import numpy as np

from ...linear.milp import Limits, Milp, Outcome, Solver
from ...model.arrays import Bits, Floats, Ints
from ...runtime.halt import Halt
from ...runtime.jit import inner, kernel
from ...structure.trips import Trips

_CALL_WORK = 600
"""What the Python around one call costs."""
_ARCS_PER_UNIT = 5
"""Arcs that are looked at in about one work unit."""


class _Labels(NamedTuple):
    values: Floats
    last_arcs: Ints
    queue: Ints
    queued: Bits


class Paths(Solver):
    """The rows' limits are those that the trips were read from."""

    def __init__(self, milp: Milp, halt: Halt, trips: Trips) -> None:
        super().__init__(milp, halt)
        self._trips = trips
        count = len(trips.starts)
        self._labels = _Labels(
            np.zeros(count),
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.zeros(count, np.uint8),
        )
        demands = trips.demands[np.searchsorted(trips.firsts, trips.tails, "right") - 1]
        self._bounded = np.flatnonzero((milp.lower > 0) | (milp.upper < demands))

    @classmethod
    def applies(cls, milp: Milp) -> bool:
        return True

    def maximise(
        self, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
    ) -> Outcome:
        point = np.zeros(len(cost))
        found, arcs = _route(self._trips, self._labels, cost, point, bool(cost.max() > 0))
        work = _CALL_WORK + arcs // _ARCS_PER_UNIT
        if len(at := self._bounded):
            found &= bool(
                ((self.milp.lower[at] <= point[at]) & (point[at] <= self.milp.upper[at])).all()
            )
        return Outcome(point, True, -np.inf, work) if found else Outcome(None, False, np.inf, work)


@kernel
def _route(
    trips: Trips, labels: _Labels, profits: Floats, flows: Floats, earning: bool
) -> tuple[bool, int]:
    """Whether every trip has a best path, and the arcs looked at. `earning`: some arc earns."""
    work = 0
    for trip in range(len(trips.sources)):
        for anywhere in range(1 if earning else 0, -1, -1):  # A cycle may lie off the way.
            arcs = _correct(trips, labels, profits, trip, anywhere > 0, earning)
            work += abs(arcs)
            if arcs < 0:
                return False, work
        node = trips.sinks[trip]
        steps = trips.firsts[trip + 1] - trips.firsts[trip]
        while node != trips.sources[trip]:
            steps -= 1
            if labels.values[node] == -np.inf or steps < 0:
                return False, work
            flows[labels.last_arcs[node]] = trips.demands[trip]
            node = trips.tails[labels.last_arcs[node]]
    return True, work


@inner
def _correct(
    trips: Trips, labels: _Labels, profits: Floats, trip: int, anywhere: bool, earning: bool
) -> int:
    """From the source, or from `anywhere`. Returns the arcs looked at, negated if a cycle earns."""
    values = labels.values
    count = trips.firsts[trip + 1] - trips.firsts[trip]
    sink = trips.sinks[trip]
    front = 0
    back = 0
    waiting = 0
    work = count
    for node in range(trips.firsts[trip], trips.firsts[trip + 1]):
        labels.queued[node] = anywhere or node == trips.sources[trip]
        values[node] = 0.0 if labels.queued[node] else -np.inf
        if labels.queued[node]:
            labels.queue[back] = node
            back += 1
            waiting += 1
    for _ in range(count * count + 1):
        if not waiting:
            return work
        node = labels.queue[front]
        front = 0 if front == count else front + 1
        waiting -= 1
        labels.queued[node] = 0
        here = values[node]
        if here <= values[sink] and not earning:
            continue
        work += 3 + trips.starts[node + 1] - trips.starts[node]
        for place in range(trips.starts[node], trips.starts[node + 1]):
            arc = trips.leaving[place]
            head = trips.heads[arc]
            if here + profits[arc] > values[head]:
                values[head] = here + profits[arc]
                labels.last_arcs[head] = arc
                if not labels.queued[head]:
                    labels.queued[head] = 1
                    labels.queue[back] = head
                    back = 0 if back == count else back + 1
                    waiting += 1
    return -work
