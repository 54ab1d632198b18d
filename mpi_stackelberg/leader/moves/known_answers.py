"""Annealing against the answers that the followers are known to have.

Where x stands in their objectives alone, each answer stays feasible, and both its values are linear
in x. So a step of x is valued without any reaction. Each lower-level problem adds

    max over its known answers k of  F_k(x) - rho (max over l of f_l(x) - f_k(x))

With a large rho, that is what the followers' choice earns. A smaller one rewards the steps that
bring a better answer nearer. After each short walk, x gets its true reaction and rho grows.
"""

from typing import NamedTuple

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...linear.basis import STEPS_PER_UNIT
from ...linear.sparse import add_line
from ...model.arrays import Array, Bits, Floats, Ints
from ...model.reaction import Reaction
from ...runtime.jit import copy, inline, inner, kernel
from ...runtime.streams import stream, uniform
from .move import Move, Task, is_general
from .steps import Space, exchange, make_space, stand_at, step

_MOST_CELLS = 2_000_000
"""Variables times answers."""
_ANSWERS = 8, 200
"""The least and the most for each lower-level problem."""
_HEATS = -2.0, -0.7
"""As powers of ten, of a step's usual loss."""
_SWEEPS = 0.5, 1.3
"""A walk's steps for each variable, as powers of ten."""
_RHO = -1.0, 1.0
_LAST_RHO = 30.0
_GROWTH = 1.05, 1.4
"""Of a chain of walks: its first rho as a power of ten, its last, and the factor between two.
The unit is the size of the leader's objective over that of the followers'."""
_KICKS = 1, 4
"""Random steps from a known x, whose reaction may show new answers."""
_STALE = 100
"""Walks in a row that end at a known x. A small model then has no more."""
_CALL_WORK = 4000
"""What the Python around one walk costs."""


class _Table(NamedTuple):
    """Side 0 is the followers' value, and side 1 the leader's."""

    slopes: Floats
    """[variable, block, side, answer]"""
    constants: Floats
    values: Floats
    """[block, side, answer], the second at the walk's x."""
    sizes: Ints
    touches: Bits
    """[variable, block]"""
    earned: Floats
    """From each block, at the walk's x."""
    cost: Floats
    steps: Ints
    """The arithmetic steps of the walk so far."""


