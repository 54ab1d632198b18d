"""Bounded integers as strings of bits, for the parts that want them so."""

import numpy as np

from .arrays import Array, Bits, Floats, Matrix


class Expansion:
    """Bits of weight 1, 2, 4 and so on. The last is cut, so that no string leaves the bounds.

    A level with nothing to decide gets one bit of no effect.
    """

    def __init__(self, ranges: Floats, leader_count: int) -> None:
        counts = np.frexp(ranges)[1]
        variables = np.repeat(np.arange(len(ranges)), counts)
        powers = 2.0 ** (np.arange(len(variables)) - (counts.cumsum() - counts)[variables])
        weights = np.minimum(powers, ranges[variables] - powers + 1)
        leader = int(counts[:leader_count].sum())
        idle = [at for at, own in ((0, leader), (len(powers), len(powers) - leader)) if not own]
        self.variables = np.insert(variables, idle, 0)
        self.weights = np.insert(weights, idle, 0.0)
        self._powers = np.insert(powers, idle, np.inf)
        self._last = np.flatnonzero(2 * self._powers > ranges[self.variables])
        self._last = self._last[self.weights[self._last] > 0]
        self.leader_bits = max(leader, 1)
        self.bits = len(self.weights)
        self._width = len(ranges)
        self._plain = not idle and bool((ranges == 1).all())

    def values(self, bits: Bits) -> Floats:
        """The point of these bits. Any that are missing at the end are 0."""
        if self._plain and len(bits) == self.bits:
            return bits.astype(np.float64)
        own = slice(len(bits))
        return np.bincount(self.variables[own], self.weights[own] * bits, self._width).astype(float)

    def encode(self, point: Array) -> Bits:
        if self._plain:
            return point.astype(np.uint8)
        rest = point.astype(np.float64)
        last = self._last
        taken = rest[self.variables[last]] >= self._powers[last]
        rest[self.variables[last]] -= taken * self.weights[last]
        bits = (rest[self.variables] // self._powers % 2).astype(np.uint8)
        bits[last] = taken
        return bits

    def over_bits(self, matrix: Matrix) -> Matrix:
        return matrix.transposed().take(self.variables).scaled(self.weights).transposed()
