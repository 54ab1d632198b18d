"""A run's clock, and how its time limit is shared out."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GOALS_SHARE = 0.25
"""Of the time limit. Goals that are not solved by then get a bound instead."""
_BOUND_SHARE = 0.1
_BOUND_SECONDS = 2.5
"""One rank finds the leader's bound while all others wait. It gets the larger of these."""
_PROOF_SHARE = 0.15
"""Kept for the final check, if there is a claim to check."""
_LEAST_SHARE = 0.02
"""Kept in any case, for writing the log."""
_ISLAND_SECONDS = 0.004
_MOST_FOR_ISLANDS = 0.6
"""What writing one island to the log takes, and the most of the time limit that is kept for it."""

GRACE = 2.0
"""Seconds after a signal in which the best candidates may still be proved."""


class _Pauses:
    total = 0.0
    since = math.inf


def now() -> float:
    """A monotonic time that stands still while kernels are compiled."""
    return min(time.monotonic(), _Pauses.since) - _Pauses.total


@contextmanager
def paused() -> Iterator[None]:
    _Pauses.since = time.monotonic()
    try:
        yield
    finally:
        _Pauses.total += time.monotonic() - _Pauses.since
        _Pauses.since = math.inf


class Clock:
    """Seconds that the run has had, earlier segments included."""

    def __init__(self, before: float, limit: float | None, islands: int = 0) -> None:
        self._origin = now() - before
        self._earlier_pauses = _Pauses.total
        self._limit = math.inf if limit is None else limit
        self._span = max(self._limit - before, 0.0) if limit is not None else 0.0
        kept = min(_ISLAND_SECONDS * islands, _MOST_FOR_ISLANDS * self._span)
        self._limit -= kept
        self._span -= kept

    def __call__(self) -> float:
        return now() - self._origin

    @property
    def pauses(self) -> float:
        """Seconds that this segment's clock has stood still."""
        return _Pauses.total - self._earlier_pauses

    def share_pauses(self, longest: float) -> None:
        """Time spent waiting for another rank's compiler does not count either."""
        _Pauses.total += max(longest - self.pauses, 0.0)

    def for_goals(self) -> float:
        return self._left(1 - _GOALS_SHARE)

    def for_bound(self) -> float:
        """In place of `for_goals`, where only the leader's bound is needed."""
        return min(self.for_goals(), max(self._left(1 - _BOUND_SHARE), _BOUND_SECONDS))

    def for_trial(self) -> float:
        return self._left(0.0) * _GOALS_SHARE

    def for_search(self, proof_needed: bool) -> float:
        """The search leaves time for the final check only if there is a claim to check."""
        return self._left(_PROOF_SHARE if proof_needed else _LEAST_SHARE)

    def for_proof(self) -> float:
        return self._left(0.0)

    def _left(self, reserve: float) -> float:
        return self._limit - reserve * self._span - self()
