"""Factors for rows and units for variables that bring all numbers near to 1 (Curtis and Reid 1972).

In logarithms, with r for a row and c for a variable, these sums should be small:

    log |coefficient| + r + the c of its variables     log |limit| + r     log |range| - c

So the result does not depend on the units that the model came in. Integers keep theirs.
"""

import numpy as np

from .arrays import Array, Floats, Matrix
from .products import Products
from .tolerances import NEGLIGIBLE

_ROUNDS = 3
"""Of least squares. Each gives less weight to what was far off, such as a bound of 1e9."""
_WIDE = 4096
_DOUBTFUL = 0.01
_FAR = 7
"""A wide range mostly means "no limit". It has little weight unless the other numbers come within
this power of two of it."""
_STEPS = 60
"""Of conjugate gradients."""
_RIDGE = 1e-7
"""Holds at 0 what no number determines."""


def equilibrated(
    matrix: Matrix,
    products: Products,
    limits: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    integer: Array,
) -> tuple[Floats, Floats]:
    """Each row's factor and each variable's unit, as logarithms to the base 2."""
    height = matrix.height
    nothing = height + len(integer)
    places = np.where(integer, nothing, height + np.arange(len(integer)))
    ranges = np.abs(np.diff(np.nan_to_num(bounds, posinf=0, neginf=0), axis=0)[0])
    ranges[ranges <= NEGLIGIBLE * np.abs(np.nan_to_num(bounds[0], neginf=0))] = np.inf
    groups: list[tuple[Array, Array, Array | int, Array | int]] = [
        (matrix.values, matrix.rows, places[matrix.columns], nothing),
        (products.values, products.parties, places[products.x], places[products.y]),
        (limits[0], np.arange(height), nothing, nothing),
        (np.where(limits[0] < limits[1], limits[1], 0), np.arange(height), nothing, nothing),
        (1 / ranges, places, nothing, nothing),
    ]
    numbers, *sums = (
        np.concatenate(part)
        for part in zip(*(np.broadcast_arrays(*g) for g in groups), strict=True)
    )
    known = np.isfinite(numbers) & (numbers != 0)
    logs = np.log2(np.abs(numbers[known]))
    unknowns = np.array(sums)[:, known]
    found = np.zeros(nothing + 1)
    is_wide = np.append(np.zeros(len(numbers) - len(ranges), bool), ranges >= _WIDE)[known]
    weights = np.where(is_wide, _DOUBTFUL, 1.0)
    for _ in range(_ROUNDS):
        found = _least_squares(unknowns, logs, weights, found)
        misses = logs + found[unknowns].sum(axis=0)
        weights = np.where(is_wide & (misses < -_FAR), _DOUBTFUL, 1.0) / (1 + (misses / 4) ** 2)
    return found[:height], found[height:nothing]


def _least_squares(unknowns: Array, logs: Floats, weights: Floats, start: Floats) -> Floats:
    """The values whose sums are nearest to -logs. The last one stays at 0."""

    def gathered(misses: Floats) -> Floats:
        totals = np.bincount(unknowns.ravel(), np.tile(weights * misses, 3), len(start))
        return np.append(totals[:-1], 0.0)

    found = start
    diagonal = gathered(np.ones(len(logs))) + _RIDGE
    residual = -gathered(logs + found[unknowns].sum(axis=0)) - _RIDGE * found
    direction = residual / diagonal
    size = residual @ direction
    for _ in range(_STEPS):
        if size < _RIDGE:
            break
        image = gathered(direction[unknowns].sum(axis=0)) + _RIDGE * direction
        step = size / (direction @ image)
        found = found + step * direction
        residual = residual - step * image
        before = size
        size = residual @ (residual / diagonal)
        direction = residual / diagonal + size / before * direction
    return found
