"""Reactions and extremes by HiGHS. Every point it returns is checked in our own arithmetic."""

from typing import Any

import numpy as np

from ..model.arrays import Bits, Floats, Matrix
from ..model.milp import make_highs, run_highs
from ..runtime.halt import Halt
from .levels import level_of, require
from .outcome import Outcome
from .table import FREE, Aim, Table

_MOST_ROUNDS = 200
_SCALE = 1e4
"""Real and very large rows are scaled to this, which suits HiGHS's absolute tolerances."""

# Our nodes that take about as long as HiGHS's start, and as one of its nodes or iterations.
_START_NODES = 300_000
_NODES_PER_COLUMN = 200
_NODES_PER_ITERATION = 3_000


def maximise(
    table: Table, fixed: Bits, limits: Floats, aim: Aim, start: Bits | None, nodes: int, halt: Halt
) -> Outcome:
    """Choose the FREE bits so that the limits hold and the aim's level is highest.

    `start` is a point to improve on, which must keep the limits. HiGHS works with tolerances,
    so each point is checked, a false one is cut off, and the program is solved again for a
    strictly higher level unless the dual bound rules that out.
    """
    matrix, free = table.matrix, np.flatnonzero(fixed == FREE)
    limits, best, bound, spent = limits.copy(), start, 1.0, 0
    rows = slice(*aim)
    false_points: list[Bits] = []

    def finish(proved: bool) -> Outcome:
        level = 0.0 if best is None else float(np.divide(*level_of(table, aim, best)))
        return Outcome(best, proved, level if proved else min(max(bound, level), 1.0), spent)

    for _ in range(_MOST_ROUNDS):
        if best is not None:
            if not require(table, aim, level_of(table, aim, best), True, limits):
                return finish(True)
            if bound < np.min((table.offsets[rows] - limits[rows]) / table.spans[rows]):
                return finish(True)
        if halt or spent >= nodes:
            break
        highs, unit = _model(table, fixed, limits, aim, false_points)
        _limit(highs, (nodes - spent) // (_NODES_PER_COLUMN * len(free)), halt)
        solved = run_highs(highs)
        finished, values = solved.finished, solved.point
        halt.refresh()  # HiGHS may have seen the deadline before the watching thread did.
        info = highs.getInfo()
        spent += _START_NODES + _NODES_PER_ITERATION * max(info.simplex_iteration_count, 0)
        if values is None and finished:
            return finish(True)
        if finished or info.mip_node_count > 0:
            error = 1e-6 * (1 + unit * np.max(matrix.largest()[rows] / table.spans[rows]))
            bound = min(bound, (info.mip_dual_bound + error) / unit)
        if values is not None:
            point = fixed.copy()
            point[free] = np.round(values[:-1])
            if (matrix.dot(point) <= limits).all():
                best = point
            else:
                false_points.append(point[free])
        if not finished:
            break
    return finish(False)


def react(table: Table, point: Bits, nodes: int, halt: Halt) -> Outcome:
    """The true reaction to the x in `point`, whose y is improved on if it is feasible."""
    matrix, fixed = table.matrix, point.copy()
    fixed[table.leader_bits :] = FREE
    limits = table.limits.copy()
    limits[table.follower_end :] = np.inf

    def solve(aim: Aim, start: Bits) -> Outcome:
        usable = (matrix.dot(start) <= limits).all()
        return maximise(table, fixed, limits, aim, start if usable else None, nodes, halt)

    first = solve(table.satisfaction, point)
    if first.point is None or not first.proved or not table.ties_matter:
        return first
    require(
        table, table.satisfaction, level_of(table, table.satisfaction, first.point), False, limits
    )
    coupling, spent = slice(table.follower_end, table.coupling_end), first.nodes
    if table.pessimistic:
        for index, row in enumerate(range(coupling.start, coupling.stop), table.gain_row + 2):
            worst = solve((index, index + 1), first.point)
            spent += worst.nodes
            broken = worst.point is not None and matrix.dot(worst.point)[row] > table.limits[row]
            if broken or not worst.proved:
                return Outcome(worst.point, broken, first.bound, spent)
    else:
        limits[coupling] = table.limits[coupling]
    row = table.gain_row + table.pessimistic
    tie = solve((row, row + 1), first.point)
    best = first.point if tie.point is None else tie.point
    return Outcome(best, tie.proved, first.bound, spent + tie.nodes)


def _model(
    table: Table, fixed: Bits, limits: Floats, aim: Aim, false_points: list[Bits]
) -> tuple[Any, float]:
    """The program over the free bits and the level, and the unit that the level is scaled by."""
    matrix, free = table.matrix, np.flatnonzero(fixed == FREE)
    used = matrix.dot(fixed == 1)
    matrix = matrix.take_columns(free)
    active, aims = np.flatnonzero(np.isfinite(limits)), np.arange(*aim)
    largest = matrix.largest()[active]
    whole = table.tolerances[active] == 0
    factors = np.where(whole & (largest <= _SCALE), 1.0, _SCALE / largest)
    room = (limits - used)[active] + np.where(whole & (largest > _SCALE), 0.5, 0.0)

    unit = float(table.spans[aims].max())
    if table.tolerances[aim[0]] > 0 or unit > 100 * _SCALE:
        unit = 10 * _SCALE
    weights = unit / table.spans[aims]
    shares, reach = matrix.take(aims).scaled(weights), (table.offsets - used)[aims] * weights
    count = len(aims)
    shares = Matrix.from_entries(
        np.append(shares.rows, np.arange(count)),
        np.append(shares.columns, np.full(count, len(free))),
        np.append(shares.values, np.ones(count)),
        (count, len(free) + 1),
    )
    cuts = np.array(false_points, np.float64).reshape(-1, len(free))
    rows = Matrix.stack(
        [matrix.take(active).scaled(factors), shares, Matrix.from_dense(2 * cuts - 1)]
    )
    upper = np.concatenate([room * factors, reach, cuts.sum(axis=1) - 1])
    is_level = np.arange(len(free) + 1) == len(free)
    bounds = np.where(is_level, -np.inf, 0.0), np.where(is_level, unit, 1.0)
    row_bounds = np.full(len(upper), -np.inf), upper
    return make_highs(is_level * 1.0, bounds, ~is_level, rows, row_bounds), unit


def _limit(highs: Any, nodes: int, halt: Halt) -> None:
    def interrupt(event: Any) -> None:
        if halt:
            event.interrupt()

    highs.setOptionValue("mip_max_nodes", int(min(max(nodes, 1), 2**31 - 1)))
    highs.setOptionValue("time_limit", max(halt.remaining, 0.001))
    highs.cbMipInterrupt.subscribe(interrupt)
