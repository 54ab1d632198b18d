"""What a run answers."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Status = Literal["optimal", "feasible", "unverified", "infeasible", "no_solution"]


def _about(meaning: str) -> Any:
    return field(default=None, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, in the instance's own sense and variable order. None stands for no value."""

    status: Status = _about("optimal, feasible, unverified, infeasible or no_solution")
    leader_objective: float | None = _about("the leader's objective at x and y")
    leader_bound: float | None = _about("no decision earns the leader a better value")
    leader_gap: float | None = _about("|bound - objective| / max(1, |objective|)")
    x: list[int] | None = _about("the leader's variables")
    y: list[list[int]] | None = _about("each follower's variables")
    follower_objectives: list[float] | None = _about("each follower's objective")
    memberships: list[float] | None = _about("each party's satisfaction, the leader's first")
    followers_gap: float | None = _about("how far the least satisfaction may be below its best")
    goals: list[list[float]] | None = _about("[z^0, z^1] of each party")
    goals_proved: list[list[bool]] | None = _about("false where a dual bound stands in for a goal")
    claimed_objective: float | None = _about("the search's best claim before the final check")
    generations: int = _about("generations that every island completed")
    seconds: float = _about("wall time of goals, search and proof, over all segments")
    seconds_to_best: float | None = _about("when the answer's value was first found")
    stopped_by: str | None = _about("generations, time_limit, target, proof or signal")
    output: str | None = _about("the run log")

    def as_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return asdict(self)


def plain(number: float) -> float:
    """A Python number that prints without ".0" when it is whole."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)
