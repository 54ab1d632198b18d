"""Depth-first branch and bound over the simplex, which can pause, ask its caller, and go on."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Bits, Floats, Ints
from ..model.tolerances import FEASIBLE, INTEGRALITY, NOISE, REAL, SUMMATION, UNIT_GAP
from ..runtime.jit import copy, inline, inner, kernel
from ..runtime.streams import mix
from .basis import SIZE, STEPS_PER_UNIT, WORK, Lp, clear_basis, make_lp, refresh_activities
from .clauses import Clauses, make_clauses, most_urgent, propagate_all
from .domain import (
    EMPTY,
    TRAIL,
    Domain,
    limit_range,
    make_domain,
    negated,
    open_domain,
    tighten,
    undo,
)
from .milp import Limits, Milp
from .simplex import objective, reprice, solve

FINISHED, PAUSED, ASKING = range(3)

DEPTH, FOUND, ASKED, FINAL, WORK_DONE = range(5)
"""The places in Tree.counters. FINAL: the caller has settled the decision that it was asked of."""

CUTOFF, STEP, UNRESOLVED, BOUND, VISIBLE = range(5)
"""The places in Tree.numbers. A node is dropped if its bound is below CUTOFF. An incumbent raises
that by STEP, or if that is 0 by a tolerance, which stays below VISIBLE if it can. UNRESOLVED bounds
the nodes that were left undecided."""

_PRIOR = 1e-9
"""Keeps pseudo-costs positive before any is known."""
_ANY_SIZE = 1e100
"""For the coefficients of a column in rows that change, whichever rows came before."""
_LEAST_DEPTH = 100
_MOST_DEPTH = 5000
"""Levels of the stack. A model of many blocks has a tree for each, so small ones stay small."""
_SEEN = 1 << 14
"""Of the hash table of decisions asked about. A collision only costs a repeated question."""
_SHORT_CLAUSE = 3
"""A broken clause with no more literals left is branched on before any fractional column."""


class Stack(NamedTuple):
    """One branching a level."""

    slots: Ints
    values: Floats
    """The literal that holds below the level."""
    second: Bits
    """1 if its opposite has been dealt with."""
    tops: Ints
    bounds: Floats
    moves: Floats
    """How far the literal moved a fractional column; 0 for other branchings."""


class Tree(NamedTuple):
    lp: Lp
    domain: Domain
    clauses: Clauses
    stack: Stack
    tolerances: Floats
    losses: Floats
    """Pseudo-costs: for each slot of a column, the sum of losses per unit, and their number."""
    priorities: Floats
    """What each column's score is multiplied by, in the choice of one to branch on."""
    decisions: Ints
    """The integer columns that the caller is asked about."""
    asks: bool
    """If False, every whole point that keeps the rows is a solution."""
    seen: Array
    best: Floats
    counters: Ints
    numbers: Floats
    stop: Bits


def make_tree(
    milp: Milp, stop: Bits, decisions: Ints | None = None, clauses: Clauses | None = None
) -> Tree:
    depth = _MOST_DEPTH
    if decisions is None:  # Then each branching shortens an integer's range.
        depth = int(min(depth, _LEAST_DEPTH + milp.ranges[milp.integer].sum()))
    slots, tops = np.zeros((2, depth), np.int64)
    values, bounds, moves = np.zeros((3, depth))
    return Tree(
        make_lp(milp.matrix),
        make_domain(milp, depth),
        clauses or make_clauses(0, 0),
        Stack(slots, values, np.zeros(depth, np.uint8), tops, bounds, moves),
        milp.tolerances,
        np.zeros((2 * len(milp.lower) + 1, 2)),
        np.ones(len(milp.lower)),
        np.zeros(0, np.int64) if decisions is None else decisions,
        decisions is not None,
        np.zeros(1 if decisions is None else _SEEN, np.uint64),
        np.zeros(len(milp.lower)),
        np.zeros(5, np.int64),
        np.zeros(5),
        stop,
    )


def slotted(lower: Floats, upper: Floats) -> Floats:
    """Bounds in the order of the slots."""
    return np.column_stack([upper, -lower]).ravel()


