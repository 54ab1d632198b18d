"""The best x for a y in hand, as a MILP over a part of x."""

import numpy as np

from ...followers.exact.engine import Enumeration
from ...followers.reactor import Findings, Reactor
from ...linear.branching import Branching
from ...linear.milp import Milp
from .move import Move, Task
from .neighbourhood import related

_CALL_NODES = 5000


class Resolve(Move):
    """If the followers' rows get no looser, y stays their reaction. Half of the tries risk more."""

    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        self._columns = self.bilevel.milp.matrix.transposed()
        self._theirs = np.isin(np.arange(self._columns.width), self.bilevel.follower_rows)

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        useful = (
            reactor.bilevel.gain[: reactor.bilevel.split].any() and reactor.bilevel.milp.bounded
        )
        general = reactor.engine != Enumeration.name and reactor.parameters.reaction != "ga"
        return useful and general and not starting

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, bilevel, milp = self.reactor, self.bilevel, self.bilevel.milp
        current, found, work, size = self.parent(task, random), [], 0, 10 ** random.uniform(1.5, 3)
        while work < task.nodes and not reactor.halt:
            point = bilevel.extended(reactor.point(current))
            free = related(milp.matrix, self._columns, bilevel.split, point, int(size), random)
            part = self._columns.take(free).transposed()
            rows = np.flatnonzero((np.diff(part.starts) > 0) | (not current.feasible))
            part, activity = part.take(rows), milp.matrix.dot(point)[rows]
            own = part.dot(point[free])
            least, most = (side[rows] - activity + own for side in bilevel.limits)
            if random.random() < 0.5:
                kept = self._theirs[rows] & (random.random(len(rows)) > random.choice([0, 0.1]))
                least = np.where(kept & (most < np.inf), np.maximum(least, own), least)
                most = np.where(
                    kept & (bilevel.limits[0][rows] > -np.inf), np.minimum(most, own), most
                )
            solver = Branching(
                Milp(part, milp.lower[free], milp.upper[free], milp.integer[free]), reactor.halt
            )
            outcome = solver.maximise(
                bilevel.gain[free], (least, most), point[free], task.nodes // 3
            )
            work += outcome.nodes + 4 * _CALL_NODES + len(milp.matrix.values)
            size *= 1.5 if outcome.proved else 0.6
            if outcome.point is not None and (outcome.point != point[free]).any():
                point[free] = outcome.point
                reaction, nodes = reactor.react(point[: bilevel.width])
                assert reaction is not None
                found, work = [*found, reaction], work + nodes
                current = max(current, reaction, key=lambda each: each.merit)
            elif size > 3 * bilevel.split:
                break
        return Findings(sorted(found, key=lambda r: r.merit)[-2:], work, len(found))
