"""Random streams for kernels (SplitMix64), keyed by what they are for and never by rank."""

import hashlib

import numpy as np

from ..model.arrays import Array
from .jit import inline


def stream(*key: int) -> Array:
    """The stream for a key such as (seed, island, generation, job)."""
    digest = hashlib.blake2b(repr([int(part) for part in key]).encode(), digest_size=8).digest()
    return np.array([int.from_bytes(digest, "little")], np.uint64)


@inline
def mix(word: np.uint64) -> np.uint64:
    """Scramble 64 bits, one to one."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def _next(state: Array) -> np.uint64:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return mix(state[0])


@inline
def uniform(state: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_next(state) >> np.uint64(11))) * 2.0**-53


@inline
def below(state: Array, count: int) -> int:
    """An integer from 0 to count - 1."""
    return int(np.int64(((_next(state) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inline
def shuffle(state: Array, items: Array) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(state, last + 1)
        items[last], items[other] = items[other], items[last]


@inline
def hash_bits(bits: Array) -> np.uint64:
    key = np.uint64(1)
    word = np.uint64(0)
    for index in range(len(bits)):
        word = word << np.uint64(1) | np.uint64(bits[index])
        if index & 63 == 63 or index == len(bits) - 1:
            key = mix(key ^ word)
    return key
