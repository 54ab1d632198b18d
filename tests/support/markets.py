"""Small random models with squares, products in rows, dual prices and games, in whole numbers."""

import numpy as np

from mpi_stackelberg import Problem, make_problem
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.products import Dual, Products


class Draft:
    """Rows are drawn around one point, so that most models have an answer."""

    def __init__(self, rng, sizes, whole_x=0.3, whole_y=0.0, prices=0):
        self.rng, self.count = rng, int(rng.integers(1, 3))
        self.sizes = (self.count + prices, *sizes)
        self.owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        width = len(self.owners)
        self.x, self.y = np.arange(self.count), np.flatnonzero(self.owners > 0)
        self.integer = rng.random(width) < np.where(self.owners > 0, whole_y, whole_x)
        self.integer[self.count : self.sizes[0]] = False
        self.lower = rng.choice([0.0, 0, 0, -2, 1], width)
        self.upper = self.lower + rng.integers(1, np.where(self.integer, 3, 7))
        self.point = rng.integers(self.lower, self.upper + 1)
        self.objectives = rng.integers(-6, 7, (len(self.sizes), width)).astype(float)
        self.objectives[1:] *= self.owners == np.arange(1, len(self.sizes))[:, None]
        self.terms, self.rows, self.row_terms, self.duals = [], [], [], []

    def own(self, party):
        return np.flatnonzero(self.owners == party)

    def products(self, party, ones, others, chance):
        for one in ones:
            for other in others:
                if self.rng.random() < chance:
                    self.terms.append((party, one, other, self.rng.integers(-3, 4)))

    def squares(self, party):
        """Minus a sum of squares, which need not be strictly concave."""
        own = self.own(party)
        roots = self.rng.integers(-1, 2, (self.rng.integers(1, len(own) + 2), len(own)))
        for (one, other), value in np.ndenumerate(roots.T @ roots):
            self.terms.append((party, own[one], own[other], -value))

    def row(self, columns, leaders=False, factor=None):
        rng = self.rng
        line = np.zeros(len(self.owners))
        line[columns] = rng.integers(-3, 4, len(columns))
        line[self.x] = rng.integers(-2, 3, self.count) * (rng.random() < 0.7)
        line[rng.choice(columns)] = rng.choice([-2, -1, 1, 3])
        used = line @ self.point
        if factor is not None:
            other, value = rng.choice(columns), rng.choice([-2, -1, 1, 2])
            self.row_terms.append((len(self.rows), factor, other, value))
            used += value * self.point[factor] * self.point[other]
        kind = rng.choice(4, p=[0.45, 0.35, 0.1, 0.1] if not leaders else [0.5, 0.4, 0.1, 0])
        below, above = rng.integers(0, 4, 2) * (kind < 3) + 2 * leaders
        limits = -np.inf if kind == 0 else used - below, np.inf if kind == 1 else used + above
        self.rows.append((line, *limits, leaders))

    def rows_of_each(self, most=2):
        for party in range(1, len(self.sizes)):
            for _ in range(self.rng.integers(1, most + 1) if len(self.sizes) == 2 else 1):
                self.row(self.own(party))

    def problem(self):
        rng = self.rng
        if rng.random() < 0.3:
            self.row(self.y, leaders=True)
        if rng.random() < 0.15 and not self.integer[self.y].any():
            self.upper[rng.choice(self.y)] = np.inf
        lines, least, most, leaders = map(np.array, zip(*self.rows, strict=True))

        def ordered(terms):
            return Products.from_terms(
                (at, *sorted(map(int, pair)), float(v)) for at, *pair, v in terms
            )

        return Problem(
            name="",
            description="",
            party_names=tuple(f"p{at}" for at in range(len(self.sizes))),
            sizes=self.sizes,
            variable_names=tuple(f"v{at}" for at in range(len(self.owners))),
            lower=self.lower,
            upper=self.upper,
            objectives=self.objectives,
            senses=("max",) * len(self.sizes),
            constants=np.zeros(len(self.sizes)),
            row_names=tuple(f"r{at}" for at in range(len(lines))),
            matrix=Matrix.from_dense(lines),
            row_lower=least.astype(float),
            row_upper=most.astype(float),
            leader_rows=leaders,
            goals=None,
            integer=self.integer,
            products=ordered(self.terms),
            row_products=ordered(self.row_terms),
            duals=tuple(self.duals),
        )


