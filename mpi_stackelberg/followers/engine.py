"""What every way of finding a reaction offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..model.arrays import Floats
from ..model.parameters import Parameters
from ..runtime.halt import Halt
from ..structure.bilevel import Bilevel

PROVED, DROPPED, OPEN, UNBOUNDED = range(4)
"""The y is the true reaction, or x is infeasible; x cannot beat the cutoff; the nodes ran out;
among the true reactions the leader's gain has no limit."""


class Answer(NamedTuple):
    status: int
    point: Floats
    """With the best y found, or the one given."""
    level_bound: float
    nodes: int
    feasible: bool | None = None
    """The engine's verdict on x, unless the rows at `point` tell it exactly."""
    gain: float | None = None
    """The leader's, if the engine knows it better than `point` holds it."""


class Engine(ABC):
    """After `reset`, its answers depend on the calls alone, so any rank may give them."""

    name: str

    def __init__(self, bilevel: Bilevel, parameters: Parameters, halt: Halt) -> None:
        self.bilevel, self.parameters, self.halt = bilevel, parameters, halt

    @classmethod
    @abstractmethod
    def applies(cls, bilevel: Bilevel) -> bool: ...

    @abstractmethod
    def react(self, point: Floats, cutoff: float, nodes: int) -> Answer:
        """React to the x in `point`, whose y may serve as a start, within about `nodes`."""

    def reset(self, key: tuple[int, ...]) -> None:  # noqa: B027
        """Forget earlier calls. `key` names the random streams of those to come."""
