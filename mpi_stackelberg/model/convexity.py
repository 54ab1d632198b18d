"""Whether each follower's objective is concave in its own variables, if it is to be maximised."""

import numpy as np

from .arrays import Array, Matrix
from .blocks import column_blocks, members
from .products import Products
from .tolerances import ACCUMULATION


def convex_term(terms: Products) -> int | None:
    """A term by which the sum of these products is not concave, if there is one.

    It is found by the Hessian's largest eigenvalue, in each set of variables that they connect.
    """
    if not terms:
        return None
    width = int(terms.y.max()) + 1
    links = Matrix.from_entries([], [], [], (len(terms), width))
    ends = np.append(terms.x, terms.y)
    labels = column_blocks(links.plus(np.tile(np.arange(len(terms)), 2), ends, np.ones(len(ends))))
    for block in members(labels[terms.x], width):
        if len(block) and (at := _in_block(terms, block)) is not None:
            return at
    return None


def _in_block(terms: Products, block: Array) -> int | None:
    columns, places = np.unique(np.append(terms.x[block], terms.y[block]), return_inverse=True)
    x, y = places.reshape(2, -1)
    hessian = np.zeros((len(columns), len(columns)))
    np.add.at(hessian, (x, y), -terms.values[block])
    hessian = hessian + hessian.T
    units = np.sqrt(np.abs(np.diag(hessian)))
    saddle = not units.all()  # A variable without a square is tied to another.
    units[units == 0] = 1
    values, vectors = np.linalg.eigh(hessian / units / units[:, None])
    if not saddle and values[0] >= -ACCUMULATION * np.abs(values).max():
        return None
    lowest = vectors[:, 0] / units
    return int(block[np.argmin(hessian[x, y] * lowest[x] * lowest[y])])