def load_limits(lp: Lp, box: Floats, rows: Limits) -> None:
    """`box` is slotted already."""
    size = len(box)
    lp.limits[:size] = box
    lp.limits[size::2] = rows[1]
    lp.limits[size + 1 :: 2] = -rows[0]


def spent(tree: Tree) -> int:
    return int(tree.lp.counters[WORK]) // STEPS_PER_UNIT


def open_bound(tree: Tree) -> float:
    """No point that a paused tree has yet to see is worth more."""
    depth = tree.counters[DEPTH]
    stack = tree.stack
    waiting = stack.bounds[:depth][stack.second[:depth] == 0]
    return float(waiting.max(initial=max(tree.numbers[BOUND], tree.numbers[UNRESOLVED])))


@kernel
def reset_tree(tree: Tree, cold: bool, started: bool) -> None:
    """Stand at the root, with the LP's present cost and limits. If `started`, offer `best`."""
    if cold:
        clear_basis(tree.lp)
    reprice(tree.lp)
    open_domain(tree.lp, tree.domain)
    tree.counters[DEPTH] = tree.counters[FOUND] = tree.counters[ASKED] = 0
    tree.numbers[BOUND] = np.inf
    tree.numbers[UNRESOLVED] = -np.inf
    if started and not tree.domain.counters[EMPTY]:
        copy(tree.best, tree.lp.values)
        _offer(tree)


@kernel
def relax(tree: Tree, work_limit: int) -> bool:
    """Whether the root's LP is solved, or shown to be empty, within `work_limit`."""
    if not propagate_all(tree.lp, tree.domain, tree.clauses):
        return True
    bound, solved = solve(tree.lp, -np.inf, work_limit * STEPS_PER_UNIT)
    return solved or bound == -np.inf


@kernel
def set_row(tree: Tree, row: int, coefficients: Floats, least: float, most: float) -> None:
    """Make an inactive row a new lower limit. Its entries keep their columns."""
    lp = tree.lp
    domain = tree.domain
    variable = len(tree.lp.cost) + row
    value = 0.0
    lowest = 0.0
    highest = 0.0
    largest = FEASIBLE
    for place, entry in enumerate(range(lp.rows.starts[row], lp.rows.starts[row + 1])):
        column = np.int64(lp.rows.indices[entry])
        factor = coefficients[place]
        last = np.int64(lp.columns.starts[column + 1]) - len(domain.reach) + row
        lp.rows.values[entry] = lp.columns.values[last] = factor
        lp.largest[column] = _ANY_SIZE
        value = value + factor * lp.values[column]
        largest = max(largest, abs(factor))
        lowest -= abs(factor) * lp.limits[2 * column + (factor > 0)]
        highest += abs(factor) * lp.limits[2 * column + (factor < 0)]
    lp.values[variable] = value
    lp.scales[variable] = lp.largest[variable] = largest
    lp.limits[2 * variable] = most
    lp.limits[2 * variable + 1] = -least
    domain.least[2 * row] = lowest
    domain.least[2 * row + 1] = -highest
    domain.reach[row] = largest
    domain.margins[variable] = 10 * FEASIBLE * largest + SUMMATION * (abs(least) + abs(most))


@kernel
def advance(tree: Tree, work_limit: int) -> int:
    """Go on until the work done is `work_limit`. ASKING: the caller must look at the LP's point."""
    lp = tree.lp
    stack = tree.stack
    counters = tree.counters
    numbers = tree.numbers
    last_work = work_limit * STEPS_PER_UNIT
    while lp.counters[WORK] < last_work and not tree.stop[0] and counters[DEPTH] < len(stack.tops):
        alive = numbers[BOUND] >= numbers[CUTOFF] and propagate_all(lp, tree.domain, tree.clauses)
        solved = False
        if alive:
            bound, solved = solve(lp, numbers[CUTOFF], 2 * last_work)
            _learn(tree, bound)
            numbers[BOUND] = min(numbers[BOUND], bound)
            alive = numbers[BOUND] >= numbers[CUTOFF] and bound > -np.inf
            if alive and not solved and lp.counters[WORK] >= last_work:
                break
            if alive:
                _fix_by_reduced_costs(tree, bound - numbers[CUTOFF])
        counters[WORK_DONE] += 1
        lp.counters[WORK] += 200 + 4 * len(lp.cost)
        if alive:
            slot, value, move = _choose(tree, solved)
            if slot == -ASKING:
                return ASKING
            if slot >= 0:
                depth = counters[DEPTH]
                stack.slots[depth] = slot
                stack.values[depth] = value
                stack.second[depth] = 0
                stack.tops[depth] = tree.domain.counters[TRAIL]
                stack.bounds[depth] = numbers[BOUND]
                stack.moves[depth] = move
                counters[DEPTH] = depth + 1
                tighten(lp, tree.domain, slot, value)
                continue
        if not _backtrack(tree):
            return FINISHED
    return PAUSED


