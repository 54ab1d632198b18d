"""A model with each convex follower replaced by its optimality conditions (Karush, Kuhn, Tucker).

A follower that minimises f(x, y) subject to g_r(x, y) >= 0, with bounds among the g_r, is at its
best exactly if there are multipliers u_r >= 0 with

    df/dy_j = sum over r of u_r dg_r/dy_j    for each of its own y_j
    u_r = 0  or  g_r = 0                     for each r

An equation has a free multiplier. Followers in a Nash game each have their own for a shared row.
The leader chooses among the points that meet all conditions, so ties are optimistic.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem
from .single_level import Draft, Follower, Row, Sum


def optimality_conditions(problem: Problem, goals: Floats | None) -> Draft:
    """For a problem that passes `check_products`.

    A follower with integers gets none, unless a continuous variable of its own is squared: a row
    on its value would hold that only to the root of a tolerance. Its integers then count as given.

    `goals` must be given if the followers answer by theirs: the stated ones, or else the default.
    """
    draft = Draft(problem)
    if goals is None:
        _add_each_for_itself(draft, problem)
    elif problem.goals is None:
        _add_together(draft, problem, goals, range(len(problem.lower)), _theirs(problem))
    else:
        _add_clipped(draft, problem, goals)
    return draft


def _theirs(problem: Problem) -> list[int]:
    return (1 + np.flatnonzero(~problem.leader_rows)).tolist()


def _add_each_for_itself(draft: Draft, problem: Problem) -> None:
    held = problem.rows_by_follower()
    prices: dict[tuple[int, int], dict[int, float]] = {}
    for party, block in enumerate(problem.blocks[1:], 1):
        sign = float(problem.signs[party])
        own = range(block.start, block.stop)
        rows = [1 + row for row in held[party]]
        gain = draft.objectives[party].times(sign)
        moving = _add_follower(draft, f"f{party}", own, rows, gain)
        if problem.integer[moving].any():
            squared = {at for x, y, _ in gain.products if x in own and y in own for at in (x, y)}
            moving = [at for at in moving if not problem.integer[at]]
            if squared.isdisjoint(moving):
                continue
        for row, multipliers in _add_conditions(draft, f"f{party}", moving, rows, gain).items():
            prices[party, row - 1] = {at: -sign * side for at, side in multipliers.items()}
    factors = defaultdict[int, set[int]](set)
    for _, x, y, _ in problem.products.terms() + problem.row_products.terms():
        factors[x].add(y)
        factors[y].add(x)
    for party, variable, row, factor in problem.duals:
        terms = Sum(prices[party, row]).times(factor)
        terms.add(-1.0, variable)
        equation = draft.row(f"price_{problem.variable_names[variable]}", terms, 0, 0)
        draft.zeros += [(other, equation) for other in sorted(factors[variable])]


def _surpluses(
    draft: Draft, problem: Problem, goals: Floats, columns: Sequence[int], level: int
) -> Iterable[tuple[str, Sum, float]]:
    """For each follower, a sum over these columns and its least value: satisfaction >= level."""
    for party, sign in enumerate(problem.signs.tolist()[1:], 1):
        worst, best = goals[party]
        if worst != best:
            gain = draft.objectives[party].times(sign).over(columns)
            gain.linear[level] = -sign * (best - worst)
            yield f"f{party}", gain, sign * (worst - problem.constants[party])


def _add_together(
    draft: Draft, problem: Problem, goals: Floats, columns: Sequence[int], rows: list[int]
) -> int:
    """One LP raises the level that every satisfaction reaches. Returns the level's column."""
    level = draft.variable("level", -math.inf, 1)
    for name, gain, least in _surpluses(draft, problem, goals, columns, level):
        rows = [*rows, draft.row(f"satisfied_{name}", gain, least, math.inf)]
    own = [*columns[problem.sizes[0] :], level]
    gain = Sum({level: 1.0})
    _add_conditions(draft, "all", _add_follower(draft, "all", own, rows, gain), rows, gain)
    return level


