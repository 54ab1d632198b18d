"""What the log says of the use of engines, rows and time."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..followers.choice import ENGINES as REACTING
from ..followers.oracle import FollowerOracle
from ..leader.moves.choice import MOVES
from ..model.arrays import Array
from ..model.history import ENGINES, PROOF, TIME, row_type


class Use(NamedTuple):
    """Of some ranks, by the name of each part."""

    calls: Counter[str]
    seconds: Counter[str]
    own_seconds: Counter[str]
    own_work: Counter[str]

    @classmethod
    def of(cls, oracle: FollowerOracle | None) -> "Use":
        if oracle is None:
            return cls(*(Counter() for _ in cls._fields))
        sheet = oracle.timesheet
        parts: list[Any] = [oracle.calls, oracle.seconds, sheet.seconds, sheet.work]
        return cls(*map(Counter, parts))

    def merged(self, other: "Use") -> "Use":
        return Use(*(one + two for one, two in zip(self, other, strict=True)))

    def tables(self, segment: int) -> tuple[Array, Array, Array]:
        """The log's `engines`, `proof` and `time`."""
        rows = {
            name: (segment, name.encode(), self.calls[name], self.seconds[name])
            for name in sorted(+self.calls)
        }
        spent = [
            (segment, self._kind(name).encode(), name.encode(), seconds, self.own_work[name])
            for name, seconds in self.own_seconds.most_common()
        ]
        return (
            np.array([row for name, row in rows.items() if name in REACTING], row_type(ENGINES)),
            np.array([row for name, row in rows.items() if name not in REACTING], row_type(PROOF)),
            np.array(spent, row_type(TIME)),
        )

    def _kind(self, name: str) -> str:
        if name in REACTING:
            return "reactions"
        if any(name == move.name for move in MOVES):
            return "search"
        return "proof" if name in self.seconds else "run"
