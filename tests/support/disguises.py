"""One model as somebody else would write it, with the way back from its answers."""

from fractions import Fraction as F
from typing import NamedTuple

import numpy as np
from enumeration import exact

from mpi_stackelberg import Problem
from mpi_stackelberg.model.arrays import Matrix
from mpi_stackelberg.model.products import Dual, Products

INF = np.inf
UNITS = [F(10**6), F(10**8), F(35 * 10**4), F(1000), F(7), F(1, 100), F(1, 10**4), F(1, 10**7)]
FACTORS = [F(10**6), F(10**7), F(3), F(1, 100), F(7, 100), F(1, 1000), F(1, 3), F(1, 10**8)]
SHIFTS = [-1, -7, 2, 40, 5000]
CONSTANTS = [F(0.1 + 0.2), F(100, 3), F(-250000), F(5, 2)]
HELD = [F(1, 2), F(57, 100), F(-1, 4), F(1, 3), F(3)]


class Disguise(NamedTuple):
    """A variable is written as unit * v + shift, and an objective as factor * z + constant."""

    problem: Problem
    places: list
    """Where each of the original variables stands."""
    units: list
    shifts: list
    factors: list
    constants: list

    def written(self, x):
        """The original x by name, as `start` takes it. Held variables are left to the repair."""
        pairs = zip(x, self.places, self.units, self.shifts, strict=False)
        names = self.problem.variable_names
        given = {names[at]: float(unit * F(v) + shift) for v, at, unit, shift in pairs}
        held = np.clip(0, self.problem.lower, self.problem.upper)
        return dict(zip(names[: self.problem.sizes[0]], held.tolist(), strict=False)) | given

    def values(self, result):
        stated = list(result.values.values())
        pairs = zip(self.places, self.units, self.shifts, strict=True)
        return [(exact(stated[at]) - shift) / unit for at, unit, shift in pairs]

    def objective(self, value, party=0):
        return (exact(value) - self.constants[party]) / self.factors[party]


def plain(problem):
    width, parties = len(problem.lower), len(problem.sizes)
    return Disguise(
        problem, [*range(width)], [1] * width, [0] * width, [1] * parties, [0] * parties
    )


def _numbers(array):
    """Fractions, but for infinity."""
    return np.vectorize(lambda v: v if np.isinf(v) else exact(v), otypes=[object])(array)


def _some(rng, choices, count, chance, default):
    """Half of the time, all that change do so alike."""
    picks = rng.integers(len(choices), size=count if rng.random() < 0.5 else 1)
    picks = np.broadcast_to(picks, count)
    return [choices[at] if rng.random() < chance else default for at in picks]


def disguise(problem, rng):
    """In other units, shifted, negated and permuted, with idle rows and held variables."""
    model = _Exact(problem)
    width, parties = len(problem.lower), len(problem.sizes)
    units = _some(rng, UNITS, width, rng.choice([0, 0.5, 1, 1]), 1)
    units = [1 if whole else unit for unit, whole in zip(units, problem.integer, strict=True)]
    units = np.array(units, object) * np.where(rng.random(width) < rng.choice([0, 0.3]), -1, 1)
    shifts = np.array(_some(rng, SHIFTS, width, rng.choice([0, 0, 0.3]), 0), object) * abs(units)
    prices = [each.variable for each in problem.duals]
    units[prices], shifts[prices] = 1, 0
    model.substitute(units, shifts)
    for _ in range(rng.choice([0, 0, 1, 2])):
        model.hold_variable(rng)
    for _ in range(rng.choice([0, 0, 1, 2])):
        model.add_idle_row(rng)
    height = len(model.rows)
    signs = rng.choice([1, -1], height).tolist()
    weights = np.array(_some(rng, FACTORS, height, rng.choice([0, 0.5, 1]), 1), object) * signs
    model.scale_rows(weights)
    factors = np.array(_some(rng, FACTORS, parties, rng.choice([0, 1]), 1), object)
    factors = factors * rng.choice([1, -1], parties).tolist()
    constants = np.array(_some(rng, CONSTANTS, parties, 0.2, 0), object) * abs(factors)
    model.scale_objectives(factors, constants)
    for (
        party,
        price,
        row,
        _,
    ) in problem.duals:  # Its unit follows from the row's and the objective's.
        units[price] = F(factors[party]) / weights[row]
        each = np.arange(len(model.owners))
        model.substitute(np.where(each == price, units[price], 1), 0 * each.astype(object))
    order = np.lexsort((rng.random(len(model.owners)), model.owners))
    written = model.problem(order, rng.permutation(height))
    return Disguise(written, np.argsort(order)[:width], units, shifts, factors, constants)


