"""Decisions for a leader whose bits block the followers' bits.

With multipliers for their other rows, what the followers lose by a blocked bit is its reduced
profit, whatever else is blocked. That puts a price on each of the leader's bits, and the best
decision at those prices is a knapsack problem. Noise on both gives many good decisions.
"""

from typing import NamedTuple

import numpy as np

from ..followers.reactor import Findings, Reactor
from ..followers.table import FREE, Table, with_gains
from ..model.arrays import Floats, Ints
from ..model.reaction import Reaction
from ..runtime.streams import stream

_CHOICE_NODES = 3_000
_PYTHON_NODES = 15_000


class Blocks(NamedTuple):
    """Setting leader[i] to 1 forces follower[i] to 0."""

    leader: Ints
    follower: Ints


def find_blocks(table: Table) -> Blocks:
    rows = np.flatnonzero(np.diff(table.starts)[: table.follower_end] == 2)
    first, limits = table.starts[rows], table.limits[rows]
    x, y = table.columns[first], table.columns[first + 1]
    own, theirs = table.values[first], table.values[first + 1]
    blocks = (x < table.leader_bits) & (y >= table.leader_bits) & (own + theirs > limits)
    blocks &= (np.maximum(own, theirs) <= limits) & (limits >= 0)
    return Blocks(x[blocks], y[blocks])


def priced_decisions(
    reactor: Reactor,
    blocks: Blocks,
    near: Reaction,
    cutoff: float,
    nodes: int,
    key: tuple[int, ...],
) -> Findings:
    """Decisions priced by multipliers around those of `near`, valued against `cutoff`."""
    table, random = reactor.table, np.random.default_rng(stream(*key))
    profits, usage = _profits_and_usage(reactor, near)
    gains, split = reactor.program.gains[0], table.leader_bits
    harm = -(gains[split:] @ profits[split:]) / (profits[split:] @ profits[split:] or 1.0)
    limits = table.limits.copy()
    limits[: table.coupling_end] = np.inf
    fixed = np.where(np.arange(table.bits) < split, FREE, 0).astype(np.uint8)
    aim, spent, decisions = table.gain, 0, dict[bytes, None]()
    while spent < nodes and not reactor.halt:
        factor = np.exp(random.normal(0, 10 ** random.uniform(-2.5, 0)))
        losses = np.maximum(profits - factor * usage, 0)[blocks.follower]
        prices = np.bincount(blocks.leader, harm * losses, table.bits).astype(float)
        prices[:split] += gains[:split]
        noise = np.abs(prices[:split]).mean() * 10 ** random.uniform(-2.5, -0.5)
        prices[:split] += random.normal(0, noise, split)
        priced = with_gains(table, prices)._replace(limits=limits)
        outcome = reactor.prover.enumerate_best(
            fixed, aim, None, _CHOICE_NODES + len(table.values), priced
        )
        spent += outcome.nodes + _PYTHON_NODES
        if outcome.point is not None:
            decisions[outcome.point[:split].tobytes()] = None
    findings = reactor.value([reactor.blank(x) for x in decisions], cutoff, key)
    return findings._replace(nodes=findings.nodes + spent)


def _profits_and_usage(reactor: Reactor, near: Reaction) -> tuple[Floats, Floats]:
    """What each bit adds to the followers' level, and what it uses of their rows, at a price."""
    table, weights = reactor.table, reactor.prover.multipliers(near.point)
    matrix, is_aim = table.matrix, np.arange(len(weights)) >= table.constraint_end
    if not weights[is_aim].any():  # This x leaves no reaction, or no choice.
        weights = np.zeros(len(weights))
        weights[slice(*table.satisfaction)] = 1 / table.spans[slice(*table.satisfaction)]

    def weighted(rows: Floats) -> Floats:
        return np.bincount(matrix.columns, matrix.scaled(rows).values, table.bits).astype(float)

    return -weighted(weights * is_aim), weighted(weights * ~is_aim)
