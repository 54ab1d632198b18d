"""Knapsack interdiction: one budget, one capacity, and a leader who wants the follower poor."""

from typing import NamedTuple

import numpy as np

from ..linear.milp import Limits, Milp
from ..model.arrays import Floats, Ints
from ..model.propagation import one_sided
from .bilevel import Bilevel
from .interdiction import Interdiction


class Knapsack(NamedTuple):
    """The items that are worth taking and fit, in the order of falling profit per weight."""

    profits: Floats
    weights: Floats
    costs: Floats
    """More than the budget for an item that cannot be shut."""
    capacity: float
    budget: float
    leaders: Ints
    """The leader's variable that shuts each item, or -1."""
    shutting: Floats
    resting: Floats
    """The x that uses least of the budget."""
    harm: float
    """What the leader loses for a unit of profit."""


def find_knapsack(bilevel: Bilevel, found: Interdiction | None) -> Knapsack | None:
    harm = bilevel.opposition or 0
    leader_count = bilevel.leader_count
    if (
        found is None
        or harm <= 0
        or bilevel.ties_matter
        or bilevel.leader_objective[:leader_count].any()
    ):
        return None
    rest = found.rest
    (leader, limits) = bilevel.upper_level
    if not (bilevel.model.countable and (rest.lower == 0).all() and (rest.upper <= 1).all()):
        return None
    profits = bilevel.follower_objective[leader_count:] * rest.upper
    weights, capacity = _one_row(rest, found.limits)
    prices, budget = _one_row(leader, limits)
    one_to_one = len(set(found.leader)) == len(set(found.follower)) == len(found.leader)
    if weights is None or prices is None or not (one_to_one and rest.step(profits)):
        return None
    resting = np.where(prices > 0, leader.lower, leader.upper)
    budget -= float(prices @ resting)
    costs = np.full_like(profits, budget + 1)
    leaders = np.full(len(profits), -1)
    shutting = 0 * profits
    costs[found.follower] = prices[found.leader] * (2 * found.shutting - 1)
    leaders[found.follower] = found.leader
    shutting[found.follower] = found.shutting
    order = np.flatnonzero((profits > 0) & (weights <= capacity))
    if min(budget, capacity, costs.min(), (weights * rest.upper).min()) < 0 or not len(order):
        return None
    order = order[np.argsort(weights[order] / profits[order], kind="stable")]
    return Knapsack(
        profits[order],
        weights[order],
        costs[order],
        capacity,
        budget,
        leaders[order],
        shutting[order],
        resting,
        harm,
    )


def _one_row(milp: Milp, limits: Limits) -> tuple[Floats | None, float]:
    """The only limit that can bind, as a <= row, if it is whole."""
    sides, room, source = one_sided(milp.matrix, limits)
    binding = np.flatnonzero(sides.extremes(milp.lower, milp.upper)[1] > room)
    if len(binding) != 1 or not milp.integral[source[binding[0]]]:
        return (None if len(binding) else 0 * milp.lower), 0.0
    return sides.take(binding).dense()[0], float(room[binding[0]])
