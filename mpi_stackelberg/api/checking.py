"""The referee, from Python."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..formats.arrays.shapes import is_by_name
from ..formats.solutions.reader import from_result, from_values, read_solution
from ..model.errors import InputError, brief, located
from ..model.parameters import Parameters, checked
from ..model.problem import Problem, require_problem
from ..model.result import Result
from ..model.solution import Solution
from ..referee import verification
from ..referee.allowance import Allowance
from ..referee.optimum import verify_optimum
from ..runlog.contents import RunLog
from ..runlog.reader import is_log, load_log


@dataclass(frozen=True)
class Verdict:
    """It counts as true only if `ok` is True."""

    ok: bool | None
    """True if all holds, False if there are `faults`, and None if something is `undecided`."""
    faults: list[str]
    undecided: list[str]
    passed: list[str]
    unchecked: list[str]
    """What was not looked at. It does not count against the solution."""
    better: dict[str, float] | None
    """All values by name, of the reaction or the pair that refutes the solution."""

    def __bool__(self) -> bool:
        return bool(self.ok)


def verify(
    problem: Problem,
    solution: Any,
    optimal: bool = False,
    *,
    ties: str | None = None,
    followers: str | None = None,
    time_limit: float | None = None,
) -> Verdict:
    """Check a pair with none of the solver's engines, in this process alone.

    Args:
        problem: from `make_problem` or `read_problem`.
        solution: a Result; values by name, where those not named are 0; or a file that the
            command `verify` reads.
        optimal: also check that no x does better. This may be slow.
        ties: by default, the rule that the solution was found under, or else "optimistic".
        followers: the same, or else "together".
        time_limit: in seconds.

    Raises:
        InputError: for a bad parameter, or a solution that does not fit the problem.
    """
    require_problem(problem, "verify")
    given = {"ties": ties, "followers": followers, "time_limit": time_limit}
    given = {name: value for name, value in given.items() if value is not None}
    found = judge(problem, solution, optimal, checked(given))
    better = found.better and dict(zip(problem.variable_names, found.better, strict=True))
    lines = found.faults, found.undecided, found.passed, found.unchecked
    return Verdict(found.ok, *lines, better or None)


def judge(
    problem: Problem, solution: Any, optimal: bool, parameters: dict[str, Any]
) -> verification.Verdict:
    """The `parameters` win over the rules that come with the solution."""
    stated, own = _stated(solution, problem)
    rules = Parameters().rules | own | parameters
    allowance = Allowance(parameters.get("time_limit", math.inf))
    check = verify_optimum if optimal else verification.verify
    return check(problem, stated, rules["ties"], allowance, rules["followers"])


def _stated(given: Any, problem: Problem) -> tuple[Solution, dict[str, str]]:
    """The solution, and the rules that it names."""
    if isinstance(given, str | os.PathLike):
        if not is_log(Path(given)):
            solution = read_solution(Path(given), problem)
            return solution, {"ties": solution.ties} if solution.ties else {}
        given = load_log(given)
    place, given = (given.path, given.result) if isinstance(given, RunLog) else ("solution", given)
    with located(place):
        if isinstance(given, Result):
            return from_result(_in_order(given, problem), problem), given.rules or {}
        if is_by_name(given):
            return from_values(dict(given.items()), problem), {}
        raise InputError(f"it must be a Result, values by name or a file, not {brief(given)}")


def _in_order(result: Result, problem: Problem) -> dict[str, Any]:
    """A problem that was written and read again may list the same variables in another order."""
    stated = result.as_dict()
    if result.values and result.values.keys() == set(problem.variable_names):
        values = [result.values[name] for name in problem.variable_names]
        stated |= {"x": values[: problem.sizes[0]], "y": values[problem.sizes[0] :]}
    return stated
