"""Decisions for a leader who shuts the followers' variables.

With multipliers for their other rows, what the followers lose by a shut variable is its reduced
profit, whatever else is shut. That puts a price on each of the leader's variables, and the best x
at those prices is a small MILP. Noise on both gives many good decisions.
"""

from dataclasses import replace

import numpy as np

from ...followers.reactor import Findings, Reactor
from ...linear.branching import Branching
from ...model.reaction import Reaction
from .move import Move, Task

_CHOICE_NODES = 20_000
_PYTHON_NODES = 6_000


class Prices(Move):
    def __init__(self, reactor: Reactor) -> None:
        super().__init__(reactor)
        bilevel, milp, found = self.bilevel, self.bilevel.milp, reactor.interdiction
        assert found is not None
        lower = bilevel.at_fixed_x(bilevel.joint)
        upper, self._limits = bilevel.upper_level
        self._lp = Branching(replace(lower, integer=0 * lower.integer > 0), reactor.halt)
        self._rows = milp.matrix.take(bilevel.joint.rows)
        self._linked = self._rows.sum_rows(np.isin(self._rows.columns, bilevel.linking)) > 0
        self._usage, self._closures = (
            lower.matrix.transposed(),
            found.closures(bilevel.split)[0].transposed(),
        )
        self._leader = Branching(upper, reactor.halt)

    @classmethod
    def applies(cls, reactor: Reactor, starting: bool) -> bool:
        bilevel = reactor.bilevel
        opposed = (
            float(bilevel.leader_objective @ bilevel.follower_objective) < 0
            and bilevel.milp.bounded
            and not starting
        )
        return opposed and reactor.parameters.reaction != "ga" and reactor.interdiction is not None

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        reactor, bilevel, split = self.reactor, self.bilevel, self.bilevel.split
        point, profits = (
            reactor.point(self.parent(task, random)),
            bilevel.follower_objective[split:],
        )
        point[split:] = 0
        used, rows = self._rows.dot(point), bilevel.joint.rows
        self._lp.reset()
        self._leader.reset()
        limits = bilevel.limits[0][rows] - used, bilevel.limits[1][rows] - used
        work = self._lp.maximise(profits, limits, None, task.nodes).nodes
        duals = self._lp.row_duals * ~self._linked
        if not duals.any():  # This x leaves the followers no choice.
            duals = (
                ~self._linked * profits.sum() / (self._usage.values.sum() or 1) * random.random()
            )
        usage, harm = (
            self._usage.dot(duals),
            -(bilevel.leader_objective @ bilevel.follower_objective) / (profits @ profits),
        )
        known, found, runs = {member.x for member in task.members}, list[Reaction](), 0
        while work < task.nodes and not reactor.halt:
            factor = np.exp(random.normal(0, 10 ** random.uniform(-2.5, 0)))
            losses = np.maximum(profits - factor * usage, 0) * bilevel.milp.upper[split:]
            prices = bilevel.leader_objective[:split] + harm * self._closures.dot(losses)
            prices += random.normal(
                0, np.abs(prices).mean() * 10 ** random.uniform(-2.5, -0.5) + 1e-9, split
            )
            choice = self._leader.maximise(prices, self._limits, None, _CHOICE_NODES + 50 * split)
            work += choice.nodes + _PYTHON_NODES
            if choice.point is not None:
                point[:split] = choice.point
                if (key := reactor.key(point)) not in known:
                    known.add(key)
                    findings = reactor.value([point.copy()], task.cutoff)
                    found, work, runs = found + findings.reactions, work + findings.nodes, runs + 1
        return Findings(sorted(found, key=lambda each: each.merit)[-4:], work, runs)