def _add_clipped(draft: Draft, problem: Problem, goals: Floats) -> None:
    """Under stated goals the highest level may be below 0, and every y is then a reaction.

    So a copy of y finds that level, and y itself must reach it only if it is above 0.
    """
    first = problem.sizes[0]
    copies = [draft.variable(f"copy_{name}", *bounds) for name, *bounds in draft.columns[first:]]
    columns = [*range(first), *copies]
    rows = []
    for name, terms, *limits in (draft.rows[row] for row in _theirs(problem)):
        rows.append(draft.row(f"copy_{name}", terms.over(columns), *limits))
    level = _add_together(draft, problem, goals, columns, rows)
    above, below, excuse = (draft.variable(name) for name in ("above", "below", "excuse"))
    draft.row("clipped", Sum({level: 1.0, above: -1.0, below: 1.0}), 0, 0)
    draft.pairs += [(above, below), (above, excuse)]
    for name, gain, least in _surpluses(draft, problem, goals, range(len(problem.lower)), above):
        gain.linear[excuse] = -gain.linear[above]
        draft.row(f"reaches_{name}", gain, least, math.inf)


def _add_follower(
    draft: Draft, name: str, columns: Sequence[int], rows: Sequence[int], gain: Sum
) -> list[int]:
    """Returns its columns that can move."""
    moving = [at for at in columns if draft.columns[at].lower < draft.columns[at].upper]
    row = draft.row(f"gain_{name}", gain.holding(set(moving)), -math.inf, math.inf)
    draft.followers.append(Follower(np.array(moving, np.int64), np.array(rows, np.int64), row))
    return moving


def _add_conditions(
    draft: Draft, name: str, columns: Sequence[int], rows: Sequence[int], gain: Sum
) -> dict[int, dict[int, float]]:
    """Returns for each row the multipliers, with the signs under which they add up to its price."""
    gradients = {at: Sum({}) for at in columns}
    for at, factor, value in gain.derivatives():
        if at in gradients:
            gradients[at].add(-value, factor)
    limited = [draft.rows[row] for row in rows]
    limited += [
        Row(draft.columns[at].name, Sum({at: 1.0}), *draft.columns[at][1:]) for at in gradients
    ]
    prices = []
    for place, row in enumerate(limited):
        own = row._replace(name=f"{name}_{row.name}")
        if row.lower == row.upper:
            prices.append({draft.variable(f"dual_{own.name}", -math.inf): 1.0})
            draft.zeros += [(multiplier, rows[place]) for multiplier in prices[-1]]
        else:
            prices.append(_multipliers(draft, own))
        for at, factor, value in row.terms.derivatives():
            if at in gradients:
                for multiplier, side in prices[-1].items():
                    gradients[at].add(-side * value, multiplier, factor)
    for at, gradient in gradients.items():
        limit = -gradient.constant
        draft.zeros.append(
            (at, draft.row(f"stationary_{draft.columns[at].name}", gradient, limit, limit))
        )
    return dict(zip(rows, prices, strict=False))


def _multipliers(draft: Draft, row: Row) -> dict[int, float]:
    """One for each limit of an inequality, paired with its slack. The lower one has the sign 1."""
    name, terms, lower, upper = row
    found = {}
    for word, side, limit in (("lower", 1.0, lower), ("upper", -1.0, upper)):
        if math.isinf(limit):
            continue
        multiplier = draft.variable(f"dual_{word}_{name}")
        found[multiplier] = side
        slack = next(iter(terms.linear), 0)
        is_own_slack = terms.linear == {slack: side} and draft.columns[slack].lower == limit == 0
        if terms.products or not is_own_slack:
            slack = draft.variable(f"slack_{word}_{name}")
            gap = Sum(terms.linear | {slack: -side}, terms.products)
            equation = draft.row(f"gap_{word}_{name}", gap, limit, limit)
            draft.gaps.append((slack, equation))
            draft.zeros.append((multiplier, equation))
        draft.pairs.append((slack, multiplier))
    return found
