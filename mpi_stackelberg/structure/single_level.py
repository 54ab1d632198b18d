"""A program of one level with complementary pairs, and a draft that grows into one."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Ints, Matrix
from ..model.names import claim
from ..model.problem import Problem
from ..model.products import Products, Term
from ..model.tolerances import NOISE
from ..nonlinear.program import OBJECTIVE, Program


class SingleLevel(NamedTuple):
    problem: Problem
    """Its leader picks all variables. The stated ones stand first, as do the stated rows."""
    pairs: list[tuple[int, int]]
    """Variables of which one must be 0."""


_AnyTerm = tuple[float, int | None, int | None]


@dataclass
class Sum:
    linear: dict[int, float]
    products: list[Term] = field(default_factory=list)
    constant: float = 0.0

    def add(self, value: float, *factors: int | None) -> None:
        """A term in at most two variables. None stands for 1."""
        match sorted(each for each in factors if each is not None):
            case [x, y]:
                self.products.append((x, y, value))
            case [x]:
                self.linear[x] = self.linear.get(x, 0.0) + value
            case _:
                self.constant += value

    def times(self, factor: float) -> "Sum":
        linear = {at: factor * value for at, value in self.linear.items()}
        products = [(x, y, factor * value) for x, y, value in self.products]
        return Sum(linear, products, factor * self.constant)

    def over(self, columns: Sequence[int]) -> "Sum":
        """With `columns[at]` in the place of each variable."""
        linear = {columns[at]: value for at, value in self.linear.items()}
        products = [(columns[x], columns[y], value) for x, y, value in self.products]
        return Sum(linear, products, self.constant)

    def holding(self, columns: Container[int]) -> "Sum":
        """The terms that hold one of these variables."""
        linear = {at: value for at, value in self.linear.items() if at in columns}
        products = [term for term in self.products if term[0] in columns or term[1] in columns]
        return Sum(linear, products)

    def given(self, values: Mapping[int, "Sum"]) -> "Sum":
        """With these affine sums in the place of their variables."""

        def parts(at: int) -> list[tuple[int | None, float]]:
            value = values.get(at, Sum({at: 1.0}))
            return [*value.linear.items(), (None, value.constant)]

        terms: list[_AnyTerm] = [(self.constant, None, None)]
        for at, value in self.linear.items():
            terms += [(value * a, x, None) for x, a in parts(at)]
        for one, other, value in self.products:
            terms += [(value * a * b, x, y) for x, a in parts(one) for y, b in parts(other)]
        return _total(terms)

    def less(self, other: "Sum") -> "Sum":
        return _total([*self._terms(), *other.times(-1)._terms()])

    def _terms(self) -> Iterator[_AnyTerm]:
        yield self.constant, None, None
        yield from ((value, at, None) for at, value in self.linear.items())
        yield from ((value, x, y) for x, y, value in self.products)

    def rounded(self) -> list[tuple[str, ...]]:
        """The same for sums that differ by rounding."""
        return sorted((str(x), str(y), f"{value + 0.0:.10g}") for value, x, y in self._terms())

    def most(self, lower: Floats, upper: Floats) -> float:
        """A bound, for variables within these."""
        ends = [value * (upper if value > 0 else lower)[at] for at, value in self.linear.items()]
        for x, y, value in self.products:
            corners = [(a[x], b[y]) for a in (lower, upper) for b in (lower, upper)]
            ends.append(max(value * a * b if a and b else 0.0 for a, b in corners))
        return float(self.constant + sum(ends))

    def derivatives(self) -> Iterator[tuple[int, int | None, float]]:
        """A variable, and one term of the derivative by it: a variable or None, and a value."""
        yield from ((at, None, value) for at, value in self.linear.items())
        for x, y, value in self.products:
            yield from ((x, y, value), (y, x, value))


def _total(terms: Iterable[_AnyTerm]) -> Sum:
    """What cancels but for rounding is left out."""
    parts = defaultdict(list)
    for value, *factors in terms:
        parts[tuple(sorted(each for each in factors if each is not None))].append(value)
    total = Sum({})
    for cell, values in parts.items():
        if abs(value := math.fsum(values)) > NOISE * max(map(abs, values)):
            total.add(value, *cell)
    return total


class Column(NamedTuple):
    name: str
    lower: float
    upper: float


class Row(NamedTuple):
    name: str
    terms: Sum
    lower: float
    upper: float


class Follower(NamedTuple):
    """One that optimises on its own. Its rows are counted as in the draft's program."""

    columns: Ints
    """Its own variables that can move."""
    rows: Ints
    gain: int
    """A row without limits: the terms of its objective that hold those columns, to be maximised."""


