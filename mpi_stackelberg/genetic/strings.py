"""Double strings, with PMX, inversion and bit-reverse (the paper's 3.1 and 3.3)."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Bits
from ..model.parameters import Genetics
from ..runtime.jit import copy, inline, inner, kernel
from ..runtime.streams import below, shuffle, uniform


class Strings(NamedTuple):
    """A population, one row an individual.

    `bits` is indexed by variable rather than by position, so a bit travels with its index.
    """

    order: Array
    bits: Bits


class Rates(NamedTuple):
    crossover: float
    mutation: float
    inversion: float
    scaling: float


def make_strings(count: int, length: int) -> Strings:
    return Strings(np.zeros((count, length), np.uint32), np.zeros((count, length), np.uint8))


def make_rates(genetics: Genetics) -> Rates:
    return Rates(genetics.crossover, genetics.mutation, genetics.inversion, genetics.scaling)


@kernel
def randomise(strings: Strings, state: Array) -> None:
    """Draw every string anew. Each has its own share of ones, so sparse ones occur too."""
    for row in range(len(strings.order)):
        share = uniform(state)
        for index in range(strings.order.shape[1]):
            strings.order[row, index] = index
            strings.bits[row, index] = uniform(state) < share
        shuffle(state, strings.order[row])


@inline
def cross(
    order: Array, bits: Bits, donor: tuple[Array, Bits], cut: tuple[int, int], places: Array
) -> None:
    """PMX: swap indices until the cut holds the donor's, which bring their bits along."""
    donor_order, donor_bits = donor
    for position in range(len(order)):
        places[order[position]] = position
    for position in range(np.uint64(cut[0]), np.uint64(cut[1])):
        wanted = donor_order[position]
        present = order[position]
        place = places[wanted]
        order[place] = present
        order[position] = wanted
        places[present] = place
        bits[wanted] = donor_bits[wanted]


@inline
def _draw_cut(state: Array, length: int) -> tuple[int, int]:
    one = below(state, length)
    other = below(state, length)
    return min(one, other), max(one, other) + 1


@inner
def _mutate(order: Array, bits: Bits, inversion: float, state: Array) -> None:
    if uniform(state) < inversion:
        start, stop = _draw_cut(state, len(order))
        for step in range((stop - start) // 2):
            left = start + step
            right = stop - 1 - step
            order[left], order[right] = order[right], order[left]
    else:
        bits[below(state, len(bits))] ^= 1


@kernel
def breed(
    parents: Strings, chosen: Array, children: Strings, rates: Rates, state: Array, places: Array
) -> None:
    """Make child i from parent chosen[i]. Child 0, the elite, is an exact copy."""
    count, length = children.order.shape
    for child in range(count):
        copy(parents.order[chosen[child]], children.order[child])
        copy(parents.bits[chosen[child]], children.bits[child])
    for first in range(1, count - 1, 2):
        if uniform(state) < rates.crossover:
            cut = _draw_cut(state, length)
            for side in range(2):
                child = first + side
                mate = chosen[first + 1 - side]
                donor = parents.order[mate], parents.bits[mate]
                cross(children.order[child], children.bits[child], donor, cut, places)
    for child in range(1, count):
        if uniform(state) < rates.mutation:
            _mutate(children.order[child], children.bits[child], rates.inversion, state)
