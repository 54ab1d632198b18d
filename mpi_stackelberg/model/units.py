"""A change of units, by powers of ten, that brings a model's numbers near to 1.

Tolerances are absolute in the end. So a price in millions, or a flow in millionths, must first get
a unit of its own size. Integers keep theirs, and every objective keeps its values. A model of
ordinary numbers stays as it is.
"""

from dataclasses import replace

import numpy as np

from .arrays import Array, Floats, Matrix
from .blocks import column_blocks, row_blocks
from .equilibration import equilibrated
from .held import less, with_equations_as_bounds, without_held
from .problem import LARGEST_NUMBER, Problem
from .products import Products
from .spread import divisors, is_mixed
from .tolerances import ACCUMULATION, MEANT, NEGLIGIBLE, ROUNDING, TYPED

_ORDINARY = -2, 3
"""Powers of ten. Sizes between these need no other unit."""
_HIGHEST = 5
"""Small sizes are not raised so far that the largest one passes this power of ten."""
_MOST_POWER = 100
"""Of a unit. With any more, products of the numbers could overflow."""
_ROUNDS = 8
"""Of geometric scaling. More change no power of ten."""
_DIGITS = 13
"""Significant ones. A float can tell such a decimal from a rounding error beside it."""


def as_meant(numbers: Floats) -> Floats:
    """0.57 * 1e8 is written as 56999999.99999999, and means 57000000."""
    numbers = np.array(numbers, float)
    inexact = numbers != np.floor(numbers)
    given = numbers[inexact]
    places = np.clip(_DIGITS - 1 - np.floor(np.log10(np.abs(given))), 0, 22)
    short = np.round(given * 10.0**places) / 10.0**places
    near = np.abs(short - given) <= np.minimum(TYPED * np.abs(given), MEANT)
    numbers[inexact] = np.where(near, short, given)
    return numbers


def shifted(numbers: Floats, powers: Array) -> Floats:
    """The numbers times these powers of ten. A decimal keeps its digits."""
    factors = 10.0 ** np.abs(powers)
    return as_meant(np.where(powers < 0, numbers / factors, numbers * factors))


def _excess(sizes: Floats) -> Array:
    """The power of ten by which each size is off, or 0 for an ordinary one."""
    powers = np.floor(np.log10(sizes) + ROUNDING).astype(np.int64)
    return np.where((powers < _ORDINARY[0]) | (powers >= _ORDINARY[1]), powers, 0)


def in_units(problem: Problem) -> tuple[Problem, Array]:
    """The same problem with its numbers as meant, and the power of ten of each variable's unit."""
    noise = NEGLIGIBLE * np.minimum(problem.matrix.smallest(), 1)
    noise[problem.row_products.parties] = 0
    least, most = (
        np.where(np.abs(side) <= noise, 0.0, side)
        for side in (problem.row_lower, problem.row_upper)
    )
    problem = problem.changed(row_lower=least, row_upper=most)
    held = with_equations_as_bounds(problem)
    if problem.has_only_prices:
        powers = _unit_powers(held)
        row_powers = _row_powers(
            without_held(_over(problem.matrix, powers), held)[0], problem.integer
        )
    else:
        row_powers, powers = _equilibrated_powers(held)
    duals = tuple(
        each._replace(factor=each.factor * 10.0 ** (row_powers[each.row] - powers[each.variable]))
        for each in problem.duals
    )
    scaled = problem.changed(
        lower=shifted(problem.lower, -powers),
        upper=shifted(problem.upper, -powers),
        objectives=_over(problem.sparse_objectives, powers),
        constants=as_meant(problem.constants),
        matrix=_times(_over(problem.matrix, powers), row_powers),
        row_lower=shifted(problem.row_lower, row_powers),
        row_upper=shifted(problem.row_upper, row_powers),
        products=_terms_over(problem.products, powers, np.zeros(len(problem.sizes), np.int64)),
        row_products=_terms_over(problem.row_products, powers, row_powers),
        duals=duals,
    )
    return scaled, powers


def _terms_over(terms: Products, powers: Array, of_sums: Array) -> Products:
    total = powers[terms.x] + powers[terms.y] + of_sums[terms.parties]
    return replace(terms, values=shifted(terms.values, total))


