"""What every move is given."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...followers.enumeration.engine import Enumeration
from ...followers.oracle import Findings, FollowerOracle
from ...model.arrays import Floats, Ints
from ...model.reaction import Reaction
from ...runtime.clock import now
from ...runtime.streams import stream


class Task(NamedTuple):
    members: tuple[Reaction, ...]
    """Best first. There are none at the start, or after a restart."""
    high_point: Floats
    """A point that keeps the rows; empty if none is known."""
    cutoff: float
    """An x that earns no more than this would not join the members."""
    incumbent: float
    tried: Ints
    """The marks of the x that passes have returned, here or on the islands before."""
    work: int
    key: tuple[int, ...]
    """(seed, island, generation, job)"""


class Move(ABC):
    """Built once on each rank. What it finds depends on the task alone."""

    name: str
    """For the log."""

    share = 1.0
    """Of the search's work, relative to the other moves."""

    grain = 0
    """The work that it needs in a generation to be of any use."""

    def __init__(self, oracle: FollowerOracle) -> None:
        self.oracle = oracle
        self.bilevel = oracle.bilevel
        self.model = oracle.model

    @classmethod
    @abstractmethod
    def applies(cls, oracle: FollowerOracle, starting: bool) -> bool:
        """`starting` tells whether the island is without members."""

    @classmethod
    def is_alone(cls, oracle: FollowerOracle) -> bool:
        """Whether it replaces the other moves, once it has a point to start from."""
        return False

    @abstractmethod
    def run(self, task: Task, random: np.random.Generator) -> Findings: ...

    def parent(self, task: Task, random: np.random.Generator, most: int | None = None) -> Reaction:
        """A member, most often one near the top, and always among the first `most`."""
        members = [member for member in task.members if member.feasible] or task.members
        return members[int(len(members[:most]) * random.random() ** 3)]


def is_general(oracle: FollowerOracle) -> bool:
    """Whether reactions come one by one from an exact engine, so that no compiled walk applies."""
    return oracle.engine != Enumeration.name and oracle.parameters.reaction != "ga"


def run_move(oracle: FollowerOracle, kind: type[Move], task: Task) -> Findings:
    start = now()
    oracle.reset(task.key)
    findings = oracle.kept(kind).run(task, np.random.default_rng(stream(*task.key)))
    oracle.timesheet.enter(kind.name, start, findings.work)
    return findings
