"""Whether some x does better than a stated pair, which earns z. Every party maximises.

The relaxation lets the leader pick y too: it asks for a point that keeps all rows, with

    F(x, y) > z                                                                             (1)

If there is none, the pair is optimal. Otherwise we solve the followers' problem at that x. Let r
be a better answer of theirs, and t their level (rivals.py). Every true pair has

    r breaks a row of Y(x),   or   t(x, y) >= t(x, r)                                       (2)

Under goals t is clipped to [0, 1], so t(x, r) = 0 is a case of its own.

Pessimistic followers may also have an equally good answer r that does harm: it breaks (1) or a
leader's row. Every true pair that does better than z has

    r breaks a row of Y(x),   or   r does not do that harm at x,   or   t(x, y) > t(x, r)   (3)

In a game, (2) is said of one follower, with the others' y as part of x. A harmful equilibrium r
need not be one at another x, so (3) becomes

    x changes in the followers' rows,   or   r does not do that harm at x                   (4)

The point at hand meets no case of its disjunction. We branch into the cases, so there is no big
M, and repeat. A point without a rival refutes the pair. (2) and (3) hold for any r, also one whose
continuous variables are affine in x. Ours follow a basis, so the loop ends if the integers have
bounds. Products are linear once their x has a value, and each value is tried in turn.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, product

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem
from ..model.result import shown
from ..model.solution import Solution
from ..model.units import in_units, shifted
from ..rational.milp import Box
from ..rational.numbers import OutOfWorkError, meant
from .allowance import Allowance
from .equilibria import can_enumerate
from .products import has_continuous_prices, objective_form
from .programs import Point, Row, Sum, best, highest
from .region import UndecidedError
from .rivals import Model, Player
from .verification import Verdict, verify

Cases = list[list[Row]]
"""A disjunction: all rows of some case must hold."""

_MOST_VALUES = 10**6
"""Of one x in a product."""
_TIE_ROUNDS = 10
"""How often a pair may give way to the reaction that `verify` puts first. Once is usual."""


class Beaten(Verdict):
    """The stated pair is true, but `better` is a true pair that earns the leader more."""


def verify_optimum(
    problem: Problem,
    solution: Solution,
    ties: str,
    allowance: Allowance,
    followers: str = "together",
) -> Verdict:
    """Check all that `verify` does, and then that no x does better.

    Raises:
        InputError: if the problem does not say what the followers want.
    """
    verdict = verify(problem, solution, ties, allowance, followers)
    if verdict.faults or verdict.undecided:
        return verdict
    if problem.is_quadratic(followers):
        kinds = "squares, products in rows and dual prices"
        verdict.undecided.append(f"whether some x does better: {kinds} are not covered")
        return verdict
    scaled, powers = in_units(problem)
    stated = replace(solution, values=solution.values / 10.0**powers)
    doubt = None
    try:
        for beats, point in _better_points(Model(scaled, followers), stated, ties, allowance):
            values = shifted(np.array(point[: len(powers)], float), powers)
            found = Solution(values, {}, solution.goals_proved, solution.goals)
            pair = _accepted(problem, found, ties, allowance, followers)
            if pair is not None and beats.holds(_exact(pair.values / 10.0**powers)):
                new, old = (shown(problem.evaluate(each.values)[0]) for each in (pair, solution))
                fault = f"another pair is better: {problem.party_names[0]} gets {new}, not {old}"
                better = list(chain(*problem.listed(pair.values)))
                return Beaten(verdict.passed, [fault], [], better, verdict.unchecked)
            doubt = "a pair seems better, but the check of its reaction does not bear that out"
    except OutOfWorkError:
        doubt = "a program is too large for fractions"
        if allowance.work <= 0:
            doubt = "the search did not finish within the time limit"
    except UndecidedError as error:
        doubt = str(error)
    if doubt is None:
        verdict.passed.append("no x does better")
    else:
        verdict.undecided.append(f"whether some x does better: {doubt}")
    return verdict


def _exact(values: Floats) -> Point:
    return [*map(meant, values.tolist()), Fraction(0), Fraction(1)]


def _accepted(
    problem: Problem, pair: Solution, ties: str, allowance: Allowance, followers: str
) -> Solution | None:
    """The pair with its ties broken by the rule, if `verify` finds that all holds."""
    for _ in range(_TIE_ROUNDS):
        verdict = verify(problem, pair, ties, allowance, followers)
        if verdict.better is None:
            return None if verdict.faults or verdict.undecided else pair
        pair = replace(pair, values=np.array(verdict.better, float))
    return None


def _better_points(
    model: Model, stated: Solution, ties: str, allowance: Allowance
) -> Iterator[tuple[Row, Point]]:
    """Row (1), and a point that keeps it and has no rival. z includes the stated pair's doubt."""
    problem = model.problem
    pessimistic = ties == "pessimistic"
    if has_continuous_prices(problem):
        raise UndecidedError("products with a continuous x are not covered")
    listed = can_enumerate(problem, stated.values) and problem.integer[_seen(model)].all()
    if model.is_game and pessimistic and not listed:
        raise UndecidedError(
            "a pessimistic game is covered only if the followers' rows hold integers alone, "
            "and their points can be listed"
        )
    ranges = {at: _values(model, at, allowance) for at in sorted(set(problem.products.x.tolist()))}
    point = _exact(stated.values)
    form = objective_form(problem, 0, stated.values)
    z = model.objective(0, dict(enumerate(point)))(point)
    z += Fraction(form.rounding(stated.values) + form.uncertainty(stated.values))
    for values in product(*ranges.values()):
        prices = dict(zip(ranges, map(Fraction, values), strict=True))
        beats = Row(model.objective(0, prices) - z, strict=True)
        loop = _Loop(model, model.players(prices, stated, allowance), beats, allowance)
        box = model.box.fixing(list(prices), [prices.get(at, Fraction(0)) for at in model.x])
        objection = loop.better_or_harmful_answer if pessimistic else loop.better_answer
        for found in loop.search(beats, model.rows, box, objection):
            yield beats, found


