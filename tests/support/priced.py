"""Small seeded models with products, and their exact optima. Nothing here comes from the solver.

Several followers are independent. No variable of the leader stands in a follower's row, so each
follower has one list of answers: its integer points, or its LP's vertices. Continuous prices, of
which there are one or two, cut the plane into cells in which the answers stay the same.
"""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, product
from operator import mul
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from mpi_stackelberg import make_problem

FAR = 10**30
"""Stands in for a missing bound. No two lines from such small data meet nearly as far out."""


def integer_prices(rng):
    """0-1 or small integer x times integer y. A leader's row may hold y."""
    return _draw(rng, 1, integer_x=True, integer_y=True)


def integer_prices_independent(rng):
    return _draw(rng, rng.integers(2, 4), integer_x=True, integer_y=True)


def continuous_prices(rng):
    """Continuous x times 0-1 y."""
    return _draw(rng, 1, integer_x=False, integer_y=True)


def continuous_prices_independent(rng):
    return _draw(rng, rng.integers(2, 4), integer_x=False, integer_y=True)


def prices_over_lp(rng):
    """Continuous x times continuous y."""
    return _draw(rng, 1, integer_x=False, integer_y=False)


def prices_over_lp_independent(rng):
    return _draw(rng, rng.integers(2, 4), integer_x=False, integer_y=False)


def items(rng):
    """One buyer, and a price for each of two items. The others can take their place."""
    count = int(rng.integers(4, 8))
    covers = rng.random() < 0.5
    rows = rng.integers(0, 2 if covers else 5, (int(rng.integers(1, 4)), count))
    rows[:, -1] = np.maximum(rows[:, -1], rng.random() < 0.8)
    worth = rng.integers(1, 12, count) * (-1 if covers else 1)
    limits = np.minimum(rows.sum(axis=1), 1) if covers else rows.sum(axis=1) // 2
    return _market(rng, [rows], [worth], [[(0, 0), (1, 1)]], limits, ">" if covers else "<")


def tolls(rng):
    """Travellers on a network of four nodes. Small whole costs make many ties."""
    arcs = [(0, 1), (1, 2), (2, 3), (0, 2), (1, 3), (0, 3), (2, 1)]
    arcs = arcs[: int(rng.integers(5, 8))]
    incidence = np.array([[(a == node) - (b == node) for a, b in arcs] for node in range(4)])
    costs = rng.integers(1, 4, len(arcs)) * [abs(b - a) ** 2 for a, b in arcs]
    tolled = [
        (k % 2, arc) for k, arc in enumerate(rng.permutation(len(arcs))[: rng.integers(2, 4)])
    ]
    trips = [sorted(rng.permutation(4)[:2]) for _ in range(rng.integers(1, 4))]
    supplies = [(node == a) - int(node == b) for a, b in trips for node in range(4)]
    many = len(trips)
    return _market(rng, [incidence] * many, [-costs] * many, [tolled] * many, supplies, "=")


