"""A run's clock, and how its time limit is shared out."""

import math
import time

_GOALS_SHARE = 0.25
_PROOF_SHARE = 0.15
_LEAST_SHARE = 0.02

GRACE = 2.0
"""Seconds after a signal in which the best candidates may still be proved."""


class Clock:
    """Seconds that the run has had, earlier segments included."""

    def __init__(self, before: float, limit: float | None) -> None:
        self._origin = time.monotonic() - before
        self._limit = math.inf if limit is None else limit
        self._span = max(self._limit - before, 0.0) if limit is not None else 0.0

    def __call__(self) -> float:
        return time.monotonic() - self._origin

    def for_goals(self) -> float:
        return self._left(1 - _GOALS_SHARE)

    def for_search(self, proof_needed: bool) -> float:
        """The search leaves time for the final check only if there is a claim to check."""
        return self._left(_PROOF_SHARE if proof_needed else _LEAST_SHARE)

    def for_proof(self) -> float:
        return self._left(0.0)

    def _left(self, reserve: float) -> float:
        return self._limit - reserve * self._span - self()
