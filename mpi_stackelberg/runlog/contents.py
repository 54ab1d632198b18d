"""What a run log holds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.goals import Root
from ..model.history import MIGRATIONS, row_type
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.result import Result

FORMAT = "mpi_stackelberg run log"
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Some islands' state, and what happened to them since the last checkpoint."""

    islands: dict[int, dict[str, Any]] = field(default_factory=dict)
    history: dict[int, Array] = field(default_factory=dict)
    """Blocks of records, [generation, island], by the number of each block's first island."""
    migrations: Array = field(default_factory=lambda: np.zeros(0, row_type(MIGRATIONS)))

    def merged(self, other: "Checkpoint") -> "Checkpoint":
        migrations = np.concatenate([self.migrations, other.migrations])
        return Checkpoint(self.islands | other.islands, self.history | other.history, migrations)


@dataclass(frozen=True, eq=False)
class Saved:
    """What a run needs to carry on. The default is that of a new run."""

    root: Root | None = None
    islands: dict[int, dict[str, Any]] = field(default_factory=dict)
    answer: Array | None = None
    """The answer so far, as packed reactions."""
    seconds: float = 0.0
    segments: int = 0

    @property
    def generation(self) -> int:
        return min((island["generation"] for island in self.islands.values()), default=0)


@dataclass(frozen=True, eq=False)
class RunLog:
    """A run as its log tells it. Each table is {column: array}; docs/log.md lists the columns."""

    path: Path
    problem: Problem
    parameters: dict[str, Any]
    """By the names that `solve` takes."""
    result: Result
    """Until the run has stopped, the best answer so far, with `stopped_by` None."""
    history: dict[str, Array]
    """Each column is indexed [generation - 1, island]."""
    migrations: dict[str, Array]
    ranks: dict[str, Array]
    segments: list[dict[str, Any]]
    """For the first start and each resume: its time, its number of ranks, and versions."""


@dataclass(frozen=True, eq=False)
class Header:
    """What stays the same in every checkpoint of one segment."""

    problem: Problem
    parameters: Parameters
    segment: int
    ranks: int
