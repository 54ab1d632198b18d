"""What every way of finding a reaction offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..model.arrays import Floats
from ..model.parameters import Parameters
from ..runtime.halt import Halt
from ..structure.bilevel import Bilevel

PROVED, DROPPED, OPEN, UNBOUNDED = range(4)
"""The y is the true reaction, or x is infeasible; x cannot beat the cutoff; the work ran out;
among the true reactions the leader's value has no limit."""


class Answer(NamedTuple):
    status: int
    point: Floats
    """With the best y found, or the one given."""
    follower_bound: float
    work: int
    feasible: bool | None = None
    """The engine's verdict on x, unless the rows at `point` tell it exactly."""
    leader_value: float | None = None
    """The leader's, if the engine knows it better than `point` holds it."""


class Engine(ABC):
    """After `reset`, its answers depend on the calls alone, so any rank may give them."""

    name: str

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        self.bilevel = bilevel
        self.parameters = parameters
        self.halt = halt

    @classmethod
    @abstractmethod
    def applies(cls, bilevel: Bilevel) -> bool: ...

    @abstractmethod
    def react(self, point: Floats, cutoff: float, work_limit: int) -> Answer:
        """React to the x in `point`, whose y may serve as a start, within about `work_limit`."""

    def reset(self, key: tuple[int, ...]) -> None:  # noqa: B027
        """Forget earlier calls. `key` names the random streams of those to come."""
