"""What a run answers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Status = Literal["optimal", "feasible", "unverified", "infeasible", "unbounded", "no_solution"]
PYTHON_ONLY = "values", "rules"
OF_A_PAIR = (
    "status",
    "confirmed",
    "leader_objective",
    "x",
    "y",
    "follower_objectives",
    "memberships",
)
"""What each of a result's `solutions` has."""
_SHOWN = 6
"""About as many variables as fit on a line."""


def _about(meaning: str) -> Any:
    return field(default=None, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, in the instance's own sense and variable order. None stands for no value."""

    status: Status = _about("optimal, feasible, unverified, infeasible, unbounded or no_solution")
    confirmed: bool | None = _about("whether the referee agrees with the pair, if it finished")
    leader_objective: float | None = _about("the leader's objective at x and y")
    leader_guarantee: float | None = _about("x is proved to earn this, whatever the true reaction")
    leader_bound: float | None = _about("no decision earns the leader a better value")
    bound_by: str | None = _about("the method of proof that gave that bound, or the relaxation")
    leader_gap: float | None = _about("|bound - objective| / max(1, |objective|)")
    x: list[Any] | None = _about("the leader's variables")
    y: list[list[Any]] | None = _about("each follower's variables")
    follower_objectives: list[float] | None = _about("each follower's objective")
    memberships: list[float] | None = _about("each party's satisfaction, the leader's first")
    followers_gap: float | None = _about("how far the least satisfaction may be below its best")
    goals: list[list[float]] | None = _about("[z^0, z^1] of each party")
    goals_proved: list[list[bool]] | None = _about("false where a dual bound stands in for a goal")
    claimed_objective: float | None = _about("the search's best claim before the final check")
    cause: str | None = _about("why there is no answer, or why it has no proof")
    generations: int = _about("generations that every island completed")
    seconds: float = _about("wall time of goals, search and proof, over all segments")
    seconds_to_best: float | None = _about("when the answer's value was first found")
    proof_seconds_left: float | None = _about("core-seconds that the proof seems still to need")
    stopped_by: str | None = _about(
        "generations, time_limit, target, gap, proof, unresolved, signal or progress"
    )
    solutions: "list[Result] | None" = _about("the best proved pairs found, each with another x")
    output: str | None = _about("the run log")
    values: dict[str, Any] | None = None
    """Every variable's value by name. In Python only."""
    rules: dict[str, str] | None = None
    """The parameters `ties` and `followers` that the pair was found under. In Python only."""

    def __repr__(self) -> str:
        """The status, the leader's figures and the first variables that are not 0."""
        figures = {
            "objective": self.leader_objective,
            "guarantee": self.leader_guarantee if self.status == "unverified" else None,
            "bound": None if self.status == "optimal" else self.leader_bound,
        }
        parts = [f"{name} {value:.10g}" for name, value in figures.items() if value is not None]
        parts += [] if self.seconds is None else [f"{self.seconds:.2f} s"]
        text = "; ".join(filter(None, [", ".join(parts), self.cause, self._not_zero()]))
        return f"<Result {self.status}: {text}>"

    def _not_zero(self) -> str:
        shown = [f"{name}={value:.10g}" for name, value in (self.values or {}).items() if value]
        if len(shown) > _SHOWN:
            return f"{', '.join(shown[:_SHOWN])} and {len(shown) - _SHOWN} more that are not 0"
        return ", ".join(shown) or ("every variable is 0" if self.values else "")

    def as_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        own = {name: value for name, value in vars(self).items() if name not in PYTHON_ONLY}
        if self.solutions is not None:
            own["solutions"] = [
                {name: _copied(getattr(each, name)) for name in OF_A_PAIR}
                for each in self.solutions
            ]
        return {name: _copied(value) for name, value in own.items()}

    def with_solutions(self, pairs: Iterable[Mapping[str, Any]]) -> "Result":
        """Each pair gives its `values` and the fields OF_A_PAIR. It shares this result's goals."""
        shared = {name: getattr(self, name) for name in ("goals", "goals_proved", "rules")}
        own = [{name: pair[name] for name in (*OF_A_PAIR, "values")} for pair in pairs]
        return replace(self, solutions=[Result(**each, **shared) for each in own])


NOTHING_YET = Result(status="no_solution", generations=0, seconds=0.0)


def _copied(value: Any) -> Any:
    """`deepcopy` would look at each of a large answer's numbers."""
    if not isinstance(value, list):
        return value
    return [each.copy() if isinstance(each, list) else each for each in value]


def shown(number: float | None) -> str:
    return "-" if number is None or math.isnan(number) else f"{number:.12g}"


def plain(number: float) -> float:
    """A Python number that prints without ".0" when it is whole."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)
