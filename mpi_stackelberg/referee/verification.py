"""Checking a solution against the problem as stated, with HiGHS and none of our kernels."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.goals import memberships
from ..model.held import with_equations_as_bounds
from ..model.problem import Problem
from ..model.result import shown
from ..model.solution import Solution
from ..model.tolerances import CONTINUOUS, PRINTED, SOLVED, SUMMATION
from ..model.units import in_units, shifted
from ..rational.numbers import TERM_WORK
from .allowance import Allowance
from .convex import ConvexReferee
from .equilibria import can_enumerate, other_equilibrium
from .extremes import exceeds, extreme
from .in_fractions import Comparison, compare, is_exact_reaction, needs_fractions
from .products import objective_form
from .reactions import Referee
from .region import UnboundedError, UndecidedError
from .tolerances import broken_rows, outside, uncertainty

_BOUND_SECONDS = 3.0
"""For each goal that was stated as a mere bound."""
_CELL_WORK = 20
"""For each party and variable: the objectives are held dense."""


@dataclass
class Verdict:
    passed: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    better: list[float] | None = None
    """All variables, with a reaction that the followers would take instead."""
    unchecked: list[str] = field(default_factory=list)
    """What was not looked at. It does not count against the solution."""

    @property
    def ok(self) -> bool | None:
        return False if self.faults else None if self.undecided else True

    def note(self, claim: str, faults: list[str]) -> bool:
        self.faults += faults
        self.passed += [] if faults else [claim]
        return not faults


def verify(
    problem: Problem,
    solution: Solution,
    ties: str,
    allowance: Allowance,
    followers: str = "together",
    best: bool = True,
) -> Verdict:
    """Check bounds, rows, stated values, goals, the guarantee and the reaction, but not whether
    x is best. Without `best`, any better reaction ends the check, rather than the best one.

    Raises:
        InputError: if the problem does not say what the followers want.
    """
    problem.check_products(followers)
    verdict = Verdict()
    scaled, powers = in_units(problem)
    point = solution.values / 10.0**powers
    if not _check_point(problem, solution.values, (scaled, point), verdict):
        return verdict
    try:
        rules = _Rules(ties, followers, best)
        _check_pair(
            with_equations_as_bounds(scaled),
            replace(solution, values=point),
            rules,
            allowance,
            verdict,
        )
    except UndecidedError as error:
        verdict.undecided.append(str(error))
    if verdict.better is not None:
        verdict.better = list(chain(*problem.listed(shifted(np.array(verdict.better), powers))))
    return verdict


class _Rules(NamedTuple):
    ties: str
    followers: str
    best: bool


def _check_pair(
    problem: Problem, solution: Solution, rules: _Rules, allowance: Allowance, verdict: Verdict
) -> None:
    cells = len(problem.sizes) * len(problem.lower)
    allowance.note(_CELL_WORK * cells + TERM_WORK * len(problem.sparse_objectives.values))
    if allowance.work <= 0:
        raise UndecidedError("the problem is too large for the time limit")
    point = solution.values
    ties = rules.ties
    goals = solution.goals if problem.goals is None else problem.goals
    if problem.goals is None and problem.has_goals(rules.followers):
        goals = _default_goals(problem, solution, allowance, verdict)
    verdict.note("the stated values are right", _misstatements(problem, solution, goals))
    binding = goals if problem.has_goals(rules.followers) else None
    if problem.is_quadratic(rules.followers):
        _check_convex(problem, solution, rules, allowance, verdict)
        return
    if rules.followers == "nash" and problem.shared_row():  # Otherwise they are independent.
        _check_equilibrium(problem, solution, ties, allowance, verdict)
        return
    guarantee = solution.guarantee
    if guarantee is not None and not _close(guarantee, problem, point, 0):
        half = allowance.part(allowance.seconds / 2)
        _check_guarantee(problem, guarantee, Referee(problem, point, binding, half), verdict)
    if needs_fractions(problem, point):
        found = compare(problem, point, binding, ties == "pessimistic", allowance)
        _check_exactly(problem, point, ties, found, verdict)
        return
    referee = Referee(problem, point, binding, allowance)
    if _check_reaction(problem, point, binding, referee, rules.best, verdict):
        other = referee.other_tie(ties == "pessimistic")
        if other is not None and is_exact_reaction(problem, point, binding, ties, allowance):
            other = None
        _note_ties(problem, point, ties, other, verdict)


def _check_point(
    problem: Problem, values: Floats, scaled: tuple[Problem, Floats], verdict: Verdict
) -> bool:
    """It is judged in units of the model's own size, and told in the user's."""
    model, point = scaled
    slack = uncertainty(model, point) + SOLVED * ~model.integer
    wrong = outside(point, (model.lower, model.upper), slack)
    faults = [
        f"{problem.variable_names[at]} = {shown(values[at])} is not "
        f"{'an integer' if problem.integer[at] else 'a number'} from "
        f"{shown(problem.lower[at])} to {shown(problem.upper[at])}"
        for at in np.flatnonzero(wrong | (problem.integer & (point != np.round(point))))
    ]
    kind = "an integer within its bounds" if problem.integer.all() else "of its kind and in bounds"
    verdict.note(f"every variable is {kind}", faults)
    activity = problem.activities(values)
    faults = [
        f"the row {problem.row_names[row]} is {shown(activity[row])}, outside "
        f"[{shown(problem.row_lower[row])}, {shown(problem.row_upper[row])}]"
        for row in np.flatnonzero(broken_rows(model, point))
    ]
    verdict.note("every row holds", faults)
    return not verdict.faults


def _default_goals(
    problem: Problem, solution: Solution, allowance: Allowance, verdict: Verdict
) -> Floats:
    """The objectives' extremes. A stated dual bound stands unless it is soon refuted."""
    goals = np.zeros((len(problem.sizes), 2))
    faults = []
    for party, side in product(range(len(goals)), (0, 1)):
        stated = math.nan if solution.goals is None else solution.goals[party, side]
        if not math.isnan(stated) and not solution.goals_proved[party, side]:
            goals[party, side] = stated
            with suppress(UndecidedError):
                if exceeds(problem, party, side, stated, allowance.part(_BOUND_SECONDS)):
                    faults.append(f"goals[{party}][{side}] is no bound: a point lies beyond it")
            continue
        goals[party, side] = true = extreme(problem, party, side, allowance)
        continuous = problem.objective_of(party)[~problem.integer].any()
        uncertainty = PRINTED * max(1, abs(stated)) if continuous and math.isfinite(stated) else 0
        if not math.isnan(stated) and not _agree(
            stated, true, problem.objective_of(party), uncertainty
        ):
            faults.append(f"goals[{party}][{side}] is {shown(true)}, not {shown(stated)}")
    for party in (1 + np.flatnonzero(np.isinf(goals[1:]).any(axis=1))).tolist():
        raise InputError(
            f"the objective of {problem.party_names[party]} has no limit over the rows, so it has "
            "no default goal; state goals, or bound its variables"
        )
    bounds = "" if solution.goals_proved.all() else ", or stated bounds that were not refuted"
    verdict.note(f"the goals are the objectives' extremes{bounds}", faults)
    return goals


