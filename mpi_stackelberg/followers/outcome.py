"""What an exact method reports."""

from typing import NamedTuple

from ..model.arrays import Bits


class Outcome(NamedTuple):
    """What a search for the highest level of an aim found."""

    point: Bits | None
    proved: bool
    """True if no point has a higher level, or if there is no point at all."""
    bound: float
    """No level exceeds this, or the point's own."""
    nodes: int
