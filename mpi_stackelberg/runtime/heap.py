"""A binary heap on two arrays, for kernels, which may not allocate as NumPy's sorts do."""

import numpy as np

from ..model.arrays import Floats, Ints
from .jit import inline


@inline
def _sink(keys: Floats, items: Ints, size: int, start: int) -> None:
    place = int(np.int64(start))
    key = keys[place]
    item = items[place]
    while 2 * place + 1 < size:
        left = 2 * place + 1
        child = left + (1 if keys[min(left + 1, size - 1)] < keys[left] else 0)
        if key <= keys[child]:
            break
        keys[place] = keys[child]
        items[place] = items[child]
        place = child
    keys[place] = key
    items[place] = item


@inline
def heapify(keys: Floats, items: Ints, size: int) -> None:
    for place in range(size // 2 - 1, -1, -1):
        _sink(keys, items, size, place)


@inline
def pop(keys: Floats, items: Ints, size: int) -> tuple[float, int]:
    """Take out the least key and its item. The heap then has size - 1 entries."""
    key = keys[0]
    item = items[0]
    keys[0] = keys[size - 1]
    items[0] = items[size - 1]
    _sink(keys, items, size - 1, 0)
    return key, item


@inline
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    """The heap then has size + 1 entries."""
    place = int(np.int64(size))
    while place > 0 and key < keys[(place - 1) // 2]:
        keys[place] = keys[(place - 1) // 2]
        items[place] = items[(place - 1) // 2]
        place = (place - 1) // 2
    keys[place] = key
    items[place] = item
