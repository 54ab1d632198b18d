"""Local search on the followers' optimality conditions, by LPs alone.

A pair (s, u) need not have a 0 at first, but pays rho s u. Each LP takes the tangent of that
penalty, and rho grows until all pairs hold. From a member and a small rho, this moves many
followers at once. With one side of each pair held at 0, the best point is then one LP, or a few
where products remain. A pair with 0 on both sides may switch, which leads to a better face.
"""

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Floats
from ...model.milp import scheduler_for
from ...model.reaction import Reaction
from ...model.tolerances import COMPLEMENTARY, FAR, INTEGRALITY
from ...nonlinear.local import LocalSolver, complementary, polished
from ...nonlinear.program import Program
from ...structure.trips import find_trips
from .move import Move, Task

_RHO = -3.0, 0.0
_FIRST_RHO = -3.5
"""As powers of ten: for a start from a member, and from the relaxation."""
_GROWTH = 1.1, 1.5
_SPREAD = 1.5
"""The most by which the logarithms of the pairs' own rho scatter."""
_MOST_ROUNDS = 120
_STALLED = 2
"""Rounds in a row that change nothing. The followers then react to x as it is."""
_FRESH = 0.6
_JUMPS = 0.15
"""The shares of starts from the relaxation, and from a random x. With products, more jump."""
_SWITCHES = 30
_REACH = 0.3, 0.05
_FINEST = 0.01
"""Move limits: on the first face, on later ones, and at the end. The best point is polished."""
_STALE = 12
"""Starts in a row that end at a known value. A small model then has no more."""


def _has_trips(oracle: FollowerOracle) -> bool:
    """Whether each follower takes one path, which no arc's capacity stops."""
    bilevel = oracle.bilevel
    if not oracle.has_rare_proofs or bilevel.is_quadratic or not (trips := find_trips(bilevel)):
        return False
    room = bilevel.milp.upper[bilevel.joint.columns]
    return bool(((room == 0) | (room >= trips.demands[bilevel.blocks])).all())