def _equilibrated_powers(problem: Problem) -> tuple[Array, Array]:
    """Of the rows and of the variables, for any products. Each sum is counted from the origin's
    nearest point within the bounds, and a dual price like the ratio that it is."""
    height = problem.matrix.height
    terms = problem.products
    terms = replace(terms, parties=terms.parties + height)
    terms = Products.from_terms(problem.row_products.terms() + terms.terms())
    matrix = Matrix.stack([problem.matrix, problem.sparse_objectives])
    nearest = np.clip(0, problem.lower, problem.upper)
    used = problem.activities(nearest)
    none = np.zeros(len(problem.sizes))
    least, most = (
        np.append(np.where(np.isclose(side, used, ACCUMULATION, 0), 0, side - used), none)
        for side in (problem.row_lower, problem.row_upper)
    )
    moving = problem.lower < problem.upper
    matrix = terms.added_to(matrix, nearest)
    rows, columns = equilibrated(
        matrix.where(moving[matrix.columns]),
        terms.where(moving[terms.x] & moving[terms.y]),
        (least, most),
        (problem.lower, problem.upper),
        problem.integer,
    )
    for party, variable, row, factor in problem.duals:
        columns[variable] = rows[row] - rows[height + party] + np.log2(factor)
    is_real = is_mixed(problem.matrix, problem.integer)
    is_real[problem.row_products.parties] = True
    powers = _far_powers(columns) * (moving & ~problem.integer)
    row_powers = -_far_powers(-rows[:height])
    return np.where(is_real, row_powers, np.maximum(row_powers, 0)), powers


def _far_powers(logs: Floats) -> Array:
    """For sizes given as logarithms to the base 2: the units in which each is about 10."""
    sizes = np.clip(logs * np.log10(2), -_MOST_POWER, _MOST_POWER)
    return np.where((sizes < -0.5) | (sizes > 2.5), np.round(sizes) - 1, 0).astype(np.int64)


def _row_powers(matrix: Matrix, integer: Array) -> Array:
    """A row over integers is only scaled up: its large whole numbers are exact as they are."""
    room = np.maximum(np.floor(np.log10(LARGEST_NUMBER) - np.log10(matrix.largest())), 0)
    powers = np.minimum(-_excess(matrix.smallest()), np.minimum(room, _MOST_POWER).astype(np.int64))
    return np.where(is_mixed(matrix, integer), powers, np.maximum(powers, 0))


def _times(matrix: Matrix, powers: Array) -> Matrix:
    return replace(matrix, values=shifted(matrix.values, powers[matrix.rows]))


def objectives_in_units(matrix: Matrix, integer: Array) -> tuple[Matrix, Array]:
    """Each times a power of ten, and those powers. One in whole millions is counted in those."""
    powers = _row_powers(matrix, integer)
    common = divisors(matrix, integer)
    zeros = sum((common > 0) & (common % 10.0**power == 0) for power in range(1, _DIGITS))
    powers -= np.where(zeros >= _ORDINARY[1], zeros, 0)
    return _times(matrix, powers), powers


def _over(matrix: Matrix, powers: Array) -> Matrix:
    return replace(matrix, values=shifted(matrix.values, powers[matrix.columns]))


def _unit_powers(problem: Problem) -> Array:
    """Continuous variables are first balanced against each other, and then sized block by block."""
    moving = ~problem.integer & (problem.lower < problem.upper)
    if not moving.any():
        return np.zeros(len(moving), np.int64)
    matrix = problem.matrix.where(moving[problem.matrix.columns])
    blocks = column_blocks(matrix)
    powers = _balanced(matrix)
    balanced = _over(matrix, powers)
    sizes = [_in_limits(problem, balanced, powers, blocks), _in_bounds(problem, powers, blocks)]
    steps = _in_steps(problem, balanced, blocks)
    # A price is sized by what it multiplies, so that comes first.
    first = (powers + _common(sizes, steps, len(blocks))[blocks]) * moving
    sizes.append(_in_prices(problem, np.where(problem.owners > 0, first, powers), blocks))
    powers += _common(sizes, steps, len(blocks))[blocks]
    return np.clip(powers, -_MOST_POWER, _MOST_POWER) * moving


