"""Array types, and the sparse matrix that rows are kept in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[Any]
Ints = NDArray[np.int64]
Bits = NDArray[np.uint8]

_CANCELLED = 1e-12
"""Of its terms' magnitudes, a sum that is no more than their rounding errors."""
_FEW = 50
"""With so many times more columns than entries, a search for each entry beats a table of all."""


def recession(*limits: Floats) -> list[Floats]:
    """For these bounds or row limits, those of the directions in which a point goes on for ever."""
    return [np.where(np.isinf(ends), ends, 0.0) for ends in limits]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Compressed sparse rows: row r holds the entries starts[r] to starts[r + 1]."""

    starts: Ints
    columns: Ints
    values: Floats
    width: int

    @classmethod
    def from_entries(
        cls, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]
    ) -> "Matrix":
        """Build from coordinates, each given once. Zeros are left out."""
        rows = np.asarray(rows, np.int64)
        columns = np.asarray(columns, np.int64)
        values = np.asarray(values, np.float64)
        order = np.lexsort((columns, rows))
        order = order[values[order] != 0]
        starts = np.searchsorted(rows[order], np.arange(shape[0] + 1)).astype(np.int64)
        return cls(starts, columns[order], values[order], shape[1])

    @classmethod
    def identity(cls, size: int) -> "Matrix":
        return cls(np.arange(size + 1), np.arange(size), np.ones(size), size)

    @classmethod
    def from_dense(cls, dense: Floats) -> "Matrix":
        rows, columns = np.nonzero(dense)
        starts = np.searchsorted(rows, np.arange(len(dense) + 1))
        return cls(
            starts,
            np.ascontiguousarray(columns),
            dense[rows, columns].astype(float),
            dense.shape[1],
        )

    @classmethod
    def stack(cls, parts: Sequence["Matrix"]) -> "Matrix":
        """The rows of all parts, one below the other."""
        lengths = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        return cls(
            np.cumsum(lengths, dtype=np.int64),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            max(part.width for part in parts),
        )

    @classmethod
    def beside(cls, left: "Matrix", right: "Matrix") -> "Matrix":
        return cls.stack([left.transposed(), right.transposed()]).transposed()

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(self.height), np.diff(self.starts))

    def row(self, index: int | np.integer) -> tuple[Ints, Floats]:
        """The columns and values of one row."""
        entries = slice(self.starts[index], self.starts[index + 1])
        return self.columns[entries], self.values[entries]

    def dense_row(self, index: int | np.integer) -> Floats:
        return np.bincount(*self.row(index), self.width).astype(np.float64)

    def sum_rows(self, per_entry: Array) -> Floats:
        """Add up one number per entry, row by row."""
        result = np.zeros(self.height)
        filled = np.diff(self.starts) > 0
        result[filled] = np.add.reduceat(per_entry, self.starts[:-1][filled], dtype=np.float64)
        return result

    def largest(self) -> Floats:
        """The largest magnitude in each row; 1 for an empty row."""
        return self._reduced(np.maximum)

    def smallest(self) -> Floats:
        """The smallest magnitude in each row; 1 for an empty row."""
        return self._reduced(np.minimum)

    def _reduced(self, choose: np.ufunc) -> Floats:
        result = np.ones(self.height)
        filled = np.diff(self.starts) > 0
        result[filled] = choose.reduceat(np.abs(self.values), self.starts[:-1][filled])
        return np.where(result > 0, result, 1.0)

    def dot(self, vector: Array) -> Floats:
        return self.sum_rows(self.values * vector[self.columns])

    def transposed(self) -> "Matrix":
        order = np.argsort(self.columns.astype(np.min_scalar_type(self.width)), kind="stable")
        starts = np.append(0, np.bincount(self.columns, minlength=self.width).cumsum())
        return Matrix(starts, self.rows[order], self.values[order], self.height)

    def scaled(self, factors: Array | float) -> "Matrix":
        """Each row times its factor."""
        per_entry = np.broadcast_to(factors, self.height)[self.rows]
        scaled = Matrix(self.starts, self.columns, self.values * per_entry, self.width)
        return scaled if per_entry.all() else scaled.where(per_entry != 0)

    def plus(
        self, rows: Array, columns: Array, values: Floats, cancelled: float = _CANCELLED
    ) -> "Matrix":
        """With these entries added, which may repeat. What a cancellation leaves of 0 goes."""
        cells = np.append(self.rows * self.width + self.columns, rows * self.width + columns)
        cells, places = np.unique(cells, return_inverse=True)
        terms = np.append(self.values, values)
        sums = np.bincount(places, terms, len(cells))
        sums = sums * (np.abs(sums) > cancelled * np.bincount(places, np.abs(terms), len(cells)))
        return Matrix.from_entries(*np.divmod(cells, self.width), sums, (self.height, self.width))

    def take(self, rows: Array) -> "Matrix":
        """The rows with these indices, in this order. An index may repeat."""
        firsts = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - firsts
        starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        entries = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
        return Matrix(starts, self.columns[entries], self.values[entries], self.width)

    def take_columns(self, columns: Array) -> "Matrix":
        if not (np.diff(columns) > 0).all():
            return self.transposed().take(columns).transposed()
        if _FEW * len(self.columns) < self.width:
            places = np.searchsorted(columns, self.columns)
            kept = np.append(columns, -1)[places] == self.columns
        else:
            table = np.full(self.width, -1)
            table[columns] = np.arange(len(columns))
            places = table[self.columns]
            kept = places >= 0
        return Matrix(self.starts, places, self.values, len(columns)).where(kept)

    def each_row(self) -> list["Matrix"]:
        """Every row as a matrix of its own."""
        spans = np.diff(self.starts)[:, None] * np.arange(2)
        return [
            Matrix(span, self.columns[first:last], self.values[first:last], self.width)
            for span, (first, last) in zip(spans, pairwise(self.starts.tolist()), strict=True)
        ]

    def where(self, kept: Array) -> "Matrix":
        """Only the entries that are marked."""
        starts = np.append(0, np.cumsum(kept))[self.starts]
        return Matrix(starts, self.columns[kept], self.values[kept], self.width)

    def dense(self) -> Floats:
        result = np.zeros((self.height, self.width))
        result[self.rows, self.columns] = self.values
        return result

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Each row's least and greatest activity within these bounds."""
        ends = self.values * lower[self.columns], self.values * upper[self.columns]
        return self.sum_rows(np.minimum(*ends)), self.sum_rows(np.maximum(*ends))