class Penalty(Move):
    name = "penalty"
    share = 4.0
    grain = 45_000_000

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        self._level = oracle.level
        self._program = program = oracle.level.tight.boxed(FAR)
        self._pairs = program.open_pairs
        self._solver = LocalSolver(program, oracle.halt)
        self._is_curved = bool(program.live_products)

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        """On trips through a network, the search over their paths does better."""
        if oracle.bilevel.integer_reactions.any():
            return False
        return not oracle.kept(_has_trips) and oracle.has_conditions

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        solver = self._solver
        solver.reset()
        self._random = random
        self._work = 0
        with scheduler_for(solver.highs):
            best = self._search(task)
        found = [] if best is None else self._valued(best, task)
        if not (found or task.members):
            found = [self._proved(self._level.point_of(self._anywhere(None)))]
        return Findings(found, self._work + solver.work, len(found))

    def _search(self, task: Task) -> Floats | None:
        program = self._program
        random = self._random
        current = self._values_of(self.parent(task, random)) if task.members else None
        best = None
        seen: list[float] = []
        stale = 0
        while (
            self._work + self._solver.work < task.work and stale < _STALE and not self.oracle.halt
        ):
            stale += 1
            if (start := self._start(current)) is None:
                continue
            found = self._climbed(start)
            value = program.value(found)
            if not np.isclose(value, seen, 1e-7, 0).any():
                stale = 0
                seen.append(value)
            if best is None or value > program.value(best):
                best = found
            if current is None or value >= program.value(current):
                current = found
        return best

    def _values_of(self, member: Reaction) -> Floats | None:
        level = self._level
        values = level.values_of(self.oracle.point(member))
        held = self._program.holding(level.given, values)
        return complementary(self._solver, held, values)

    def _start(self, current: Floats | None) -> Floats | None:
        random = self._random
        if random.random() < _JUMPS * (1 + 3 * self._is_curved):
            return self._frozen(self._anywhere(current), 1.0, is_held=True)
        if current is None or random.random() < _FRESH:
            return self._frozen(self._anywhere(current) * self._is_curved, 10**_FIRST_RHO)
        return self._frozen(current, 10 ** random.uniform(*_RHO))

    def _anywhere(self, current: Floats | None) -> Floats:
        """On the way from this point to a random vertex of the relaxation."""
        program = self._program
        random = self._random
        given = self._level.given
        near = program.boxed(100.0, current)
        cost = np.zeros(len(program.lower))
        cost[given] = random.normal(size=len(given))
        vertex = self._solver.solve(cost, near.lower, near.upper)
        if current is None or vertex is None:
            return np.clip(0.0, near.lower, near.upper) if vertex is None else vertex
        return current + (vertex - current) * random.random() ** 2

    def _frozen(self, values: Floats, rho: float, is_held: bool = False) -> Floats | None:
        """A point that keeps the pairs. Integers are fixed one by one on the way."""
        solver = self._solver
        random = self._random
        pairs = self._pairs
        program = self._program
        given = self._level.given
        spread = np.exp(random.normal(0, _SPREAD * random.random(), (len(pairs), 1)))
        growth = random.uniform(*_GROWTH)
        stalled = _STALLED * is_held
        for _ in range(_MOST_ROUNDS):
            if stalled == _STALLED:
                values = self._rounded(values)
                program = program.holding(given, values)
                if (
                    self._level.has_squares
                    and (found := self._reaction(program, values)) is not None
                ):
                    return found
            penalty = np.bincount(
                pairs.ravel(), (rho * spread * values[pairs[:, ::-1]]).ravel(), len(values)
            )
            gradient = solver.gradient(values) * (stalled < _STALLED)
            box = program.boxed(1 + np.abs(values) / 2, values) if self._is_curved else program
            found = solver.solve(gradient - penalty, box.lower, box.upper)
            if found is None and self._is_curved:
                found = solver.solve(gradient - penalty, program.lower, program.upper)
            if found is None or stalled > 3 * _STALLED:
                return None
            is_same = np.allclose(found, values, 0, COMPLEMENTARY) and rho > 1
            stalled += is_same or stalled >= _STALLED or rho > 1000
            values = found
            holds = (values[pairs].min(axis=1) <= COMPLEMENTARY).all()
            distances = np.abs(values - np.round(values)) * program.integer
            if holds and distances.max() <= INTEGRALITY:
                return values
            if holds or rho > 1:
                loose = np.flatnonzero(distances > INTEGRALITY)
                nearest = loose[np.argsort(distances[loose], kind="stable")[: 1 + len(loose) // 3]]
                program = program.holding(nearest, self._rounded(values))
            rho *= 1 if holds or stalled >= _STALLED else growth
        return None

    def _reaction(self, held: Program, values: Floats) -> Floats | None:
        """Tangents alone find that of an LP in one round, but may miss that of a QP."""
        guess, work = self._level.guess(values, self.oracle.halt)
        self._work += work
        return None if guess is None else complementary(self._solver, held, guess)

    def _rounded(self, values: Floats) -> Floats:
        program = self._program
        whole = np.floor(values + self._random.uniform(0.2, 0.8, len(values)))
        return np.clip(np.where(program.integer, whole, values), program.lower, program.upper)

    def _climbed(self, values: Floats) -> Floats:
        solver = self._solver
        pairs = self._pairs
        program = self._program.holding(self._program.integer, np.round(values))
        sides = values[pairs].argmin(axis=1)
        for turn in range(_SWITCHES):
            held = pairs[np.arange(len(pairs)), sides]
            face = program.holding(held, 0 * values)
            if (
                found := solver.climb(values, face.lower, face.upper, _REACH[turn > 0], _FINEST)
            ) is None:
                break
            gain = program.value(found) - program.value(values)
            values = found
            is_tied = values[pairs].max(axis=1) <= COMPLEMENTARY
            switches = is_tied & (solver.reduced_costs[held] > COMPLEMENTARY)
            if not switches.any() or (turn > 2 and gain <= COMPLEMENTARY):
                break
            sides = sides ^ switches
        return values

    def _valued(self, values: Floats, task: Task) -> list[Reaction]:
        """Nothing for a value that a member has."""
        level = self._level
        program = self._program
        halt = self.oracle.halt
        if self._is_curved:
            better, work = polished(program, values, halt)
            self._work += work
            values = values if better is None else better
        value = program.value(values) * level.unit
        known = (member.leader_value for member in task.members if member.feasible)
        if any(abs(value - each) <= self.model.slack(value) for each in known):
            return []
        found = [self._proved(level.point_of(values))]
        if self.bilevel.pessimistic and not self.model.cutoff.closes(value, found[0].guarantee):
            points, work = level.inside(program, values, halt)
            self._work += work
            found += map(self._proved, points)
        return found

    def _proved(self, point: Floats) -> Reaction:
        reaction, work = self.oracle.checked(point)
        self._work += work
        return reaction
