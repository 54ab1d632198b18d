"""Reactions where objectives hold products. At a fixed x they are linear:

    f(x, y) = (d + C x) y,   F(x, y) = c x + (d0 + C0 x) y

So the engine of a linear model gives the reaction, ties included. It holds for any products of a
leader's variable and a follower's.

A solver without tolerances settles ties sooner: if the best y for f + e F is also best for f, with
e > 0, then no tie gives the leader more. For pessimistic ties, e < 0.
"""

import numpy as np

from ...linear.milp import Solver
from ...model.arrays import Floats
from ...model.parameters import Parameters
from ...model.tolerances import MOST_SPREAD, ROUNDING, real_tolerance
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from ...structure.rules import make_bilevel
from ..engine import OPEN, PROVED, Answer, Engine
from ..staged.blocks import Blocks
from ..staged.engine import KeptHighs, KeptLp
from .program import PricedProgram

_ENGINES: tuple[type[Engine], ...] = (Blocks, KeptLp, KeptHighs)
"""The most special first. One that does not suit the rows gives up early."""
_SETUP_WORK = 60_000
_BLOCK_WORK = 25_000
"""What building the linear model and its engine costs, and more for each block."""


class Priced(Engine):
    name = "priced"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self.program = PricedProgram(bilevel, halt)
        self._sizes = bilevel.joint.objective.rows.matrix.largest()
        self._steps = bilevel.joint.objective.rows.matrix.smallest()
        self._smallest = _smallest_beside(bilevel)
        self._is_untied = (
            bilevel.stakes is not None
            and bilevel.model.countable
            and bilevel.model.integral[1:].all()
        )
        """Whether any best y will do, and the followers' values are whole."""

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return bool(bilevel.model.products) and not bilevel.is_quadratic

    def reset(self, key: tuple[int, ...]) -> None:
        self.program.reset()

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        answer = Answer(OPEN, point, np.inf, 0)
        if self._is_untied:
            return self._untied(point, cutoff, work_limit)
        plain = not (len(self.bilevel.coupling_rows) or len(self.bilevel.completed))
        if plain:
            for solver in self.program.sharp:
                if answer.status == OPEN and answer.work < work_limit:
                    answer = self._perturbed(solver, answer, work_limit)
        if answer.status == OPEN and answer.work < work_limit and not self.halt:
            answer = self._as_linear(answer.point, answer.work, work_limit)
        return answer._replace(status=OPEN, feasible=None) if self._hides_costs(point) else answer

    def _untied(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        x, start = np.split(point, [self.bilevel.leader_count])
        enough = np.inf
        if cutoff > -np.inf and (loss := self.bilevel.loss):
            enough = (self.bilevel.leader_objective[: len(x)] @ x - cutoff) / loss
        best = self.program.best(x, start, work_limit, enough)
        status = PROVED if best.proved else OPEN
        if best.point is None:
            return Answer(status, point, best.bound, best.work, False if best.proved else None)
        return Answer(status, np.append(x, best.point), best.bound, best.work)

    def _perturbed(self, solver: Solver, known: Answer, work_limit: int) -> Answer:
        bilevel = self.bilevel
        x, start = np.split(known.point, [bilevel.leader_count])
        profits = self.program.profits(x)
        limits = self.program.limits(x)
        first = solver.maximise(profits, limits, start, work_limit - known.work)
        known = known._replace(work=known.work + first.work + _SETUP_WORK // 6 + len(start))
        if first.point is None:
            return known
        known = known._replace(point=np.append(x, first.point))
        if not first.proved:
            return known

        # The least e at which rounding hides less of F than the leader's tolerance.
        blocks = bilevel.blocks
        stated = np.abs(bilevel.follower_objective[bilevel.leader_count :])
        sizes = self._sizes + np.bincount(blocks, (stated + np.abs(profits)) * np.abs(first.point))
        slack = bilevel.model.slack(bilevel.model.values(known.point)[0]) or 0.5
        share = ROUNDING * sizes * len(sizes) / slack * (-1 if bilevel.pessimistic else 1)
        leaning = profits + share[blocks] * self.program.profits(x, of_leader=True)
        second = solver.maximise(leaning, limits, first.point, work_limit)
        known = known._replace(work=known.work + second.work)
        if second.point is None or not second.proved:
            return known
        losses = np.bincount(blocks, profits * (first.point - second.point))
        if (losses > real_tolerance(sizes, self._steps) / 100).any():
            return known
        return Answer(PROVED, np.append(x, second.point), -np.inf, known.work)

    def _as_linear(self, point: Floats, work: int, work_limit: int) -> Answer:
        model = self.bilevel.model.at_prices(point)
        linear = make_bilevel(model, None, self.bilevel.pessimistic, dominance=False)
        work += _SETUP_WORK + _BLOCK_WORK * len(linear.lower_levels)
        for kind in (each for each in _ENGINES if each.applies(linear)):
            engine = kind(linear, self.parameters, self.halt)
            answer = engine.react(point, -np.inf, work_limit - work)
            work += answer.work
            if answer.status != OPEN or work >= work_limit or self.halt:
                break
        return answer._replace(work=work)

    def _hides_costs(self, point: Floats) -> bool:
        """Whether a price is so high that floating point would lose the other coefficients."""
        terms = self.bilevel.model.products
        return bool((np.abs(terms.values * point[terms.x]) > MOST_SPREAD * self._smallest).any())


def _smallest_beside(bilevel: Bilevel) -> Floats:
    """For each product, the least coefficient that its party has in the product's block."""
    model = bilevel.model
    terms = model.products
    first = bilevel.leader_count
    own = model.objectives.where(model.objectives.columns >= first)
    blocks = bilevel.blocks[np.append(own.columns, terms.y) - first]
    sums = 2 * blocks + (np.append(own.rows, terms.parties) > 0)
    smallest = np.full(2 * len(bilevel.lower_levels), np.inf)
    np.minimum.at(smallest, sums, np.abs(np.append(own.values, terms.values)))
    return smallest[sums[len(own.values) :]]
