"""The upper GA's operators: fitness with clustering, reproduction and decoding."""

from collections.abc import Sequence

import numpy as np

from ..followers.bits.table import Table, expand, make_table
from ..followers.oracle import FollowerOracle
from ..genetic.decoding import Decoder, decode_all, make_decoder
from ..genetic.selection import scale, select
from ..genetic.strings import Strings, breed, make_rates, make_strings, randomise
from ..model.arrays import Array, Bits, Floats, Matrix
from ..model.reaction import Reaction
from .clustering import cluster_sizes


class Population:
    """Makes the strings of an island's next generation, and the x that they stand for."""

    def __init__(self, oracle: FollowerOracle) -> None:
        self._oracle = oracle
        self._settings = oracle.parameters.upper
        self._expansion = expand(oracle.model)
        self.length = self._expansion.leader_bits
        self.decoder = _leader_decoder(make_table(oracle.bilevel, self._expansion))

    def random(self, state: Array) -> Strings:
        strings = make_strings(self._settings.population, self.length)
        randomise(strings, state)
        return strings

    def offspring(self, parents: Strings, members: Sequence[Reaction], state: Array) -> Strings:
        """Steps 4 and 6 of the paper. The first child is the elite."""
        settings = self._settings
        values = _values(members)
        fitness = np.zeros(len(values))
        chosen = np.zeros(settings.population, np.int64)
        scale(values, settings.scaling, fitness)
        if settings.cluster_radius > 0:
            fitness /= cluster_sizes(self.encode(members), values, settings.cluster_radius)
        select(fitness, int(values.argmax()), chosen, state)
        children = make_strings(settings.population, self.length)
        places = np.zeros(self.length, np.uint32)
        breed(parents, chosen, children, make_rates(settings), state, places)
        return children

    def encode(self, members: Sequence[Reaction]) -> Bits:
        """The bits of the members' x, one a row."""
        points = map(self._oracle.point, members)
        return np.array([self._expansion.encode(point)[: self.length] for point in points])

    def decode(self, strings: Strings, high_point: Floats) -> list[Floats]:
        """Each string's x, with y = 0. `high_point` is a feasible point, or empty."""
        known = (
            self._expansion.encode(high_point)[: self.length]
            if len(high_point)
            else np.zeros(0, np.uint8)
        )
        return [self._expansion.values(bits) for bits in decode_all(self.decoder, strings, known)]


def _values(members: Sequence[Reaction]) -> Floats:
    """The leader's values, with infeasible members below all others by their violation."""
    values = np.array([member.leader_value for member in members])
    violations = np.array([member.violation for member in members])
    feasible = values[violations == 0]
    if len(feasible) in (0, len(values)):
        return values if len(feasible) else -violations
    drop = (np.ptp(feasible) or 1.0) * (0.1 + violations / violations.max())
    return np.where(violations == 0, values, feasible.min() - drop)


def _leader_decoder(table: Table) -> Decoder:
    """Rows over x alone, each with the y that helps it most. Every feasible x keeps them."""
    rows = table.matrix.take(np.arange(table.constraint_end))
    own = rows.columns < table.leader_bits
    room = table.limits[: rows.height] - rows.sum_rows(np.minimum(rows.values, 0) * ~own)
    shape = rows.height, table.leader_bits
    part = Matrix.from_entries(rows.rows[own], rows.columns[own], rows.values[own], shape)
    binding = np.flatnonzero(part.sum_rows(np.maximum(part.values, 0)) > room)
    return make_decoder(part.take(binding), room[binding])
