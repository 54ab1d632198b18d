"""The fractions that floats stand for, and the count of work that is done on them."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from ..model.arrays import Array, Floats, Matrix
from ..model.tolerances import MOST_DECIMALS, REAL, TYPED

Terms = dict[int, Fraction]
"""A sparse linear function: the coefficient of each column."""
Row = tuple[Terms, Fraction]
"""The terms' sum is at most the limit."""

_MOST_DENOMINATOR = 1000
"""Thirds and sevenths are meant as such. With larger denominators, chance hits become likely."""
TERM_WORK = 200
"""Of one operation on fractions."""


class OutOfWorkError(Exception):
    """The budget is spent, or the run was halted."""


class Budget:
    def __init__(self, work: float, halted: Callable[[], bool] = bool) -> None:
        self.spent = 0
        self._most = work
        self._halted = halted

    def require(self, work: int) -> None:
        """Give up now, if so much more could not be done."""
        if self.spent + work > self._most or self._halted():
            raise OutOfWorkError

    def charge(self, work: int) -> None:
        self.require(work)
        self.spent += work


@lru_cache(maxsize=4096)
def meant(number: float) -> Fraction:
    """The short decimal or simple fraction within rounding of a number, or else it as typed."""
    typed = Fraction(repr(float(number)))
    for guess in (round(typed, MOST_DECIMALS), typed.limit_denominator(_MOST_DENOMINATOR)):
        if abs(guess - typed) <= min(TYPED * abs(number), REAL):
            return guess
    return typed


def terms_of(columns: Array, values: Floats) -> Terms:
    pairs = zip(columns.tolist(), values.tolist(), strict=True)
    return {column: meant(value) for column, value in pairs if value}


def negated(terms: Terms) -> Terms:
    return {column: -value for column, value in terms.items()}


def total(terms: Terms, point: list[Fraction]) -> Fraction:
    return sum((value * point[column] for column, value in terms.items()), Fraction(0))


def rows_of(matrix: Matrix, least: Floats, most: Floats) -> list[Row]:
    """One row for each finite limit."""
    rows = []
    for row in range(matrix.height):
        terms = terms_of(*matrix.row(row))
        if math.isfinite(most[row]):
            rows.append((terms, meant(most[row])))
        if math.isfinite(least[row]):
            rows.append((negated(terms), -meant(least[row])))
    return rows


def bounds_of(ends: Floats) -> list[Fraction | None]:
    return [meant(end) if math.isfinite(end) else None for end in ends.tolist()]
