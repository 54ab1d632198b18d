"""Checkpoints, which rank 0 writes and reads back. Islands pass through it one rank at a time."""

import operator
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.history import RANKS, row_type
from ..model.result import Result
from ..parallel.channel import Channel
from ..parallel.team import Team
from ..runlog.contents import Checkpoint, Header, Saved
from ..runlog.writer import LogWriter
from .accounts import Use

States = Mapping[int, dict[str, Any]]


class Journal:
    """The run log as every rank sees it. With no path, nothing is written."""

    def __init__(self, team: Team, header: Header, path: Path | None, force: bool) -> None:
        self._team = team
        self._header = header
        writes = path is not None and team.world.rank == 0
        self._writer = LogWriter(path, header, force) if path is not None and writes else None
        self._written = time.monotonic()
        self.oracle: FollowerOracle | None = None
        """Once there is one, its engines' use is logged."""

    @property
    def due(self) -> bool:
        """Rank 0's clock decides."""
        waited = time.monotonic() - self._written
        return self._team.world.rank == 0 and waited >= self._header.parameters.checkpoint_interval

    def recall(self, saved: Saved) -> States:
        """On each head: the state of its own islands in the log."""
        team = self._team
        heads = self._team.heads
        if (read := saved.islands) is None:
            return {}

        def of_pool(pool: int) -> States:
            return {number: read(number) for number in team.layout.islands_of(pool)}

        if heads.rank:
            return heads.receive(0)[1]
        for pool in range(1, heads.size):
            heads.send(of_pool(pool), pool)
            heads.flush()
        return of_pool(0)

    def record(
        self,
        among: Channel,
        result: Result,
        saved: Saved,
        news: Checkpoint,
        states: Callable[[], States] = dict,
    ) -> None:
        """Write a checkpoint. All ranks of `among` call this; rank 0's result and `saved` count.

        Raises:
            InputError: on all of them, if the log cannot be written.
        """
        segment = self._header.segment
        news = among.reduce(news, Checkpoint.merged)
        timings: list[Any] = among.reduce([self._team.timing(segment)], operator.add)
        use = among.reduce(Use.of(self.oracle), Use.merged)
        unasked = list(range(among.size - 1, 0, -1))

        def every_island() -> Iterator[tuple[int, dict[str, Any]]]:
            yield from states().items()
            while unasked:
                among.send(True, rank := unasked.pop())
                yield from among.receive(rank)[1].items()

        def write() -> None:
            try:
                if self._writer is not None:
                    tables = np.array(timings, row_type(RANKS)), *use.tables(segment)
                    self._writer.write(result, saved, news, tables, every_island())
            finally:
                for rank in unasked:
                    among.send(False, rank)

        with self._team.phase("checkpoints"):
            if among.rank and among.receive(0)[1]:
                among.send(states(), 0)
            among.from_root(write)
        self._written = time.monotonic()

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