def _sizes(rng):
    return [(1,), (2,), (2,), (3,), (1, 1), (2, 1)][rng.integers(6)]


def _priced(draft, squares):
    for party in range(1, len(draft.sizes)):
        draft.products(party, draft.x, draft.own(party), 0.6)
        if draft.rng.random() < squares:
            draft.squares(party)
    paid = [(0, x, y, -value) for _, x, y, value in draft.terms if x in draft.x]
    if draft.rng.random() < 0.5:
        draft.terms += paid
    else:
        draft.products(0, draft.x, draft.y, 0.4)
    return draft


def linear_followers(rng):
    """Prices, with x in the followers' rows too."""
    draft = _priced(Draft(rng, _sizes(rng)), 0)
    draft.rows_of_each()
    return draft.problem()


def quadratic_followers(rng):
    draft = _priced(Draft(rng, _sizes(rng)), 0.8)
    every = range(len(draft.owners))
    draft.products(0, every, every, rng.choice([0, 0.2]))
    draft.rows_of_each()
    if rng.random() < 0.15 and not draft.integer[0]:
        draft.upper[0] = np.inf
    return draft.problem()


def dual_prices(rng):
    """The leader earns a row's price times a quantity, and may have to keep the price in bounds."""
    draft = _priced(Draft(rng, (rng.integers(1, 4),), prices=1), 0.3)
    draft.rows_of_each()
    price = draft.count
    draft.duals.append(Dual(1, price, 0))
    draft.lower[price], draft.upper[price] = [(-20, 20), (0, 8), (-np.inf, np.inf)][rng.integers(3)]
    draft.products(0, [price], [*draft.x, *draft.y], 0.5)
    return draft.problem()


def products_in_rows(rng):
    draft = _priced(Draft(rng, _sizes(rng), whole_x=0.5), 0.4)
    for party in range(1, len(draft.sizes)):
        draft.row(draft.own(party), factor=0 if rng.random() < 0.7 else None)
    if not draft.row_terms or rng.random() < 0.3:
        draft.row(draft.y, leaders=True, factor=draft.count - 1)
    return draft.problem()


def games(rng, whole_y=0.0):
    """By products of two followers' variables, by a shared row, or by both."""
    draft = Draft(rng, [(1, 1), (2, 1), (1, 1, 1)][rng.integers(3)], whole_y=whole_y)
    if is_plain := rng.random() < 0.25:
        draft.row(draft.y)
    else:
        _priced(draft, 0.8)
        for party in range(1, len(draft.sizes)):
            draft.products(party, draft.own(party), draft.y[draft.owners[draft.y] != party], 0.7)
    draft.row(draft.y if rng.random() < 0.4 or is_plain else draft.own(1))
    return draft.problem()


def integer_games(rng):
    return games(rng, whole_y=1.0)


def integer_followers(rng):
    """With prices, with x in their rows, and often with continuous variables too."""
    draft = Draft(rng, _sizes(rng), whole_y=rng.choice([0.5, 1.0]))
    draft.integer[draft.y[0]] = True
    draft.upper[draft.y[0]] = draft.point[draft.y[0]] = draft.lower[draft.y[0]] + rng.integers(1, 3)
    _priced(draft, 0.3).rows_of_each()
    return draft.problem()


def market(most_price=100, capacity=(0, 50)):
    """The leader builds capacity at 5 a unit, and sells at the price of a demand of 60.

    One rival has 30 units at 10, and another 20 at 40.
    """
    return make_problem(
        [[-5, 0], [0, 0]],
        [[[0, 0, 0]], [[0, 10, 40]]],
        [[0, 0], [-1, 0]],
        [[[1, 1, 1], [1, 0, 0]]],
        [60, 0],
        b_lower=[60, -np.inf],
        bounds=[[capacity, [0, most_price]], [[0, None], [0, 30], [0, 20]]],
        integer=[[False] * 2, [False] * 3],
        senses=["max", "min"],
        variable_names=[["size", "price"], ["own", "cheap", "dear"]],
        products=[[["price", "own", 1]], []],
        duals=[[["price", 0]]],
    )


GAMES = games, integer_games
MAKERS = linear_followers, quadratic_followers, dual_prices, products_in_rows, integer_followers
