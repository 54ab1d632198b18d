"""Decisions for a leader who shuts the followers' variables.

With multipliers for their other rows, what the followers lose by a shut variable is its reduced
profit, whatever else is shut. That puts a price on each of the leader's variables, and the best x
at those prices is a small MILP. Noise on both gives many good decisions.
"""

from dataclasses import replace

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.branching import Branching
from ...model.reaction import Reaction
from .move import Move, Task

_DUAL_NOISE = -2.5, 0
_PRICE_NOISE = -2.5, -0.5
"""Relative, as powers of ten. Little noise finds the best x again, and much finds new ones."""
_CHOICE_WORK = 20_000
"""For the leader's MILP. The prices are noisy, so a first dive will do."""
_PYTHON_WORK = 6_000
"""What the Python around one such MILP costs."""


class Prices(Move):
    name = "prices"

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        milp = self.bilevel.milp
        found = oracle.interdiction
        assert found is not None
        lower = bilevel.at_fixed_x(bilevel.joint)
        upper, self._limits = bilevel.upper_level
        self._lp = Branching(replace(lower, integer=0 * lower.integer > 0), oracle.halt)
        self._rows = milp.matrix.take(bilevel.joint.rows)
        self._linked = self._rows.sum_rows(np.isin(self._rows.columns, bilevel.linking)) > 0
        self._usage = lower.matrix.transposed()
        self._closures = found.closures(bilevel.leader_count)[0].transposed()
        self._leader = Branching(upper, oracle.halt)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        opposed = bilevel.harm > 0 and bilevel.milp.bounded and not starting
        return opposed and oracle.parameters.reaction != "ga" and oracle.interdiction is not None

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        bilevel = self.bilevel
        leader_count = self.bilevel.leader_count
        point = oracle.point(self.parent(task, random))
        profits = bilevel.follower_objective[leader_count:]
        point[leader_count:] = 0
        used = self._rows.dot(point)
        rows = bilevel.joint.rows
        self._lp.reset()
        self._leader.reset()
        limits = bilevel.limits[0][rows] - used, bilevel.limits[1][rows] - used
        work = self._lp.maximise(profits, limits, None, task.work).work
        duals = self._lp.row_duals * ~self._linked
        if not duals.any():  # This x leaves the followers no choice.
            duals = (
                ~self._linked * profits.sum() / (self._usage.values.sum() or 1) * random.random()
            )
        usage = self._usage.dot(duals)
        known = {member.x for member in task.members}
        found = list[Reaction]()
        runs = 0
        while work < task.work and not oracle.halt:
            factor = np.exp(random.normal(0, 10 ** random.uniform(*_DUAL_NOISE)))
            losses = np.maximum(profits - factor * usage, 0) * bilevel.milp.upper[leader_count:]
            prices = bilevel.harm * self._closures.dot(losses)
            prices += bilevel.leader_objective[:leader_count]
            prices += random.normal(
                0, np.abs(prices).mean() * 10 ** random.uniform(*_PRICE_NOISE) + 1e-9, leader_count
            )
            choice = self._leader.maximise(
                prices, self._limits, None, _CHOICE_WORK + 50 * leader_count
            )
            work += choice.work + _PYTHON_WORK
            if choice.point is not None:
                point[:leader_count] = choice.point
                if (key := oracle.key(point)) not in known:
                    known.add(key)
                    findings = oracle.value([point.copy()], task.cutoff)
                    found = found + findings.reactions
                    work += findings.work
                    runs += 1
        return Findings(sorted(found, key=lambda each: each.merit)[-4:], work, runs)
