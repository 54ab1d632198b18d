"""Migration around the ring of islands."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

from .team import Team

Cargo = TypeVar("Cargo")


def pass_around(team: Team, outgoing: Mapping[int, Cargo], step: int = 1) -> dict[int, Cargo]:
    """Give each of this rank's islands what the island `step` places before it sends.

    A rank's islands are consecutive, so it has few peers: with a step of 1, one on each side.
    """
    layout = team.layout
    heads = team.heads
    parcels = defaultdict[int, dict[int, Cargo]](dict)
    for island, cargo in outgoing.items():
        target = (island + step) % layout.islands
        parcels[layout.pool_of_island(target)][target] = cargo
    incoming = parcels.pop(heads.rank, {})
    for peer, parcel in parcels.items():
        heads.send(parcel, peer)
    for peer in {layout.pool_of_island((island - step) % layout.islands) for island in outgoing}:
        incoming |= {} if peer == heads.rank else heads.receive(peer)[1]
    heads.flush()
    return incoming