class Draft:
    """It starts as the problem's high-point relaxation, with the leader's objective as row 0.

    No sum's constant counts.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._taken = {*problem.variable_names, *problem.row_names}
        self.objectives = sums_of(problem.sparse_objectives, problem.products)
        self.columns = list(map(Column, problem.variable_names, problem.lower, problem.upper))
        sums = sums_of(problem.matrix, problem.row_products)
        self.rows = [Row("", self.objectives[0].times(problem.signs[0]), -math.inf, math.inf)]
        self.rows += map(Row, problem.row_names, sums, problem.row_lower, problem.row_upper)
        self.leader_rows = 1 + np.flatnonzero(problem.leader_rows)
        self.followers: list[Follower] = []
        self.pairs: list[tuple[int, int]] = []
        self.gaps: list[tuple[int, int]] = []
        """Each slack, with the equation that defines it."""
        self.zeros: list[tuple[int, int]] = []
        """Variables, each with an equation whose product with it may cancel other products."""

    def variable(self, name: str, lower: float = 0.0, upper: float = math.inf) -> int:
        self.columns.append(Column(claim(self._taken, name, "_"), lower, upper))
        return len(self.columns) - 1

    def row(self, name: str, terms: Sum, lower: float, upper: float) -> int:
        self.rows.append(Row(claim(self._taken, name, "_"), terms, lower, upper))
        return len(self.rows) - 1

    def program(self) -> Program:
        integer = self._problem.integer
        width = len(self.columns)
        return Program(
            *_arrays([row.terms for row in self.rows], width),
            np.zeros(len(self.rows)),
            *_limits(self.rows),
            *_limits(self.columns),
            np.append(integer, np.zeros(width - len(integer), bool)),
            pairs_of(self.pairs),
        )

    def finished(self, program: Program) -> SingleLevel:
        """For a program over the draft's rows and columns, without the rows that the draft added
        and that have no limits.

        A row with two limits becomes two, since few solvers read one from an LP file.
        """
        problem = self._problem
        least, most = program.limits
        is_stated = np.arange(len(least)) <= problem.matrix.height
        kept = np.flatnonzero(program.binding | is_stated)[1:]
        double = kept[(np.isfinite(most - least) & (least != most))[kept]]
        rows = program.taking(np.append(kept, double))
        names = [self.rows[at].name for at in kept.tolist()]
        names += [claim(self._taken, f"{self.rows[at].name}_lower", "_") for at in double.tolist()]
        objectives = program.taking(np.array([OBJECTIVE] * 2), np.array([problem.signs[0], 0.0]))
        single = problem.changed(
            party_names=problem.party_names[:2],
            sizes=(problem.sizes[0], len(self.columns) - problem.sizes[0]),
            variable_names=tuple(column.name for column in self.columns),
            lower=program.lower,
            upper=program.upper,
            integer=program.integer,
            objectives=objectives.matrix,
            products=objectives.products,
            senses=problem.senses[:2],
            constants=objectives.constants + np.array([problem.constants[0], 0.0]),
            row_names=tuple(names),
            matrix=rows.matrix,
            row_products=rows.products,
            row_lower=np.append(
                np.where(np.isin(kept, double), -np.inf, least[kept]), least[double]
            ),
            row_upper=np.append(most[kept], np.full(len(double), np.inf)),
            leader_rows=np.ones(len(names), bool),
            goals=None,
            duals=(),
        )
        return SingleLevel(single, self.pairs)


def _limits(lines: Sequence[Row | Column]) -> tuple[Floats, Floats]:
    lower, upper = np.array([(each.lower, each.upper) for each in lines], float).T
    return lower, upper


def pairs_of(pairs: list[tuple[int, int]]) -> Ints:
    return np.array(pairs, np.int64).reshape(-1, 2)


def extended(
    program: Program,
    columns: list[Column],
    integer: Array,
    rows: list[Row],
    pairs: list[tuple[int, int]],
) -> Program:
    """With these after its own. Here a row's constant counts."""
    more = Program(
        *_arrays([row.terms for row in rows], len(program.lower) + len(columns)),
        np.array([row.terms.constant for row in rows]),
        *_limits(rows),
        np.append(program.lower, [column.lower for column in columns]),
        np.append(program.upper, [column.upper for column in columns]),
        np.append(program.integer, integer),
        np.vstack([program.pairs, pairs_of(pairs)]),
    )
    return program.joined(more)


def sums_of(matrix: Matrix, products: Products) -> list[Sum]:
    terms = products.grouped()
    rows = (
        zip(*(part.tolist() for part in matrix.row(at)), strict=True) for at in range(matrix.height)
    )
    return [Sum(dict(entries), terms.get(at, [])) for at, entries in enumerate(rows)]


def _arrays(sums: list[Sum], width: int) -> tuple[Matrix, Products]:
    rows = np.repeat(np.arange(len(sums)), [len(each.linear) for each in sums])
    columns = [at for each in sums for at in each.linear]
    values = [value for each in sums for value in each.linear.values()]
    terms = ((at, *term) for at, each in enumerate(sums) for term in each.products)
    return Matrix.from_entries(rows, columns, values, (len(sums), width)), Products.from_terms(
        terms
    )
