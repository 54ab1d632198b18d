"""Checking a solution against the problem as stated, with HiGHS and none of our kernels."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from ..formats.solution import Solution
from ..model.arrays import Floats
from ..model.goals import goals_shape_reaction, memberships
from ..model.problem import Problem
from .referee import Referee, UndecidedError, broken_rows
from .summary import shown

_BOUND_SECONDS = 3.0


@dataclass
class Verdict:
    passed: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    better: list[int] | None = None
    """All variables, with a reaction that the followers would take instead."""

    def note(self, claim: str, faults: list[str]) -> bool:
        self.faults += faults
        self.passed += [] if faults else [claim]
        return not faults


def verify(problem: Problem, solution: Solution, ties: str, seconds: float) -> Verdict:
    """Check bounds, rows, stated values, goals and the reaction, but not whether x is best."""
    verdict, point = Verdict(), solution.values
    wrong = (point != np.round(point)) | (point < problem.lower) | (point > problem.upper)
    faults = [
        f"{problem.variable_names[at]} = {shown(point[at])} is not an integer from "
        f"{shown(problem.lower[at])} to {shown(problem.upper[at])}"
        for at in np.flatnonzero(wrong)
    ]
    verdict.note("every variable is an integer within its bounds", faults)
    activity = problem.matrix.dot(point)
    faults = [
        f"the row {problem.row_names[row]} is {shown(activity[row])}, outside "
        f"[{shown(problem.row_lower[row])}, {shown(problem.row_upper[row])}]"
        for row in np.flatnonzero(broken_rows(problem, point))
    ]
    if not verdict.note("every row holds", faults) or wrong.any():
        return verdict
    referee = Referee(problem, seconds)
    try:
        goals = _goals(problem, solution, referee, verdict)
        verdict.note("the stated values are right", _misstatements(problem, solution, goals))
        binding = goals if goals_shape_reaction(problem) else None
        _check_reaction(problem, point, binding, ties, referee, verdict)
    except UndecidedError as error:
        verdict.undecided.append(str(error))
    return verdict


def _goals(
    problem: Problem, solution: Solution, referee: Referee, verdict: Verdict
) -> Floats | None:
    """The instance's goals, or else the extremes. A dual bound stands unless it is soon refuted."""
    if problem.goals is not None or problem.followers == 1:
        return solution.goals if problem.goals is None else problem.goals
    goals, faults = np.zeros((len(problem.sizes), 2)), []
    for party, side in product(range(len(goals)), (0, 1)):
        stated = None if solution.goals is None else solution.goals[party, side]
        if stated is not None and not solution.goals_proved[party, side]:
            goals[party, side] = stated
            with suppress(UndecidedError):
                if Referee(problem, _BOUND_SECONDS).exceeds(party, side, stated):
                    faults.append(f"goals[{party}][{side}] is no bound: a point lies beyond it")
            continue
        goals[party, side] = referee.extreme(party, side)
        if stated is not None and not _close(stated, goals[party, side], problem, party):
            faults.append(
                f"goals[{party}][{side}] is {shown(goals[party, side])}, not {shown(stated)}"
            )
    bounds = "" if solution.goals_proved.all() else ", or stated bounds that were not refuted"
    verdict.note(f"the goals are the objectives' extremes{bounds}", faults)
    return goals


def _close(stated: float, true: float, problem: Problem, party: int) -> bool:
    size = float(np.abs(problem.objectives[party]).sum())
    slack = 0.0 if float(true).is_integer() and size.is_integer() else 1e-7
    return math.isclose(
        stated, true, rel_tol=slack + 1e-13, abs_tol=max(slack / 100 * size, 1e-7 * min(size, 1))
    )


def _misstatements(problem: Problem, solution: Solution, goals: Floats | None) -> list[str]:
    objectives, names = problem.evaluate(solution.values), problem.party_names
    faults = [
        f"the objective of {names[party]} is {shown(objectives[party])}, not {shown(stated)}"
        for party, stated in solution.objectives.items()
        if not _close(stated, objectives[party], problem, party)
    ]
    if goals is not None and solution.memberships is not None:
        pairs = zip(names, memberships(objectives, goals), solution.memberships, strict=True)
        faults += [
            f"the satisfaction of {name} is {true:.6g}, not {stated:.6g}"
            for name, true, stated in pairs
            if abs(true - stated) > 1e-6
        ]
    return faults


def _check_reaction(
    problem: Problem,
    point: Floats,
    goals: Floats | None,
    ties: str,
    referee: Referee,
    verdict: Verdict,
) -> None:
    def compared(other: Floats, party: int) -> str:
        before, after = (problem.evaluate(each) for each in (point, other))
        if party and goals is not None:
            least: Any = [memberships(each, goals)[1:].min() for each in (before, after)]
            return f"their least satisfaction is {least[1]:.9g} rather than {least[0]:.9g}"
        name = problem.party_names[party]
        return f"{name} gets {shown(after[party])} rather than {shown(before[party])}"

    if (other := referee.better_reaction(point, goals)) is not None:
        verdict.faults.append(
            f"the followers have a better reaction: {compared(other, 1)}; {compared(other, 0)}"
        )
    else:
        verdict.passed.append("no reaction is better for the followers")
        other = referee.other_tie(point, goals, ties == "pessimistic")
        faults = []
        if other is not None:
            broken = np.flatnonzero(broken_rows(problem, other))
            effect = (
                f"it breaks {problem.row_names[broken[0]]}" if len(broken) else compared(other, 0)
            )
            faults.append(f"{ties} followers take another, equally good reaction: {effect}")
        verdict.note(f"ties are broken the {ties} way", faults)
    verdict.better = None if other is None else other.astype(np.int64).tolist()
