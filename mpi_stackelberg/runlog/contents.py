"""What a run log holds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Array, Floats
from ..model.history import MIGRATIONS, row_type
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.result import Result
from ..model.root import Root

FORMAT = "mpi_stackelberg run log"
FORMAT_VERSION = 4


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """What has happened to some islands since the last checkpoint."""

    history: dict[int, Array] = field(default_factory=dict)
    """Blocks of records, [generation, island], by the number of each block's first island."""
    migrations: Array = field(default_factory=lambda: np.zeros(0, row_type(MIGRATIONS)))

    def merged(self, other: "Checkpoint") -> "Checkpoint":
        migrations = np.concatenate([self.migrations, other.migrations])
        return Checkpoint(self.history | other.history, migrations)


@dataclass(frozen=True, eq=False)
class Start:
    """The leader's decisions that a run was asked to begin from."""

    x: Floats
    """As given, in the order of this problem's variables. It may break rows and bounds."""
    source: str
    ignored: tuple[str, ...] = ()
    """Given names that the problem lacks."""
    outcome: str = ""
    """The line that says whether it was taken, repaired or set aside."""
    reactions: Array | None = None
    """The pair to begin from, packed; empty if it was set aside. None until that is settled."""


@dataclass(frozen=True, eq=False)
class Saved:
    """What a run needs to carry on. The default is that of a new run."""

    root: Root | None = None
    islands: Callable[[int], dict[str, Any]] | None = None
    """Reads one island's state from the log, so that no rank need hold them all."""
    generation: int = 0
    answer: Array | None = None
    """The answer so far, as packed reactions."""
    seconds: float = 0.0
    segments: int = 0
    start: Start | None = None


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
    engines: dict[str, Array] = field(default_factory=dict)
    structure: str = ""
    """What the rows showed, and the engine and the proof method that were chosen."""
    start: dict[str, Any] | None = None
    """If the run had one: its x as given, its source, the ignored names and the outcome."""
    proof: dict[str, Array] = field(default_factory=dict)
    time: dict[str, Array] = field(default_factory=dict)

    def to_frame(self) -> Any:
        """The history as a pandas DataFrame, with a row for each `generation` and `island`."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas; install the extra 'pandas'") from None
        generations, islands = np.indices(self.history["best"].shape)
        columns = {"generation": generations + 1, "island": islands} | self.history
        return pandas.DataFrame({name: each.ravel() for name, each in columns.items()})


@dataclass(frozen=True, eq=False)
class Header:
    """What stays the same in every checkpoint of one segment."""

    problem: Problem
    parameters: Parameters
    segment: int
    ranks: int
