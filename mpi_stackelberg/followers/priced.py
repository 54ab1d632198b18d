"""Reactions where objectives hold products. At a fixed x they are linear:

    f(x, y) = (d + C x) y,   F(x, y) = c x + (d0 + C0 x) y

So the engine of a linear model gives the reaction, ties included. It holds for any products of a
leader's variable and a follower's.
"""

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import MOST_SPREAD
from ..structure.bilevel import Bilevel
from ..structure.rules import make_bilevel
from .engine import OPEN, Answer, Engine
from .staged.blocks import Blocks
from .staged.conflicts import Conflicts
from .staged.engine import KeptHighs, KeptLp

_ENGINES: tuple[type[Engine], ...] = (Conflicts, Blocks, KeptLp, KeptHighs)
"""The most special first. One that does not suit the rows gives up early."""
_SETUP_WORK = 60_000
_BLOCK_WORK = 25_000
"""What building the linear model and its engine costs, and more for each block."""


class Priced(Engine):
    name = "priced"

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return bool(bilevel.model.products)

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        model = self.bilevel.model.at_prices(point)
        linear = make_bilevel(model, None, self.bilevel.pessimistic, dominance=False)
        work = _SETUP_WORK + _BLOCK_WORK * len(linear.lower_levels)
        for kind in (each for each in _ENGINES if each.applies(linear)):
            engine = kind(linear, self.parameters, self.halt)
            answer = engine.react(point, -np.inf, work_limit - work)
            work += answer.work
            if answer.status != OPEN or work >= work_limit or self.halt:
                break
        answer = answer._replace(work=work)
        return answer._replace(status=OPEN, feasible=None) if self._hides_costs(point) else answer

    def _hides_costs(self, point: Floats) -> bool:
        """Whether a price is so high that floating point would lose the other coefficients."""
        model = self.bilevel.model
        terms = model.products
        stated = np.abs(np.append(model.objectives.values, terms.values))
        owners = np.append(model.objectives.rows, terms.parties)
        smallest = np.full(model.objectives.height, np.inf)
        np.minimum.at(smallest, owners, stated)
        return bool(
            (np.abs(terms.values * point[terms.x]) > MOST_SPREAD * smallest[terms.parties]).any()
        )
