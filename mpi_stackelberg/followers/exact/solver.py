"""The highest level of an aim, by passes that reach further and further."""

from typing import NamedTuple

from ...model.arrays import Bits
from ...runtime.jit import inner, kernel
from ..table import Aim, Table
from .catalogue import Catalogue, make_catalogue
from .core import Core, make_core, reduce
from .flips import Flips, make_flips, scale_rows, search_flips
from .knapsack import Knapsack, make_knapsack, pack
from .prices import Prices, gap, level_bound, make_prices, price, reach_for, sort_flips
from .quest import (
    ANY,
    FOUND,
    HIGHER,
    MODE,
    NODES,
    Quest,
    keeps_limits,
    make_quest,
    offer,
    raise_limits,
)
from .simplex import Tableau, make_tableau, solve_relaxation

GROWTH = 6
"""Each pass may do this many times the work of the one before."""


class Solver(NamedTuple):
    """All the memory that the exact solver needs. Nothing in it outlasts a call."""

    quest: Quest
    core: Core
    tableau: Tableau
    prices: Prices
    flips: Flips
    catalogue: Catalogue
    knapsack: Knapsack


def make_solver(table: Table, stop: Bits) -> Solver:
    core = make_core(table)
    tableau = make_tableau(core)
    parts = make_prices(tableau), make_flips(core), make_catalogue(), make_knapsack()
    return Solver(make_quest(table, stop), core, tableau, *parts)


@kernel
def relax(table: Table, solver: Solver, aim: Aim) -> float:
    """Price the quest. Returns a bound on the level, or -1 if no point keeps the limits."""
    quest, core, prices = solver.quest, solver.core, solver.prices
    if not reduce(table, quest, aim, core):
        return -1.0
    solve_relaxation(table, quest, core, solver.tableau)
    price(table, core, solver.tableau, prices)
    if gap(quest, core, prices) < 0:
        return -1.0
    return level_bound(table, quest, core, prices, 0.0)


@inner
def attempt(table: Table, solver: Solver, aim: Aim, effort: int) -> tuple[bool, float]:
    """One pass of about `effort` nodes.

    Returns whether the quest is over, and a bound on the level of the points not yet seen.
    """
    quest, core, prices = solver.quest, solver.core, solver.prices
    bound = relax(table, solver, aim)
    if bound < 0:
        return True, 0.0
    most = gap(quest, core, prices)
    count = sort_flips(quest, core, solver.tableau, prices, most)
    reach, sets = reach_for(prices, count, most, effort * min(effort / 50, 200.0))
    if reach < most and pack(table, quest, (core, prices, solver.knapsack), count, effort):
        offer(table, quest, aim)
        return True, 0.0
    if quest.marks[MODE] == ANY and reach < most:
        return False, bound
    while count and prices.costs[count - 1] > reach:
        count -= 1
    scale_rows(core, prices, solver.flips, count)
    plan = count, reach, sets, quest.marks[NODES] + 4 * effort + len(table.values)
    if not search_flips(table, quest, aim, (core, prices, solver.flips, solver.catalogue), plan):
        return False, bound
    if quest.marks[FOUND] and (quest.marks[MODE] == ANY or not raise_limits(table, quest, aim)):
        return True, 0.0
    return gap(quest, core, prices) <= reach, level_bound(table, quest, core, prices, reach)


@inner
def first_effort(table: Table) -> int:
    """A pass that costs about as much as the relaxation before it."""
    return 200 + len(table.values) // 2


@inner
def next_effort(quest: Quest, effort: int, last_node: int) -> int:
    """The effort of the pass after one of `effort`; 0 if a further one is not worth starting."""
    grown = min(GROWTH * effort, (last_node - quest.marks[NODES]) // 2)
    return grown if grown > effort and not quest.stop[0] else 0


@kernel
def maximise(table: Table, solver: Solver, aim: Aim, last_node: int) -> tuple[bool, float]:
    """Improve on quest.best, if that keeps the limits, until the node count is `last_node`.

    Returns whether no point is better, and a bound on the level of any that is.
    """
    quest = solver.quest
    quest.marks[MODE], quest.marks[FOUND] = HIGHER, keeps_limits(table, quest.limits, quest.best)
    if quest.marks[FOUND] and not raise_limits(table, quest, aim):
        return True, 0.0
    effort, bound = first_effort(table), 1.0
    while effort:
        over, rest = attempt(table, solver, aim, effort)
        if over:
            return True, 0.0
        effort, bound = next_effort(quest, effort, last_node), min(bound, rest)
    return False, bound
