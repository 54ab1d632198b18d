"""A mixed-integer program in fractions, by depth-first branch and bound over the tableau."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .numbers import TERM_WORK, Budget, Row, Terms, total
from .tableau import CELL_WORK, OBJECTIVE, STAND_IN, Tableau


class Box(NamedTuple):
    lower: list[Fraction | None]
    upper: list[Fraction | None]
    """None where there is no bound."""
    integer: list[bool]

    def fixing(self, columns: Sequence[int], point: Sequence[Fraction]) -> "Box":
        box = Box(list(self.lower), list(self.upper), self.integer)
        for column in columns:
            box.lower[column] = box.upper[column] = point[column]
        return box


class Optimum(NamedTuple):
    point: list[Fraction] | None
    """None if no point keeps the rows."""
    unbounded: bool = False
    """If so, `point` is just one that keeps the rows."""


def maximise(cost: Terms, rows: Sequence[Row], box: Box, budget: Budget) -> Optimum:
    """Raises OutOfWorkError if the budget does not suffice."""
    budget.charge(TERM_WORK * (len(box.lower) + sum(len(terms) for terms, _ in rows)))
    origin, steps, ranges = _standard_form(box)
    budget.require(CELL_WORK * (len(rows) + len(ranges)) * len(steps))
    lines = ranges + [
        _integers([limit - total(terms, origin), *_along(terms, steps)]) for terms, limit in rows
    ]
    root = Tableau(_integers(_along(cost, steps)), lines, budget)
    if not root.make_feasible(STAND_IN):
        return Optimum(None)
    if not root.make_optimal():
        point = maximise({}, rows, box, budget).point
        return Optimum(point, point is not None)
    integers = [place for place, (column, _) in enumerate(steps) if box.integer[column]]
    if (best := _branch_and_bound(root, integers)) is None:
        return Optimum(None)
    for (column, sign), distance in zip(steps, best.point(), strict=True):
        origin[column] += sign * distance
    return Optimum(origin)


def _standard_form(box: Box) -> tuple[list[Fraction], list[tuple[int, int]], list[list[int]]]:
    """A corner of the box, each (column, direction) that leads from it, and rows for the ranges."""
    origin = []
    steps = []
    lengths = {}
    for column, (lower, upper) in enumerate(zip(box.lower, box.upper, strict=True)):
        origin.append(next(end for end in (lower, upper, Fraction(0)) if end is not None))
        if lower is None:
            steps.append((column, -1))
        if upper is None:
            steps.append((column, 1))
        if lower is not None and upper is not None and lower != upper:
            lengths[len(steps)] = upper - lower
            steps.append((column, 1))
    ranges = [[length.numerator] + [0] * len(steps) for length in lengths.values()]
    for line, (place, length) in zip(ranges, lengths.items(), strict=True):
        line[1 + place] = length.denominator
    return origin, steps, ranges


def _along(terms: Terms, steps: list[tuple[int, int]]) -> list[Fraction | int]:
    return [sign * terms.get(column, 0) for column, sign in steps]


def _integers(numbers: list[Fraction | int]) -> list[int]:
    """A positive multiple of the numbers."""
    factor = math.lcm(*(number.denominator for number in numbers))
    return [number.numerator * (factor // number.denominator) for number in numbers]


def _branch_and_bound(root: Tableau, integers: list[int]) -> Tableau | None:
    best = None
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if not node.make_feasible(OBJECTIVE) or (best and node.value <= best.value):
            continue
        point = node.point()
        place = next((place for place in integers if point[place].denominator > 1), None)
        if place is None:
            best = node
        else:
            below = math.floor(point[place])
            waiting += [node.branch(place, -1, -below - 1), node.branch(place, 1, below)]
    return best
