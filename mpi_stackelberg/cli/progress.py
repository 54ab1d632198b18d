"""Progress: a bar on a terminal, and plain periodic lines in a batch file."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..model.errors import counted
from ..model.parameters import Parameters
from ..model.problem import Problem
from ..model.progress import Observer
from ..model.result import Result, shown
from ..report.escaping import visible
from ..report.summary import describe_problem
from .streams import is_terminal


@contextmanager
def make_display(stderr: bool = False) -> Iterator[Observer]:
    if is_terminal(2 if stderr else 1):
        bar = _Bar(stderr)
        try:
            yield bar
        finally:
            bar.close()
    else:
        yield _Lines(stderr)


class _Lines(Observer):
    """Lines come more rarely as the run ages, down to one a minute."""

    def __init__(self, stderr: bool) -> None:
        self._stream = sys.stderr if stderr else sys.stdout
        self._started = time.monotonic()
        self._next = 0.0

    def begin(self, problem: Problem, parameters: Parameters, ranks: int, pools: int) -> None:
        self._parameters = parameters
        layout = f"{counted(parameters.islands or 1, 'island')} on {counted(ranks, 'rank')}"
        layout += f" in {counted(pools, 'pool')}" if pools < ranks else ""
        self._say(describe_problem(problem))
        self._say(f"{layout}, preset {parameters.preset}, seed {parameters.seed}")

    def tell(self, text: str) -> None:
        self._say(text)

    def note(self, text: str) -> None:
        self._say(text)

    def update(self, result: Result) -> None:
        age = time.monotonic() - self._started
        if result.generations and age >= self._next:
            self._next = age + min(max(1.0, age / 5), 60.0)
            self._say(f"{result.seconds:7.1f} s  {_summary(result)}")

    def _say(self, text: str) -> None:
        print(text, file=self._stream, flush=True)


class _Bar(_Lines):
    def __init__(self, stderr: bool) -> None:
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        from .console import make_console

        super().__init__(stderr)
        console = make_console(stderr)
        columns = BarColumn(16), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self._progress = Progress(*columns, console=console, transient=True, refresh_per_second=4)
        self._task = self._progress.add_task("", total=1.0)

    def note(self, text: str) -> None:
        self._progress.start()
        self._progress.update(self._task, description=visible(text))

    def update(self, result: Result) -> None:
        by_generations = result.generations / self._parameters.generation_limit
        done = max(by_generations, result.seconds / (self._parameters.time_limit or math.inf))
        self._progress.start()
        self._progress.update(self._task, completed=done, description=_summary(result))

    def _say(self, text: str) -> None:
        self._progress.console.print(text, soft_wrap=True)

    def close(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()


def _summary(result: Result) -> str:
    word = "claim" if result.status == "unverified" else "best"
    gap = "" if result.leader_gap is None else f"  gap {result.leader_gap:.1%}"
    values = f"{word} {shown(result.leader_objective)}  bound {shown(result.leader_bound)}"
    if result.leader_guarantee not in (None, result.leader_objective):
        values = f"guarantee {shown(result.leader_guarantee)}  {values}"
    left = f"  proof ~{result.proof_seconds_left:.2g} core-s" if result.proof_seconds_left else ""
    return f"generation {result.generations}  {values}{gap}{left}"
