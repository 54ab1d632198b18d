"""The MILP of a toll problem (program.py), in SCIP."""

from typing import Self

import numpy as np

from ...followers.oracle import FollowerOracle
from ...nonlinear.program import Program
from ...nonlinear.scip import Solved
from ..by_scip import ByScip
from ..facts import VALUE_ROWS
from .program import lowest_prices, toll_program


class Tolls(ByScip):
    name = "tolls"
    needs = VALUE_ROWS
    cuts = True

    def __init__(self, oracle: FollowerOracle, program: Program, unit: float) -> None:
        super().__init__(oracle)
        self.base = program
        self.unit = unit

    @classmethod
    def build(cls, oracle: FollowerOracle) -> Self | None:
        found = toll_program(oracle.bilevel)
        return found and cls(oracle, *found)

    def examine(self, program: Program, solved: Solved) -> bool:
        model = self.model
        for values in solved.points[:1]:
            better = self.polished(program, values)
            x = (values if better is None else better)[: model.leader_count]
            point = np.append(x + lowest_prices(self.bilevel), model.lower[model.leader_count :])
            self.value(
                np.clip(np.where(model.integer, np.round(point), point), model.lower, model.upper)
            )
        return False
