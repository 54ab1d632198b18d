"""Sixteen 32-bit integers as one value in kernels.

LLVM maps them to whatever vector registers the processor has. Numba's own vectoriser handles
loops only, and cannot keep a short vector in registers from one step of a walk to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array

WIDTH = 16
"""32-bit lanes of a 512-bit vector."""
Lanes = Any


class Intrinsic(NamedTuple):
    """Stands for the function of this name in intrinsics.py, which only the compiler imports."""

    name: str


def _declare(names: str) -> list[Any]:
    return [Intrinsic(name) for name in names.split()]


load, store, splat, lowest_bit = _declare("load store splat lowest_bit")
negatives, nonzeros, total, least = _declare("negatives nonzeros total least")
minimum, maximum = _declare("minimum maximum")


def make_lanes(count: int) -> Array:
    """Zeroed room for `count` values, each on a cache line of its own."""
    spare = np.zeros((count + 1) * WIDTH, np.int32)
    skip = -spare.ctypes.data % (4 * WIDTH) // 4
    return spare[skip : skip + count * WIDTH].reshape(count, WIDTH)