def _balanced(matrix: Matrix) -> Array:
    """Geometric scaling (Tomlin 1975), for the columns that it would change by much."""
    logs = np.log10(np.abs(matrix.values))
    lengths = np.maximum(np.diff(matrix.starts), 1)
    counts = np.maximum(np.bincount(matrix.columns, minlength=matrix.width), 1)
    powers = np.zeros(matrix.width)
    for _ in range(_ROUNDS):
        means = matrix.sum_rows(logs + powers[matrix.columns]) / lengths
        powers = np.bincount(matrix.columns, means[matrix.rows] - logs, matrix.width) / counts
    powers = np.round(powers).astype(np.int64)
    return np.where(np.abs(powers) >= -_ORDINARY[0], powers, 0)


Sizes = tuple[Array, Floats]
"""Blocks, and for each a size that the model gives to its variables."""


def _in_limits(problem: Problem, continuous: Matrix, powers: Array, blocks: Array) -> Sizes:
    """What a row's limits leave to its continuous terms, over the largest coefficient of those."""
    taken = without_held(problem.matrix, problem)[1]
    limits = np.abs([less(side, taken) for side in (problem.row_lower, problem.row_upper)])
    reach = np.maximum(-problem.lower, problem.upper) / 10.0**powers
    most = continuous.sum_rows(np.abs(continuous.values) * reach[continuous.columns])
    limits = np.where(limits < np.inf, np.minimum(limits, most), np.inf) / continuous.largest()
    return np.tile(row_blocks(continuous, blocks), 2), limits.ravel()


def _in_steps(problem: Problem, continuous: Matrix, blocks: Array) -> Sizes:
    """How far one step of an integer moves a row, in the same terms."""
    whole = problem.matrix.where(problem.integer[problem.matrix.columns])
    rows = whole.rows
    return row_blocks(continuous, blocks)[rows], np.abs(whole.values) / continuous.largest()[rows]


def _in_bounds(problem: Problem, powers: Array, blocks: Array) -> Sizes:
    """The range, or the only bound."""
    lower, upper = np.nan_to_num([problem.lower, problem.upper], posinf=0, neginf=0)
    sizes = np.abs(upper - lower)
    return blocks, sizes * (sizes > NEGLIGIBLE) / 10.0**powers


def _in_prices(problem: Problem, powers: Array, blocks: Array) -> Sizes:
    """The price at which a product weighs as much as its follower's largest linear term.

    Both are counted from the price that is nearest to 0.
    """
    terms = problem.products
    paid = terms.values * np.clip(0, problem.lower, problem.upper)[terms.x]
    linear = _over(problem.sparse_objectives.plus(terms.parties, terms.y, paid), powers)
    linear = linear.where(problem.owners[linear.columns] == linear.rows)
    worth = linear.largest() * (np.diff(linear.starts) > 0)
    rates = np.abs(terms.values) * 10.0 ** (powers[terms.x] + powers[terms.y])
    return blocks[terms.x], worth[terms.parties] * (terms.parties > 0) / rates


def _common(sizes: list[Sizes], steps: Sizes, count: int) -> Array:
    """The power of ten for each block. The least size decides, since a tolerance could hide it.

    The largest is at least 1. Large steps alone may be big Ms, which say nothing of the size.
    """
    blocks, values = (np.concatenate(part) for part in zip(steps, *sizes, strict=True))
    known = (blocks >= 0) & (values > 0) & (values < np.inf)
    sized = np.bincount(blocks[known & (np.arange(len(known)) >= len(steps[0]))], minlength=count)
    blocks = blocks[known]
    values = values[known]
    most = np.zeros(count)
    np.maximum.at(most, blocks, values)
    most[most == 0] = 1
    least = most.copy()
    np.minimum.at(least, blocks, values)
    top = np.floor(np.log10(most) + ROUNDING).astype(np.int64)
    powers = np.maximum(_excess(least), np.minimum(top + 1 - _HIGHEST, 0))
    powers = np.where(top < 0, np.minimum(powers, top), powers)
    return np.where(sized, powers, np.minimum(powers, 0))
