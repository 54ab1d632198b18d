"""`unbounded` needs witnesses: true pairs of very high value, which the referee accepts."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..followers.oracle import FollowerOracle
from ..model.arrays import Floats
from ..model.errors import listed
from ..model.reaction import Reaction
from ..model.tolerances import REAL
from ..referee.allowance import Allowance
from ..referee.convex import ConvexReferee
from ..referee.reactions import Referee
from ..referee.region import UndecidedError
from ..structure.bilevel import Bilevel
from .confirmation import judged

_DISTANCES = 100, 10_000
"""Along a ray, in units of the model's largest number. Vertices lie nearer than these."""
_DENOMINATOR = 1000
"""Of a ray's steps in integer variables."""
_WORK = 200_000_000
"""For the referee, at one pair."""


def rises_along(
    oracle: FollowerOracle, start: Floats, ray: Floats, distances: tuple[int, int] = _DISTANCES
) -> bool:
    """Whether the x far along the ray have true pairs, whose value grows with the distance."""
    model = oracle.model
    ray = np.pad(ray[: model.leader_count], (0, len(start) - model.leader_count))
    ray = ray / (np.abs(ray).max() or 1)
    steps = (Fraction(each).limit_denominator(_DENOMINATOR) for each in ray[model.integer].tolist())
    stride = math.lcm(*(step.denominator for step in steps))
    values = []
    for distance in distances:
        far = start + ray * stride * math.ceil(distance * _largest_number(oracle) / stride)
        far = np.clip(np.where(model.integer, np.round(far), far), model.lower, model.upper)
        oracle.reset(())
        reaction = oracle.prove(oracle.describe(far), oracle.check_work)[0]
        if reaction.guarantee == math.inf:
            return _has_endless_ties(oracle, reaction)
        if not (reaction.proved and reaction.feasible and _is_accepted(oracle, reaction)):
            return False
        values.append(reaction.leader_value)
    return not model.cutoff.closes(values[1], values[0])


def moving_names(bilevel: Bilevel, ray: Floats) -> str:
    """Of the variables that a ray over the first ones moves."""
    moving = np.flatnonzero(np.abs(ray[: bilevel.width]) > REAL)
    return listed(bilevel.model.problem.variable_names[at] for at in moving)


def endless_by(oracle: FollowerOracle, ray: Floats) -> str:
    names = moving_names(oracle.bilevel, ray)
    return f"the leader's objective has no limit over true reactions, by {names}"


def witnessed(oracle: FollowerOracle, reaction: Reaction) -> Reaction:
    """The same reaction, unless it claims a value without limit that the referee cannot find."""
    if reaction.leader_value < math.inf or _has_endless_ties(oracle, reaction):
        return reaction
    return replace(oracle.describe(oracle.point(reaction)), seconds=reaction.seconds)


def _has_endless_ties(oracle: FollowerOracle, reaction: Reaction) -> bool:
    """Whether the referee, too, finds no limit to the leader's value at this x."""
    model = oracle.model
    bilevel = oracle.bilevel
    point = oracle.point(reaction) + model.origin
    late = np.isin(np.arange(len(point)), bilevel.completed)
    try:
        if bilevel.is_quadratic:
            convex = ConvexReferee(model.problem, point, _allowance(oracle))
            return not (bilevel.pessimistic or oracle.level.is_game) and convex.has_no_limit(late)
        referee = Referee(model.problem, point, bilevel.joint.objective.goals, _allowance(oracle))
        return referee.has_no_limit(late, bilevel.pessimistic)
    except UndecidedError:
        return False


def _is_accepted(oracle: FollowerOracle, reaction: Reaction) -> bool:
    values = oracle.model.stated_values(oracle.point(reaction))
    verdict = judged(oracle, None, values, _allowance(oracle), {})
    return not (verdict.faults or verdict.undecided)


def _allowance(oracle: FollowerOracle) -> Allowance:
    return Allowance(oracle.halt.remaining, _WORK, oracle.halt.__bool__)


def _largest_number(oracle: FollowerOracle) -> float:
    """Among the bounds, the rows' limits, and the prices at which products outweigh other terms."""
    model = oracle.model
    smallest = model.rows.smallest()
    rate = np.abs(model.products.values).min(initial=np.inf)
    limits = model.row_lower / smallest, model.row_upper / smallest, model.objectives.values / rate
    numbers = np.abs(np.concatenate([model.lower, model.upper, *limits]))
    return float(numbers[numbers < np.inf].max(initial=1))
