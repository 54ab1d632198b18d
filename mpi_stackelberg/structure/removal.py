"""Rids a row of its products, by adding sums that are 0 at every point of the program.

Such a sum is a variable times an equation, as a follower's variable times its stationarity row. The
product of a pair is 0 too. One LP picks a multiple of each sum, so that the products that remain
weigh least. It finds the rewritings by strong duality, as of a price times a quantity.
"""

from dataclasses import replace

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from ..model.convexity import convex_term
from ..model.milp import make_highs, run_highs
from ..model.products import Products
from ..model.tolerances import ACCUMULATION
from ..nonlinear.program import OBJECTIVE, Program

_CONCAVE = 1e-3
"""The weight of a square that keeps the program convex. An ordinary product weighs 1."""
_UNBOUNDED = 100
"""That of a product with an unbounded factor, which a solver can hardly relax. It weighs 2 if it
is a loss, and lower bounds limit it."""
_MOST_ROWS = 30
"""With products. Each takes an LP."""
_MOST_TERMS = 40_000
"""Of the sums that are tried beyond those given."""


def with_fewer_products(program: Program, rows: Ints, zeros: Ints, further: bool) -> Program:
    """The same points and values. Each line of `zeros` is a variable and an equation.

    With `further`, the factors of the remaining products are also tried with any equation.
    """
    program = program.folded()
    rows = rows[np.isin(rows, program.products.parties)]
    for row in rows[:_MOST_ROWS].tolist():
        program = _rewritten(program, row, zeros)
        if further and len(more := _beside(program, row)):
            program = _rewritten(program, row, np.unique(np.vstack([zeros, more]), axis=0))
    return program


def _beside(program: Program, row: int) -> Ints:
    """Each factor of a hard product, with the equations that hold the other factor."""
    terms = program.products.where(program.products.parties == row)
    terms = terms.where(_is_hard(terms, _way(program, row)))
    equations = np.flatnonzero(program.least == program.most)
    holding = program.matrix.take(equations).transposed().take(np.append(terms.x, terms.y))
    found = np.column_stack([np.append(terms.y, terms.x)[holding.rows], equations[holding.columns]])
    size = np.diff(program.matrix.starts)[found[:, 1]].sum()
    return found if size <= _MOST_TERMS else found[:0]


def _way(program: Program, row: int) -> int:
    """1 if the row should be large, -1 if small, and 0 if it has two limits."""
    if row == OBJECTIVE:
        return 1
    return int(program.most[row] == np.inf) - int(program.least[row] == -np.inf)


def _is_hard(terms: Products, way: int) -> np.ndarray:
    return (terms.x != terms.y) | (way * terms.values >= 0)


def _rewritten(program: Program, row: int, zeros: Ints) -> Program:
    width = len(program.lower)
    stated = program.products.where(program.products.parties == row)
    zeros = zeros[~np.isin(zeros[:, 1], program.products.parties)]  # Three factors are of no use.
    factors, equations = zeros[(program.lower < program.upper)[zeros[:, 0]]].T
    lines = program.matrix.take(equations)
    one = np.append(stated.x, factors[lines.rows])
    other = np.append(stated.y, lines.columns)
    cells = np.minimum(one, other) * width + np.maximum(one, other)
    kept = ~np.isin(cells, np.sort(program.pairs, axis=1) @ [width, 1])
    cells, places = np.unique(cells[kept], return_inverse=True)
    if not (len(cells) and len(stated)):
        return program
    sums = Matrix.from_entries([], [], [], (1 + len(factors), len(cells))).plus(
        np.append(0 * stated.x, 1 + lines.rows)[kept],
        places,
        np.append(stated.values, lines.values)[kept],
    )
    x, y = np.divmod(cells, width)
    way = _way(program, row)
    multiples = _best_multiples(sums, _weights(program, x, y, way))
    by_cell = sums.scaled(multiples).transposed()
    left = by_cell.sum_rows(by_cell.values)
    is_left = np.abs(left) > ACCUMULATION * by_cell.sum_rows(np.abs(by_cell.values))
    fewer = Products(0 * x + row, x, y, left).where(is_left)
    if _is_hard(fewer, way).sum() >= _is_hard(stated, way).sum():
        return program
    is_concave = way and convex_term(replace(stated, values=way * stated.values)) is None
    if is_concave and _is_hard(fewer, way).any():
        return program
    others = program.products.where(program.products.parties != row)
    linear = -multiples[1:] * program.limits[0][equations]
    return replace(
        program,
        matrix=program.matrix.plus(0 * factors + row, factors, linear),
        products=Products.from_terms(others.terms() + fewer.terms()),
    )


def _weights(program: Program, x: Ints, y: Ints, way: int) -> Floats:
    """For each product with a positive coefficient, and then with a negative one."""
    endless = np.isinf(program.upper - program.lower)
    has_floor = np.isfinite(program.lower)
    is_held_down = has_floor[x] & has_floor[y] & ~(endless[x] & endless[y])
    found = []
    for is_loss in (way == -1, way == 1):
        is_open = (endless[x] | endless[y]) & ~(is_held_down & is_loss)
        weights = np.where(is_open, _UNBOUNDED, 1.0 + (endless[x] | endless[y]))
        found.append(np.where((x == y) & is_loss, _CONCAVE, weights))
    return np.concatenate(found)


def _best_multiples(sums: Matrix, weights: Floats) -> Floats:
    """Of each row of `sums`. The first one's is 1."""
    count = sums.height
    each = np.arange(sums.width)
    parts = Matrix.from_entries(
        np.tile(each, 2),
        np.append(each, len(each) + each),
        np.repeat([-1.0, 1.0], len(each)),
        (len(each), len(weights)),
    )
    lower = np.concatenate([[1], np.full(count - 1, -np.inf), 0 * weights])
    upper = np.append(1, np.full(len(lower) - 1, np.inf))
    matrix = Matrix.beside(sums.scaled(np.full(count, 1 / sums.largest()[0])).transposed(), parts)
    cost = np.append(np.zeros(count), -weights)
    highs = make_highs(cost, (lower, upper), np.zeros(len(cost), bool), matrix, (0.0 * each,) * 2)
    point = run_highs(highs).point
    return 1.0 * (np.arange(count) == 0) if point is None else point[:count]
