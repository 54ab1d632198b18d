"""A toll problem as one MILP (Labbé, Marcotte and Savard 1998), with no guessed big M.

t is a price above its lowest. For each trip, a binary y_a says whether it takes a priced arc, and

    z = t y_a    by    z <= t,   t - z <= N (1 - y_a),   z <= the margin of a on the path taken

A trip with few paths picks one, which must be no dearer than any other. Another has a flow on the
arcs, which must be no dearer than the difference of two potentials. It holds where no arc earns its
traveller anything, the arcs' bounds stop no path, and no leader's row holds y. If the leader earns
by more than the prices, no arc may be free: a loop could pay it.
"""

import math
from collections import defaultdict

import numpy as np

from ...model.arrays import Floats, Ints, Matrix
from ...model.products import Products
from ...model.tolerances import MOST_SPREAD, RESOLUTION
from ...nonlinear.program import Program
from ...structure.answers import worths
from ...structure.bilevel import Bilevel
from ...structure.prices import may_fall, value_units
from ...structure.single_level import Column, Row, Sum, extended
from ...structure.trips import find_trips
from .paths import Graph, arc_margins, path_margins, paths_of

_MOST_PATHS = 500
_MOST_STEPS = 3_000_000
"""For one trip. The steps take about a fiftieth of a second."""
_ALL_STEPS = 100_000_000
_MANY_FLOWS = 12
"""After so many trips without paths, no proof is likely, and the search needs the time."""
_MOST_CUBES = 1e9
"""Of the numbers of nodes, over the trips without paths: about two seconds."""


