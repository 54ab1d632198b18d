"""Each objective's minimum and maximum over all rows: the default goals, and a leader's bound."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..followers.bits.table import FREE, with_objective
from ..followers.choice import has_few_rows
from ..followers.enumeration.engine import Enumeration
from ..linear.branching import Branching
from ..linear.greedy import Greedy
from ..linear.highs import Highs
from ..linear.milp import Limits, Milp, Outcome
from ..linear.size import is_vast
from ..model.arrays import Array, Floats
from ..model.parameters import Parameters
from ..model.scaled import ScaledModel
from ..model.tolerances import ROUNDING, UNIT_GAP
from ..runtime.halt import Halt
from ..structure.bilevel import Bilevel
from .local_extremes import local_extremes

BOUND = 2
"""In place of a side: the leader's best over what the followers' interest leaves of the bounds."""

_SHOWN_ONLY_WORK = 500_000
"""Goals that cannot change the answer may not delay it."""
_POINT_SHARE = 10
"""Without the leader's products the program bounds nothing, and gets this part of the work."""
_OWN_SHARE = 20
"""Our tree has no cuts, so HiGHS takes over after this part of the work."""

_HIGHS_WORK_PER_COLUMN = 1_000_000
"""On a few dense rows, with less, HiGHS adds nothing to what the enumeration found."""

_MANY = 50
"""Of more programs, an equal share of the time would let none finish. And only so many followers'
points are kept, since each is as wide as the model."""

Attempt = Callable[[Floats | None, int], Outcome]


class Extreme(NamedTuple):
    party: int
    side: int
    """0 for the party's worst value, 1 for its best, or BOUND."""
    value: float
    """The extreme, or its dual bound. On the wrong side of all values if the rows cannot hold."""
    proved: bool
    point: Floats | None


def needs_goals(model: ScaledModel, parameters: Parameters) -> bool:
    """Whether goals shape the reaction. Else each follower simply optimises its objective."""
    return model.problem.has_goals(parameters.followers)


def wanted_extremes(model: ScaledModel, parameters: Parameters) -> list[tuple[int, int]]:
    """The (party, side) of each program to solve, the leader's bound first."""
    problem = model.problem
    shaping = needs_goals(model, parameters)
    first = [(0, 1 if shaping else BOUND)]
    if problem.goals is not None or problem.extras() or (problem.followers > 1 and not shaping):
        return first
    every = [(party, side) for side in (1, 0) for party in range(len(problem.sizes))]
    return every if shaping else first + every


