"""What a run tells whoever watches it."""

from collections.abc import Callable
from typing import NamedTuple

from .parameters import Parameters
from .problem import Problem
from .result import Result, Status


class Observer:
    """Hears of a run on rank 0. This one stays silent."""

    wants_to_stop = False
    """The run looks at this after each `update`."""

    def begin(self, problem: Problem, parameters: Parameters, ranks: int, pools: int) -> None:
        """The run is about to start."""

    def tell(self, text: str) -> None:
        """Something that the user should know."""

    def note(self, text: str) -> None:
        """A step that may take a while has begun."""

    def update(self, result: Result) -> None:
        """The islands have met, and this is the best answer so far."""


class Progress(NamedTuple):
    """A run so far, for a user's function. The figures are None until there are any."""

    seconds: float
    generation: int
    value: float | None
    bound: float | None
    gap: float | None
    status: Status


class Callback(Observer):
    """An error in the function stops the run in good order, and is kept for its caller."""

    def __init__(self, function: Callable[[Progress], object] | None) -> None:
        self._function = function
        self.error: BaseException | None = None

    def update(self, result: Result) -> None:
        has_news = result.generations or result.stopped_by
        if self._function is None or self.wants_to_stop or not has_news:
            return
        values = result.leader_objective, result.leader_bound, result.leader_gap, result.status
        try:
            answer = self._function(Progress(result.seconds, result.generations, *values))
            self.wants_to_stop = bool(answer)
        except BaseException as error:
            self.error = error
            self.wants_to_stop = True
