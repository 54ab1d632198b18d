"""What bounds, an equation or the origin hold at one value, taken out in exact arithmetic."""

import math
from fractions import Fraction

import numpy as np

from .arrays import Floats, Matrix
from .problem import Problem
from .products import Products
from .tolerances import MEANT, MOST_DECIMALS, TYPED

_ROUNDS = 3
"""One equation may wait for another. Longer chains are left to the LP."""


def decimal(number: float) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


def total(terms: list[Fraction]) -> Fraction:
    """Their sum. If some were rounded thirds, a short decimal must come out all the same."""
    exact = sum(terms, Fraction())
    rounding = min(TYPED * float(max(map(abs, terms))), MEANT)
    shortest = (round(exact, places) for places in range(MOST_DECIMALS + 1))
    return next((short for short in shortest if abs(short - exact) <= rounding), exact)


def difference(limit: float, amount: Fraction) -> Fraction:
    return total([decimal(limit), -amount])


def with_equations_as_bounds(problem: Problem) -> Problem:
    """With each continuous variable fixed that an equation leaves one value. The rows stay.

    A leader's row binds no follower. A dual price needs its follower's variables as they are.
    """
    matrix = problem.matrix
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    equal = problem.row_lower == problem.row_upper
    equal[problem.row_products.parties] = False
    may_hold = ~(problem.integer | problem.behind_duals)[matrix.columns] & equal[matrix.rows]
    may_hold &= ~problem.leader_rows[matrix.rows] | (matrix.columns < problem.sizes[0])
    for _ in range(_ROUNDS):
        free = (lower < upper)[matrix.columns]
        for entry in np.flatnonzero(may_hold & free & (matrix.sum_rows(free) == 1)[matrix.rows]):
            row = matrix.rows[entry]
            column = matrix.columns[entry]
            others = (each for each in zip(*matrix.row(row), strict=True) if each[0] != column)
            used = sum((decimal(lower[at]) * decimal(value) for at, value in others), Fraction())
            value = difference(problem.row_upper[row], used) / decimal(matrix.values[entry])
            if lower[column] <= float(value) <= upper[column]:
                lower[column] = upper[column] = float(value)
    return problem.changed(lower=lower, upper=upper)


def without_held(matrix: Matrix, problem: Problem) -> tuple[Matrix, dict[int, Fraction]]:
    """Without the continuous variables that are fixed; and by row, what those add up to.

    They would spoil sums that are taken to be whole.
    """
    values = problem.lower
    gone = ((values == problem.upper) & ~problem.integer)[matrix.columns]
    terms: dict[int, list[Fraction]] = {}
    for entry in np.flatnonzero(gone & (values != 0)[matrix.columns]):
        row = int(matrix.rows[entry])
        term = decimal(matrix.values[entry]) * decimal(values[matrix.columns[entry]])
        terms.setdefault(row, []).append(term)
    sums = {row: total(own) if len(own) > 1 else own[0] for row, own in terms.items()}
    return matrix.where(~gone) if gone.any() else matrix, sums


def with_products_from(origin: Floats, linear: Matrix, terms: Products) -> Matrix:
    """Counted from an origin, each product has linear terms too. They may nearly cancel others."""
    added: dict[tuple[int, int], list[Fraction]] = {}
    for own, other in ((terms.x, terms.y), (terms.y, terms.x)):
        for term in np.flatnonzero(origin[other]):
            amount = decimal(terms.values[term]) * decimal(origin[other[term]])
            added.setdefault((int(terms.parties[term]), int(own[term])), []).append(amount)
    if not added:
        return linear
    cells = zip(linear.rows.tolist(), linear.columns.tolist(), strict=True)
    entries = dict(zip(cells, linear.values.tolist(), strict=True))
    for cell, amounts in added.items():
        entries[cell] = float(total([decimal(entries.get(cell, 0.0)), *amounts]))
    rows, columns = np.array(list(entries)).T
    shape = linear.height, linear.width
    return Matrix.from_entries(rows, columns, np.array(list(entries.values())), shape)


def less(limits: Floats, amounts: dict[int, Fraction]) -> Floats:
    limits = limits.astype(float)
    for row, amount in amounts.items():
        if math.isfinite(limits[row]):
            limits[row] = difference(limits[row], amount)
    return limits
