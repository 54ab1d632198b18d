"""Gathering checkpoints to rank 0, which writes them."""

import operator
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..model.history import RANKS, row_type
from ..model.result import Result
from ..parallel.channel import Channel
from ..parallel.team import Team
from ..runlog.contents import Checkpoint, Header, Saved
from ..runlog.writer import LogWriter


class Journal:
    """The run log as every rank sees it. With no path, nothing is written."""

    def __init__(self, team: Team, header: Header, path: Path | None, force: bool) -> None:
        self._team, self._header = team, header
        writes = path is not None and team.world.rank == 0
        self._writer = LogWriter(path, header, force) if path is not None and writes else None
        self._written = time.monotonic()

    @property
    def due(self) -> bool:
        """Rank 0's clock decides."""
        waited = time.monotonic() - self._written
        return self._team.world.rank == 0 and waited >= self._header.parameters.checkpoint_interval

    def record(self, among: Channel, result: Result, saved: Saved, news: Checkpoint) -> None:
        """Write a checkpoint. All ranks of `among` call this; rank 0's result and state count.

        Raises:
            InputError: on all of them, if the log cannot be written.
        """
        news = among.reduce(news, Checkpoint.merged)
        timings: list[Any] = among.reduce([self._team.timing(self._header.segment)], operator.add)

        def write() -> None:
            if self._writer is not None:
                self._writer.write(result, saved, news, np.array(timings, row_type(RANKS)))

        among.from_root(write)
        self._written = time.monotonic()

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