@inline
def _backtrack(tree: Tree) -> bool:
    stack = tree.stack
    depth = tree.counters[DEPTH] - 1
    while depth >= 0 and (stack.second[depth] or stack.bounds[depth] < tree.numbers[CUTOFF]):
        depth -= 1
    tree.counters[DEPTH] = depth + 1
    if depth < 0:
        return False
    undo(tree.lp, tree.domain, stack.tops[depth])
    stack.values[depth] = negated(tree.domain, stack.slots[depth], stack.values[depth])
    stack.slots[depth] ^= 1
    stack.second[depth] = 1
    tree.numbers[BOUND] = stack.bounds[depth]
    stack.moves[depth] = 1 - abs(stack.moves[depth]) if stack.moves[depth] else 0.0
    tighten(tree.lp, tree.domain, stack.slots[depth], stack.values[depth])
    return True


@inline
def _learn(tree: Tree, bound: float) -> None:
    """Note what the last branching cost. Its move is negated, so that it counts once."""
    stack = tree.stack
    depth = tree.counters[DEPTH] - 1
    if depth >= 0 and stack.moves[depth] > 0:
        loss = max(stack.bounds[depth] - max(bound, tree.numbers[CUTOFF]), 0.0)
        for line in (stack.slots[depth], len(tree.losses) - 1):
            if loss < np.inf:
                tree.losses[line, 0] += loss / max(stack.moves[depth], 0.01)
                tree.losses[line, 1] += 1
        stack.moves[depth] *= -1


@inline
def _fix_by_reduced_costs(tree: Tree, gap: float) -> None:
    lp = tree.lp
    width = len(tree.lp.cost)
    if gap < np.inf:
        for index in range(width + lp.counters[SIZE]):
            variable = index if index < width else lp.active[index - width]
            dual = lp.duals[variable]
            slot = 2 * variable
            if (
                tree.domain.discrete[variable]
                and abs(dual) * (lp.limits[slot] + lp.limits[slot + 1]) > gap
            ):
                limit_range(lp, tree.domain, slot + (dual > 0), gap / abs(dual))


@inner
def _choose(tree: Tree, solved: bool) -> tuple[int, float, float]:
    """The literal to try first, and its move. The slot is -1 at a leaf, or -ASKING."""
    lp = tree.lp
    counters = tree.counters
    numbers = tree.numbers
    column = _most_telling(tree) if solved else -1
    key = _key(tree) if tree.asks else np.uint64(0)
    if solved and tree.asks:
        left, entry = most_urgent(lp, tree.domain, tree.clauses)
        if entry >= 0 and (column < 0 or left <= _SHORT_CLAUSE):
            return tree.clauses.slots[entry], tree.clauses.values[entry], 0.0
        place = key % np.uint64(_SEEN)
        if key and (tree.seen[place] != key or (column < 0 and counters[ASKED] != np.int64(key))):
            tree.seen[place] = key
            counters[ASKED] = np.int64(key)
            return -ASKING, 0.0, 0.0
    if column >= 0:
        below = np.floor(lp.values[column])
        part = lp.values[column] - below
        return (2 * column + 1, -below - 1, 1 - part) if part > 0.4 else (2 * column, below, part)
    if solved and not tree.asks:
        _offer(tree)
        if numbers[BOUND] < numbers[CUTOFF]:
            return -1, 0.0, 0.0
    # The point is no solution, and nothing cuts it off: set it apart from the others.
    for index in range(len(tree.decisions) if tree.asks else len(lp.cost)):
        column = tree.decisions[index] if tree.asks else index
        upper = lp.limits[2 * column]
        lower = -lp.limits[2 * column + 1]
        if tree.domain.discrete[column] and lower < upper:
            value = min(max(np.rint(lp.values[column]), lower), upper)
            return (2 * column, value, 0.0) if value < upper else (2 * column + 1, -value, 0.0)
    if tree.asks and counters[ASKED] != np.int64(key):
        counters[ASKED] = np.int64(key)
        return -ASKING, 0.0, 0.0
    if not (counters[FINAL] if tree.asks else _is_one_point(tree)):
        numbers[UNRESOLVED] = max(numbers[UNRESOLVED], numbers[BOUND])
    return -1, 0.0, 0.0