def many_items(rng):
    """As `items`, with four prices."""
    rows = rng.integers(1, 6, (2, 6))
    priced = [[(item, item) for item in range(4)]]
    return _market(rng, [rows], [rng.integers(1, 12, 6)], priced, rows.sum(axis=1) // 2, "<")


def many_tolls(rng):
    """As `tolls`, on five nodes with the arcs in any order. A path often has several tolls."""
    arcs = rng.permutation([*combinations(range(5), 2)])
    incidence = np.array([[(a == node) - int(b == node) for a, b in arcs] for node in range(5)])
    lengths = np.diff(arcs)[:, 0]
    costs = rng.integers(1, 5, len(arcs)) * lengths**2
    tolled = list(enumerate(rng.permutation(np.flatnonzero(lengths < 3))[:4]))
    trips = [(0, 4), (0, 3), (1, 4)]
    supplies = [(node == a) - int(node == b) for a, b in trips for node in range(5)]
    return _market(rng, [incidence] * 3, [-costs] * 3, [tolled] * 3, supplies, "=")


def _market(rng, blocks, worths, priced, limits, sense):
    """Prices on 0-1 items. Some have bounds, and in some the leader has costs of its own."""
    count = 1 + max(x for x, _ in priced[0])
    ends = np.cumsum([count, *map(len, worths)])
    heights = np.cumsum([0, *map(len, blocks)])
    parties = range(len(blocks))
    demands = rng.integers(1, 4, len(blocks)).tolist()
    paid = [[[x, ends[k] + y, demands[k]] for x, y in priced[k]] for k in parties]
    own = rng.random() < 0.3
    lower = rng.integers(-1, 2, count) * (rng.random() < 0.3)
    upper = np.where(rng.random(count) < 0.3, rng.integers(2, 9, count), np.inf)
    nothing = [None] * heights[-1]
    return make_problem(
        np.zeros((len(blocks) + 1, count)),
        [
            [rng.integers(-2, 2, len(worth)) * own for worth in worths],
            *([worths[j] * demands[k] * (j == k) for j in parties] for k in parties),
        ],
        np.zeros((heights[-1], count)),
        [np.pad(blocks[k], ((heights[k], heights[-1] - heights[k + 1]), (0, 0))) for k in parties],
        nothing if sense == ">" else limits,
        b_lower=nothing if sense == "<" else limits,
        bounds=[np.column_stack([lower, upper]), *([[0, 1]] * len(worth) for worth in worths)],
        integer=[[False] * count, *([True] * len(worth) for worth in worths)],
        products=[
            [term for terms in paid for term in terms],
            *([[x, y, -rate] for x, y, rate in terms] for terms in paid),
        ],
    )


MAKERS = [
    integer_prices,
    integer_prices_independent,
    continuous_prices,
    continuous_prices_independent,
    prices_over_lp,
    prices_over_lp_independent,
]
MARKETS = [items, tolls]


def _draw(rng, followers, integer_x, integer_y):
    """Half are markets, where the leader earns what the followers pay. The rest have any signs."""
    prices = int(rng.integers(1, 4 if integer_x else 3))
    most = 2 if followers > 1 else 4 if integer_y and not integer_x else 3
    sizes = [prices, *rng.integers(2, most + 1, followers).tolist()]
    owners = np.repeat(np.arange(followers + 1), sizes)
    is_market = rng.random() < 0.5
    lower = np.zeros(len(owners))
    upper = rng.integers(1, 3 if integer_y else 5, len(owners)).astype(float)
    if integer_x:
        lower[:prices] = -1.0 * (rng.random(prices) < 0.2)
    else:
        upper[prices:] = 1 if integer_y else upper[prices:]
        lower[:prices] = -rng.integers(1, 5, prices) * (rng.random(prices) < 0.3)
        upper[:prices] = np.where(rng.random(prices) < 0.35, np.inf, rng.integers(2, 10, prices))

    gains = np.zeros((followers + 1, len(owners)))
    gains[0] = rng.integers(-3, 2 if is_market else 4, len(owners))
    gains[0, :prices] *= rng.random(prices) < 0.25
    terms = [[] for _ in sizes]
    for y in range(prices, len(owners)):
        gains[owners[y], y] = rng.integers(1 if is_market else -4, 9)
        for x in range(prices):
            if y == prices + x or rng.random() < 0.35:
                amount = int(rng.integers(1, 4))
                earned, paid = (amount, amount) if is_market else rng.integers(-2, 4, 2).tolist()
                terms[0].append([x, y, earned])
                terms[owners[y]].append([x, y, -paid or -1])

    rows = []
    for party in range(1, followers + 1):
        for _ in range(rng.integers(1, 3)):
            row = rng.integers(1, 5, len(owners)) * (owners == party)
            full = int(row[prices:] @ upper[prices:])
            is_cover = rng.random() < 0.3
            limit = int(rng.integers(1, full // 2 + 1)) if is_cover else full * 2 // 3
            rows.append((row, limit, None) if is_cover else (row, None, limit))
    own = []
    if rng.random() < 0.4:
        held = (owners == 0) | (integer_x and rng.random() < 0.5)
        own.append(len(rows))
        rows.append((rng.integers(-1, 4, len(owners)) * held, None, int(rng.integers(0, 9))))

    signs = rng.choice([1, -1], followers + 1)
    gains = gains * signs[:, None] + 0.0
    matrix = np.array([row for row, _, _ in rows])
    parties = range(followers + 1)
    bounds = np.column_stack([lower, upper])
    return make_problem(
        gains[:, :prices],
        [[row[owners == party] for party in parties[1:]] for row in gains],
        matrix[:, :prices],
        [matrix[:, owners == party] for party in parties[1:]],
        [limit for _, _, limit in rows],
        b_lower=[limit for _, limit, _ in rows],
        leader_rows=own,
        senses=["max" if sign > 0 else "min" for sign in signs],
        constants=rng.integers(-2, 3, followers + 1),
        bounds=[bounds[owners == party] for party in parties],
        integer=[[integer_y if party else integer_x] * sizes[party] for party in parties],
        products=[[[x, y, signs[party] * v] for x, y, v in terms[party]] for party in parties],
    )


def optimum(problem, ties="optimistic"):
    """(status, the leader's supremum in its own sense, whether some x attains it).

    The status is "optimal", also where the supremum is not attained, "infeasible" or "unbounded".
    """
    model = _model(problem)
    if problem.integer[: model.prices].all():
        points = product(*(range(low, high + 1) for low, high in model.bounds[: model.prices]))
        values = [value for x in points for value, _ in _outcomes(model, ties, x)]
        best, attained = max(values, default=None), True
    else:
        best, attained = _over_cells(model, ties == "pessimistic")
    if best is None:
        return "infeasible", None, False
    if best > math.isqrt(FAR):
        return "unbounded", None, False
    return "optimal", model.stated(best), attained


def by_milp(problem, highest=100):
    """The optimistic optimum of a market with prices up to `highest`, by one choice a follower.

    The columns are the prices, each follower's value and revenue, and a 0-1 for each answer.
    """
    model = _model(problem)
    count, parties = model.prices, len(model.answers)
    width = count + 2 * parties + sum(map(len, model.answers))
    big, rows, column = 20 * highest, [], count + 2 * parties

    def row(terms, sign, at, chosen=None):
        """sign (column `at` - terms at the prices) <= 0, if `chosen` is."""
        line = np.zeros(width)
        line[:count], line[at] = -sign * np.array(terms[1:], float), sign
        if chosen:
            line[chosen] = big
        rows.append((line, -np.inf, sign * float(terms[0]) + big * bool(chosen)))

    for party, own in enumerate(model.answers):
        rows.append((np.isin(range(width), range(column, column + len(own))), 1, 1))
        for answer in own:
            row(answer.follower, -1, count + party)
            row(answer.follower, 1, count + party, column)
            row(answer.leader, 1, count + parties + party, column)
            column += 1
    whole = np.arange(width) >= count + 2 * parties
    lower, upper = np.where(whole, 0, -np.inf), np.where(whole, 1, np.inf)
    lower[:count], upper[:count] = problem.lower[:count], np.minimum(problem.upper[:count], highest)
    found = milp(
        -1.0 * np.isin(range(width), range(count + parties, count + 2 * parties)),
        integrality=whole,
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(*map(np.array, zip(*rows, strict=True))),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return -found.fun


def at(problem, ties, x):
    """The leader's true value at x in its own sense, or None if x is infeasible.

    A float cannot lie exactly on a row, so the leader's rows give way by 1e-12.
    """
    model = _model(problem)
    outcomes = _outcomes(model, ties, [_meant(price) for price in x], Fraction(1, 10**12))
    return model.stated(outcomes[0][0]) if outcomes else None


def reactions(problem, ties, x):
    """The answers y that the followers may give to x under this rule; none if x is infeasible."""
    return [y for _, y in _outcomes(_model(problem), ties, [_meant(price) for price in x])]


def answers(problem):
    """Every y that is made of the followers' integer points, or of their vertices."""
    return [_joined(choice) for choice in product(*_model(problem).answers)]


class Literal(Fraction):
    """A price that means just what it says."""


def _meant(number):
    """A float within rounding of a simple fraction means that fraction, and so keeps its ties."""
    if isinstance(number, Literal):
        return Fraction(number)
    exact = Fraction(number)
    simple = exact.limit_denominator(10**4)
    return simple if abs(simple - exact) <= 1e-10 * max(1, abs(exact)) else exact


def _exact(number):
    return int(number) if number == int(number) else Fraction(repr(float(number)))


def _dot(one, other):
    return sum(map(mul, one, other))


class _Answer(NamedTuple):
    """Both values are to be maximised, and affine in x: a constant, then a slope for each x."""

    y: tuple
    follower: tuple
    leader: tuple


def _joined(choice):
    return tuple(value for answer in choice for value in answer.y)


class _Model:
    def __init__(self, problem):
        self.prices = problem.sizes[0]
        self._signs = [1 if sense == "max" else -1 for sense in problem.senses]
        self._constant = _exact(problem.constants[0])
        self._integer = problem.integer.tolist()
        self.bounds = [
            (_exact(max(low, -FAR)), _exact(min(high, FAR)))
            for low, high in zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
        ]
        self._gains = [
            [sign * _exact(value) for value in row]
            for sign, row in zip(self._signs, problem.sparse_objectives.dense(), strict=True)
        ]
        self._terms = problem.products.terms()
        self.leader_rows, self._rows = [], []
        """Each as (coefficients, limit), for coefficients @ (x, y) <= limit."""
        for index, row in enumerate(problem.matrix.dense().tolist()):
            rows = self.leader_rows if problem.leader_rows[index] else self._rows
            for sign, limit in ((1, problem.row_upper[index]), (-1, problem.row_lower[index])):
                if math.isfinite(limit):
                    rows.append(([sign * _exact(value) for value in row], sign * _exact(limit)))
        assert not any(any(row[: self.prices]) for row, _ in self._rows)
        self.direct = (0, *self._gains[0][: self.prices])
        """What x earns the leader by itself."""
        self.answers = [
            [
                _Answer(y, self._value(party, block, y), self._value(0, block, y))
                for y in self._points(block)
            ]
            for party, block in enumerate(problem.blocks[1:], 1)
        ]

    def stated(self, value):
        return Fraction(self._signs[0] * value + self._constant)

    def _points(self, block):
        rows = [(row[block], limit) for row, limit in self._rows if any(row[block])]
        bounds = self.bounds[block]
        if all(self._integer[block]):
            points = product(*(range(low, high + 1) for low, high in bounds))
            return [y for y in points if all(_dot(row, y) <= limit for row, limit in rows)]
        for column, (low, high) in enumerate(bounds):
            unit = [int(other == column) for other in range(len(bounds))]
            rows += [(unit, high), ([-value for value in unit], -low)]
        return _vertices(rows, len(bounds))

    def _value(self, party, block, y):
        value = [_dot(self._gains[party][block], y), *[0] * self.prices]
        for whose, x, column, factor in self._terms:
            if whose == party and block.start <= column < block.stop:
                value[1 + x] += self._signs[party] * _exact(factor) * y[column - block.start]
        return tuple(value)


_model = lru_cache(maxsize=8)(_Model)


def _vertices(rows, size):
    """By Cramer's rule, from every choice of as many rows as there are variables."""
    found = set()
    for chosen in combinations(rows, size):
        if scale := _determinant([row for row, _ in chosen]):
            y = [
                scale * _determinant([[*row[:k], limit, *row[k + 1 :]] for row, limit in chosen])
                for k in range(size)
            ]
            if all(_dot(row, y) <= limit * scale**2 for row, limit in rows):
                found.add(tuple(Fraction(value, scale**2) for value in y))
    return sorted(found)


def _determinant(rows):
    if len(rows) == 1:
        return rows[0][0]
    return sum(
        (-1) ** k * value * _determinant([row[:k] + row[k + 1 :] for row in rows[1:]])
        for k, value in enumerate(rows[0])
        if value
    )


def _outcomes(model, ties, x, slack=0):
    """(the leader's value to be maximised, y) for each reaction to x under the rule for ties."""
    if not all(low <= price <= high for price, (low, high) in zip(x, model.bounds, strict=False)):
        return []
    point = (1, *x)
    best = []
    for own in model.answers:
        values = [_dot(answer.follower, point) for answer in own]
        top = max(values, default=None)
        best.append([answer for answer, value in zip(own, values, strict=True) if value == top])
    outcomes = []
    for choice in product(*best):
        y = _joined(choice)
        if all(_dot(row, (*x, *y)) <= limit + slack for row, limit in model.leader_rows):
            outcomes.append((sum(_dot(f, point) for f in _leader_parts(model, choice)), y))
        elif ties == "pessimistic":
            return []
    taken = (min if ties == "pessimistic" else max)((value for value, _ in outcomes), default=None)
    return [(value, y) for value, y in outcomes if value == taken]


def _leader_parts(model, choice):
    return [model.direct, *(answer.leader for answer in choice)]


def _over_cells(model, pessimistic):
    """The supremum over one or two continuous prices, and whether it is attained.

    A cell is the list of its corners, in order. It may be a segment or a point. A corner
    (w, a, b) of integers with w > 0 stands for the prices (a / w, b / w).
    """
    (left, right), (bottom, top) = [*model.bounds[: model.prices], (0, 0)][:2]
    corners = [(1, left, bottom), (1, right, bottom), (1, right, top), (1, left, top)]
    box = list(dict.fromkeys(map(_whole, corners)))
    for row, limit in model.leader_rows:
        assert not any(row[model.prices :])
        box = _clip(box, _whole((limit, *(-value for value in row[: model.prices]))))
    followers = [_in_integers(own) for own in model.answers]
    cells = [(box, ())] if box else []
    for own in followers:
        cells = [
            (part, (*choice, k))
            for cell, choice in cells
            for k, answer in enumerate(own)
            if (part := _where(cell, [_minus(answer.follower, other.follower) for other in own]))
        ]
    peaks = []
    for cell, choice in cells:
        part = _where_worst(cell, followers, choice) if pessimistic else cell
        parts = _leader_parts(model, [own[k] for own, k in zip(model.answers, choice, strict=True)])
        total = [sum(column) for column in zip(*parts, strict=True)]
        if values := {corner: Fraction(_dot(total, corner), corner[0]) for corner in part}:
            peak = max(values.values())
            peaks.append((peak, [corner for corner in part if values[corner] == peak], choice))
    best = max((peak for peak, _, _ in peaks), default=None)
    return best, not pessimistic or any(
        _is_attained(face, followers, choice) for peak, face, choice in peaks if peak == best
    )


def _where_worst(cell, followers, choice):
    """The part in which no answer that ties throughout the cell is worse for the leader."""
    margins = [
        _minus(other.leader, own[k].leader)
        for own, k in zip(followers, choice, strict=True)
        for other in own
        if not any(_dot(_minus(other.follower, own[k].follower), corner) for corner in cell)
    ]
    return _where(cell, margins)


def _is_attained(face, followers, choice):
    """A smaller face may have further ties. Inside one that they leave whole, the value is true."""
    while face and set(part := _where_worst(face, followers, choice)) != set(face):
        face = part
    return bool(face)


def _in_integers(own):
    """One follower's answers, with all their values times one positive number."""
    scale = math.lcm(*(v.denominator for each in own for v in each.follower + each.leader))
    return [
        _Answer(each.y, *([int(scale * v) for v in values] for values in each[1:])) for each in own
    ]


def _whole(numbers):
    scale = math.lcm(*(number.denominator for number in numbers))
    return tuple(int(scale * number) for number in numbers)


def _minus(one, other):
    return [a - b for a, b in zip(one, other, strict=True)]


def _where(cell, margins):
    """The part of a cell in which none of these affine functions is negative."""
    for margin in margins:
        if not (cell := _clip(cell, margin)):
            break
    return cell


def _clip(cell, margin):
    sides = [_dot(margin, corner) for corner in cell]
    kept = []
    for k, (corner, side) in enumerate(zip(cell, sides, strict=True)):
        if side * sides[k - 1] < 0:
            pairs = zip(cell[k - 1], corner, strict=True)
            crossing = [abs(side) * a + abs(sides[k - 1]) * b for a, b in pairs]
            divisor = math.gcd(*crossing)
            kept.append(tuple(value // divisor for value in crossing))
        if side >= 0:
            kept.append(corner)
    return list(dict.fromkeys(kept))
