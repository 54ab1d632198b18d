"""The followers' program, kept while the prices change its objective."""

import numpy as np

from ...linear.branching import Branching
from ...linear.highs import Highs
from ...linear.milp import Limits, Outcome, Solver
from ...linear.tabu import Tabu
from ...model.arrays import Floats
from ...runtime.halt import Halt
from ...structure.bilevel import Bilevel
from ...structure.trips import find_trips
from ..staged.blocks import Blocks
from ..staged.conflicts import Conflicts
from ..staged.knapsacks import Knapsacks
from .paths import Paths

_QUICK_WORK = 30_000
"""For each block. If an exact solver needs more, tabu search gives the estimates."""
_TREE_WORK = 5_000_000
"""A tenth of a second, in which HiGHS would mostly not get past its root."""
_CALL_WORK = 1500
"""What the Python around one reaction costs."""
_COLUMNS_PER_UNIT = 10
"""Of a pass over all columns."""


class PricedProgram:
    """Its vectors run over the `joint` columns."""

    def __init__(self, bilevel: Bilevel, halt: Halt) -> None:
        self._bilevel = bilevel
        milp = bilevel.at_fixed_x(bilevel.joint)
        count = bilevel.leader_count
        terms = bilevel.model.products
        self._linear = bilevel.follower_objective[count:], bilevel.leader_objective[count:]
        self._terms = [
            (terms.x[own], terms.y[own] - count, terms.values[own])
            for own in (terms.parties > 0, terms.parties == 0)
        ]
        self._by_x = bilevel.milp.matrix.take(bilevel.joint.rows).take_columns(np.arange(count))
        self._limits = bilevel.limits_of(bilevel.joint.rows)

        self.sharp: list[Solver] = []
        """Solvers without a tolerance: only rounding can hide a better point from them."""
        if trips := find_trips(bilevel):
            self.sharp.append(Paths(milp, halt, trips))
        special = Knapsacks.solver, Conflicts.solver
        self.sharp += [kind(milp, halt) for kind in special if kind.applies(milp)]
        self._milp = milp
        self._halt = halt
        self._general: Solver | None = None
        self._highs = Highs(milp, halt)
        self._tabu = Tabu(milp, halt, self._limits) if Tabu.applies(milp) else None
        self.reset()

    def reset(self) -> None:
        self._sharp_work = 0
        """For its last program. Our tree may be quicker than a large table."""
        self.is_hard = False
        """Whether estimates come from tabu search."""
        for solver in filter(None, [*self.sharp, self._general, self._highs, self._tabu]):
            solver.reset()

    def profits(self, x: Floats, of_leader: bool = False) -> Floats:
        """What a unit of each y is worth at these prices."""
        prices, items, values = self._terms[of_leader]
        profits = self._linear[of_leader].copy()
        np.add.at(profits, items, values * x[prices])
        return profits

    def limits(self, x: Floats) -> Limits:
        if not len(self._by_x.values):
            return self._limits
        used = np.zeros(len(self._bilevel.limits[0]))
        rows = self._bilevel.joint.rows
        used[rows] = self._by_x.dot(x)
        least, most = self._bilevel.room(used)
        return least[rows], most[rows]

    def best(self, x: Floats, start: Floats, work_limit: int, enough: float = np.inf) -> Outcome:
        """By the first solver that finishes. Our tree has no cuts, so HiGHS soon takes over.

        HiGHS is not asked for more than a y that is worth `enough`.
        """
        self._highs.enough = enough
        profits = self.profits(x)
        limits = self.limits(x)
        turns = [(self._general_solver(), self._sharp_work)] * (self._sharp_work > _QUICK_WORK)
        turns += [(solver, work_limit) for solver in self.sharp]
        turns += [(self._general_solver(), min(work_limit, _TREE_WORK)), (self._highs, work_limit)]
        known = Outcome(None, False, np.inf, _CALL_WORK)
        for solver, most in turns:
            has_enough = known.point is not None and profits @ known.point >= enough
            if known.proved or known.work >= work_limit or (has_enough and solver is self._highs):
                break
            outcome = solver.maximise(profits, limits, start, most)
            if solver in self.sharp and outcome.proved:
                self._sharp_work = outcome.work
            start = start if outcome.point is None else outcome.point
            point = known.point if outcome.point is None else outcome.point
            bound = min(known.bound, outcome.bound)
            known = Outcome(point, outcome.proved, bound, known.work + outcome.work)
        return known

    def dive(self, x: Floats, start: Floats | None, work_limit: int) -> Outcome:
        """The best y that a little work finds. Only a path is cheaper than the first LP."""
        is_path = self.sharp and isinstance(self.sharp[0], Paths)
        solver = self.sharp[0] if is_path else self._general_solver()
        return solver.maximise(self.profits(x), self.limits(x), start, work_limit)

    def estimate(self, x: Floats, profits: Floats, start: Floats | None, most: int) -> Outcome:
        """A good y for these profits, quickly. `most` limits the work if there is no quick way."""
        limits = self.limits(x)
        work = len(profits) // _COLUMNS_PER_UNIT
        if not self.is_hard:
            own = _QUICK_WORK * len(self._bilevel.lower_levels) if self._tabu else most
            for solver in self.sharp:
                outcome = solver.maximise(profits, limits, start, own)
                work += outcome.work
                if outcome.proved:
                    return outcome._replace(work=work)
            outcome = self._general_solver().maximise(profits, limits, start, own)
            work += outcome.work
            if outcome.proved or not self._tabu:
                return outcome._replace(work=work)
        assert self._tabu
        outcome = self._tabu.maximise(profits, limits, start, most)
        self.is_hard = outcome.point is not None
        if not self.is_hard:
            work += outcome.work
            outcome = self._general_solver().maximise(profits, limits, start, most)
        return outcome._replace(work=work + outcome.work)

    def _general_solver(self) -> Solver:
        if self._general is None:
            kinds = Blocks.solver, Branching, Highs
            kind = next(kind for kind in kinds if kind.applies(self._milp))
            self._general = kind(self._milp, self._halt)
        return self._general