def _agree(stated: float, true: float, row: Floats, uncertainty: float) -> bool:
    size = float(np.abs(row).sum())
    slack = 0.0 if float(true).is_integer() and size.is_integer() else CONTINUOUS
    absolute = max(slack / 100 * size, CONTINUOUS * min(size, 1), uncertainty)
    return math.isclose(stated, true, rel_tol=slack + SUMMATION, abs_tol=absolute)


def _uncertainty(problem: Problem, point: Floats, party: int) -> float:
    """How far the party's stated value may be off, since it and its terms were rounded."""
    uncertainty = objective_form(problem, party, point).uncertainty(point)
    return uncertainty and uncertainty + PRINTED * abs(problem.evaluate(point)[party])


def _close(stated: float, problem: Problem, point: Floats, party: int) -> bool:
    true = problem.evaluate(point)[party]
    row = objective_form(problem, party, point).row
    return _agree(stated, true, row, _uncertainty(problem, point, party))


def _misstatements(problem: Problem, solution: Solution, goals: Floats | None) -> list[str]:
    point = solution.values
    names = problem.party_names
    objectives = problem.evaluate(point)
    faults = [
        f"the objective of {names[party]} is {shown(objectives[party])}, not {shown(stated)}"
        for party, stated in solution.objectives.items()
        if not _close(stated, problem, point, party)
    ]
    if goals is None or solution.memberships is None:
        return faults
    for party in np.flatnonzero(np.isfinite(goals).all(axis=1)).tolist():
        true = memberships(objectives[[party]], goals[[party]])[0]
        stated = solution.memberships[party]
        span = np.ptp(goals[party]) or 1
        if abs(true - stated) > SOLVED + _uncertainty(problem, point, party) / span:
            faults.append(f"the satisfaction of {names[party]} is {true:.6g}, not {stated:.6g}")
    return faults


