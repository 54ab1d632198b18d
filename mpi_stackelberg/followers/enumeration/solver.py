"""The highest level of a criterion, by passes that reach further and further."""

from typing import NamedTuple

from ...linear.knapsack import Knapsack, make_knapsack
from ...model.arrays import Bits
from ...runtime.jit import inner, large
from ..bits.table import Criterion, Table
from .catalogue import Catalogue, make_catalogue
from .core import Core, make_core, reduce
from .flips import Flips, make_flips, scale_rows, search_flips
from .knapsack import pack
from .prices import Prices, follower_bound, gap, make_prices, price, reach_for, sort_flips
from .query import (
    ANY,
    FOUND,
    HIGHER,
    MODE,
    WORK_DONE,
    Query,
    admits,
    make_query,
    offer,
    raise_limits,
)
from .simplex import Tableau, make_tableau, solve_relaxation

GROWTH = 6
"""Each pass may do this many times the work of the one before."""


class Solver(NamedTuple):
    """All the memory that the exact solver needs. Nothing in it outlasts a call."""

    query: Query
    core: Core
    tableau: Tableau
    prices: Prices
    flips: Flips
    catalogue: Catalogue
    knapsack: Knapsack


def make_solver(table: Table, stop: Bits) -> Solver:
    core = make_core(table)
    tableau = make_tableau(core)
    parts = make_prices(tableau), make_flips(core), make_catalogue(), make_knapsack(table.bits)
    return Solver(make_query(table, stop), core, tableau, *parts)


@large
def relax(table: Table, solver: Solver, criterion: Criterion) -> float:
    """Price the query. Returns a bound on the level, or -1 if no point keeps the limits."""
    query = solver.query
    core = solver.core
    prices = solver.prices
    if not reduce(table, query, criterion, core):
        return -1.0
    solve_relaxation(table, query, core, solver.tableau)
    price(table, core, solver.tableau, prices)
    if gap(query, core, prices) < 0:
        return -1.0
    return follower_bound(table, query, core, prices, 0.0)


@large
def attempt(table: Table, solver: Solver, criterion: Criterion, effort: int) -> tuple[bool, float]:
    """One pass of about `effort` work units.

    Returns whether the query is over, and a bound on the level of the points not yet seen.
    """
    query = solver.query
    core = solver.core
    prices = solver.prices
    bound = relax(table, solver, criterion)
    if bound < 0:
        return True, 0.0
    most = gap(query, core, prices)
    count = sort_flips(query, core, solver.tableau, prices, most)
    reach, sets = reach_for(prices, count, most, effort * min(effort / 50, 200.0))
    if reach < most and pack(table, query, (core, prices, solver.knapsack), count, effort):
        offer(table, query, criterion)
        return True, 0.0
    if query.state[MODE] == ANY and reach < most:
        return False, bound
    while count and prices.costs[count - 1] > reach:
        count -= 1
    scale_rows(core, prices, solver.flips, count)
    plan = count, reach, sets, query.state[WORK_DONE] + 4 * effort + len(table.values)
    if not search_flips(
        table, query, criterion, (core, prices, solver.flips, solver.catalogue), plan
    ):
        return False, bound
    if query.state[FOUND] and (
        query.state[MODE] == ANY or not raise_limits(table, query, criterion)
    ):
        return True, 0.0
    return gap(query, core, prices) <= reach, follower_bound(table, query, core, prices, reach)


@inner
def first_effort(table: Table) -> int:
    """A pass that costs about as much as the relaxation before it."""
    return 200 + len(table.values) // 2


@inner
def next_effort(query: Query, effort: int, last_work: int) -> int:
    """The effort of the pass after one of `effort`; 0 if a further one is not worth starting."""
    grown = min(GROWTH * effort, (last_work - query.state[WORK_DONE]) // 2)
    return grown if grown > effort and not query.stop[0] else 0


@large
def maximise(
    table: Table, solver: Solver, criterion: Criterion, last_work: int
) -> tuple[bool, float]:
    """Improve on query.best, if that keeps the limits, until the node count is `last_work`.

    Returns whether no point is better, and a bound on the level of any that is.
    """
    query = solver.query
    query.state[MODE] = HIGHER
    query.state[FOUND] = admits(table, query, query.best)
    if query.state[FOUND] and not raise_limits(table, query, criterion):
        return True, 0.0
    effort = first_effort(table)
    bound = 1.0
    while effort:
        over, rest = attempt(table, solver, criterion, effort)
        if over:
            return True, 0.0
        effort = next_effort(query, effort, last_work)
        bound = min(bound, rest)
    return False, bound