class Extremes:
    """Solves those programs. `plain` is the problem without goals."""

    def __init__(self, plain: Bilevel, parameters: Parameters, halt: Halt) -> None:
        self._plain = plain
        self._parameters = parameters
        self._halt = halt
        self._model = model = plain.model
        self._shaping = needs_goals(model, parameters)
        self._stated = Milp(model.rows, model.lower, model.upper, model.integer)

    @cached_property
    def _enumeration(self) -> Enumeration:
        return Enumeration(self._plain, self._parameters, self._halt)

    def _highs(self, milp: Milp) -> Highs:
        highs = Highs(milp, self._halt)
        highs.trusted = self._plain.trust.lp
        return highs

    @cached_property
    def _local(self) -> tuple[Floats, Array]:
        return local_extremes(self._plain, self._parameters.work.goal, self._halt)

    def find_all(self, wanted: Sequence[tuple[int, int]]) -> list[Extreme]:
        """Each gets a share of the time that is left. Once none is, bounds serve."""
        extremes = []
        # Goals that are only shown take little time, so they go first and the bound gets the rest.
        for done, (party, side) in enumerate(wanted if self._shaping else wanted[::-1]):
            if party and (self._local[1][side, party] or self._halt):
                value, proved = (each[side, party].item() for each in self._local)
                extremes.append(Extreme(party, side, value, proved, None))
                continue
            share = 1 / (len(wanted) - done)
            if len(wanted) > _MANY:
                share = max(share, 1 / 2 if (party, side) == (0, 1) else 1 / _MANY)
            with self._halt.sharing(share):
                found = self.find(party, side)
            extremes.append(found if party <= _MANY else found._replace(point=None))
        return extremes

    def find(self, party: int, side: int) -> Extreme:
        model = self._model
        sign = 1.0 if side else -1.0
        work_limit = self._parameters.work.goal
        if side == BOUND and not model.products.parties.all():
            work_limit //= _POINT_SHARE
        cost = sign * model.objectives.dense_row(party)
        milp = self._stated
        limits = (model.row_lower, model.row_upper)
        if side == BOUND:
            milp = self._plain.milp
            limits = self._plain.limits
        used = cost != 0
        point = None
        proved = False
        bound = float(
            np.maximum(cost[used] * milp.lower[used], cost[used] * milp.upper[used]).sum()
        )
        if party:
            bound = min(bound, sign * float(self._local[0][side, party]))
        for attempt, own in self._turns(
            milp, limits, cost, party, work_limit, self._shaping or side == BOUND
        ):
            if proved or self._halt:
                break
            outcome = attempt(point, own)
            if outcome.point is not None and (point is None or cost @ outcome.point > cost @ point):
                point = outcome.point
            bound = min(bound, outcome.bound)
            proved = outcome.proved
            if proved and outcome.bound == np.inf:
                anywhere = self._highs(milp).maximise(0 * cost, limits, None, work_limit)
                empty = anywhere.proved and anywhere.point is None
                return Extreme(
                    party, side, sign * (-np.inf if empty else np.inf), True, anywhere.point
                )
        value = -math.inf if point is None else float(cost @ point)
        if not proved:
            value = max(value, np.floor(bound + UNIT_GAP) if model.integral[party] else bound)
        return Extreme(party, side, sign * value, proved, point)

    def _turns(
        self, milp: Milp, limits: Limits, cost: Floats, party: int, work_limit: int, needed: bool
    ) -> Iterable[tuple[Attempt, int]]:
        def highs(start: Floats | None, own: int) -> Outcome:
            return self._highs(milp).maximise(cost, limits, start, own)

        if self._shaping and has_few_rows(self._plain):
            engine = self._enumeration
            coefficients = cost[engine.expansion.variables] * engine.expansion.weights
            table = with_objective(engine.table, coefficients, self._model.integral[party])
            yield (
                (
                    lambda _, own: engine.best_leader_value(
                        np.full(table.bits, FREE, np.uint8), own, table
                    )
                ),
                work_limit,
            )
            if work_limit >= _HIGHS_WORK_PER_COLUMN * len(cost):
                yield highs, work_limit // 10
            return
        if is_vast(milp):
            yield partial(Greedy(milp, self._halt).maximise, cost, limits), work_limit
            yield highs, work_limit if needed else _SHOWN_ONLY_WORK
            return
        exact = milp.integral.all() and milp.step(cost)
        if not exact and not self._highs(milp).is_believed(cost):
            yield highs, work_limit if needed else _SHOWN_ONLY_WORK
            if milp.bounded and needed:
                yield (
                    partial(_bound_alone, Branching(milp, self._halt), cost, limits),
                    work_limit // _OWN_SHARE,
                )
            return
        if milp.bounded:
            tree = partial(Branching(milp, self._halt).maximise, cost, limits)
            yield tree, work_limit // _OWN_SHARE if needed else min(work_limit, _SHOWN_ONLY_WORK)
        if needed or not milp.bounded:
            yield highs, work_limit if needed else _SHOWN_ONLY_WORK


def _bound_alone(
    tree: Branching, cost: Floats, limits: Limits, start: Floats | None, work_limit: int
) -> Outcome:
    """Where numbers are far apart the tree's bound still holds, but its points prove nothing."""
    outcome = tree.maximise(cost, limits, start, work_limit)
    return outcome._replace(proved=False, bound=max(outcome.bound, tree.cutoff))


def default_goals(model: ScaledModel, extremes: Iterable[Extreme]) -> tuple[Floats, Array]:
    """The goals in the user's sense, and which are proved. NaN unless all are finite."""
    parties = model.objectives.height
    given = model.problem.goals
    values = np.full((parties, 2), np.nan)
    proved = np.ones((parties, 2), bool)
    if given is not None:
        return given, proved
    for extreme in extremes:
        if extreme.side != BOUND:
            values[extreme.party, extreme.side] = extreme.value
            proved[extreme.party, extreme.side] = extreme.proved
    finite = np.isfinite(values).all(axis=1)
    noise = np.where(
        model.integral, 0, ROUNDING * model.objectives.sum_rows(np.abs(model.objectives.values))
    )
    goals = np.full((parties, 2), np.nan)
    for party in np.flatnonzero(finite).tolist():
        constant = np.ptp(values[party]) <= noise[party]  # With real data, but for rounding.
        goals[party] = [model.unscaled(party, values[party, side | constant]) for side in (0, 1)]
    return goals, proved
