"""Leaders who count y only through the values f_b of the lower-level problems.

    F = c x + sum over b of k_b f_b(x, y)

and each of their rows on y is of that form too. All ties are then alike to them.
"""

import numpy as np

from ..model.arrays import Floats, Ints, Matrix
from ..model.products import Products
from ..model.tolerances import EXACT_BELOW, TYPED

_MOST_CELLS = 2_000_000
"""Sums times terms, which are compared densely."""


def find_stakes(sums: Matrix, own: Floats, blocks: Ints, products: Products) -> Floats | None:
    """The k_b of each sum, or None if some sum has another form.

    `sums` are the leader's objective and rows, and `own` the followers' objective, all over y.
    The y of the `products` count from the followers' first variable.
    """
    pairs, places = np.unique(products.x * len(own) + products.y, return_inverse=True)
    if sums.height * (len(own) + len(pairs)) > _MOST_CELLS:
        return None
    theirs = products.parties > 0
    own = np.append(own, np.bincount(places, products.values * theirs, len(pairs)))
    blocks = np.append(blocks, blocks[pairs % len(blocks)])
    terms = np.zeros((sums.height, len(own)))
    terms[sums.rows, sums.columns] = sums.values
    terms[0, sums.width :] = np.bincount(places, products.values * ~theirs, len(pairs))

    order = np.lexsort((np.abs(own), blocks))
    pivots = order[np.cumsum(np.bincount(blocks)) - 1]
    sizes = np.where(own[pivots] == 0, 1.0, own[pivots])
    one = terms * sizes[blocks]
    other = terms[:, pivots[blocks]] * own
    is_whole = (terms == np.round(terms)).all(axis=1, keepdims=True) & (own == np.round(own)).all()
    if (is_whole & (np.abs(one) >= EXACT_BELOW)).any():
        return None
    alike = np.abs(one - other) <= TYPED * np.abs(one) * ~is_whole
    return terms[:, pivots] / sizes if alike.all() else None