def _check_guarantee(
    problem: Problem, guarantee: float, referee: Referee, verdict: Verdict
) -> None:
    claim = f"x earns {shown(guarantee)} or better, whichever reaction is the true one"
    try:
        other = referee.below_guarantee(guarantee)
    except UndecidedError as error:
        verdict.undecided.append(f"whether {claim}: {error}")
        return
    fault = f"the guarantee of {shown(guarantee)} fails at a y as good for the followers: "
    verdict.note(claim, [] if other is None else [fault + _effect(problem, other)])


def _check_reaction(
    problem: Problem,
    point: Floats,
    goals: Floats | None,
    referee: Referee,
    best: bool,
    verdict: Verdict,
) -> bool:
    chosen = point
    changes = []
    for criterion in referee.criteria:
        try:
            other = referee.better_reaction(criterion, best)
        except UnboundedError:
            name = problem.party_names[criterion.party or 0]
            verdict.faults.append(f"{name} can gain without limit, so this x has no reaction")
            return False
        if other is None:
            continue
        chosen = np.where(criterion.variables, other, chosen)
        if goals is None:
            changes.append(_change(problem, criterion.party or 0, point, other))
        else:
            old, new = (memberships(problem.evaluate(at)[1:], goals[1:]) for at in (point, other))
            changes.append(
                f"their least satisfaction is {new.min():.9g} rather than {old.min():.9g}"
            )
    if not changes:
        return verdict.note("no reaction is better for the followers", [])
    changes.append(_change(problem, 0, point, chosen))
    verdict.faults.append(f"the followers have a better reaction: {'; '.join(changes)}")
    verdict.better = list(chain(*problem.listed(chosen)))
    return False


def _note_ties(
    problem: Problem, point: Floats, ties: str, other: Floats | None, verdict: Verdict
) -> None:
    if other is None:
        verdict.passed.append(f"ties are broken the {ties} way")
        return
    effect = _effect(problem, other, point)
    verdict.faults.append(f"{ties} followers take another, equally good reaction: {effect}")
    verdict.better = list(chain(*problem.listed(other)))