@inline
def _clamped(lp: Lp, column: int) -> float:
    """A large coefficient can leave the LP's value well outside its bounds."""
    return min(max(lp.values[column], -lp.limits[2 * column + 1]), lp.limits[2 * column])


@inline
def _is_one_point(tree: Tree) -> bool:
    """If the bounds leave one point, offer it."""
    lp = tree.lp
    for column in range(len(lp.cost)):
        if lp.limits[2 * column] + lp.limits[2 * column + 1] > 0:
            return False
        lp.values[column] = lp.limits[2 * column]
    _offer(tree)
    return True


@inline
def _most_telling(tree: Tree) -> int:
    """The fractional column whose branches promise to lose the most; -1 if there is none."""
    lp = tree.lp
    losses = tree.losses
    chosen = -1
    record = 0.0
    usual = (losses[-1, 0] + _PRIOR) / (losses[-1, 1] + _PRIOR)
    for place in range(lp.counters[SIZE]):
        column = lp.basic[place]
        value = _clamped(lp, column)
        part = value - np.floor(value)
        if tree.domain.discrete[column] and INTEGRALITY < part < 1 - INTEGRALITY:
            score = tree.priorities[column]
            for slot in range(2 * column, 2 * column + 2):
                loss = (losses[slot, 0] + 0.1 * usual) / (losses[slot, 1] + 0.1)
                score *= (loss + usual / 1000 + _PRIOR**10) * (1 - part if slot & 1 else part)
            if score > record:
                chosen = column
                record = score
    return chosen


@inner
def _key(tree: Tree) -> np.uint64:
    """A hash of the point's decision; 0 if that is fractional. Without any, of the whole point."""
    lp = tree.lp
    key = np.uint64(1)
    for column in tree.decisions:
        value = np.rint(_clamped(lp, column))
        if abs(_clamped(lp, column) - value) > INTEGRALITY:
            return np.uint64(0)
        if value:
            key = mix(key + np.uint64(column) + (np.uint64(np.int64(value)) << np.uint64(24)))
    if not tree.counters[FINAL]:
        for column in range(len(lp.cost)):
            key = mix(key + np.uint64(np.int64(lp.values[column] / INTEGRALITY)))
    return key | np.uint64(1)


@inner
def _offer(tree: Tree) -> None:
    """Round the LP's point, and keep it if it holds and is better."""
    lp = tree.lp
    width = len(tree.lp.cost)
    for column in range(width):
        value = _clamped(lp, column)
        near = tree.domain.discrete[column] or abs(value - np.rint(value)) < NOISE
        lp.values[column] = np.rint(value) if near else value
    refresh_activities(lp)
    for row in range(len(tree.tolerances)):
        value = lp.values[width + row]
        slot = 2 * (width + row)
        if max(value - lp.limits[slot], -value - lp.limits[slot + 1]) > tree.tolerances[row]:
            return
    value = objective(lp)
    if value >= tree.numbers[CUTOFF]:
        copy(lp.values[:width], tree.best)
        tree.counters[FOUND] = 1
        tree.numbers[CUTOFF] = _above(tree, value)


@inline
def _above(tree: Tree, value: float) -> float:
    """The cutoff that admits better values only."""
    if tree.numbers[STEP]:
        return value + tree.numbers[STEP] * (1 - UNIT_GAP)
    size = 1 + abs(value)
    return value + max(min(2 * REAL * size, tree.numbers[VISIBLE]), 4 * SUMMATION * size)
