"""Facts about a problem and its answer, ready to be shown."""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.errors import counted
from ..model.problem import Problem
from ..model.result import Result
from ..runlog.contents import RunLog

STATUS_MEANINGS = {
    "optimal": "the reaction is proved, and no decision is better for the leader",
    "feasible": "the reaction is proved; a better decision may exist",
    "unverified": "the rows hold, but the reaction is not proved, so the value may be false",
    "infeasible": "proved to have no solution",
    "unbounded": "the leader's objective has no limit over true reactions",
    "no_solution": "none was found within the limits",
}


def describe_problem(problem: Problem) -> str:
    """The problem's structure in one line."""
    leader, *followers = problem.sizes
    sizes = " + ".join(map(str, followers)) if len(followers) <= 8 else str(sum(followers))
    own = int(problem.leader_rows.sum())
    rows = counted(problem.matrix.height, "row") + (f" ({own} the leader's)" if own else "")
    integers = int((problem.integer & ((problem.lower < 0) | (problem.upper > 1))).sum())
    continuous = int((~problem.integer).sum())
    return (
        f"{problem.name or 'problem'}: {counted(leader, 'leader variable')}, "
        f"{counted(len(followers), 'follower')} with {sizes}, {rows}, "
        f"{counted(len(problem.matrix.values), 'non-zero')}"
        + (f", {counted(integers, 'general integer')}" if integers else "")
        + (f", {continuous} continuous" if continuous else "")
        + "".join(f", {each}" for each in problem.extras())
    )


def choices(problem: Problem, result: Result) -> list[dict[str, float]]:
    """Each party's variables by name. Empty if there is no answer."""
    if result.x is None or result.y is None:
        return []
    return [
        dict(zip(problem.variable_names[block], values, strict=True))
        for block, values in zip(problem.blocks, [result.x, *result.y], strict=True)
    ]


class RowUse(NamedTuple):
    name: str
    activity: float
    relation: str
    limit: float
    slack: float
    binding: bool
    """True if the slack is too small for some one variable to move by one."""


def row_uses(problem: Problem, result: Result) -> list[RowUse]:
    """Each row against its nearer limit, the binding ones first. Empty if there is no answer."""
    if result.x is None or result.y is None:
        return []
    point = np.concatenate([result.x, *result.y])
    matrix = problem.matrix
    uses = []
    for row, activity in enumerate(matrix.dot(point)):
        lower = problem.row_lower[row]
        upper = problem.row_upper[row]
        sign, limit = (1, upper) if upper - activity <= activity - lower else (-1, lower)
        columns, values = matrix.row(row)
        room = np.where(
            sign * values > 0,
            problem.upper[columns] - point[columns],
            point[columns] - problem.lower[columns],
        )
        slack = max(round(sign * (limit - activity), 7), 0.0) + 0.0
        binding = slack == 0 or bool(
            (np.abs(values[(room > 0) & problem.integer[columns]]) > slack).any()
        )
        name = problem.row_names[row] + (" (leader's)" if problem.leader_rows[row] else "")
        relation = "=" if lower == upper else "<=" if sign > 0 else ">="
        uses.append(RowUse(name, activity, relation, limit, slack, binding))
    return sorted(uses, key=lambda use: not use.binding)


def best_of_islands(log: RunLog, column: str) -> Floats:
    """A column of the history, as the leader would choose among the islands in each generation."""
    sign = log.problem.signs[0]
    return sign * np.fmax.reduce(sign * log.history[column], axis=1, initial=np.nan)


def time_by_rank(log: RunLog) -> dict[str, Floats]:
    """Seconds that each rank spent computing, waiting and messaging, over all segments."""
    return {
        kind: np.bincount(log.ranks["rank"], log.ranks[f"seconds_{kind}"]).astype(float)
        for kind in ("computing", "waiting", "messaging")
    }
