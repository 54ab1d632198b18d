"""The true reaction to one x, ties included, unless x is first shown not to matter."""

import math

import numpy as np

from ...model.arrays import Bits
from ...model.tolerances import EPSILON
from ...runtime.jit import copy, inline, large
from ..bits.levels import activity, excess, level_of, require
from ..bits.table import Table
from ..engine import DROPPED, OPEN, PROVED
from .query import (
    ANY,
    FOUND,
    HIGHER,
    MODE,
    MOST_TIES,
    TIES,
    WITH_TIES,
    WORK_DONE,
    Query,
    keeps_limits,
    raise_limits,
)
from .solver import Solver, attempt, first_effort, maximise, next_effort


@inline
def impose(table: Table, query: Query, rows: int) -> None:
    """Let the table's first `rows` limits hold, and no others."""
    for row in range(len(query.limits)):
        query.limits[row] = table.limits[row] if row < rows else np.inf


@inline
def require_leader_value(table: Table, query: Query, cutoff: float) -> None:
    """Admit only points that earn the leader more than `cutoff`."""
    row = table.leader_row
    if table.tolerances[row] > 0:
        query.limits[row] = -cutoff - table.tolerances[row] * table.spans[row]
    else:
        query.limits[row] = -np.floor(cutoff) - 1


@large
def react(
    table: Table, solver: Solver, point: Bits, cutoff: float, work_limit: int
) -> tuple[int, float]:
    """Replace the y in `point` by the best one found. Returns the status and a level's bound.

    The work done is added to the query's node count.
    """
    query = solver.query
    state = solver.query.state
    criterion = (table.constraint_end, table.leader_row)
    last_work = state[WORK_DONE] + work_limit
    state[WORK_DONE] += 20 + len(table.values) // 4
    if excess(table, table.coupling_end, table.constraint_end, point) > 0:
        return PROVED, 1.0
    for bit in range(table.bits):
        query.fixed[bit] = point[bit] if bit < table.leader_bits else query.part[bit]
    copy(point, query.best)
    impose(table, query, table.follower_end)
    found = keeps_limits(table, query.limits, point)
    with_ties = table.ties_matter
    status = OPEN
    effort = first_effort(table)
    bound = 1.0
    while effort and status == OPEN:
        impose(table, query, table.follower_end)
        state[MODE] = WITH_TIES if with_ties else HIGHER
        state[FOUND] = found
        state[TIES] = 0
        over = True
        rest = 0.0
        if not found or raise_limits(table, query, criterion):
            over, rest = attempt(table, solver, criterion, effort)
        found = state[FOUND] == 1
        bound = min(bound, rest)
        with_ties = with_ties and state[TIES] <= MOST_TIES
        if over:
            settled = with_ties or not found or not table.ties_matter
            status = PROVED if settled or _break_ties(table, solver, last_work) else OPEN
            bound = 0.0
            break
        if cutoff > -math.inf and _cannot_beat(table, solver, found, cutoff, effort):
            status = DROPPED
        found = found or state[FOUND] == 1
        effort = next_effort(query, effort, last_work)
    copy(query.best, point)
    return status, bound


@inline
def _cannot_beat(table: Table, solver: Solver, found: bool, cutoff: float, effort: int) -> bool:
    """The true reaction is at least as good for the followers as the best one so far.

    So x does not matter if no such y earns the leader more than the cutoff.
    """
    query = solver.query
    criterion = (table.constraint_end, table.leader_row)
    impose(table, query, table.constraint_end)
    require_leader_value(table, query, cutoff)
    query.state[MODE] = ANY
    query.state[FOUND] = 0
    if found:
        if activity(table, table.leader_row, query.best) <= query.limits[table.leader_row]:
            return False
        require(table, criterion, level_of(table, criterion, query.best), False, query.limits)
    over = attempt(table, solver, (table.leader_row, table.leader_row + 1), effort)[0]
    return over and query.state[FOUND] == 0


@inline
def _break_ties(table: Table, solver: Solver, last_work: int) -> bool:
    """Choose among the reactions as good as query.best. Returns whether that was finished."""
    query = solver.query
    criterion = (table.constraint_end, table.leader_row)
    impose(table, query, table.follower_end if table.pessimistic else table.coupling_end)
    require(table, criterion, level_of(table, criterion, query.best), False, query.limits)
    if table.pessimistic:
        for row in range(table.follower_end, table.coupling_end):
            opposite = table.leader_row + 2 + row - table.follower_end
            step = (
                EPSILON * (abs(table.limits[row]) + table.spans[row])
                if table.tolerances[row]
                else 1.0
            )
            query.limits[opposite] = -table.limits[row] - step
            over = maximise(table, solver, (opposite, opposite + 1), last_work)[0]
            if query.state[FOUND] or not over:
                return query.state[FOUND] == 1
            query.limits[opposite] = np.inf
    row = table.leader_row + table.pessimistic
    return maximise(table, solver, (row, row + 1), last_work)[0]