def _check_equilibrium(
    problem: Problem, solution: Solution, ties: str, allowance: Allowance, verdict: Verdict
) -> None:
    point = solution.values
    referee = Referee(problem, point, None, allowance)
    for party, criterion in enumerate(referee.criteria, 1):
        try:
            other = referee.better_reaction(criterion, best=True)
        except UnboundedError:
            name = problem.party_names[party]
            verdict.faults.append(f"this is no equilibrium: {name} can gain without limit")
            return
        if other is not None:
            change = _change(problem, party, point, other)
            verdict.faults.append(f"this is no equilibrium: by changing alone, {change}")
            verdict.better = list(chain(*problem.listed(other)))
            return
    verdict.passed.append("no follower gains by changing alone")
    if solution.guarantee is not None and not _close(solution.guarantee, problem, point, 0):
        verdict.unchecked.append("the guarantee was not checked")
    if not can_enumerate(problem, point):
        verdict.unchecked.append(
            "the choice among equilibria was not checked: the followers' points cannot be listed"
        )
    elif (other := other_equilibrium(problem, point, ties == "pessimistic")) is None:
        verdict.passed.append(f"the choice among equilibria is the {ties} one")
    else:
        effect = _effect(problem, other, point)
        verdict.faults.append(f"{ties} followers take another equilibrium: {effect}")
        verdict.better = list(chain(*problem.listed(other)))


def _check_convex(
    problem: Problem, solution: Solution, rules: _Rules, allowance: Allowance, verdict: Verdict
) -> None:
    point = solution.values
    referee = ConvexReferee(problem, point, allowance)
    is_game = problem.dependence() is not None
    for party, name in enumerate(problem.party_names[1:], 1):
        if (other := referee.better_answer(party)) is not None:
            fault = (
                "this is no equilibrium: by changing alone,"
                if is_game
                else "the followers have a better reaction:"
            )
            verdict.faults.append(f"{fault} {_change(problem, party, point, other)}")
            verdict.better = list(chain(*problem.listed(other)))
            return
        if not referee.has_true_prices(party):
            verdict.faults.append(f"the stated dual prices of {name} are none of its best answer")
            return
    verdict.passed.append(
        "no follower gains by changing alone"
        if is_game
        else "no reaction is better for the followers"
    )
    if problem.duals:
        verdict.passed.append("the dual prices are those of the reaction")
    if solution.guarantee is not None and not _close(solution.guarantee, problem, point, 0):
        verdict.unchecked.append("the guarantee was not checked")
    if is_game:
        verdict.unchecked.append("the choice among equilibria was not checked")
        return
    other = referee.other_tie(rules.ties == "pessimistic")
    if other is None and not referee.sees_all_ties:
        verdict.unchecked.append("ties were checked by tangents alone, which may miss a far one")
    else:
        _note_ties(problem, point, rules.ties, other, verdict)


def _check_exactly(
    problem: Problem, point: Floats, ties: str, found: Comparison, verdict: Verdict
) -> None:
    if found.true is None:
        verdict.faults.append("in exact fractions, the followers have no best answer to this x")
        return
    if found.followers_differ:
        parties = [*range(1, len(problem.sizes)), 0]
        changes = "; ".join(_change(problem, party, point, found.true) for party in parties)
        verdict.faults.append(f"the followers have a better reaction: {changes}")
    else:
        verdict.passed.append("no reaction is better for the followers")
        effect = _effect(problem, found.true, point) if found.feasible else "it breaks a row"
        fault = f"{ties} followers take another, equally good reaction: {effect}"
        wrong = found.leader_differs or not found.feasible
        if verdict.note(f"ties are broken the {ties} way", [fault] * wrong):
            return
    verdict.better = list(chain(*problem.listed(found.true)))


def _effect(problem: Problem, other: Floats, point: Floats | None = None) -> str:
    """What another reaction means for the leader."""
    broken = np.flatnonzero(broken_rows(problem, other))
    if len(broken):
        return f"it breaks {problem.row_names[broken[0]]}"
    for _, variable, *_ in problem.duals:
        if (
            not problem.lower[variable] - SOLVED
            <= other[variable]
            <= problem.upper[variable] + SOLVED
        ):
            return f"it takes {problem.variable_names[variable]} out of its bounds"
    return _change(problem, 0, point, other)


def _change(problem: Problem, party: int, point: Floats | None, other: Floats) -> str:
    before = "" if point is None else f" rather than {shown(problem.evaluate(point)[party])}"
    return f"{problem.party_names[party]} gets {shown(problem.evaluate(other)[party])}{before}"
