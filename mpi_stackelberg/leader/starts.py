"""Promising decisions to start a population with."""

import numpy as np

from ..followers.reactor import Findings, Reactor
from ..followers.table import FREE
from ..runtime.streams import stream

_NODES = 20_000


def relaxed_start(reactor: Reactor, x: bytes, key: tuple[int, ...]) -> Findings:
    """Keep a random part of x, let the leader pick the rest and y too, and value that x truly."""
    table, random = reactor.table, np.random.default_rng(stream(*key))
    fixed = reactor.blank(x).point
    fixed[random.random(table.bits) > 0.4 * random.random()] = FREE
    fixed[table.leader_bits :] = FREE
    outcome = reactor.prover.enumerate_best(
        fixed, table.gain, None, _NODES + 20 * len(table.values)
    )
    if outcome.point is None:
        return Findings([], outcome.nodes, 0, 0)
    findings = reactor.value([reactor.describe(outcome.point)], -np.inf, key)
    return findings._replace(nodes=findings.nodes + outcome.nodes)
