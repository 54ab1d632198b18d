"""The lower-level GA of Niwa, Hayashida, Sakawa and Yang (steps 2-1 to 2-3), wholly compiled.

    max  min over i of satisfaction_i(x, y)   over the y that double strings decode to

It holds for bounded integers. It gives a good y, and never a proof.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from ...genetic.decoding import Decoder, decode, make_decoder
from ...genetic.selection import scale, select
from ...genetic.strings import Rates, Strings, breed, make_rates, make_strings, randomise
from ...model.arrays import Array, Bits, Floats
from ...model.parameters import Parameters
from ...runtime.halt import Halt
from ...runtime.jit import copy, inline, inner, kernel
from ...runtime.streams import stream
from ...structure.bilevel import Bilevel
from ..bits.levels import prefers
from ..bits.table import Table, expand, fits_bits, make_table
from ..engine import OPEN, Answer, Engine
from .narrow import Narrow, evaluate, make_narrow, set_origin


class _Landscape(NamedTuple):
    """The followers' problem at one x."""

    decoder: Decoder
    shares: Floats
    """What each of y adds to each follower's satisfaction."""
    base: Floats
    """Each satisfaction at y = 0."""
    narrow: Narrow


class _Buffers(NamedTuple):
    parents: Strings
    children: Strings
    values: Floats
    fitness: Floats
    chosen: Array
    places: Array
    point: Bits


class LowerGA(Engine):
    """Finds a good reaction to any x, without proof."""

    name = "lower GA"

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        super().__init__(bilevel, parameters, halt)
        self._expansion = expand(bilevel.model)
        self._table = table = make_table(bilevel, self._expansion)
        settings = parameters.lower
        matrix = table.matrix
        own = np.arange(table.leader_bits, table.bits)
        self._leader_part = matrix.take_columns(np.arange(table.leader_bits))
        rows = matrix.take(np.arange(table.follower_end)).take_columns(own)
        self._objective_rows = np.arange(*table.satisfaction)
        objectives = (
            matrix.take(self._objective_rows)
            .take_columns(own)
            .scaled(-1 / table.spans[self._objective_rows])
        )
        shares = np.zeros((objectives.height, objectives.width))
        shares[objectives.rows, objectives.columns] = objectives.values
        decoder = make_decoder(rows, np.zeros(rows.height))
        narrow = make_narrow(rows, not table.tolerances[: rows.height].any(), shares)
        self._landscape = _Landscape(decoder, shares, np.zeros(objectives.height), narrow)
        size = settings.population
        self._nodes = size * (settings.generations + 1) * (len(own) + len(rows.values) // 20) // 6
        """About what one run costs, in the exact solver's work units."""
        self._buffers = _Buffers(
            make_strings(size, len(own)),
            make_strings(size, len(own)),
            np.zeros(size),
            np.zeros(size),
            np.zeros(size, np.int64),
            np.zeros(len(own), np.uint32),
            np.zeros(table.bits, np.uint8),
        )

    @classmethod
    def applies(cls, bilevel: Bilevel) -> bool:
        return fits_bits(bilevel.model)

    def reset(self, key: tuple[int, ...]) -> None:
        self._key = key
        self._calls = count()

    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        """One run, whatever the work limit. Unless it is the only method, the y given joins in."""
        table = self._table
        rows = self._objective_rows
        settings = self.parameters.lower
        bits = self._expansion.encode(point)
        state = stream(*self._key, next(self._calls))
        used = self._leader_part.dot(bits)
        self._landscape.decoder.room[:] = (table.limits - used)[: table.follower_end]
        self._landscape.base[:] = (table.offsets - used)[rows] / table.spans[rows]
        set_origin(self._landscape.narrow, self._landscape.decoder.room, self._landscape.base)
        randomise(self._buffers.parents, state)
        if self.parameters.reaction != "ga":
            self._buffers.parents.bits[0] = bits[table.leader_bits :]
        plan = make_rates(settings), settings.generations
        _evolve(table, self._landscape, self._buffers, plan, state, bits, self.halt.flag)
        return Answer(OPEN, self._expansion.values(bits), np.inf, self._nodes)


@inner
def _level(landscape: _Landscape, y: Bits) -> float:
    least = 1.0
    for follower in range(len(landscape.base)):
        share = landscape.base[follower]
        for variable in range(len(y)):
            share += landscape.shares[follower, variable] * y[variable]
        least = min(least, share)
    return max(least, 0.0)


@inline
def _differ(one: Bits, other: Bits) -> bool:
    difference = np.uint8(0)
    for index in range(len(one)):
        difference |= one[index] ^ other[index]
    return bool(difference != 0)


@kernel
def _evolve(
    table: Table,
    landscape: _Landscape,
    buffers: _Buffers,
    plan: tuple[Rates, int],
    state: Array,
    best: Bits,
    stop: Bits,
) -> None:
    rates, generations = plan
    parents = buffers.parents
    children = buffers.children
    point = buffers.point
    copy(best, point)
    y = point[table.leader_bits :]
    best_y = best[table.leader_bits :]
    record = -np.inf
    narrow = landscape.narrow
    rounding = (len(y) + 2) / narrow.unit if narrow.usable else 1e-9
    for generation in range(generations + 1):
        elite = 0
        for row in range(len(buffers.values)):
            high_point = best_y[: len(y) if record >= 0 else 0]
            order = parents.order[row]
            bits = parents.bits[row]
            if narrow.usable:
                value = evaluate(narrow, order, bits, high_point, y)
            else:
                violation = decode(landscape.decoder, order, bits, high_point, y)
                value = -violation if violation > 0 else _level(landscape, y)
            buffers.values[row] = value
            if value > buffers.values[elite]:
                elite = row
            if value >= record - rounding:  # Near enough for the exact comparison to decide.
                record = max(record, value)
                if _differ(y, best_y) and prefers(table, point, best):
                    copy(y, best_y)
        if generation == generations or stop[0]:
            return
        scale(buffers.values, rates.scaling, buffers.fitness)
        select(buffers.fitness, elite, buffers.chosen, state)
        breed(parents, buffers.chosen, children, rates, state, buffers.places)
        parents, children = children, parents
