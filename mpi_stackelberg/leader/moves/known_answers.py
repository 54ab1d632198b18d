"""Annealing against the answers that the followers are known to have.

Where x stands in their objectives alone, each answer stays feasible, and both its values are linear
in x. If each lower-level problem picks the best of its known answers, a step of x is valued without
any reaction. The best x of a short walk then gets its true one, which may add answers.
"""

from typing import NamedTuple

import numpy as np

from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Array, Bits, Floats, Ints
from ...model.reaction import Reaction
from ...model.tolerances import REAL
from ...runtime.jit import copy, inline, kernel
from ...runtime.streams import stream, uniform
from .dual_substitution import DualSubstitution
from .move import Move, Task, is_general
from .steps import Space, make_space, step

_MOST_CELLS = 2_000_000
"""Variables times answers."""
_ANSWERS = 8, 200
"""The least and the most for each lower-level problem."""
_HEATS = -2.5, -0.5
"""As powers of ten, of a step's usual loss."""
_SWEEPS = 0.3, 1.5
"""A walk's steps for each variable, as powers of ten."""
_CALL_WORK = 4000
"""What the Python around one walk costs."""


class _Table(NamedTuple):
    """Side 0 is what the followers rank an answer by, and side 1 what the leader earns."""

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
    x: Floats
    trial: Floats
    last: Floats
    best: Floats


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
            *np.zeros((4, count)),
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
        self._lean = (-REAL if bilevel.pessimistic else REAL) * sizes[0] / (sizes[1] or 1.0)
        self._tags = np.random.default_rng(0).random(len(bilevel.blocks))

    @classmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        bilevel = oracle.bilevel
        return bool(
            is_general(oracle)
            and not starting
            and oracle.model.products
            and bilevel.discrete
            and not DualSubstitution.applies(oracle, starting)
            and not (bilevel.is_game or bilevel.is_quadratic or bilevel.x_in_rows)
            and not len(bilevel.coupling_rows) + len(bilevel.completed)
            and any(bilevel.milp.ranges[bilevel.decisions])
            and bilevel.leader_count * len(bilevel.lower_levels) * _ANSWERS[0] <= _MOST_CELLS
        )

    def run(self, task: Task, random: np.random.Generator) -> Findings:
        oracle = self.oracle
        table = self._table
        count = self.bilevel.leader_count
        table.sizes[:] = table.touches[:] = 0
        self._known: set[tuple[int, float]] = set()
        self._added = np.zeros(len(table.sizes), np.int64)
        for member in reversed(task.members):
            self._learn(member)
        current = self.parent(task, random)
        seen = {member.x for member in task.members}
        state = stream(*task.key)
        found = list[Reaction]()
        work = _CALL_WORK * len(task.members)
        stale = 0
        while work < task.work and not oracle.halt and current.feasible and stale < 50:
            point = oracle.point(current)
            table.x[:] = point[:count]
            steps = int(count * 10 ** random.uniform(*_SWEEPS))
            heat = 10 ** random.uniform(*_HEATS)
            work += _anneal(table, self._space, steps, heat, state) + _CALL_WORK
            point[:count] = table.best
            stale += 1
            if (key := oracle.key(point)) not in seen:
                stale = 0
                seen.add(key)
                findings = oracle.value([point])
                work += findings.work
                found += findings.reactions
                self._learn(found[-1])
                current = max(found[-1], current, key=lambda each: each.merit)
        return Findings(sorted(found, key=lambda each: each.merit)[-2:], work, len(found))

    def _learn(self, reaction: Reaction) -> None:
        """A new answer takes the place of its block's oldest."""
        if not reaction.feasible:
            return
        table = self._table
        blocks = self.bilevel.blocks
        point = self.oracle.point(reaction)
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
        for both in (slopes, constants):
            both[..., 0] += self._lean * both[..., 1]
        places = self._added[new] % self._most
        table.slopes[:, new, :, places] = slopes.transpose(1, 0, 2)
        table.constants[new, :, places] = constants
        table.touches[:, new] |= slopes.any(axis=2)
        self._added[new] += 1
        table.sizes[:] = np.minimum(self._added, self._most)


@inline
def _move_to(table: _Table, x: Floats) -> tuple[float, int]:
    """Returns what the leader gains by it, and the arithmetic steps."""
    gain = 0.0
    work = len(x)
    for column in range(len(x)):
        change = x[column] - table.x[column]
        if change == 0:
            continue
        table.x[column] = x[column]
        gain += change * table.cost[column]
        for block in range(len(table.sizes)):
            if table.touches[column, block]:
                size = table.sizes[block]
                for side in range(2):
                    values = table.values[block, side]
                    slopes = table.slopes[column, block, side]
                    for answer in range(size):
                        values[answer] += change * slopes[answer]
                gain += _picked(table, block)
                work += 20 + 3 * size
    return gain, work


@inline
def _picked(table: _Table, block: int) -> float:
    """Let the block pick its answer. Returns what the leader gains by it."""
    ranks = table.values[block, 0]
    chosen = 0
    for answer in range(table.sizes[block]):
        if ranks[answer] > ranks[chosen]:
            chosen = answer
    gain = table.values[block, 1, chosen] - table.earned[block]
    table.earned[block] = table.values[block, 1, chosen]
    return gain


@kernel
def _anneal(table: _Table, space: Space, steps: int, heat: float, state: Array) -> int:
    """From `x`. Leaves the last of the best points that it met in `best`, and returns the work."""
    copy(table.x, table.best)
    for block in range(len(table.sizes)):
        for side in range(2):
            copy(table.constants[block, side], table.values[block, side])
        _picked(table, block)
    for column in range(len(table.x)):
        table.x[column] = 0.0
    work = _move_to(table, table.best)[1]
    value = record = usual = 0.0
    losses = 0
    for done in range(steps):
        copy(table.x, table.trial)
        work += 100 + 3 * len(table.x) + 2 * len(space.columns.values)
        if not step(space, table.trial, 1, state):
            continue
        copy(table.x, table.last)
        gain, spent = _move_to(table, table.trial)
        work += spent
        if gain < 0:
            losses += 1
            usual += (-gain - usual) / min(losses, 50)
        if gain < heat * usual * (1 - done / steps) * np.log(1 - uniform(state)):
            work += _move_to(table, table.last)[1]
            continue
        value += gain
        if value >= record - REAL * usual:
            record = max(record, value)
            copy(table.x, table.best)
    return work // 20