class _Exact:
    def __init__(self, problem):
        self.source = problem
        self.rows = _numbers(problem.matrix.dense())
        self.limits = _numbers(np.column_stack([problem.row_lower, problem.row_upper]))
        self.bounds = _numbers(np.column_stack([problem.lower, problem.upper]))
        self.objectives = _numbers(problem.sparse_objectives.dense())
        self.constants = _numbers(problem.constants)
        self.goals = None if problem.goals is None else _numbers(problem.goals)
        self.terms = [(*places, exact(value)) for *places, value in problem.products.terms()]
        self.row_terms = [(*at, exact(value)) for *at, value in problem.row_products.terms()]
        self.owners, self.integer = problem.owners, problem.integer
        self.leader_rows, self.signs = problem.leader_rows, problem.signs

    def substitute(self, units, shifts):
        units = np.array([F(unit) for unit in units])
        self.bounds = np.sort(self.bounds * units[:, None] + shifts[:, None], axis=1)
        self.rows, self.objectives = self.rows / units, self.objectives / units
        self.limits = self.limits + (self.rows @ shifts)[:, None]
        self.constants = self.constants - self.objectives @ shifts
        self.terms = [(at, x, y, value / units[x] / units[y]) for at, x, y, value in self.terms]
        for party, x, y, value in self.terms:
            self.objectives[party, x] -= value * shifts[y]
            self.objectives[party, y] -= value * shifts[x]
            self.constants[party] += value * shifts[x] * shifts[y]
        self.row_terms = [(at, x, y, v / units[x] / units[y]) for at, x, y, v in self.row_terms]
        for row, x, y, value in self.row_terms:
            self.rows[row, x] -= value * shifts[y]
            self.rows[row, y] -= value * shifts[x]
            self.limits[row] -= value * shifts[x] * shifts[y]

    def _add_row(self, row, least, most, leaders):
        self.rows = np.vstack([self.rows, [row]])
        self.limits = np.vstack([self.limits, np.array([[least, most]], object)])
        self.leader_rows = np.append(self.leader_rows, leaders)

    def hold_variable(self, rng):
        """A continuous one in some of its party's rows, held by its bounds or by a row."""
        party, value = rng.integers(len(self.signs)), HELD[rng.integers(len(HELD))]
        own = (self.rows[:, self.owners == party] != 0).any(axis=1) | (party == 0)
        sizes = np.array([min(abs(row[row != 0]), default=0) for row in self.rows], object)
        column = (rng.choice([0, 0, -3, -1, 1, 2], len(own)) * own).tolist() * sizes
        self.rows = np.column_stack([self.rows, column])
        self.limits = self.limits + (column * value)[:, None]
        self.objectives = np.column_stack([self.objectives, [0] * len(self.signs)])
        self.owners, self.integer = np.append(self.owners, party), np.append(self.integer, False)
        by_row = value.denominator == 3 or rng.random() < 0.5
        bounds = [(-1, 3), (-1, INF), (-INF, INF)][rng.integers(3)] if by_row else (value, value)
        self.bounds = np.vstack([self.bounds, np.array([bounds], object)])
        if by_row:
            self._add_row([0] * (len(self.owners) - 1) + [3], 3 * value, 3 * value, party == 0)

    def add_idle_row(self, rng):
        """A copy, or a looser one, or one without limits."""
        at = rng.integers(len(self.rows))
        more = [0, abs(self.rows[at]).max() * 5, INF][rng.integers(3)]
        more = more or (INF if self.source.duals else 0)  # A copy would share the row's price.
        least, most = self.limits[at]
        self.row_terms += [(len(self.rows), *term) for row, *term in self.row_terms if row == at]
        self._add_row(self.rows[at], least - more, most + more, self.leader_rows[at])

    def scale_rows(self, factors):
        factors = np.array([F(each) for each in factors.tolist()])[:, None]
        self.rows, self.limits = self.rows * factors, np.sort(self.limits * factors, axis=1)
        self.row_terms = [(at, x, y, v * factors[at, 0]) for at, x, y, v in self.row_terms]

    def scale_objectives(self, factors, constants):
        self.objectives = self.objectives * factors[:, None]
        self.constants = self.constants * factors + constants
        self.terms = [(party, x, y, value * factors[party]) for party, x, y, value in self.terms]
        self.signs = self.signs * np.sign(factors.astype(float))
        if self.goals is not None:
            self.goals = self.goals * factors[:, None] + constants[:, None]

    def problem(self, columns, rows):
        places = np.argsort(columns).tolist()
        lines = np.argsort(rows).tolist()

        def moved(terms, owners):
            pairs = ((owners[at], sorted((places[x], places[y])), v) for at, x, y, v in terms)
            return Products.from_terms((at, *pair, float(v)) for at, pair, v in pairs)

        lower, upper = self.bounds[columns].astype(float).T + 0.0
        least, most = self.limits[rows].astype(float).T + 0.0
        return self.source.changed(
            sizes=tuple(np.bincount(self.owners, minlength=len(self.signs)).tolist()),
            variable_names=tuple(f"v{at}" for at in columns),
            lower=lower,
            upper=upper,
            integer=self.integer[columns],
            objectives=self.objectives[:, columns].astype(float),
            senses=tuple("max" if sign > 0 else "min" for sign in self.signs),
            constants=self.constants.astype(float),
            row_names=tuple(f"r{at}" for at in rows),
            matrix=Matrix.from_dense(self.rows[rows][:, columns].astype(float)),
            row_lower=least,
            row_upper=most,
            leader_rows=self.leader_rows[rows],
            goals=None if self.goals is None else self.goals.astype(float),
            products=moved(self.terms, range(len(self.signs))),
            row_products=moved(self.row_terms, lines),
            duals=tuple(Dual(at, places[v], lines[row]) for at, v, row, _ in self.source.duals),
        )