class KnownAnswers(Move):
    name = "known answers"
    share = 8.0
    grain = 30_000_000

    def __init__(self, oracle: FollowerOracle) -> None:
        super().__init__(oracle)
        bilevel = self.bilevel
        count = bilevel.leader_count
        blocks = len(bilevel.lower_levels)
        self._space = make_space(bilevel)
        self._most = most = min(_MOST_CELLS // (count * blocks), _ANSWERS[1])
        self._table = _Table(
            np.zeros((count, blocks, 2, most)),
            np.zeros((blocks, 2, most)),
            np.zeros((blocks, 2, most)),
            np.zeros(blocks, np.int64),
            np.zeros((count, blocks), np.uint8),
            np.zeros(blocks),
            bilevel.leader_objective[:count].copy(),
            np.zeros(1, np.int64),
        )
        terms = self.model.products
        self._cells = 2 * (terms.x * blocks + bilevel.blocks[terms.y - count]) + (
            terms.parties == 0
        )
        self._linear = np.array([bilevel.follower_objective, bilevel.leader_objective])[:, count:]
        sizes = [np.abs(self._linear[side]).max() for side in (0, 1)]
        sizes += np.array(
            [np.abs(terms.values * own).max() for own in (terms.parties > 0, terms.parties == 0)]
        )
        self._unit = sizes[1] / (sizes[0] or 1.0)
        self._learning_work = _CALL_WORK + len(terms) + count * blocks
        self._tags = np.random.default_rng(0).random(len(bilevel.blocks))

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        return bool(
            is_general(oracle)
            and not starting
            and oracle.model.products
            and bilevel.discrete
            and not (bilevel.is_game or bilevel.is_quadratic or bilevel.x_in_rows)
            and not len(bilevel.coupling_rows) + len(bilevel.completed)
            and any(bilevel.milp.ranges[bilevel.decisions])
            and bilevel.leader_count * len(bilevel.lower_levels) * _ANSWERS[0] <= _MOST_CELLS
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        table = self._table
        table.sizes[:] = table.touches[:] = 0
        self._known: set[tuple[int, float]] = set()
        self._added = np.zeros(len(table.sizes), np.int64)
        count = self.bilevel.leader_count
        for member in reversed(task.members):
            if member.feasible:
                self._learn(oracle.point(member))
        if len(task.high_point):
            self._learn(task.high_point)
        current = self.parent(task, random)
        seen = {member.x for member in task.members}
        state = stream(*task.key)
        found = list[Reaction]()
        work = _CALL_WORK * len(task.members)
        stale = 0
        rho = np.inf
        while work < task.work and not oracle.halt and current.feasible and stale < _STALE:
            if rho > _LAST_RHO:
                point = oracle.point(current)
                rho = 10 ** random.uniform(*_RHO)
                growth = random.uniform(*_GROWTH)
                steps = int(count * 10 ** random.uniform(*_SWEEPS))
                heat = 10 ** random.uniform(*_HEATS)
            rho *= growth
            work += _anneal(table, self._space, point[:count], steps, heat, rho * self._unit, state)
            work += _CALL_WORK
            stale += 1
            trial = point.copy()
            if oracle.key(trial) not in seen:
                stale = 0
            elif not step(self._space, trial, int(random.integers(*_KICKS)), state):
                continue
            if (key := oracle.key(trial)) not in seen:
                seen.add(key)
                findings = oracle.value([trial])
                work += findings.work + self._learning_work
                found += findings.reactions
                if found[-1].feasible:
                    self._learn(oracle.point(found[-1]))
                current = max(found[-1], current, key=lambda each: each.merit)
        return Findings(sorted(found, key=lambda each: each.merit)[-2:], work, len(found))

    def _learn(self, point: Floats) -> None:
        """A new answer takes the place of its block's oldest."""
        table = self._table
        blocks = self.bilevel.blocks
        y = point[self.bilevel.leader_count :]
        tags = set(enumerate(np.bincount(blocks, self._tags * y).tolist())) - self._known
        if not tags:
            return
        self._known |= tags
        new = np.array(sorted(block for block, _ in tags))
        terms = self.model.products
        slopes = np.bincount(self._cells, terms.values * point[terms.y], 2 * table.touches.size)
        slopes = slopes.reshape(*table.touches.shape, 2)[:, new]
        constants = np.column_stack([np.bincount(blocks, side * y) for side in self._linear])[new]
        places = self._added[new] % self._most
        table.slopes[:, new, :, places] = slopes.transpose(1, 0, 2)
        table.constants[new, :, places] = constants
        table.touches[:, new] |= slopes.any(axis=2)
        self._added[new] += 1
        table.sizes[:] = np.minimum(self._added, self._most)


@inline
def _earned(table: _Table, block: int, rho: float) -> float:
    ranks = table.values[block, 0]
    values = table.values[block, 1]
    top = best = -np.inf
    for answer in range(table.sizes[block]):
        top = max(top, ranks[answer])
        best = max(best, values[answer] + rho * ranks[answer])
    return best - rho * top


@inner
def _move(table: _Table, space: Space, x: Floats, column: int, change: float, rho: float) -> float:
    """Returns what the leader gains by it."""
    x[column] += change
    gain = change * table.cost[column]
    table.steps[0] += 30 + 2 * len(table.sizes)
    for block in range(len(table.sizes)):
        if table.touches[column, block]:
            size = table.sizes[block]
            for side in range(2):
                values = table.values[block, side]
                slopes = table.slopes[column, block, side]
                for answer in range(size):
                    values[answer] += change * slopes[answer]
            gain -= table.earned[block]
            table.earned[block] = _earned(table, block, rho)
            gain += table.earned[block]
            table.steps[0] += 40 + 4 * size
    return gain


@kernel
def _anneal(
    table: _Table, space: Space, x: Floats, steps: int, heat: float, rho: float, state: Array
) -> int:
    """Change x in place. The temperature falls to 0. Returns the work."""
    table.steps[0] = 0
    for block in range(len(table.sizes)):
        for side in range(2):
            copy(table.constants[block, side], table.values[block, side])
        table.earned[block] = _earned(table, block, rho)
    for column in range(len(x)):
        value = x[column]
        if value:
            x[column] = 0.0
            _move(table, space, x, column, value, rho)
    stand_at(space, x)
    usual = 0.0
    losses = 0
    for done in range(steps):
        column, change, partner, other = exchange(space, x, state)
        table.steps[0] += 100
        if column < 0:
            continue
        gain = _move(table, space, x, column, change, rho)
        gain += _move(table, space, x, partner, other, rho) if other else 0.0
        if gain < 0:
            losses += 1
            usual += (-gain - usual) / min(losses, 50)
        if gain >= heat * usual * (1 - done / steps) * np.log(1 - uniform(state)):
            add_line(space.columns, column, -change, space.slack)
            add_line(space.columns, partner, -other, space.slack)
            continue
        _move(table, space, x, column, -change, rho)
        if other:
            _move(table, space, x, partner, -other, rho)
    return table.steps[0] // (3 * STEPS_PER_UNIT)