def toll_program(bilevel: Bilevel) -> tuple[Program, float] | None:
    """Its first columns are x less the lowest prices. Also what 1 in its objective is worth."""
    trips = None if len(bilevel.coupling_rows) else find_trips(bilevel)
    if trips is None:
        return None
    milp = bilevel.milp
    first = bilevel.leader_count
    terms = bilevel.model.products
    own = terms.parties > 0
    pairs = terms.x * bilevel.width + terms.y
    paid = (terms.values[own] < 0).all() and np.isin(pairs, pairs[own]).all()
    if not (paid and np.isfinite(milp.lower[terms.x]).all()):
        return None
    writer = _Writer(bilevel, trips.demands[bilevel.blocks])
    ties_matter = bool(writer.earned.any())
    if (writer.costs <= 0 if ties_matter else writer.costs < 0).any():
        return None
    cubes = flows = 0
    for trip, demand in enumerate(trips.demands):
        start, stop = trips.firsts[trip : trip + 2]
        arcs = trips.leaving[trips.starts[start] : trips.starts[stop]]
        ends = trips.tails[arcs] - start, trips.heads[arcs] - start
        way = int(trips.sources[trip] - start), int(trips.sinks[trip] - start)
        graph = Graph(*ends, writer.costs[arcs], np.isin(arcs, terms.y - first), *way)
        steps = min(_MOST_STEPS, _ALL_STEPS // len(trips.demands))
        steps //= 1 if flows < _MANY_FLOWS else 10
        needed = set(np.flatnonzero(milp.lower[first + arcs] > 0).tolist())
        fits = (milp.lower[first + arcs] <= demand) & (demand <= milp.upper[first + arcs])
        if (paths := paths_of(graph, ties_matter, _MOST_PATHS, steps)) is None:
            cubes += (stop - start) ** 3
            flows += 1
            is_forced = bilevel.model.problem.lower[first + arcs].any()
            if is_forced or not fits.all() or cubes > _MOST_CUBES:
                return None
            writer.add_flow(graph, arcs)
        elif paths and all(fits[path].all() and needed <= set(path) for path in paths):
            writer.add_choice(graph, arcs, paths)
        else:
            return None
    return writer.program()


def lowest_prices(bilevel: Bilevel) -> Floats:
    """0 for an x that is no price."""
    first = bilevel.leader_count
    return np.where(
        np.isin(np.arange(first), bilevel.model.products.x), bilevel.milp.lower[:first], 0
    )


class _Writer:
    """Costs are in each trip's unit, in which no price counts more than once."""

    def __init__(self, bilevel: Bilevel, demands: Floats) -> None:
        self._bilevel = bilevel
        self._first = first = bilevel.leader_count
        self._lowest = lowest_prices(bilevel)
        lines = worths(bilevel).scaled(demands)
        at = np.append(self._lowest, 1)
        units = value_units(bilevel)[bilevel.blocks] * demands
        self.costs = -lines.dot(np.append(at, 0 * at)) / units
        self.earned = lines.dot(np.append(0 * at, at))
        self._rates = lines.take_columns(np.arange(first)).scaled(-1 / units)
        self._revenues = lines.take_columns(first + 1 + np.arange(first))
        self._columns: list[Column] = []
        self._gains: dict[int, float] = {}
        self._rows: list[Row] = []
        self._products: list[tuple[int, int, int, dict[int, float]]] = []
        """t, y, z, and for some columns the most that z can be while that one is 1."""

    def _column(self, upper: float, gain: float = 0.0, lower: float = 0.0) -> int:
        self._columns.append(Column("", lower, upper))
        self._gains[self._first + len(self._columns) - 1] = gain
        return self._first + len(self._columns) - 1

    def _row(self, terms: dict[int, float], least: float, most: float) -> None:
        self._rows.append(Row("", Sum(terms), least, most))

    def _prices(self, arc: int) -> dict[int, float]:
        return dict(zip(*(part.tolist() for part in self._rates.row(arc)), strict=True))

    def _paying(self, arc: int, y: int, margins: dict[int, float]) -> dict[int, float]:
        """What the trip pays on this arc, as a sum."""
        revenues = dict(zip(*(part.tolist() for part in self._revenues.row(arc)), strict=True))
        paid = {}
        for price, rate in self._prices(arc).items():
            z = self._column(math.inf, revenues.get(price, 0.0))
            self._products.append((price, y, z, {at: each / rate for at, each in margins.items()}))
            paid[z] = rate
        return paid

    def add_choice(self, graph: Graph, arcs: Ints, paths: list[list[int]]) -> None:
        uses = np.zeros((len(paths), len(arcs)), bool)
        for line, path in zip(uses, paths, strict=True):
            line[path] = True
        costs = np.array([graph.costs[path].sum() for path in paths])
        picks = np.array([self._column(1, self.earned[arcs[path]].sum()) for path in paths])
        priced = np.flatnonzero(graph.priced & uses.any(axis=0))
        margins = path_margins(uses[:, priced], costs)
        costs -= costs.min()
        total = self._column(math.inf)
        paid = dict(zip(picks.tolist(), costs.tolist(), strict=True))
        self._row(dict.fromkeys(paid, 1.0), 1, 1)
        for arc, has, bearable in zip(arcs[priced], uses[:, priced].T, margins.T, strict=True):
            through = dict(zip(picks[has].tolist(), bearable[has].tolist(), strict=True))
            y = self._column(1)
            self._row(dict.fromkeys(through, 1.0) | {y: -1.0}, 0, 0)
            paid |= self._paying(arc, y, through)
        self._row(paid | {total: -1.0}, 0, 0)
        for line, cost in zip(uses[:, priced], costs.tolist(), strict=True):
            rival = defaultdict(float, {total: 1.0})
            for arc in arcs[priced[line]]:
                for price, rate in self._prices(arc).items():
                    rival[price] -= rate
            self._row(rival, -math.inf, cost)

    def add_flow(self, graph: Graph, arcs: Ints) -> None:
        margins = arc_margins(graph)
        kept = np.flatnonzero(margins >= 0)
        nodes = np.union1d(graph.tails[kept], graph.heads[kept]).tolist()
        potentials = {at: self._column(0 if at == graph.sink else math.inf) for at in nodes}
        balances: dict[int, dict[int, float]] = {at: {} for at in nodes}
        paid = {potentials[graph.source]: -1.0}
        for place in kept.tolist():
            tail, head, cost, is_priced = (each[place].item() for each in graph[:4])
            if tail == head:
                continue
            arc = arcs[place]
            y = self._column(1, self.earned[arc])
            balances[tail][y] = 1.0
            balances[head][y] = -1.0
            paid |= {y: cost} | (self._paying(arc, y, {y: margins[place]}) if is_priced else {})
            rise = {price: -rate for price, rate in self._prices(arc).items()}
            self._row(rise | {potentials[tail]: 1.0, potentials[head]: -1.0}, -math.inf, cost)
        for at, balance in balances.items():
            supply = (at == graph.source) - (at == graph.sink)
            self._row(balance, supply, supply)
        self._row(paid, -math.inf, 0)

    def _caps(self) -> Floats:
        """A price that nobody would pay may as well be the highest that somebody might."""
        milp = self._bilevel.milp
        caps = np.zeros(self._first)
        for price, _, _, margins in self._products:
            caps[price] = max(caps[price], *margins.values())
        caps = np.where(milp.integer[: self._first], np.ceil(caps), caps)
        upper = milp.upper[: self._first] - self._lowest
        return np.where(may_fall(self._bilevel), np.minimum(caps, upper), upper)

    def program(self) -> tuple[Program, float] | None:
        bilevel = self._bilevel
        milp = bilevel.milp
        first = self._first
        caps = self._caps()
        sizes = np.array([caps[price] for price, *_ in self._products])
        if np.isinf(sizes).any():
            return None
        small = RESOLUTION * sizes.max(initial=0)  # A smaller M would spoil the scale.
        integer = np.zeros(len(self._columns), bool)
        for price, y, z, margins in self._products:
            cap = max(caps[price], small)
            integer[y - first] = True
            self._columns[z - first] = Column("", 0.0, cap)
            self._row(
                {z: 1.0} | {at: -min(max(m, small), cap) for at, m in margins.items()}, -math.inf, 0
            )
            self._row({z: 1.0, price: -1.0}, -math.inf, 0)
            self._row({price: 1.0, z: -1.0, y: cap}, -math.inf, cap)
        gains = np.append(bilevel.leader_objective[:first], list(self._gains.values()))
        unit = np.abs(gains[[z for _, _, z, _ in self._products]]).max(initial=0) or 1.0
        rows = milp.matrix.take(bilevel.leader_rows).take_columns(np.arange(first))
        least, most = bilevel.limits_of(bilevel.leader_rows)
        upper_level = Program(
            Matrix.stack([Matrix.from_dense(gains[None] / unit), rows]),
            Products(),
            np.append(gains[:first] @ self._lowest / unit, rows.dot(self._lowest)),
            np.append(-np.inf, least),
            np.append(np.inf, most),
            milp.lower[:first] - self._lowest,
            caps,
            milp.integer[:first],
            np.zeros((0, 2), np.int64),
        )
        program = extended(upper_level, self._columns, integer, self._rows, [])
        is_safe = program.matrix.largest() <= MOST_SPREAD * program.matrix.smallest()
        return (program, unit) if is_safe.all() else None
