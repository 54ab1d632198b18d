"""The response rules, each as a list of lower-level problems."""

from dataclasses import replace

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Floats, Ints, Matrix
from ..model.blocks import column_blocks, columns_by_block, members, row_blocks
from ..model.scaled import ScaledModel
from .bilevel import Bilevel, LowerLevel
from .bounds import dominance_bounds
from .objectives import LeastSatisfaction, LinearObjective


def make_bilevel(
    model: ScaledModel, goals: Floats | None, pessimistic: bool, dominance: bool = True
) -> Bilevel:
    """With goals the followers answer together, and without them each for itself.

    `dominance` allows bounds that rest on their own objectives.
    """
    if goals is None:
        return _each_for_itself(model, pessimistic, dominance and not model.products)
    return _together(model, goals, pessimistic)


def make_quadratic(model: ScaledModel, pessimistic: bool) -> Bilevel:
    """All followers as one problem, which only says who decides and sees what.

    Its engine works on the optimality conditions. Pessimistic followers see all of x, since the
    leader cannot wait for the worst reaction.
    """
    problem = model.problem
    bilevel = _each_for_itself(model, pessimistic, dominance=False)
    terms = problem.products, problem.row_products
    seen = np.isin(np.arange(bilevel.width), [*bilevel.linking, *terms[0].x, *terms[1].x])
    seen[np.append(terms[0].y, terms[1].y)] = True
    seen[problem.matrix.columns[np.isin(problem.matrix.rows, terms[1].parties)]] = True
    seen = (seen | pessimistic) & (problem.owners == 0) & (model.lower < model.upper)
    seen[problem.prices] = False
    level = replace(bilevel.joint, given=np.flatnonzero(seen))
    return replace(bilevel, lower_levels=[level], is_quadratic=True)


def make_game(model: ScaledModel, pessimistic: bool) -> Bilevel:
    """One problem a follower, which takes all other variables as given.

    If none sees another's variable that can move, it is no game, and no two problems share a row.
    """
    owners = model.problem.owners
    parties = np.unique(owners[owners > 0])
    sums = model.objectives.take(parties)
    sums = sums.where(owners[sums.columns] == parties[sums.rows])
    milp = Milp(Matrix.stack([model.rows, sums]), model.lower, model.upper, model.integer)
    rows = _follower_rows(model)
    matrix = model.rows.take(rows)
    levels = []
    for place, party in enumerate(parties):
        own = rows[matrix.sum_rows(owners[matrix.columns] == party) > 0]
        seen = np.union1d(model.rows.take(own).columns, np.arange(model.leader_count))
        given = seen[(owners[seen] != party) & (milp.ranges[seen] > 0)]
        objective = LinearObjective(replace(milp, matrix=sums.take(np.array([place]))))
        objective_rows = np.array([model.rows.height + place])
        levels.append(
            LowerLevel(np.flatnonzero(owners == party), own, given, objective, objective_rows)
        )
    limits = _unlimited((model.row_lower, model.row_upper), len(levels))
    game = Bilevel(model, milp, limits, (model.lower, model.upper), levels, pessimistic)
    return game if game.is_game else _each_for_itself(model, pessimistic, dominance=False)


def _each_for_itself(model: ScaledModel, pessimistic: bool, dominance: bool) -> Bilevel:
    """One problem a follower, or several where its rows fall into separate blocks."""
    stated = Milp(model.rows, model.lower, model.upper, model.integer)
    limits = model.row_lower, model.row_upper
    rows = _follower_rows(model)
    matrix = model.rows.take(rows)
    owners = model.problem.owners
    terms = model.objectives
    terms = terms.where((terms.rows > 0) & (owners[terms.columns] == terms.rows))
    box = stated.lower, stated.upper
    if dominance:
        cost = np.bincount(terms.columns, terms.values, terms.width).astype(float)
        own_limits = limits[0][rows], limits[1][rows]
        box = dominance_bounds(replace(stated, matrix=matrix), own_limits, cost, owners > 0)

    over_y = matrix.take_columns(np.flatnonzero(owners > 0))
    blocks = column_blocks(over_y)
    count = blocks.max() + 1
    sums = Matrix.from_entries(
        blocks[terms.columns - model.leader_count],
        terms.columns,
        terms.values,
        (count, terms.width),
    )
    milp = Milp(Matrix.stack([model.rows, sums]), *box, model.integer)
    labels = row_blocks(over_y, blocks)
    moving = (owners == 0) & (model.lower < model.upper)
    given = columns_by_block(matrix.where(moving[matrix.columns]), labels, count)
    prices = np.unique(model.products.x[moving[model.products.x]])
    parts = members(blocks, count), members(labels, count), given.each_row(), sums.each_row()
    levels = [
        LowerLevel(
            model.leader_count + columns,
            rows[own],
            np.union1d(seen.columns, prices) if len(prices) else seen.columns,
            LinearObjective(Milp(total, *box, model.integer)),
            np.array([model.rows.height + block]),
        )
        for block, (columns, own, seen, total) in enumerate(zip(*parts, strict=True))
    ]
    stated_box = stated.lower, stated.upper
    return Bilevel(model, milp, _unlimited(limits, count), stated_box, levels, pessimistic)


def _together(model: ScaledModel, goals: Floats, pessimistic: bool) -> Bilevel:
    """One problem for all followers, whose objective is their least satisfaction."""
    objective = LeastSatisfaction(model, goals)
    count = len(objective.worst)
    matrix = Matrix.stack([model.rows, objective.level_rows, objective.rows.matrix])
    milp = replace(objective.rows, matrix=matrix)
    limits = (
        np.append(model.row_lower, objective.worst),
        np.append(model.row_upper, np.full(count, np.inf)),
    )
    added = model.rows.height + np.arange(count)
    rows = np.append(_follower_rows(model), added)
    seen = np.unique(matrix.take(rows).columns)
    given = seen[(seen < model.leader_count) & (milp.ranges[seen] > 0)]
    columns = np.arange(model.leader_count, matrix.width)
    level = LowerLevel(columns, rows, given, objective, added + count)
    box = milp.lower, milp.upper
    return Bilevel(model, milp, _unlimited(limits, count), box, [level], pessimistic)


def _follower_rows(model: ScaledModel) -> Ints:
    """Those that hold no y bind the leader alone, whoever they were listed for."""
    holds_y = model.rows.sum_rows(model.rows.columns >= model.leader_count) > 0
    return np.flatnonzero(holds_y & ~model.problem.leader_rows)


def _unlimited(limits: Limits, count: int) -> Limits:
    """The limits, and none for so many more rows."""
    none = np.full(count, np.inf)
    return np.append(limits[0], -none), np.append(limits[1], none)
