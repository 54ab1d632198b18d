"""What a run tells whoever watches it."""

from .parameters import Parameters
from .problem import Problem
from .result import Result


class Observer:
    """Hears of a run on rank 0. This one stays silent."""

    def begin(self, problem: Problem, parameters: Parameters, ranks: int, pools: int) -> None:
        """The run is about to start."""

    def tell(self, text: str) -> None:
        """Something that the user should know."""

    def note(self, text: str) -> None:
        """A step that may take a while has begun."""

    def update(self, result: Result) -> None:
        """The islands have met, and this is the best answer so far."""
