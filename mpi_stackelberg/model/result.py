"""What a run answers."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Status = Literal["optimal", "feasible", "unverified", "infeasible", "unbounded", "no_solution"]


def _about(meaning: str) -> Any:
    return field(default=None, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, in the instance's own sense and variable order. None stands for no value."""

    status: Status = _about("optimal, feasible, unverified, infeasible, unbounded or no_solution")
    leader_objective: float | None = _about("the leader's objective at x and y")
    leader_guarantee: float | None = _about("x is proved to earn this, whatever the true reaction")
    leader_bound: float | None = _about("no decision earns the leader a better value")
    leader_gap: float | None = _about("|bound - objective| / max(1, |objective|)")
    x: list[Any] | None = _about("the leader's variables")
    y: list[list[Any]] | None = _about("each follower's variables")
    follower_objectives: list[float] | None = _about("each follower's objective")
    memberships: list[float] | None = _about("each party's satisfaction, the leader's first")
    followers_gap: float | None = _about("how far the least satisfaction may be below its best")
    goals: list[list[float]] | None = _about("[z^0, z^1] of each party")
    goals_proved: list[list[bool]] | None = _about("false where a dual bound stands in for a goal")
    claimed_objective: float | None = _about("the search's best claim before the final check")
    cause: str | None = _about("why the status is infeasible, unbounded or no_solution")
    generations: int = _about("generations that every island completed")
    seconds: float = _about("wall time of goals, search and proof, over all segments")
    seconds_to_best: float | None = _about("when the answer's value was first found")
    stopped_by: str | None = _about("generations, time_limit, target, gap, proof or signal")
    output: str | None = _about("the run log")
    values: dict[str, Any] | None = field(default=None, repr=False)
    """Every variable's value by name. In Python only."""

    def as_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return {name: value for name, value in asdict(self).items() if name != "values"}


def plain(number: float) -> float:
    """A Python number that prints without ".0" when it is whole."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)
