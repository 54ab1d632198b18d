"""A sparse matrix as kernels read it."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Matrix
from ..runtime.jit import inline, kernel


class Sparse(NamedTuple):
    """Compressed rows or columns. Unsigned indices spare Numba its test for negative ones."""

    starts: Array
    indices: Array
    values: Floats


def by_row(matrix: Matrix) -> Sparse:
    values = matrix.values.astype(np.float64)
    return Sparse(matrix.starts.astype(np.uint64), matrix.columns.astype(np.uint32), values)


def by_column(matrix: Matrix) -> Sparse:
    return by_row(matrix.transposed())


@inline
def add_line(lines: Sparse, line: int, factor: float, target: Floats) -> int:
    """Add a multiple of one line to `target`. Returns its number of entries."""
    first = lines.starts[line]
    last = lines.starts[line + 1]
    for entry in range(first, last):
        target[lines.indices[entry]] += factor * lines.values[entry]
    return int(np.int64(last - first))


@kernel
def add_product(columns: Sparse, vector: Floats, factor: float, target: Floats) -> int:
    """Add a multiple of the matrix times `vector`. Returns the number of entries read."""
    entries = 0
    for column in range(len(columns.starts) - 1):
        if vector[column] != 0:
            entries += add_line(columns, column, factor * vector[column], target)
    return entries