def _values(model: Model, column: int, allowance: Allowance) -> range:
    """Those that the rows allow an integer x."""
    below, above = (
        highest(Sum.of([(column, sign)]), model.rows, model.box, allowance) for sign in (-1, 1)
    )
    if below is None or above is None or above + below >= _MOST_VALUES:
        name = model.problem.variable_names[column]
        raise UndecidedError(f"{name} stands in a product, and has too many values to try each")
    return range(-int(below), int(above) + 1)


def _seen(model: Model) -> list[int]:
    """The x in the followers' rows."""
    return sorted({column for row in model.follower_rows for column in row.sum} & set(model.x))


@dataclass
class _Loop:
    model: Model
    players: list[Player]
    beats: Row
    """Row (1)."""
    allowance: Allowance

    def search(
        self, aim: Row, rows: list[Row], box: Box, objection: Callable[[Point], Cases | None]
    ) -> Iterator[Point]:
        """Points within `aim` and the rows that meet no objection; none only if there is none."""
        waiting = [[aim]]
        while waiting:
            node = waiting.pop()
            point = best(aim.sum, rows + node, box, self.allowance).point
            if point is None:
                continue
            if (cases := objection(point)) is None:
                yield point
            else:
                waiting += [node + case for case in cases]

    def better_answer(self, point: Point) -> Cases | None:
        """Disjunction (2), if a player can do better than in `point`."""
        model = self.model
        for player in self.players:
            box = model.box.fixing(list({*model.x, *model.y} - {*player.columns}), point)
            box.lower[model.t] = box.upper[model.t] = None
            answer = best(Sum.of([(model.t, 1)]), model.choices(player), box, self.allowance)
            if answer.unbounded:
                return []  # The same ray leads away from every other point.
            if answer.point is None:
                raise UndecidedError("HiGHS finds no answer where there is one")
            top = player.level(answer.point)
            if top <= player.level(point) or (model.has_goals and top <= 0):
                continue
            limits, (level,) = model.rival(player, answer.point)
            if model.has_goals:
                limits.append(Row(level, strict=True))
            return self._unless(limits, [Row(gain - level) for gain in player.gains])
        return None

    def better_or_harmful_answer(self, point: Point) -> Cases | None:
        """Disjunction (2), or else (3) or (4) if some reaction to the x of `point` does harm."""
        if (cases := self.better_answer(point)) is not None:
            return cases
        model = self.model
        box = model.box.fixing(model.x, point)
        for wish in (self.beats, *model.leader_rows):
            harmful = self.search(wish.opposite(), model.follower_rows, box, self.better_answer)
            if (answer := next(harmful, None)) is not None:
                return self._harm(wish, answer)
        return None

    def _harm(self, wish: Row, answer: Point) -> Cases:
        model = self.model
        if model.is_game:
            moves = [Sum.of([(column, 1)]) - answer[column] for column in _seen(model)]
            harmless = Row(wish.sum.given({at: answer[at] for at in model.y}), wish.strict)
            same = [Row(move * sign) for move in moves for sign in (1, -1)]
            return self._unless(same, [harmless])
        (player,) = self.players
        limits, (level, wished) = model.rival(player, answer, [wish.sum])
        limits.append(Row(wished, wish.strict).opposite())
        above = [Row(gain - level, strict=True) for gain in player.gains]
        if model.has_goals:
            above += [Row(gain, strict=True) for gain in player.gains]
        return self._unless(limits, above)

    def _unless(self, limits: list[Row], rows: list[Row]) -> Cases:
        """For each limit, it is the first to break; or all hold, and so do the rows."""
        limits = [row for row in limits if not row.holds_throughout(self.model.box)]
        broken = [[*limits[:at], row.opposite()] for at, row in enumerate(limits)]
        return [*broken, limits + rows]
