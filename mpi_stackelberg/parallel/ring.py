"""Migration around the ring of islands."""

from collections.abc import Mapping
from typing import TypeVar

from .team import Team

Cargo = TypeVar("Cargo")


def pass_around(team: Team, outgoing: Mapping[int, Cargo]) -> dict[int, Cargo]:
    """Give each of this rank's islands what the island before it sends.

    A rank's islands are consecutive, so one message leaves it and one arrives.
    """
    first, last, heads = min(outgoing), max(outgoing), team.heads
    incoming = {island + 1: cargo for island, cargo in outgoing.items() if island != last}
    if heads.size == 1:
        incoming[first] = outgoing[last]
    else:
        heads.send(outgoing[last], (heads.rank + 1) % heads.size)
        incoming[first] = heads.receive((heads.rank - 1) % heads.size)[1]
        heads.flush()
    return incoming
